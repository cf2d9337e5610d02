"""One call on any transport, made by grpcio, curl or websockets.

As a program, `clients.py URL TRANSPORT METHOD REQUEST METADATA` makes a call and discards its responses.
"""

import base64
import contextlib
import dataclasses
import gzip
import json
import os
import ssl
import struct
import subprocess
import sys
import tempfile
import urllib.parse
from pathlib import Path

import grpc
from bench.v1 import bench_pb2
from google.protobuf import json_format, message_factory
from google.rpc import status_pb2
from testkit.v1 import probe_pb2
from websockets.sync.client import connect

WEBSOCKET = ["ws", "ws_v1"]
# The content type of each transport that curl speaks. Connect's is for unary calls.
CONTENT_TYPES = {
    "grpc_json": "application/grpc+json",
    "grpc_web": "application/grpc-web",
    "grpc_web_json": "application/grpc-web+json",
    "connect": "application/proto",
    "connect_json": "application/json",
    "trpc": "application/json",
    "envelope": "application/json",
}
ALL = ["grpc", *CONTENT_TYPES, *WEBSOCKET]
BINARY = ["grpc", "grpc_web", "connect"]
JSON = [name for name in ALL if name not in BINARY]
BROWSER = [name for name in ALL if name not in ["grpc", "grpc_json"]]
SERVER_STREAMING = [name for name in ALL if name != "envelope"]
CLIENT_STREAMING = [name for name in SERVER_STREAMING if name != "trpc"]

CODES = {code.value[0]: code.name.lower() for code in grpc.StatusCode}
METHODS = {
    method.name: method
    for file in [bench_pb2, probe_pb2]
    for service in file.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}


@dataclasses.dataclass
class Target:
    """Where to call. A `Server` is one too."""

    url: str
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None


@dataclasses.dataclass
class Outcome:
    code: str = "ok"
    message: str = ""
    # As they came: bytes, or parsed JSON.
    responses: list = dataclasses.field(default_factory=list)
    # Headers and trailers together.
    metadata: dict = dataclasses.field(default_factory=dict)
    # The error as its transport gave it, as text in which the details' strings can be found.
    details: str = ""
    retryable: bool = False
    # What a page's script can read: the HTTP body, or every WebSocket frame.
    body: bytes = dataclasses.field(default=b"", repr=False)


def path_of(method):
    return f"/{METHODS[method].containing_service.full_name}/{method}"


def encode(transport, method, request):
    """A request is ProtoJSON as a dict, or bytes that are sent as they are."""
    if isinstance(request, bytes):
        return request
    if transport in JSON:
        return json.dumps(request, separators=(",", ":")).encode()
    message = message_factory.GetMessageClass(METHODS[method].input_type)()
    return json_format.ParseDict(request, message).SerializeToString()


def decode(method, response):
    if not isinstance(response, bytes):
        return response
    message = message_factory.GetMessageClass(METHODS[method].output_type).FromString(response)
    return json_format.MessageToDict(message)


def call(target, transport, method, request=None, metadata=None, compress=False):
    """Sends one request, whatever the method's shape. On WebSocket, `metadata` goes in the handshake."""
    target = target if isinstance(target, Target) else Target(target.url)
    request, metadata = encode(transport, method, request or {}), metadata or {}
    if transport == "grpc":
        return call_grpcio(target, method, request, metadata, compress)
    if transport in WEBSOCKET:
        with dial(target, transport, metadata) as socket:
            return call_websocket(socket, method, request)
    return call_curl(target, transport, method, request, metadata, compress)


def answer(target, transport, method, request=None, metadata=None):
    """The only response of a call that must succeed, as ProtoJSON."""
    outcome = call(target, transport, method, request, metadata)
    assert outcome.code == "ok", outcome
    [response] = outcome.responses
    return decode(method, response)


@contextlib.contextmanager
def calling(server, transport, method, request, metadata=None, curl_flags=()):
    """A process that makes the call, for a test to stop or kill."""
    with tempfile.TemporaryDirectory() as folder:
        if transport in CONTENT_TYPES:
            sent = encode(transport, method, request)
            command = curl_command(Target(server.url), transport, method, sent, metadata or {}, Path(folder))
            command += curl_flags
        else:
            arguments = [server.url, transport, method, json.dumps(request), json.dumps(metadata or {})]
            command = [sys.executable, __file__, *arguments]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                yield process
            finally:
                process.kill()


def channel_to(target):
    address = target.url.partition("://")[2]
    options = [
        ("grpc.enable_http_proxy", 0),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.max_receive_message_length", -1),
    ]
    if not target.url.startswith("https:"):
        return grpc.insecure_channel(address, options)
    files = [path and path.read_bytes() for path in [target.ca, target.key, target.cert]]
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(*files), options)


