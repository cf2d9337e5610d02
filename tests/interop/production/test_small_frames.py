"""Many small messages for a slow handler meet back-pressure, and do not end their connection.

h2 allows as many unread small frames as the connection's window pays for, and that window grows with
`--max-concurrent-streams`. So a low setting shows in seconds what the default shows in a minute.
"""

import socket
import struct
import time

import h2.connection
import h2.events
import pytest
from testkit.v1 import probe_pb2 as pb

STREAMS = 8
FEW_STREAMS = ["--max-concurrent-streams", str(STREAMS + 1)]


def pytest_generate_tests(metafunc):
    if "flags" in metafunc.fixturenames:
        forms = {"few streams": (FEW_STREAMS, 30_000)}
        if metafunc.config.getoption("full"):
            forms["defaults"] = ([], 1_000_000)
        metafunc.parametrize(("flags", "enough"), forms.values(), ids=forms)


def test_grpcio_sends_faster_than_the_handlers_read(serve, flags, enough):
    server, sent = serve(*flags), [0] * STREAMS

    def ticks(stream):
        while True:
            yield pb.Tick(n=1, pause_ms=20)
            sent[stream] += 1

    sums = [server.probe.Sum.future(ticks(stream)) for stream in range(STREAMS)]
    server.until_running(STREAMS)
    before = -1
    # Until the senders are held back, or are well past the point at which h2 would give up.
    while before < (before := sum(sent)) < enough:
        time.sleep(1)
        assert [running.exception() for running in sums if running.done()] == []
        assert server.running() == STREAMS
    if not flags:
        assert before < enough, "nothing held the senders back"
    for running in sums:
        assert running.cancel()
    server.until_running(0)


@pytest.mark.parametrize("content_type", ["grpc", "grpc-web", "connect+proto"])
def test_every_message_arrives_after_the_handlers_pause(serve, content_type):
    server, count = serve(*FEW_STREAMS), 2500
    client = h2.connection.H2Connection()
    client.initiate_connection()
    bodies = {stream: b"" for stream in range(1, 2 * STREAMS, 2)}
    unsent, ended = dict.fromkeys(bodies, count), set()

    def enveloped(message):
        return struct.pack(">BI", 0, message.ByteSize()) + message.SerializeToString()

    headers = {":method": "POST", ":scheme": "http", ":authority": "localhost"}
    headers |= {":path": "/testkit.v1.ProbeService/Sum", "content-type": f"application/{content_type}"}
    for stream in bodies:
        client.send_headers(stream, list(headers.items()))
        client.send_data(stream, enveloped(pb.Tick(pause_ms=1500)))
    tick = enveloped(pb.Tick(n=1))

    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as peer:
        while len(ended) < STREAMS:
            for stream in bodies:
                while unsent[stream] and client.local_flow_control_window(stream) >= len(tick):
                    unsent[stream] -= 1
                    client.send_data(stream, tick, end_stream=not unsent[stream])
            peer.sendall(client.data_to_send())
            received = peer.recv(65536)
            assert received, "the server hung up"
            for event in client.receive_data(received):
                assert not isinstance(event, h2.events.ConnectionTerminated | h2.events.StreamReset), event
                if isinstance(event, h2.events.DataReceived):
                    bodies[event.stream_id] += event.data
                elif isinstance(event, h2.events.StreamEnded):
                    ended.add(event.stream_id)
    assert all(body.startswith(enveloped(pb.Total(count=count + 1, sum=count))) for body in bodies.values())
