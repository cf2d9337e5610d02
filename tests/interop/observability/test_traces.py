"""Exported spans, as the receiver OtelTap reads them."""

import contextlib
import http.server
import json
import os
import socket
import ssl
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from clients import ALL, answer, call
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from servers import free_ports, is_open, until

SERVER, CLIENT = 2, 3
PARENT = "00f067aa0ba902b7"
SYSTEMS = {"grpc": "grpc", "http": "connectrpc", "ws": "procframe"}
ENDPOINT = "OTEL_EXPORTER_OTLP_ENDPOINT"


class Receiver:
    def __init__(self, port, lines):
        self.spans = []
        # No batch is due during a test, so every span that arrives was flushed at exit.
        self.at_exit = {ENDPOINT: f"http://127.0.0.1:{port}", "OTEL_BSP_SCHEDULE_DELAY": "600000"}
        self.promptly = self.at_exit | {"OTEL_BSP_SCHEDULE_DELAY": "20"}
        threading.Thread(target=self.read, args=[lines], daemon=True).start()
        until(lambda: is_open(port))

    def read(self, lines):
        for span in (json.loads(line) for line in lines if line.startswith("{")):
            values = {it["key"]: next(iter(it["value"].values())) for it in span["attributes"]}
            self.spans.append(span | values)

    def chain(self, trace, parent, length):
        """The spans of a trace, which must each be the child of the one before."""
        until(lambda: sum(span["traceId"] == trace for span in self.spans) >= length)
        children = {span["parentSpanId"]: span for span in self.spans if span["traceId"] == trace}
        chain = []
        for _ in range(length):
            chain.append(children.pop(parent))
            parent = chain[-1]["spanId"]
        assert children == {}
        return chain


@pytest.fixture
def receiver():
    [port] = free_ports(1)
    command = [sys.executable, "-u", "-m", "oteltap", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Receiver(port, process.stdout)
        finally:
            process.kill()


def run(env, *args):
    command = [os.environ["TESTKIT"], *args]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=60, check=False)


def stop(*servers):
    for server in servers:
        server.channel.close()
        server.process.terminate()
        assert server.wait() == 0


def traceparent(trace, flags="01"):
    return {"traceparent": f"00-{trace}-{PARENT}-{flags}"}


@pytest.mark.parametrize("scheme", SYSTEMS)
def test_one_trace_across_a_client_and_two_servers(serve, receiver, scheme):
    env = receiver.at_exit
    second = serve(env=env)
    first = serve(program="RELAY", env=env | {"UPSTREAM": f"{scheme}://{second.address}"})
    assert run(env, "--remote", f"{scheme}://{first.address}", "probe", "echo").returncode == 0
    stop(first, second)

    until(lambda: receiver.spans)
    trace = receiver.spans[0]["traceId"]
    chain = receiver.chain(trace, "", 4)
    echo, inspect = "testkit.v1.ProbeService/Echo", "testkit.v1.ProbeService/Inspect"
    expected = [(CLIENT, echo), (SERVER, echo), (CLIENT, inspect), (SERVER, inspect)]
    assert [(span["kind"], span["name"]) for span in chain] == expected
    for span in chain:
        assert (span["rpc.system.name"], span["rpc.method"]) == (SYSTEMS[scheme], span["name"])
        assert span["rpc.status_code"] == "OK"
    assert [(span["server.address"], int(span["server.port"])) for span in chain[::2]] == [
        ("127.0.0.1", first.port),
        ("127.0.0.1", second.port),
    ]
    assert chain[1]["network.peer.address"] == "127.0.0.1"
    assert trace in first.logged("call ended")[0]


def test_a_callers_trace_continues_on_every_transport(serve, receiver):
    second = serve(env=receiver.promptly)
    first = serve(program="RELAY", env=receiver.promptly | {"UPSTREAM": f"grpc://{second.address}"})
    unsampled = os.urandom(16).hex()
    answer(first, "grpc", "Echo", metadata=traceparent(unsampled, "00"))
    for transport in ALL:
        trace = os.urandom(16).hex()
        answer(first, transport, "Echo", metadata=traceparent(trace) | {"tracestate": "vendor=1"})
        chain = receiver.chain(trace, PARENT, 3)
        assert [(span["kind"], span["traceState"]) for span in chain] == [
            (kind, "vendor=1") for kind in [SERVER, CLIENT, SERVER]
        ]
    assert len(receiver.spans) == 3 * len(ALL)
    assert first.logged(unsampled)


def test_trace_logs_the_id_of_a_trace_that_the_server_began(serve, receiver):
    server = serve(program="RELAY", env=receiver.promptly)
    answer(server, "grpc", "Echo", metadata={"traceparent": "malformed"})
    until(lambda: receiver.spans and server.logged("call ended"))
    assert receiver.spans[0]["parentSpanId"] == ""
    assert receiver.spans[0]["traceId"] in server.logged("call ended")[0]


