"""Peers that ask for more than the server has. Each may cost it little, and may not disturb other calls."""

import contextlib
import gzip
import resource
import socket
import struct
import time

import pytest
from servers import until
from testkit.v1 import probe_pb2 as pb

GIB = 1 << 30
DATA, HEADERS, SETTINGS, WINDOW_UPDATE = 0, 1, 4, 8


@pytest.fixture
def capped(serve, request):
    """A server that an allocation of 1 GiB would kill, and whose growth is checked afterwards."""
    server = serve("--header-timeout", "5s")
    server.limit(resource.RLIMIT_DATA, GIB // 2)
    undisturbed(server)
    before = server.peak_mib()
    yield server
    undisturbed(server)
    growth = server.peak_mib() - before
    print(f"{request.node.name}: the server's peak grew by {growth:.1f} MiB")
    assert growth < 32


def undisturbed(server):
    assert server.probe.Echo(pb.Everything(text="still here"), timeout=60).text == "still here"


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=60)


def frame(kind, flags, stream, payload):
    return struct.pack(">I", len(payload))[1:] + struct.pack(">BBI", kind, flags, stream) + payload


def http2_start(window=65535):
    return b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(SETTINGS, 0, 0, struct.pack(">HI", 4, window))


def http2_headers(method, content_type, **more):
    fields = {":method": "POST", ":scheme": "http", ":authority": "localhost"}
    fields |= {":path": f"/testkit.v1.ProbeService/{method}", "content-type": content_type}
    fields |= {name.replace("_", "-"): value for name, value in more.items()}
    literals = (
        bytes([0, len(name), *name.encode(), len(value), *value.encode()]) for name, value in fields.items()
    )
    return frame(HEADERS, 4, 1, b"".join(literals))


def http1_head(method, content_type, length, *more):
    lines = [f"POST /testkit.v1.ProbeService/{method} HTTP/1.1", "host: localhost"]
    return "\r\n".join(
        [*lines, f"content-type: {content_type}", f"content-length: {length}", *more, "", ""]
    ).encode()


def read_until(peer, wanted):
    received = b""
    while wanted not in received:
        more = peer.recv(65536)
        assert more, received
        received += more


def test_a_length_prefix_of_1_gib(capped):
    prefix = struct.pack(">BI", 0, GIB)
    for opening in [
        http2_start() + http2_headers("Sum", "application/grpc-web") + frame(DATA, 0, 1, prefix),
        http1_head("Sum", "application/connect+proto", GIB + 5) + prefix,
        http1_head("Echo", "application/proto", GIB),
    ]:
        with connect(capped) as peer:
            peer.sendall(opening)
            read_until(peer, b"max_receive_bytes")


def zstd_zeros():
    """A frame with an 8 MiB window, of blocks that each say "131,072 zeros"."""
    blocks = GIB >> 17
    heads = (struct.pack("<I", (1 << 17) << 3 | 2 | (n == blocks - 1))[:3] for n in range(blocks))
    return b"\x28\xb5\x2f\xfd\x00\x68" + b"".join(head + b"\0" for head in heads)


@pytest.mark.parametrize("compression", ["gzip", "zstd"])
def test_a_message_that_swells_to_1_gib(capped, compression):
    bomb = zstd_zeros() if compression == "zstd" else gzip.compress(bytes(GIB // 64)) * 64
    enveloped = struct.pack(">BI", 1, len(bomb)) + bomb
    for opening in [
        http1_head("Echo", "application/proto", len(bomb), f"content-encoding: {compression}") + bomb,
        http1_head("Sum", "application/grpc-web", len(enveloped), f"grpc-encoding: {compression}")
        + enveloped,
    ]:
        with connect(capped) as peer:
            peer.sendall(opening)
            read_until(peer, b"max_receive_bytes")


@pytest.mark.parametrize("version", [1, 2])
def test_headers_a_byte_at_a_time(capped, version):
    start = (
        b"POST / HTTP/1.1\r\nx-slow: "
        if version == 1
        else http2_start() + frame(HEADERS, 4, 1, bytes(9000))[:9]
    )
    with contextlib.ExitStack() as stack:
        peers = [stack.enter_context(connect(capped)) for _ in range(50)]
        for peer in peers:
            peer.sendall(start)
        for _ in range(600):
            undisturbed(capped)
            for peer in list(peers):
                try:
                    peer.sendall(b"a")
                except ConnectionError:
                    peers.remove(peer)
            if not peers:
                break
            time.sleep(0.1)
        assert not peers


@pytest.mark.parametrize("stall", ["http2 window", "http2 socket", "http1 socket"])
def test_a_client_that_never_reads(capped, stall):
    request = pb.CountRequest(count=2**62, padding_bytes=10_000).SerializeToString()
    request = struct.pack(">BI", 0, len(request)) + request
    call = http2_headers("Count", "application/grpc", grpc_timeout="6S") + frame(DATA, 1, 1, request)
    opening = {
        "http2 window": http2_start() + call,
        "http2 socket": http2_start(GIB) + frame(WINDOW_UPDATE, 0, 0, struct.pack(">I", GIB)) + call,
        "http1 socket": http1_head(
            "Count", "application/connect+proto", len(request), "connect-timeout-ms: 6000"
        )
        + request,
    }
    with connect(capped) as peer:
        peer.sendall(opening[stall])
        capped.until_running(1)
        undisturbed(capped)
        # Only the deadline can end it: the connection stays open, and pings take a minute to give up.
        started = time.monotonic()
        capped.until_running(0)
        assert time.monotonic() - started < 25


def test_no_file_descriptors(server):
    undisturbed(server)
    server.limit(resource.RLIMIT_NOFILE, 32)
    with contextlib.ExitStack() as stack:
        for _ in range(64):
            stack.enter_context(connect(server))
        until(lambda: "cannot accept connections" in "".join(server.log))
        undisturbed(server)
    with connect(server) as peer:
        peer.sendall(b"GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n")
        read_until(peer, b"SERVING")
