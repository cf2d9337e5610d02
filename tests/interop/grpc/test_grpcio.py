"""gRPC's own client, built on its C core."""

import queue
import signal

import grpc
import pytest
from google.protobuf.empty_pb2 import Empty
from grpc_health.v1 import health_pb2, health_pb2_grpc
from servers import until
from testkit.v1 import probe_pb2 as pb

SECRET = "the password is hunter2"


def failure(call):
    with pytest.raises(grpc.RpcError) as raised:
        call()
    return raised.value


@pytest.mark.parametrize("compression", [grpc.Compression.NoCompression, grpc.Compression.Gzip])
def test_unary(server, compression):
    sent = pb.Everything(text="héllo " * 1000, big=-(2**63), labels={"a": "b"}, by_id=0, maybe=0)
    assert server.probe.Echo(sent, compression=compression) == sent


def test_server_stream(server):
    ticks = server.probe.Count(pb.CountRequest(count=3000, padding_bytes=100, then_fail=True))
    assert [next(ticks).n for _ in range(3000)] == list(range(1, 3001))
    assert failure(lambda: next(ticks)).code() == grpc.StatusCode.UNAVAILABLE


def test_client_stream(server):
    assert server.probe.Sum(pb.Tick(n=n) for n in range(1, 1001)) == pb.Total(count=1000, sum=500500)
    assert server.probe.Sum(iter([])) == pb.Total()


def test_bidi_is_full_duplex(server):
    requests = queue.Queue()
    replies = server.probe.Chat(iter(requests.get, None), timeout=60)
    for n in range(20):
        requests.put(pb.Tick(n=n))
        assert next(replies).n == n
    requests.put(None)
    assert list(replies) == []


def test_the_context(server):
    metadata = [("x-request-id", "r-1"), ("x-twice", "1"), ("x-twice", "2"), ("x-raw-bin", b"\x00\xff")]
    call = server.probe.Inspect(Empty(), metadata=metadata)
    assert (call.transport, call.shape, call.request_id) == ("grpc", "unary", "r-1")
    assert (call.metadata["x-twice"], call.metadata["x-raw-bin"]) == ("1, 2", "AP8")


def test_a_coded_error(server):
    error = failure(lambda: server.probe.Fail(pb.FailRequest(kind="conflict", message="100% ☃\n")))
    assert (error.code(), error.details()) == (grpc.StatusCode.ABORTED, "100% ☃\n")


@pytest.mark.parametrize("kind", ["plain", "panic"])
def test_unclassified_text_is_logged_and_not_sent(server, kind):
    error = failure(lambda: server.probe.Fail(pb.FailRequest(kind=kind, message=SECRET)))
    assert (error.code(), error.details()) == (grpc.StatusCode.INTERNAL, "internal error")
    assert "hunter2" not in f"{error} {error.initial_metadata()} {error.trailing_metadata()}"
    until(lambda: SECRET in "".join(server.log))
    assert server.probe.Echo(pb.Everything(small=1)).small == 1


def test_local_only_is_unknown(server):
    assert failure(lambda: server.probe.LocalOnly(Empty())).code() == grpc.StatusCode.UNIMPLEMENTED


def test_a_message_past_the_limit(server):
    error = failure(lambda: server.probe.Echo(pb.Everything(blob=bytes(4 << 20))))
    assert error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert "4194304 bytes" in error.details()


def test_cancellation_drops_the_handler(server):
    call = server.probe.Sleep.future(pb.Tick(pause_ms=3_600_000))
    server.until_running(1)
    call.cancel()
    server.until_running(0)


def test_health(server):
    health = health_pb2_grpc.HealthStub(server.channel)
    for service in ["", "testkit.v1.ProbeService"]:
        status = health.Check(health_pb2.HealthCheckRequest(service=service)).status
        assert status == health_pb2.HealthCheckResponse.SERVING


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_drains_and_a_second_one_hurries(serve, stop):
    server = serve("--grace-period", "1h")
    watch = health_pb2_grpc.HealthStub(server.channel).Watch(health_pb2.HealthCheckRequest(), timeout=60)
    assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
    requests = queue.Queue()
    finishing = server.probe.Sum.future(iter(requests.get, None), timeout=60)
    endless = server.probe.Sleep.future(pb.Tick(pause_ms=3_600_000), timeout=60)
    server.until_running(2)

    server.process.send_signal(stop)
    assert next(watch).status == health_pb2.HealthCheckResponse.NOT_SERVING
    requests.put(pb.Tick(n=7))
    requests.put(None)
    assert finishing.result().sum == 7

    server.process.send_signal(stop)
    assert (endless.code(), endless.details()) == (grpc.StatusCode.UNAVAILABLE, "the server is shutting down")
    assert server.process.wait(60) == 0
