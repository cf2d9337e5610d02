"""Starts testkit, or one of its examples, for a test, and ends it."""

import contextlib
import os
import resource
import socket
import subprocess
import threading
import time

import grpc
import pytest
from google.protobuf.empty_pb2 import Empty
from testkit.v1 import probe_pb2_grpc


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def free_ports(count):
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    def __init__(self, process):
        self.process = process
        self.log = []
        for line in process.stderr:
            self.log.append(line)
            if line.startswith("listening on "):
                self.url = line.strip().removeprefix("listening on ")
                break
        else:
            raise AssertionError(f"the server did not start: {''.join(self.log)}")
        self.reader = threading.Thread(
            target=lambda: [self.log.append(line) for line in process.stderr], daemon=True
        )
        self.reader.start()
        self.address = self.url.rpartition("://")[2]
        self.channel = grpc.insecure_channel(self.address, [("grpc.enable_http_proxy", 0)])
        self.probe = probe_pb2_grpc.ProbeServiceStub(self.channel)

    @property
    def port(self):
        return int(self.address.rpartition(":")[2])

    def running(self):
        return self.probe.Inspect(Empty(), timeout=60).running

    def until_running(self, count):
        until(lambda: self.running() == count)

    def logged(self, text):
        return [line for line in self.log if text in line]

    def wait(self, seconds=60):
        """The exit status, once the whole log has been read."""
        status = self.process.wait(seconds)
        self.reader.join()
        return status

    def peak_mib(self):
        with open(f"/proc/{self.process.pid}/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024

    def limit(self, what, most):
        resource.prlimit(self.process.pid, what, (most, most))


@contextlib.contextmanager
def serving(*flags, program="TESTKIT", listen="127.0.0.1:0", wrapper=(), env=None):
    """`program` is the environment variable that holds its path, and `wrapper` a command that runs it."""
    command = [*wrapper, os.environ[program], "serve", "--listen", listen, *flags]
    env = os.environ | {"RUST_LOG": "info"} | (env or {})
    with contextlib.ExitStack() as stack:
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env)
        stack.callback(process.wait)
        stack.callback(process.kill)
        server = Server(process)
        stack.callback(server.channel.close)
        yield server


@pytest.fixture
def serve():
    with contextlib.ExitStack() as stack:
        yield lambda *flags, **options: stack.enter_context(serving(*flags, **options))


@pytest.fixture
def server(serve):
    return serve()