def call_grpcio(target, method, request, metadata, compress):
    outcome = Outcome()
    with channel_to(target) as channel:
        compression = grpc.Compression.Gzip if compress else None
        running = channel.unary_stream(path_of(method))(
            request, timeout=60, metadata=list(metadata.items()), compression=compression
        )
        with contextlib.suppress(grpc.RpcError):
            outcome.responses.extend(running)
        outcome.code, outcome.message = running.code().name.lower(), running.details()
        outcome.metadata = dict([*running.initial_metadata(), *running.trailing_metadata()])
    return with_details(outcome, outcome.metadata.get("grpc-status-details-bin", b""))


def with_details(outcome, status):
    details = status_pb2.Status.FromString(status).details
    outcome.details = "".join(detail.value.decode("latin-1") for detail in details)
    outcome.retryable = any(detail.type_url.endswith("RetryInfo") for detail in details)
    return outcome


def unpadded_base64(text):
    return base64.b64decode(text + "==")


def streams(method):
    return METHODS[method].client_streaming or METHODS[method].server_streaming


def curl_command(target, transport, method, request, metadata, folder, compress=False):
    path, content_type, encoding = path_of(method), CONTENT_TYPES[transport], "content-encoding"
    body = gzip.compress(request) if compress else request
    if transport.startswith("grpc"):
        encoding = "grpc-encoding"
    elif transport.startswith("connect") and streams(method):
        content_type, encoding = content_type.replace("/", "/connect+"), "connect-content-encoding"
    if encoding != "content-encoding":
        body = struct.pack(">BI", compress, len(body)) + body
    (folder / "request").write_bytes(body)
    send = ["--data-binary", f"@{folder}/request"]
    if transport == "envelope":
        path = f"/api{path}"
    elif transport == "trpc":
        service = METHODS[method].containing_service.name.removesuffix("Service").lower()
        path = f"/trpc/{service}.{method[0].lower()}{method[1:]}"
        if method == "Echo" or streams(method):
            send = ["--get", "--data-urlencode", f"input@{folder}/request"]

    command = [
        "curl",
        "-sS",
        "--noproxy",
        "*",
        "--max-time",
        "60",
        "--dump-header",
        folder / "headers",
        *send,
    ]
    if transport == "grpc_json":
        command.append("--http2-prior-knowledge")
    for flag, file in [("--cacert", target.ca), ("--cert", target.cert), ("--key", target.key)]:
        command += [flag, file] if file else []
    headers = {"content-type": content_type} | ({encoding: "gzip"} if compress else {}) | metadata
    for name, value in headers.items():
        command += ["-H", f"{name}: {value}"]
    return [*command, target.url + path]


def call_curl(target, transport, method, request, metadata, compress):
    with tempfile.TemporaryDirectory() as name:
        command = curl_command(target, transport, method, request, metadata, Path(name), compress)
        curl = subprocess.run(command, capture_output=True, check=False)
        headers = (Path(name) / "headers").read_bytes()
    outcome = Outcome(metadata=fields(headers), body=curl.stdout)
    assert headers and "text/html" not in outcome.metadata.get("content-type", ""), (headers, curl.stderr)
    if outcome.metadata.get("content-encoding") == "gzip":
        outcome.body = gzip.decompress(outcome.body)
    payload = json.loads if transport in JSON else bytes
    if transport.startswith("grpc"):
        read_grpc(outcome, payload)
    elif transport.startswith("connect"):
        read_connect(outcome, payload, streams(method), failed=b" 200 " not in last_status(headers))
    elif transport == "trpc":
        read_trpc(outcome)
    else:
        read_envelope(outcome)
    return outcome


def last_status(headers):
    return [line for line in headers.splitlines() if line.startswith(b"HTTP/")][-1]


def fields(block):
    pairs = (line.partition(":") for line in block.decode().splitlines())
    return {name.lower(): value.strip() for name, colon, value in pairs if colon}


def envelopes(body):
    while body:
        flags, length = struct.unpack_from(">BI", body)
        data, body = body[5 : 5 + length], body[5 + length :]
        yield flags & ~1, gzip.decompress(data) if flags & 1 else data


def read_grpc(outcome, payload):
    for flags, data in envelopes(outcome.body):
        if flags:
            outcome.metadata |= fields(data)
        else:
            outcome.responses.append(payload(data))
    outcome.code = CODES[int(outcome.metadata["grpc-status"])]
    outcome.message = urllib.parse.unquote(outcome.metadata.get("grpc-message", ""))
    with_details(outcome, unpadded_base64(outcome.metadata.get("grpc-status-details-bin", "")))


