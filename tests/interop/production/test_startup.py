"""What `serve` makes of its keys, its limit on open files and its flags."""

import contextlib
import json
import os
import re
import shlex
import socket

import pytest
from clients import Target, answer, call_websocket, dial, path_of
from commands import curl, run
from websockets.exceptions import ConnectionClosedOK


@pytest.mark.parametrize("curve", ["P-256", "P-384"])
@pytest.mark.parametrize("form", ["SEC1", "PKCS8"])
def test_a_key_with_no_public_part_gets_the_command_that_converts_it(
    serve, tmp_path, monkeypatch, curve, form
):
    monkeypatch.chdir(tmp_path)
    for command in [
        f"genpkey -algorithm EC -pkeyopt ec_paramgen_curve:{curve} -out whole.pem",
        "req -x509 -key whole.pem -subj /CN=localhost -addext subjectAltName=DNS:localhost -out cert.pem",
        "ec -in whole.pem -no_public -out SEC1.pem",
        # As Java writes it.
        "pkcs8 -topk8 -nocrypt -in SEC1.pem -out PKCS8.pem",
    ]:
        run("openssl", *command.split())
    (tmp_path / "whole.pem").unlink()

    flags = ["--tls-cert", "cert.pem", "--tls-key"]
    refused = run(
        os.environ["TESTKIT"], "serve", "--listen", "127.0.0.1:0", *flags, f"{form}.pem", check=False
    )
    advice = re.search(r"openssl [^`\n]*", refused.stderr)
    assert refused.returncode != 0
    assert advice, refused.stderr
    command = shlex.split(advice[0])
    run(*command)
    server = serve(*flags, command[command.index("-out") + 1])
    target = Target(f"https://localhost:{server.port}", tmp_path / "cert.pem")
    assert answer(target, "connect", "Sleep", {"n": "1"}) == {"n": "1"}


def test_the_soft_limit_on_open_files_is_raised(serve):
    server = serve("--header-timeout", "0", wrapper=["prlimit", "--nofile=1024:2048"])
    with contextlib.ExitStack() as stack:
        for _ in range(1100):
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port), timeout=60))
        assert "SERVING" in curl("--fail", "--max-time", "20", f"{server.url}/healthz")


@pytest.mark.parametrize(("flags", "warnings"), [([], 1), (["--max-connections", "1500"], 0)])
def test_a_hard_limit_that_is_too_low_is_a_warning(serve, flags, warnings):
    server = serve(*flags, wrapper=["prlimit", "--nofile=1024:2048"])
    assert "SERVING" in curl("--fail", f"{server.url}/healthz")
    server.process.terminate()
    assert server.wait() == 0
    assert ["WARN" in line for line in server.logged("--max-connections")] == [True] * warnings


def test_the_websocket_limits_have_flags(serve):
    server = serve("--ws-max-sessions", "2", "--ws-max-buffered-bytes", "64KiB")
    with dial(server, "ws_v1") as socket:
        assert (socket.hello["max_sessions"], socket.hello["window"]) == (2, 32 << 10)
    with dial(server, "ws") as socket:
        for id in "ab":
            opening = {"type": "open", "id": id, "procedure": path_of("Chat"), "shape": "bidi"}
            socket.send(json.dumps(opening))
        assert call_websocket(socket, "Inspect").code == "unavailable"


def test_the_websocket_idle_timeout_has_a_flag(serve):
    with (
        dial(serve("--ws-idle-timeout", "200ms"), "ws") as socket,
        pytest.raises(ConnectionClosedOK) as closed,
    ):
        socket.recv(60)
    assert closed.value.rcvd.code == 1000