def test_which_codes_are_errors(serve, receiver):
    server = serve(env=receiver.promptly)
    for scheme, kind, code, servers_fault in [
        ("grpc", "conflict", "ABORTED", False),
        ("grpc", "panic", "INTERNAL", True),
        ("http", "not_found", "not_found", False),
    ]:
        receiver.spans.clear()
        run(receiver.at_exit, "--remote", f"{scheme}://{server.address}", "probe", "fail", "--kind", kind)
        until(lambda: receiver.spans)
        for span, failed in zip(receiver.chain(receiver.spans[0]["traceId"], "", 2), [True, servers_fault]):
            assert (span["rpc.status_code"], span.get("error.type")) == (code, code if failed else None)
            assert ((span["status"] or {}).get("code") == 2) == failed


def test_no_thread_starts_without_an_endpoint(serve, receiver):
    def exporters(env):
        server = serve(env=env)
        answer(server, "grpc", "Echo")
        names = [path.read_text() for path in Path(f"/proc/{server.process.pid}/task").glob("*/comm")]
        return sum(name.startswith("OpenTelemetry") for name in names)

    until(lambda: exporters(receiver.at_exit) == 1)
    assert exporters({ENDPOINT: "", "OTEL_SERVICE_NAME": "idle"}) == 0
    assert exporters(receiver.at_exit | {"OTEL_SDK_DISABLED": "true"}) == 0
    assert exporters(receiver.at_exit | {"OTEL_TRACES_EXPORTER": "none"}) == 0


def test_a_bad_setting_is_a_warning_that_names_it(receiver):
    for name, value, words in [
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc", "only http/protobuf"),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "5s", "milliseconds"),
        ("OTEL_TRACES_EXPORTER", "zipkin", "only otlp"),
        (ENDPOINT, "127.0.0.1", "http://"),
    ]:
        ended = run(receiver.at_exit | {name: value}, "probe", "echo")
        assert ended.returncode == 0
        assert ended.stderr.startswith(f"warning: no spans are exported: {name}")
        assert words in ended.stderr


def test_a_silent_collector_holds_neither_calls_nor_the_exit(serve):
    with socket.create_server(("127.0.0.1", 0)) as collector:
        collector.settimeout(60)
        # The export outlasts the test, so whatever waited for it would time out.
        env = {"OTEL_BSP_SCHEDULE_DELAY": "20", "OTEL_EXPORTER_OTLP_TIMEOUT": "600000"}
        env |= {"OTEL_BSP_MAX_QUEUE_SIZE": "4", "OTEL_BSP_MAX_EXPORT_BATCH_SIZE": "2"}
        server = serve(env=env | {ENDPOINT: f"http://127.0.0.1:{collector.getsockname()[1]}"})
        server.running()
        with collector.accept()[0]:
            for _ in range(50):
                assert server.running() == 0
            stop(server)
    assert server.logged("the last spans could not be exported")


def test_an_absent_collector_is_logged_once(serve):
    # Bound and not listening, so that the port stays this test's and refuses connections.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        server = serve(
            env={ENDPOINT: f"http://127.0.0.1:{closed.getsockname()[1]}", "OTEL_BSP_SCHEDULE_DELAY": "20"}
        )
        for _ in range(2):
            assert call(server, "grpc", "Echo").code == "ok"
            until(lambda: server.logged("cannot export spans"))
        stop(server)
    assert len(server.logged("cannot export spans")) == 1


@contextlib.contextmanager
def https_collector(folder):
    """OtelTap has no TLS, and shows neither headers nor resources. This keeps whole requests."""
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            requests.append((self.path, self.headers, ExportTraceServiceRequest.FromString(body)))
            self.send_response(200)
            self.send_header("content-length", "0")
            self.end_headers()

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=folder / "cert.pem")
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    context.verify_mode = ssl.CERT_REQUIRED
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"https://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


def test_tls_headers_and_the_resource(tmp_path):
    with https_collector(tmp_path) as (url, requests):
        env = {
            ENDPOINT: f"{url}/base",
            "OTEL_EXPORTER_OTLP_CERTIFICATE": tmp_path / "cert.pem",
            "OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE": tmp_path / "cert.pem",
            "OTEL_EXPORTER_OTLP_CLIENT_KEY": tmp_path / "key.pem",
            "OTEL_EXPORTER_OTLP_HEADERS": "x-key=abc",
        }
        for more, name in [({}, "testkit"), ({"OTEL_SERVICE_NAME": "renamed"}, "renamed")]:
            assert run(env | more, "probe", "echo").stderr == ""
            path, headers, request = requests.pop()
            resource = {it.key: it.value.string_value for it in request.resource_spans[0].resource.attributes}
            assert (path, headers["x-key"], resource["service.name"]) == ("/base/v1/traces", "abc", name)
