"""Starts testkit for a test, and ends it."""

import contextlib
import os
import resource
import subprocess
import threading
import time

import grpc
import pytest
from google.protobuf.empty_pb2 import Empty
from testkit.v1 import probe_pb2_grpc


class Server:
    def __init__(self, process):
        self.process = process
        self.log = []
        for line in process.stderr:
            if line.startswith("listening on http://"):
                self.address = line.strip().removeprefix("listening on http://")
                break
        else:
            raise AssertionError("testkit did not start")
        threading.Thread(
            target=lambda: [self.log.append(line) for line in process.stderr], daemon=True
        ).start()
        self.port = int(self.address.rpartition(":")[2])
        self.channel = grpc.insecure_channel(self.address, [("grpc.enable_http_proxy", 0)])
        self.probe = probe_pb2_grpc.ProbeServiceStub(self.channel)

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.01)

    def until_running(self, count):
        self.until(lambda: self.probe.Inspect(Empty(), timeout=60).running == count)

    def peak_mib(self):
        with open(f"/proc/{self.process.pid}/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024

    def limit(self, what, most):
        resource.prlimit(self.process.pid, what, (most, most))


@pytest.fixture
def serve():
    with contextlib.ExitStack() as stack:

        def start(*flags):
            command = [os.environ["TESTKIT"], "serve", "--listen", "127.0.0.1:0", *flags]
            process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            stack.callback(process.wait)
            stack.callback(process.kill)
            server = Server(process)
            stack.callback(server.channel.close)
            return server

        yield start


@pytest.fixture
def server(serve):
    return serve()
