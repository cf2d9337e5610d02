"""What gRPC's own tools expect: the types of error details, a Unix socket, and the compressions on offer."""

import grpc
import pytest
from clients import call
from commands import curl, run
from google.protobuf.empty_pb2 import Empty
from testkit.v1 import probe_pb2 as pb
from testkit.v1 import probe_pb2_grpc

FAIL = "testkit.v1.ProbeService/Fail"


def grpcurl_failure(server, *flags):
    request = '{"kind": "unavailable", "retryable": true}'
    printed = run("grpcurl", "-plaintext", *flags, "-d", request, server.address, FAIL, check=False).stderr
    assert "Code: Unavailable" in printed
    assert "not recognized" not in printed
    return printed


def test_grpcurl_prints_retry_info(server):
    assert "google.rpc.RetryInfo" in grpcurl_failure(server)


def test_grpcurl_prints_a_reason_and_violations(scripted):
    printed = grpcurl_failure(scripted, "-H", "x-violations: 1")
    assert '"reason": "SCRIPTED"' in printed
    assert '"field": "owners[0].name"' in printed


@pytest.mark.parametrize("name", ["RetryInfo", "ErrorInfo", "BadRequest", "BadRequest.FieldViolation"])
def test_grpcurl_describes_each_detail(server, name):
    printed = run("grpcurl", "-plaintext", server.address, "describe", f"google.rpc.{name}").stdout
    assert f"google.rpc.{name} is a message" in printed


@pytest.mark.parametrize(
    "target",
    ["unix:{folder}/run/a.sock", "unix://{folder}/run/a.sock", "unix:run/a.sock", "unix:./run/a.sock"],
)
def test_grpcio_calls_a_unix_socket(serve, tmp_path, monkeypatch, target):
    (tmp_path / "run").mkdir()
    monkeypatch.chdir(tmp_path)
    serve(listen="unix:run/a.sock")
    ticks = [pb.Tick(n=n, padding="x" * 50_000) for n in range(1, 4)]
    with grpc.insecure_channel(target.format(folder=tmp_path)) as channel:
        probe = probe_pb2_grpc.ProbeServiceStub(channel)
        # Later calls refer to HPACK's table, and enough different headers push the first ones out of it.
        for n in range(40):
            sent = {"x-same": "same", f"x-{n}": f"{n}" * 150}
            seen = probe.Inspect(Empty(), metadata=list(sent.items()), timeout=60).metadata
            assert {key: seen[key] for key in sent} == sent
        sleeps = [probe.Sleep.future(pb.Tick(n=n, pause_ms=20), timeout=60) for n in range(20)]
        assert [sleep.result().n for sleep in sleeps] == list(range(20))
        assert len(list(probe.Count(pb.CountRequest(count=3), timeout=60))) == 3
        assert probe.Sum(iter(ticks), timeout=60).sum == 6
        assert list(probe.Chat(iter(ticks), timeout=60)) == ticks


def test_headers_in_several_frames_on_a_unix_socket(serve, tmp_path):
    serve("--max-metadata-bytes", "64KiB", listen=f"unix:{tmp_path}/a.sock")
    sent = {f"x-{n}": f"{n}~" * 4000 for n in range(5)}
    with grpc.insecure_channel(f"unix:{tmp_path}/a.sock") as channel:
        probe = probe_pb2_grpc.ProbeServiceStub(channel)
        for _ in range(2):
            seen = probe.Inspect(Empty(), metadata=list(sent.items()), timeout=60).metadata
            assert {key: seen[key] for key in sent} == sent


@pytest.mark.parametrize("version", ["--http1.1", "--http2-prior-knowledge"])
def test_curl_calls_a_unix_socket(serve, tmp_path, version):
    serve(listen=f"unix:{tmp_path}/a.sock")
    url = "http://localhost/testkit.v1.ProbeService/Sleep"
    assert curl(version, "--unix-socket", tmp_path / "a.sock", "--json", '{"n":"1"}', url) == '{"n":"1"}'


# grpcio keeps this header to itself, so curl makes the calls.
@pytest.mark.parametrize("transport", ["grpc_json", "grpc_web"])
@pytest.mark.parametrize(
    ("method", "sent", "code"),
    [("Sleep", {}, "ok"), ("Chat", {}, "ok"), ("Fail", {"kind": "not_found"}, "not_found")],
)
def test_a_compressed_request_is_told_which_compressions_are_read(scripted, transport, method, sent, code):
    outcome = call(scripted, transport, method, sent, compress=True)
    assert outcome.code == code
    offered = outcome.metadata.get("grpc-accept-encoding", "")
    assert {"gzip", "zstd"} <= {name.strip() for name in offered.split(",")}
