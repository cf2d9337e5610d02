"""`serve --metrics`, read by Prometheus and promtool."""

import json
import re
import subprocess
import urllib.parse

from clients import ALL, answer, call, dial
from servers import free_ports, is_open, until

ECHO = "/testkit.v1.ProbeService/Echo"
JSON = ["-H", "content-type: application/json", "-d", "{}"]
GRPC = ["--http2-prior-knowledge", "-H", "content-type: application/grpc", "-d", ""]
GRPC_WEB = ["-H", "content-type: application/grpc-web", "-d", ""]
# The labels, the path, and curl's flags.
REFUSED = [
    ("connect", "unknown_procedure", "/no.Such/Method", JSON),
    ("grpc", "unknown_procedure", "/no.Such/Method", GRPC),
    ("grpc_web", "unknown_procedure", "/no.Such/Method", GRPC_WEB),
    # Where REST is mounted, it answers for every path that nothing else has.
    ("rest", "unknown_procedure", "/favicon.ico", []),
    ("connect", "method", ECHO, ["-X", "PUT", *JSON]),
    ("unknown", "content_type", ECHO, ["-d", "a=b"]),
    ("connect", "content_type", f"{ECHO}?encoding=xml", []),
    ("connect", "bad_request", ECHO, ["-H", "connect-timeout-ms: soon", *JSON]),
    ("grpc", "bad_request", ECHO, ["-H", "grpc-encoding: rot13", *GRPC]),
    ("grpc", "bad_request", ECHO, GRPC[1:]),
    ("grpc_web", "bad_request", ECHO, ["-H", "grpc-timeout: soon", *GRPC_WEB]),
    ("unknown", "origin", ECHO, ["-H", "origin: https://other.example", *JSON]),
    ("unknown", "origin", "/trpc/probe.echo", ["-H", "origin: https://other.example"]),
    ("ws", "bad_request", "/ws", []),
    ("ws", "method", "/ws", JSON),
    ("trpc", "unknown_procedure", "/trpc/no.such", []),
    ("trpc", "method", "/trpc/probe.fail", []),
    ("trpc", "method", "/trpc/probe.count", JSON),
    ("trpc", "content_type", "/trpc/probe.fail", ["-d", "a=b"]),
    ("trpc", "bad_request", "/trpc/probe.echo,probe.fail?batch=1", []),
    ("http", "unknown_procedure", "/api/no.Such/Method", JSON),
    ("http", "method", f"/api{ECHO}", []),
    ("http", "content_type", f"/api{ECHO}", ["-d", "a=b"]),
]


def curl(url, *flags):
    command = ["curl", "-sS", "--noproxy", "*", "--max-time", "60", *flags, url]
    return subprocess.run(command, check=True, capture_output=True).stdout.decode(errors="replace")


def refusals(server):
    pattern = r'^procframe_refusals_total\{transport="(\w+)",reason="(\w+)"\} (\d+)$'
    found = re.findall(pattern, curl(f"{server.url}/metrics"), re.MULTILINE)
    return {(transport, reason): int(count) for transport, reason, count in found}


def test_each_refusal_is_counted_once(serve):
    server, expected = serve("--metrics", "--ws-max-sessions", "1"), {}

    def counted(*labels):
        expected[labels] = expected.get(labels, 0) + 1
        return refusals(server) == expected

    for transport in ALL:
        answer(server, transport, "Echo")
        assert call(server, transport, "Fail", {"kind": "not_found"}).code != "ok"
    assert refusals(server) == {}
    for transport, reason, path, flags in REFUSED:
        curl(server.url + path, *flags)
        assert counted(transport, reason), (path, flags, refusals(server))
    with dial(server, "ws") as socket:

        def send_open(id, procedure, shape):
            socket.send(json.dumps({"type": "open", "id": id, "procedure": procedure, "shape": shape}))

        send_open("held", ECHO, "unary")
        for reason, procedure, shape in [
            ("unknown_procedure", "/no.Such/Method", "unary"),
            ("bad_request", ECHO, "bidi"),
            ("busy", ECHO, "unary"),
        ]:
            send_open(reason, procedure, shape)
            assert json.loads(socket.recv(60))["type"] == "error"
            assert counted("ws", reason), (reason, refusals(server))


def test_prometheus_scrapes_it_and_promtool_accepts_it(serve, tmp_path):
    # This program adds `Metrics` itself too, and each of its calls makes another.
    upstream = serve()
    server = serve("--metrics", program="RELAY", env={"UPSTREAM": f"grpc://{upstream.address}"})
    for transport in ALL:
        answer(server, transport, "Echo")
    curl(f"{server.url}/no.Such/Method", *JSON)
    page = curl(f"{server.url}/metrics")
    assert page.count("# HELP ") == 6
    checked = subprocess.run(
        ["promtool", "check", "metrics"], input=page, text=True, capture_output=True, check=False
    )
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")

    job = {"job_name": "relay", "scrape_interval": "200ms", "static_configs": [{"targets": [server.address]}]}
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    [port] = free_ports(1)

    def query(expression):
        text = curl(f"http://127.0.0.1:{port}/api/v1/query?query={urllib.parse.quote(expression)}")
        # It answers in plain text until it is ready.
        rows = json.loads(text)["data"]["result"] if text.startswith("{") else []
        return [float(row["value"][1]) for row in rows]

    flags = [
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    with subprocess.Popen(["prometheus", *flags], cwd=tmp_path) as prometheus:
        try:
            until(lambda: is_open(port) and query("up") == [1])
            for side in ["server", "client"]:
                assert query(f'sum(procframe_calls_total{{side="{side}",code="ok"}})') == [len(ALL)]
                assert query(f'sum(procframe_requests_total{{side="{side}"}})') == [len(ALL)]
            assert query("sum(procframe_calls_running)") == [0]
            assert query("sum(procframe_refusals_total)") == [1]
            [median] = query("histogram_quantile(0.5, sum by (le) (procframe_call_duration_seconds_bucket))")
            assert median > 0
        finally:
            prometheus.kill()
