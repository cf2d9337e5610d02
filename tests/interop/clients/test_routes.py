"""A running client follows a name's addresses, and goes through an HTTP proxy."""

import contextlib
import os
import socket
import subprocess
from pathlib import Path

import pytest
from servers import free_ports, until

TESTKIT = os.environ["TESTKIT"]


def is_open(*address):
    with socket.socket() as probe:
        return probe.connect_ex(address) == 0


@pytest.fixture
def start():
    with contextlib.ExitStack() as stack:

        def run(*command, env=None, **options):
            process = subprocess.Popen(command, env=os.environ | (env or {}), text=True, **options)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield run


def serve(start, host, port, *flags):
    """A replica that logs each call, and so has a token."""
    log = Path(os.environ["SCRATCH"]) / f"{host}-{port}.log"
    command = [TESTKIT, "serve", "--listen", f"{host}:{port}", "--allow-host", "*", *flags]
    with log.open("w") as stderr:
        start(*command, env={"TESTKIT_API_TOKEN": "t"}, stderr=stderr)
    until(lambda: is_open(host, port))
    return lambda: log.read_text().count("call ended")


def caller(start, *args, **options):
    pipe = subprocess.PIPE
    process = start(Path(TESTKIT).parent / "examples/caller", *args, stdin=pipe, stdout=pipe, **options)

    def call():
        print("t", file=process.stdin, flush=True)
        return process.stdout.readline().strip()

    return call


def test_a_new_replica_gets_calls_and_a_removed_one_loses_them(start, tmp_path):
    hosts, [port] = tmp_path / "hosts", free_ports(1)

    def name(*last_bytes):
        (tmp_path / "next").write_text("".join(f"127.0.0.{n} replicas.test\n" for n in last_bytes))
        (tmp_path / "next").rename(hosts)

    def call_until(condition):
        def round_of_calls():
            assert [call() for call in calls] == ["ok"] * len(calls)
            return condition()

        until(round_of_calls)

    name(1, 2)
    counts = [serve(start, f"127.0.0.{n}", port, "--max-connection-age", "300ms") for n in (1, 2, 3)]
    env = {"LD_PRELOAD": "libnss_wrapper.so", "NSS_WRAPPER_HOSTS": str(hosts)}
    everyone = [caller(start, f"{it}://replicas.test:{port}", env=env) for it in ("grpc", "http", "ws")]
    calls = everyone
    call_until(lambda: counts[0]() > 20 and counts[1]() > 20)
    assert counts[2]() == 0

    name(1, 2, 3)
    for call in everyone:
        calls, before = [call], counts[2]()
        call_until(lambda before=before: counts[2]() > before + 5)

    name(2, 3)
    calls, seen = everyone, []
    call_until(lambda: seen.append(counts[0]()) or (len(seen) > 100 and seen[-100] == seen[-1]))
    print("calls for each replica:", [count() for count in counts])


@pytest.mark.parametrize("scheme", ["grpc", "http", "ws"])
def test_through_tinyproxy(start, tmp_path, scheme):
    port, proxy = free_ports(2)
    serve(start, "127.0.0.1", port)
    settings = f"Listen 127.0.0.1\nPort {proxy}\nConnectPort {port}\nBasicAuth ada s3-cret\n"
    (tmp_path / "proxy.conf").write_text(settings)
    start("tinyproxy", "-d", "-c", tmp_path / "proxy.conf", stdout=subprocess.DEVNULL)
    until(lambda: is_open("127.0.0.1", proxy))

    url = f"{scheme}://127.0.0.1:{port}"
    assert caller(start, url, f"http://ada:s3%2Dcret@127.0.0.1:{proxy}")() == "ok"
    with (tmp_path / "stderr").open("w") as stderr:
        refused = caller(start, url, f"http://ada:wr0ng@127.0.0.1:{proxy}", stderr=stderr)()
    assert refused.startswith("unavailable")
    assert f'the proxy 127.0.0.1:{proxy}: it answered "HTTP/1.' in refused
    shown = (tmp_path / "stderr").read_text()
    assert "ChannelBuilder" in shown
    assert "wr0ng" not in refused + shown
