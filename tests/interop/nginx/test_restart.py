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
from nginx import documented_config, running_nginx
from servers import free_ports, is_open, until
from testkit.v1 import probe_pb2, probe_pb2_grpc
from websockets.sync.client import connect

SCRATCH = Path(os.environ["SCRATCH"])
SLEEP = "/testkit.v1.ProbeService/Sleep"
ROUNDS = 3


def start_replica(stack, port):
    command = [os.environ["TESTKIT"], "serve", "--listen", f"127.0.0.1:{port}"]
    process = subprocess.Popen(command, env=os.environ | {"RUST_LOG": "warn"}, stderr=subprocess.DEVNULL)
    stack.callback(process.wait)
    stack.callback(process.terminate)
    until(lambda: is_open(port))
    return process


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


def test_replicas_restart_with_no_failed_call():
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
        replicas = {port: start_replica(stack, port) for port in ports}
        stack.enter_context(running_nginx(documented_config(), SCRATCH, front, ports))
        for name, caller in [("grpc", grpc_caller), ("connect", connect_caller)] * 4:
            thread = threading.Thread(target=load, args=(name, caller(front)))
            thread.start()
            stack.callback(thread.join)
        with contextlib.ExitStack() as restarted:
            try:
                for port in ports * ROUNDS:
                    let_calls_through()
                    replicas[port].terminate()
                    assert replicas[port].wait(60) == 0
                    let_calls_through()
                    replicas[port] = start_replica(restarted, port)
                let_calls_through()
                check_websocket(front)
            finally:
                stop.set()
                stack.close()

    print(f"{len(ports) * ROUNDS} restarts, {dict(answered)} answered, {len(failures)} failed")
    assert failures == []


def check_websocket(front):
    url = f"localhost:{front}"
    with connect(f"wss://{url}/ws", ssl=trust(), proxy=None) as socket:
        socket.send(json.dumps({"type": "open", "id": "a", "procedure": SLEEP, "shape": "unary"}))
        socket.send(json.dumps({"type": "message", "id": "a", "payload": {"n": 1}}))
        socket.send(json.dumps({"type": "close", "id": "a"}))
        assert json.loads(socket.recv(60))["payload"] == {"n": "1"}
