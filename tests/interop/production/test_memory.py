"""The limit on a message's decoded size, and the server's memory budget."""

import contextlib
import json
import queue

import grpc
import pytest
from bench.v1 import bench_pb2, bench_pb2_grpc
from clients import (
    ALL,
    BINARY,
    CLIENT_STREAMING,
    JSON,
    SERVER_STREAMING,
    Target,
    answer,
    call,
    channel_to,
    encode,
)
from commands import curl
from grpc_health.v1 import health_pb2, health_pb2_grpc
from servers import serving, until
from testkit.v1 import probe_pb2

ALMOST_4_MIB = (4 << 20) - 64
RECORD = {
    "timeNanos": "1700000000000000000",
    "level": "LEVEL_INFO",
    "service": "checkout",
    "body": "order 1234 was paid by card, and its receipt was sent to the customer",
    "traceId": "4bf92f3577b34da6a3ce929d0e0e4736",
    "source": {"file": "src/orders/payment.rs", "line": 120},
    "labels": {"region": "eu-west-1", "pod": "checkout-7d9f", "version": "1.4.2"},
    "ratio": 0.25,
}


def full_batch(transport, record):
    """As many copies of `record` as the receive limit allows, and their number."""
    if transport in JSON:
        one = encode(transport, "EchoBatch", record)
        count = ALMOST_4_MIB // (len(one) + 1)
        return b'{"records":[' + b",".join([one] * count) + b"]}", count
    one = encode(transport, "EchoBatch", {"records": [record]})
    count = ALMOST_4_MIB // len(one)
    return one * count, count


def assert_too_large(transport, outcome):
    # The envelope has one code for every body that it cannot read.
    assert outcome.code in ["resource_exhausted", *["unreadable"] * (transport == "envelope")]
    assert "max_decoded_bytes" in outcome.message


@pytest.mark.parametrize(
    ("transport", "compress"),
    [(name, False) for name in ALL] + [(name, True) for name in [*BINARY, "connect_json"]],
)
def test_4_mib_of_empty_records_are_refused_before_they_are_decoded(server, transport, compress):
    before = server.peak_mib()
    outcome = call(server, transport, "EchoBatch", full_batch(transport, {})[0], compress=compress)
    outcome.responses.clear()
    assert_too_large(transport, outcome)
    assert server.peak_mib() - before < 64


@pytest.mark.parametrize("transport", ["grpc", "connect_json", "ws_v1"])
def test_an_ordinary_batch_of_4_mib_passes(server, transport):
    request, count = full_batch(transport, RECORD)
    records = answer(server, transport, "EchoBatch", request)["records"]
    assert (len(records), records[-1]) == (count, RECORD)


@pytest.fixture(scope="module")
def strict():
    with serving("--max-decoded-bytes", "16KiB") as server:
        yield server


@pytest.mark.parametrize(
    ("method", "field", "transport"),
    [("Echo", "text", name) for name in ALL]
    + [("Feed", "text", name) for name in SERVER_STREAMING]
    + [(method, "padding", name) for method in ["Sum", "Chat"] for name in CLIENT_STREAMING],
)
def test_the_flag_limits_every_shape(strict, method, field, transport):
    assert call(strict, transport, method, {field: "x" * 1000}).code == "ok"
    assert_too_large(transport, call(strict, transport, method, {field: "x" * 20_000}))


def test_the_flag_limits_a_connect_get(strict):
    message = json.dumps({"owners": [{}] * 2000}, separators=(",", ":"))
    query = ["--get", "-d", "encoding=json", "--data-urlencode", f"message={message}"]
    error = json.loads(curl(*query, f"{strict.url}/testkit.v1.ProbeService/Echo"))
    assert error.get("code") == "resource_exhausted"


def hold_until_refused(server, holding, text):
    """Endless streams that nobody reads. Each holds its request, as its first response shows."""
    held = []
    with pytest.raises(grpc.RpcError) as refusal:
        for _ in range(64):
            stub = bench_pb2_grpc.BenchServiceStub(holding.enter_context(channel_to(Target(server.url))))
            feed = stub.Feed(bench_pb2.Small(text=text, count=2**31 - 1), timeout=120)
            next(feed)
            held.append(feed)
    assert refusal.value.code() == grpc.StatusCode.UNAVAILABLE
    return held


def test_past_the_budget_new_calls_are_shed_and_the_rest_go_on(serve):
    server = serve("--max-receive-bytes", "1MiB", "--max-decoded-bytes", "1MiB", "--memory-budget", "4MiB")
    text = "x" * 300_000
    ticks = queue.SimpleQueue()
    chat = server.probe.Chat(iter(ticks.get, None), timeout=120)

    def assert_chat_goes_on(n):
        ticks.put(probe_pb2.Tick(n=n))
        assert next(chat).n == n

    assert_chat_goes_on(1)
    with contextlib.ExitStack() as holding:
        held = hold_until_refused(server, holding, text)
        assert 4 <= len(held) <= 15
        # What is left of the budget would still admit small calls.
        for size in [50_000, 8000]:
            held += hold_until_refused(server, holding, text[:size])

        for transport in ALL:
            outcome = call(server, transport, "Sleep", {"padding": text[:12_000]})
            assert (outcome.code, outcome.retryable) == ("unavailable", True), transport
            assert "memory_budget" in outcome.message
        assert_chat_goes_on(2)
        assert all(next(feed).count == 1 for feed in held)
        assert "SERVING" in curl("--fail", f"{server.url}/healthz")
        health = health_pb2_grpc.HealthStub(server.channel)
        serving = health_pb2.HealthCheckResponse.SERVING
        assert health.Check(health_pb2.HealthCheckRequest(), timeout=60).status == serving
        assert next(health.Watch(health_pb2.HealthCheckRequest(), timeout=60)).status == serving

    ticks.put(None)
    assert list(chat) == []
    until(lambda: call(server, "grpc", "Sleep", {"padding": text}).code == "ok")


@pytest.mark.parametrize("transport", ALL)
def test_calls_give_their_share_of_the_budget_back(serve, transport):
    server = serve("--max-receive-bytes", "1MiB", "--max-decoded-bytes", "1MiB", "--memory-budget", "4MiB")
    text = "x" * 700_000
    for _ in range(7):
        assert call(server, transport, "Sleep", {"padding": text}).code == "ok"
        assert call(server, transport, "Fail", {"kind": "not_found", "message": text}).code == "not_found"
