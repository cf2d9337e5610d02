"""A peer that has stopped is dropped within a few `--keep-alive` intervals, and a slow one is not.

Each case has its own server. They all start together, so that their waits overlap.
"""

import contextlib
import os
import signal
import time
from pathlib import Path

import pytest
from clients import calling, dial, websocket_frames
from servers import serving, until
from testkit.v1 import probe_pb2 as pb

ENDLESS = {"count": str(2**62), "paddingBytes": 10_000}
HTTP2 = ["--http2-prior-knowledge"]
CLIENTS = {
    "grpcio": ("grpc", []),
    "gRPC-Web on HTTP/1.1": ("grpc_web", []),
    "Connect on HTTP/1.1": ("connect", []),
    "Connect on HTTP/2": ("connect", HTTP2),
    "tRPC on HTTP/1.1": ("trpc", []),
    "WebSocket": ("ws", []),
    "WebSocket with flow control": ("ws_v1", []),
}
# About four are due. The rest is for a loaded machine.
MOST_INTERVALS = 20


def holds_a_connection_of(server, client):
    """Whether the server has a descriptor for the other end of one of the client's TCP sockets."""

    def inodes(process):
        found = set()
        for descriptor in Path(f"/proc/{process.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                found.add(os.readlink(descriptor).removeprefix("socket:[").removesuffix("]"))
        return found

    # grpcio reaches an IPv4 address through an IPv6 socket.
    tables = [path.read_text().splitlines()[1:] for path in Path("/proc/net").glob("tcp*")]
    sockets = [(row[1][-4:], row[2][-4:], row[9]) for table in tables for row in map(str.split, table)]
    ours, theirs = inodes(server.process), inodes(client)
    ports = {local for local, _, inode in sockets if inode in theirs}
    return any(remote in ports and inode in ours for _, remote, inode in sockets)


@pytest.fixture(scope="module")
def stack():
    with contextlib.ExitStack() as opened:
        yield opened


def start(stack):
    return stack.enter_context(serving("--keep-alive", "1s", "--grace-period", "10m"))


@pytest.fixture(scope="module")
def slow(stack):
    """A server with three peers that are behind but alive, and when they began."""
    server = start(stack)
    # grpcio and websockets answer pings while the application reads nothing.
    unread = server.probe.Count(pb.CountRequest(count=2**62, padding_bytes=10_000))
    next(unread)
    socket = stack.enter_context(dial(server, "ws_v1"))
    next(websocket_frames(socket, "Count", b'{"count":"1000000","paddingBytes":10000}', window=20_000))
    stack.callback(unread.cancel)
    stack.enter_context(calling(server, "connect", "Count", ENDLESS, curl_flags=["--limit-rate", "20M"]))
    server.until_running(3)
    return server, time.monotonic()


@pytest.fixture(scope="module")
def frozen(stack, slow):
    cases = {}
    for name, (transport, flags) in CLIENTS.items():
        server = start(stack)
        client = stack.enter_context(calling(server, transport, "Count", ENDLESS, curl_flags=flags))
        server.until_running(1)
        assert holds_a_connection_of(server, client)
        client.send_signal(signal.SIGSTOP)
        cases[name] = server, client, time.monotonic()
    return cases


@pytest.mark.parametrize("name", CLIENTS)
def test_a_stopped_client_is_dropped(frozen, name):
    server, client, since = frozen[name]
    left = since + MOST_INTERVALS - time.monotonic()
    until(lambda: not holds_a_connection_of(server, client), left)
    server.until_running(0)
    server.channel.close()
    server.process.terminate()
    assert server.wait() == 0


def test_a_slow_client_is_kept(slow):
    server, since = slow
    time.sleep(max(0, since + 8 - time.monotonic()))
    assert server.running() == 3