def read_connect(outcome, payload, enveloped, failed):
    error = None
    if enveloped:
        *messages, (_, end) = envelopes(outcome.body)
        outcome.responses = [payload(data) for _, data in messages]
        error = json.loads(end).get("error")
    elif failed:
        error = json.loads(outcome.body)
    else:
        outcome.responses = [payload(outcome.body)]
    if error:
        outcome.code, outcome.message = error["code"], error.get("message", "")
        details = error.get("details", [])
        outcome.details = "".join(unpadded_base64(detail["value"]).decode("latin-1") for detail in details)
        outcome.retryable = any(detail["type"].endswith("RetryInfo") for detail in details)


def fail(outcome, code, message, error):
    outcome.code, outcome.message = code, message
    outcome.details, outcome.retryable = json.dumps(error), error.get("retryable", False)


def read_trpc(outcome):
    error = None
    if outcome.metadata["content-type"].startswith("text/event-stream"):
        for event in map(fields, outcome.body.split(b"\n\n")):
            if event.get("event") == "serialized-error":
                error = json.loads(event["data"])
            elif "data" in event and "event" not in event:
                outcome.responses.append(json.loads(event["data"]))
    elif not (error := (reply := json.loads(outcome.body)).get("error")):
        outcome.responses = [reply["result"]["data"]]
    if error:
        fail(outcome, error["data"]["status"], error["message"], error["data"])


def read_envelope(outcome):
    reply = json.loads(outcome.body)
    if reply["code"] == 0:
        outcome.responses = [reply["data"]]
    else:
        code = {1000: "unreadable", 1001: "invalid_argument"}.get(reply["code"]) or CODES[reply["code"] % 100]
        fail(outcome, code, reply["error"]["msg"], reply["error"])


@contextlib.contextmanager
def dial(target, transport, headers=None):
    """A WebSocket. Under the subprotocol, its `hello` has been read and is an attribute."""
    context = None
    if target.url.startswith("https:"):
        context = ssl.create_default_context(cafile=target.ca)
        if target.cert:
            context.load_cert_chain(target.cert, target.key)
    with connect(
        f"ws{target.url.removeprefix('http')}/ws",
        ssl=context,
        subprotocols=["procframe.v1"] if transport == "ws_v1" else None,
        additional_headers=headers,
        proxy=None,
        max_size=None,
        open_timeout=60,
    ) as socket:
        socket.hello = json.loads(socket.recv(60)) if transport == "ws_v1" else None
        yield socket


def websocket_frames(socket, method, request, **more):
    """Makes a call, and yields the text of each frame of the server's."""
    id = os.urandom(4).hex()
    shapes = ["unary", "server_stream", "client_stream", "bidi"]
    shape = shapes[METHODS[method].server_streaming + 2 * METHODS[method].client_streaming]
    opening = {"type": "open", "id": id, "procedure": path_of(method), "shape": shape}
    socket.send(json.dumps(opening | ({"window": 1 << 30} if socket.hello else {}) | more))
    message = f'{{"type":"message","id":"{id}","payload":{request.decode()}}}'
    size, credit = len(message.encode()), socket.hello["window"] if socket.hello else float("inf")
    if size > credit:
        socket.send(json.dumps({"type": "want", "id": id, "bytes": size}))
    while True:
        if message and size <= credit:
            socket.send(message)
            socket.send(json.dumps({"type": "close", "id": id}))
            message = None
        text = socket.recv(60)
        yield text
        frame = json.loads(text)
        if frame["type"] in ["close", "error"]:
            return
        credit += frame.get("bytes", 0)


def call_websocket(socket, method, request=b"{}", **more):
    outcome = Outcome()
    for text in websocket_frames(socket, method, request, **more):
        outcome.body += text.encode()
        frame = json.loads(text)
        for name, values in (frame.get("headers", {}) | frame.get("trailers", {})).items():
            outcome.metadata[name] = ", ".join(values)
        if frame["type"] == "message":
            outcome.responses.append(frame["payload"])
        elif error := frame.get("error"):
            fail(outcome, error["code"], error["message"], error)
    return outcome


def main(url, transport, method, request, metadata):
    request, metadata = encode(transport, method, json.loads(request)), json.loads(metadata)
    if transport == "grpc":
        with channel_to(Target(url)) as channel:
            for _ in channel.unary_stream(path_of(method))(request, metadata=list(metadata.items())):
                pass
    else:
        with dial(Target(url), transport, metadata) as socket:
            for _ in websocket_frames(socket, method, request):
                pass


if __name__ == "__main__":
    main(*sys.argv[1:])
