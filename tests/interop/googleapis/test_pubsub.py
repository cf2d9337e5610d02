"""Publish and StreamingPull from the command line, from grpcio and over WebSocket."""

import json
import queue
import subprocess
import sys

import grpc
import pytest
from google.protobuf import descriptor_pb2, message_factory
from tools import GOOGLEAPIS, HERE, SCRATCH, generate, run, rustc
from websockets.sync.client import connect

SCHEMA = "google/pubsub/v1/pubsub.proto"
PUBLISH = "/google.pubsub.v1.Publisher/Publish"
PULL = "/google.pubsub.v1.Subscriber/StreamingPull"


@pytest.fixture(scope="module")
def program():
    result = generate(SCRATCH / "procframe", [SCHEMA])
    assert result.returncode == 0, result.stderr
    return rustc(HERE / "pubsub.rs", "procframe", "tokio", OUT_DIR=str(SCRATCH))


@pytest.fixture
def address(program):
    command = [program, "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield (
                next(line for line in server.stderr if line.startswith("listening on "))
                .split("//")[1]
                .strip()
            )
        finally:
            server.kill()


def test_command_line(program):
    published = run(program, "publisher", "publish", "--topic", "t", "--messages", '[{"data":"aGk="},{}]')
    assert json.loads(published) == {"messageIds": ["t/1", "t/2"]}

    requests = '{"subscription":"a"}\n{"subscription":"b"}\n'
    pulled = run(program, "subscriber", "streaming-pull", "--output", "json", input=requests)
    assert [json.loads(line) for line in pulled.splitlines()] == [
        {"receivedMessages": [{"ackId": name, "message": {"data": "Zmlyc3Q="}}]} for name in "ab"
    ]


def test_grpcio(address):
    descriptors = SCRATCH / "pubsub.binpb"
    run(
        sys.executable,
        "-m",
        "grpc_tools.protoc",
        f"-I{GOOGLEAPIS}",
        "--include_imports",
        f"-o{descriptors}",
        SCHEMA,
    )
    classes = message_factory.GetMessages(
        descriptor_pb2.FileDescriptorSet.FromString(descriptors.read_bytes()).file
    )

    def method(shape, path):
        name = "google.pubsub.v1." + path.rsplit("/", 1)[1]
        request, response = classes[name + "Request"], classes[name + "Response"]
        return request, shape(path, request.SerializeToString, response.FromString)

    with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        publish_request, publish = method(channel.unary_unary, PUBLISH)
        pull_request, pull = method(channel.stream_stream, PULL)
        requests = queue.Queue()
        responses = pull(iter(requests.get, None), timeout=60)
        for n, data in enumerate([b"one", b"two"], 1):
            reply = publish(publish_request(topic="t", messages=[{"data": data}]), timeout=60)
            assert reply.message_ids == [f"t/{n}"]
            requests.put(pull_request(subscription="s"))
            [received] = next(responses).received_messages
            assert (received.ack_id, received.message.data) == ("s", data)
        requests.put(None)
        assert list(responses) == []


def test_websocket(address):
    with connect(f"ws://{address}/ws", proxy=None) as socket:

        def send(kind, session, **more):
            socket.send(json.dumps({"type": kind, "id": session, **more}))

        def receive():
            return json.loads(socket.recv(timeout=60))

        send("open", "p", procedure=PUBLISH, shape="unary")
        send("message", "p", payload={"topic": "t", "messages": [{"data": "aGk="}]})
        send("close", "p")
        assert receive() == {"type": "message", "id": "p", "payload": {"messageIds": ["t/1"]}}
        assert receive() == {"type": "close", "id": "p"}

        send("open", "s", procedure=PULL, shape="bidi")
        send("message", "s", payload={"subscription": "s"})
        message = {"data": "aGk=", "messageId": "t/1"}
        assert receive()["payload"] == {"receivedMessages": [{"ackId": "s", "message": message}]}
        send("close", "s")
        assert receive() == {"type": "close", "id": "s"}
