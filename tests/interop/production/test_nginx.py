"""Calls through nginx, with the configuration of docs/deployment.md."""

import contextlib
import re

import pytest
from clients import ALL, SERVER_STREAMING, WEBSOCKET, Target, call, call_websocket, dial
from nginx import documented_config, running_nginx
from servers import free_ports

PROXY_TRACING = {"traceparent": f"00-{'a' * 32}-{'b' * 16}-01", "tracestate": "proxy=1"}
OWN_TRACING = {"x-request-id": "own", "traceparent": f"00-{'c' * 32}-{'d' * 16}-01", "tracestate": "own=1"}
# HPACK's Huffman code saves nothing on X and Z, as it would on prose.
LONG_MESSAGES = {"ASCII": "XZ" * 5000, "escaped": "長い%" * 2000}


@contextlib.contextmanager
def proxy(config, server, tls):
    [port] = free_ports(1)
    with running_nginx(config, tls, port, [server.port] * 2):
        yield Target(f"https://localhost:{port}", tls / "cert.pem")


def with_default_buffers(config):
    return re.sub(r"\w+_buffers?(_size)? [^;]*;", "", config)


@pytest.fixture(scope="module")
def documented(scripted, tls):
    with proxy(documented_config(), scripted, tls) as target:
        yield target


@pytest.fixture(scope="module")
def default_buffers(scripted, tls):
    with proxy(with_default_buffers(documented_config()), scripted, tls) as target:
        yield target


@pytest.fixture(scope="module")
def tracing(scripted, tls):
    """Sets tracing headers on every request, as ingress-nginx does."""
    added = {"X-Request-ID": "$request_id", **PROXY_TRACING}
    lines = "".join(f"proxy_set_header {name} {value}; " for name, value in added.items())
    with proxy(documented_config().replace("proxy_pass ", f"{lines}proxy_pass "), scripted, tls) as target:
        yield target


def seen(socket, metadata):
    outcome = call_websocket(socket, "Inspect", metadata=metadata)
    assert outcome.code == "ok", outcome
    return outcome.responses[0]["metadata"]


@pytest.mark.parametrize("transport", WEBSOCKET)
@pytest.mark.parametrize(
    "keys", [["x-request-id"], ["traceparent"], ["tracestate"], list(OWN_TRACING)], ids=str
)
def test_a_call_s_tracing_keys_replace_the_handshake_s(tracing, transport, keys):
    own = {key: OWN_TRACING[key] for key in keys}
    with dial(tracing, transport) as socket:
        handshake = seen(socket, {})
        assert re.fullmatch("[0-9a-f]{32}", handshake["x-request-id"])
        assert PROXY_TRACING.items() <= handshake.items()
        assert own.items() <= seen(socket, own).items()
        assert seen(socket, {}) == handshake


@pytest.mark.parametrize("transport", WEBSOCKET)
def test_a_call_cannot_replace_the_handshake_s_authorization(tracing, transport):
    with dial(tracing, transport, {"authorization": "Bearer gateway"}) as socket:
        outcome = call_websocket(socket, "Inspect", metadata={"authorization": "Bearer own"})
    assert outcome.code == "invalid_argument"
    assert "authorization" in outcome.message


def assert_arrives(target, transport, message, violations):
    request = {"kind": "failed_precondition", "message": message, "retryable": True}
    outcome = call(target, transport, "Fail", request, {"x-violations": str(violations)})
    assert (outcome.code, outcome.retryable) == ("failed_precondition", True), outcome
    assert outcome.message.startswith(message[:30])
    assert outcome.details.count("must not be empty") == violations


# With no interceptor, nothing has set a header, so the status itself is in the response's headers.
@pytest.mark.parametrize("transport", ["grpc", "grpc_web"])
@pytest.mark.parametrize("buffers", ["documented", "default"])
def test_a_long_status_in_the_trailers_only_form_arrives(server, tls, transport, buffers):
    config = documented_config() if buffers == "documented" else with_default_buffers(documented_config())
    with proxy(config, server, tls) as target:
        for message in LONG_MESSAGES.values():
            assert_arrives(target, transport, message, 0)


@pytest.mark.parametrize("transport", ALL)
@pytest.mark.parametrize("message", LONG_MESSAGES)
@pytest.mark.parametrize("violations", [1, 100])
def test_a_long_status_arrives(documented, transport, message, violations):
    assert_arrives(documented, transport, LONG_MESSAGES[message], violations)


@pytest.mark.parametrize("transport", ["grpc", "grpc_web"])
@pytest.mark.parametrize("message", LONG_MESSAGES)
@pytest.mark.parametrize("violations", [1, 40])
def test_a_long_message_is_cut_to_fit_the_default_buffer(default_buffers, transport, message, violations):
    assert_arrives(default_buffers, transport, LONG_MESSAGES[message], violations)


@pytest.mark.parametrize("transport", SERVER_STREAMING)
def test_large_details_arrive_after_a_stream_s_messages(documented, transport):
    outcome = call(documented, transport, "Count", {"count": "2", "thenFail": True}, {"x-violations": "100"})
    assert (len(outcome.responses), outcome.code) == (2, "unavailable"), outcome
    assert outcome.details.count("must not be empty") == 100
