"""grpcio as the server of our client, and deflate from grpcio to our server."""

import json
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from testkit.v1 import probe_pb2, probe_pb2_grpc

# grpcio leaves a message as it is unless compression makes it shorter.
TEXTS = pytest.mark.parametrize("text", ["x", "x" * 50_000], ids=["uncompressed", "compressed"])


class Probe(probe_pb2_grpc.ProbeServiceServicer):
    def Echo(self, request, context):
        return request

    def Count(self, request, context):
        for n in range(1, request.count + 1):
            yield probe_pb2.Tick(n=n, padding="x" * request.padding_bytes)

    def Fail(self, request, context):
        context.abort(grpc.StatusCode.NOT_FOUND, request.message)


@pytest.fixture(params=["NoCompression", "Deflate", "Gzip"])
def grpcio_url(request):
    server = grpc.server(ThreadPoolExecutor(2), compression=grpc.Compression[request.param])
    probe_pb2_grpc.add_ProbeServiceServicer_to_server(Probe(), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    yield f"grpc://127.0.0.1:{port}"
    server.stop(0).wait()


@TEXTS
def test_a_reply_from_grpcio(remote, grpcio_url, text):
    done = remote(grpcio_url, "echo", "--text", text)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["text"] == text


def test_a_stream_from_grpcio(remote, grpcio_url):
    done = remote(grpcio_url, "count", "--count", "300", "--padding-bytes", "5000")
    assert done.returncode == 0, done.stderr
    assert [int(json.loads(line)["n"]) for line in done.stdout.splitlines()] == list(range(1, 301))


def test_an_error_from_grpcio(remote, grpcio_url):
    done = remote(grpcio_url, "fail", "--message", "no such thing")
    assert "not_found" in done.stderr and "no such thing" in done.stderr


@pytest.fixture
def deflating(testkit_port):
    options = [("grpc.enable_http_proxy", 0)]
    with grpc.insecure_channel(f"127.0.0.1:{testkit_port}", options, grpc.Compression.Deflate) as channel:
        yield probe_pb2_grpc.ProbeServiceStub(channel)


@TEXTS
def test_our_server_reads_deflate(deflating, text):
    assert deflating.Echo(probe_pb2.Everything(text=text), timeout=60).text == text
    ticks = [probe_pb2.Tick(n=n, padding=text) for n in range(3)]
    assert list(deflating.Chat(iter(ticks), timeout=60)) == ticks


def test_deflate_is_held_to_the_receive_limit(deflating):
    with pytest.raises(grpc.RpcError) as failed:
        deflating.Echo(probe_pb2.Everything(text="x" * (5 << 20)), timeout=60)
    assert failed.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
