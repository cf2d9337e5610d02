import collections
import contextlib
import http.client
import json
import os
import ssl
import subprocess
import threading
from pathlib import Path

import grpc
import pytest
from nginx import documented_config, running_nginx
from servers import free_ports, is_open, until
from testkit.v1 import probe_pb2, probe_pb2_grpc
from websockets.sync.client import connect

SCRATCH = Path(os.environ["SCRATCH"])
SLEEP = "/testkit.v1.ProbeService/Sleep"
ROUNDS = 3


def start_replica(stack, port, flags):
    command = [os.environ["TESTKIT"], "serve", "--listen", f"127.0.0.1:{port}", *flags]
    process = subprocess.Popen(command, env=os.environ | {"RUST_LOG": "warn"}, stderr=subprocess.DEVNULL)
    stack.callback(process.wait)
    stack.callback(process.terminate)
    until(lambda: is_open(port))
    return process


def issue_certificate():
    """Replaces the replicas' key and then their certificate, and returns the certificate in DER."""
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=replica"
    files = ["-keyout", SCRATCH / "replica.key", "-out", SCRATCH / "replica.pem"]
    extension = ["-addext", "subjectAltName=DNS:replica"]
    subprocess.run([*command.split(), *extension, *files], check=True, capture_output=True)
    return ssl.PEM_cert_to_DER_cert((SCRATCH / "replica.pem").read_text())


def served_certificate(port):
    return ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(("127.0.0.1", port), timeout=60))


def grpc_caller(front):
    credentials = grpc.ssl_channel_credentials((SCRATCH / "cert.pem").read_bytes())
    channel = grpc.secure_channel(f"localhost:{front}", credentials, [("grpc.enable_retries", 0)])
    stub = probe_pb2_grpc.ProbeServiceStub(channel)
    return lambda n: stub.Sleep(probe_pb2.Tick(n=n, pause_ms=n % 20), timeout=60).n


def trust():
    return ssl.create_default_context(cafile=SCRATCH / "cert.pem")


def connect_caller(front):
    connection = http.client.HTTPSConnection("localhost", front, context=trust(), timeout=60)

    def call(n):
        connection.request(
            "POST", SLEEP, json.dumps({"n": n, "pauseMs": n % 20}), {"content-type": "application/json"}
        )
        return int(json.load(connection.getresponse())["n"])

    return call


@pytest.mark.parametrize("tls", [False, True], ids=["plain", "tls"])
def test_replicas_restart_with_no_failed_call(tls):
    config, flags, rounds = documented_config(), [], ROUNDS
    if tls:
        issue_certificate()
        config = config.replace("grpc://", "grpcs://").replace("http://", "https://")
        flags, rounds = ["--tls-cert", SCRATCH / "replica.pem", "--tls-key", SCRATCH / "replica.key"], 1
    front, *ports = free_ports(3)
    answered, failures, stop = collections.Counter(), [], threading.Event()

    def load(name, call):
        for n in range(1, 20_000):
            if stop.is_set():
                return
            try:
                assert call(n) == n
                answered[name] += 1
            except (
                AssertionError,
                grpc.RpcError,
                http.client.HTTPException,
                OSError,
                KeyError,
                ValueError,
            ) as error:
                failures.append(f"{name}: {error!r}")

    def let_calls_through():
        before = answered.copy()
        until(lambda: failures or all(answered[name] >= before[name] + 100 for name in ["grpc", "connect"]))

    with contextlib.ExitStack() as stack:
        replicas = {port: start_replica(stack, port, flags) for port in ports}
        stack.enter_context(running_nginx(config, SCRATCH, front, ports))
        for name, caller in [("grpc", grpc_caller), ("connect", connect_caller)] * 4:
            thread = threading.Thread(target=load, args=(name, caller(front)))
            thread.start()
            stack.callback(thread.join)
        with contextlib.ExitStack() as restarted:
            try:
                if tls:
                    let_calls_through()
                    renewed = issue_certificate()
                    until(lambda: all(served_certificate(port) == renewed for port in ports))
                for port in ports * rounds:
                    let_calls_through()
                    replicas[port].terminate()
                    assert replicas[port].wait(60) == 0
                    let_calls_through()
                    replicas[port] = start_replica(restarted, port, flags)
                let_calls_through()
                check_websocket(front)
            finally:
                stop.set()
                stack.close()

    print(f"{len(ports) * rounds} restarts, {dict(answered)} answered, {len(failures)} failed")
    assert failures == []


def check_websocket(front):
    url = f"localhost:{front}"
    with connect(f"wss://{url}/ws", ssl=trust(), proxy=None) as socket:
        socket.send(json.dumps({"type": "open", "id": "a", "procedure": SLEEP, "shape": "unary"}))
        socket.send(json.dumps({"type": "message", "id": "a", "payload": {"n": 1}}))
        socket.send(json.dumps({"type": "close", "id": "a"}))
        assert json.loads(socket.recv(60))["payload"] == {"n": "1"}
