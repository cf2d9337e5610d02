"""curl, and buf curl with no schema but what reflection gives it."""

import json
import subprocess

import pytest

PROTOCOLS = ["connect", "grpc", "grpcweb"]


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout


def buf_curl(server, protocol, path, *flags):
    url = f"http://{server.address}{path}"
    return run("buf", "curl", "--http2-prior-knowledge", "--protocol", protocol, *flags, url)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("version", ["grpc-v1", "grpc-v1alpha"])
def test_buf_lists_what_is_exposed(server, protocol, version):
    methods = buf_curl(server, protocol, "", "--list-methods", "--reflect-protocol", version).split()
    probe = {name.partition("/")[2] for name in methods if name.startswith("testkit.v1.ProbeService/")}
    assert probe == {"Echo", "Count", "Sum", "Chat", "Fail", "Sleep", "Inspect"}


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_buf_calls(server, protocol):
    def call(method, data):
        return buf_curl(server, protocol, f"/testkit.v1.ProbeService/{method}", "--data", data)

    assert json.loads(call("Inspect", "{}"))["transport"] == protocol.replace("web", "_web")
    assert json.loads(call("Sum", '{"n": 2} {"n": 3}')) == {"count": "2", "sum": "5"}
    for method, data in [("Count", '{"count": 2}'), ("Chat", '{"n": 1} {"n": 2}')]:
        assert "".join(call(method, data).split()) == '{"n":"1"}{"n":"2"}'


@pytest.mark.parametrize("flag", ["--http1.1", "--http2", "--http2-prior-knowledge", "--compressed"])
def test_curl(server, flag):
    sent = {"text": "x" * 2000, "color": "COLOR_RED"}
    url = f"http://{server.address}/testkit.v1.ProbeService/Echo"
    answer = run("curl", "-sSf", flag, "-H", "content-type: application/json", "-d", json.dumps(sent), url)
    assert json.loads(answer) == sent
