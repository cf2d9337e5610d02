"""A gRPC client retries only a call that had no response headers."""

import json

import grpc
import pytest
from clients import ALL, call
from google.protobuf.empty_pb2 import Empty
from servers import until
from testkit.v1 import probe_pb2 as pb
from testkit.v1 import probe_pb2_grpc

ATTEMPTS = 4
POLICY = {
    "maxAttempts": ATTEMPTS,
    "initialBackoff": "0.01s",
    "maxBackoff": "0.01s",
    "backoffMultiplier": 1,
    "retryableStatusCodes": ["UNAVAILABLE", "UNAUTHENTICATED", "RESOURCE_EXHAUSTED"],
}
TOKEN = {"authorization": "Bearer secret"}


def unary(stub, **options):
    stub.Fail(pb.FailRequest(kind="unavailable"), **options)


def server_stream(stub, **options):
    list(stub.Count(pb.CountRequest(then_fail=True), **options))


def client_stream(stub, **options):
    stub.Sum(iter([pb.Tick()]), **options)


def bidi(stub, **options):
    list(stub.Chat(iter([pb.Tick()]), **options))


def attempts(server, shape, metadata):
    """How many attempts `Trace` logged, and the last one's failure."""
    config = json.dumps({"methodConfig": [{"name": [{}], "retryPolicy": POLICY}]})
    options = [("grpc.service_config", config), ("grpc.enable_http_proxy", 0)]
    with grpc.insecure_channel(server.address, options) as channel, pytest.raises(grpc.RpcError) as failure:
        metadata = [("x-request-id", "retried"), *metadata.items()]
        shape(probe_pb2_grpc.ProbeServiceStub(channel), metadata=metadata, timeout=60)
    # Lines are in order, so with this one the others have been read.
    server.probe.Inspect(Empty(), metadata=[("x-request-id", "last"), *TOKEN.items()], timeout=60)
    until(lambda: server.logged('request_id="last"'))
    return len(server.logged('request_id="retried"')), failure.value


@pytest.fixture
def guarded(serve):
    return serve(env={"TESTKIT_API_TOKEN": "secret"})


@pytest.mark.parametrize("shape", [unary, server_stream])
def test_through_trace(guarded, shape):
    count, failure = attempts(guarded, shape, TOKEN)
    assert (count, failure.code()) == (ATTEMPTS, grpc.StatusCode.UNAVAILABLE)
    assert ("x-request-id", "retried") in failure.trailing_metadata()


@pytest.mark.parametrize("shape", [unary, server_stream, client_stream, bidi])
def test_through_bearer_auth(guarded, shape):
    count, failure = attempts(guarded, shape, {})
    assert (count, failure.code()) == (ATTEMPTS, grpc.StatusCode.UNAUTHENTICATED)
    assert dict(failure.trailing_metadata())["www-authenticate"].startswith("Bearer")


@pytest.mark.parametrize("shape", [unary, server_stream, client_stream, bidi])
def test_through_rate_limit(serve, shape):
    server, key = serve(program="SCRIPTED"), {"x-rate-key": "ada"}
    assert call(server, "grpc", "Inspect", metadata=key).code == "ok"
    count, failure = attempts(server, shape, key)
    assert (count, failure.code()) == (ATTEMPTS, grpc.StatusCode.RESOURCE_EXHAUSTED)
    assert int(dict(failure.trailing_metadata())["retry-after"]) > 0


@pytest.mark.parametrize("shape", [unary, server_stream])
def test_the_application_s_own_headers_stay_headers(serve, shape):
    count, failure = attempts(serve(program="SCRIPTED"), shape, {"x-header-x-own": "1"})
    assert count == 1
    assert {("x-own", "1"), ("x-request-id", "retried")} <= set(failure.initial_metadata())


@pytest.mark.parametrize("transport", [name for name in ALL if name != "ws"])
def test_a_failure_still_has_its_request_id(scripted, transport):
    outcome = call(scripted, transport, "Fail", {"kind": "unavailable"})
    assert outcome.code == "unavailable"
    assert outcome.metadata["x-request-id"]
