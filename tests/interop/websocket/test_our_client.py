"""Our client, through `testkit --remote`, against a server that has the base protocol and no more."""

import asyncio
import json
import os

import pytest
import websockets
from frames import SHAPES, close, message


async def base_server(socket):
    """Reads only the keys of the base protocol, so whatever else a frame holds is lost."""
    sessions = {}
    async for text in socket:
        frame = json.loads(text)
        id, answers = frame["id"], []
        if frame["type"] == "open":
            method = frame["procedure"].removeprefix("/testkit.v1.ProbeService/")
            assert frame["shape"] == SHAPES.get(method, "unary")
            sessions[id] = (method, [])
        elif frame["type"] == "message":
            method, requests = sessions[id]
            requests.append(frame["payload"])
            answers = [frame] if method == "Chat" else []
        else:
            assert frame["type"] == "close"
            answers = finish(id, *sessions.pop(id), socket.request.headers)
        for answer in answers:
            await socket.send(json.dumps(answer))


def finish(id, method, requests, headers):
    if method == "Sleep":
        return [{"type": "error", "id": "", "error": {"code": "invalid_argument", "message": "unreadable"}}]
    if method == "Fail":
        error = {"code": requests[0]["kind"], "message": "as asked", "retryable": True}
        return [{"type": "error", "id": id, "error": error}]
    responses = {
        "Echo": lambda: [{**requests[0], "newerField": 1}],
        "Count": lambda: [{"n": n + 1} for n in range(int(requests[0]["count"]))],
        "Sum": lambda: [{"sum": sum(int(tick["n"]) for tick in requests)}],
        "Chat": list,
        "Inspect": lambda: [{"metadata": {"x-tenant": headers["x-tenant"]}}],
    }[method]()
    return [*(message(id, **response) for response in responses), close(id)]


def refuse_subprotocols(connection, request):
    return connection.respond(400, "no\n") if "sec-websocket-protocol" in request.headers else None


def need_tenant(connection, request):
    return None if "x-tenant" in request.headers else connection.respond(401, "who?\n")


async def remote(*arguments, stdin="", **server_options):
    async with websockets.serve(base_server, "127.0.0.1", 0, **server_options) as server:
        url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        pipe = asyncio.subprocess.PIPE
        command = [os.environ["TESTKIT"], "--remote", url, "--output", "json", *arguments]
        process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, stderr=pipe)
        out, err = await process.communicate(stdin.encode())
    return process.returncode, [json.loads(line) for line in (out + err).splitlines()]


@pytest.mark.parametrize("gate", [None, refuse_subprotocols])
@pytest.mark.parametrize(
    ("command", "stdin", "expected"),
    [
        (["echo", "--text", "hi"], "", [{"text": "hi"}]),
        (["count", "--count", "2"], "", [{"n": "1"}, {"n": "2"}]),
        (["sum"], '{"n":1}\n{"n":2}\n', [{"sum": "3"}]),
        (["chat"], '{"n":1}\n{"n":2}\n', [{"n": "1"}, {"n": "2"}]),
    ],
)
async def test_every_shape(gate, command, stdin, expected):
    assert await remote("probe", *command, stdin=stdin, process_request=gate) == (0, expected)


async def test_an_error():
    error = {"code": "not_found", "message": "as asked", "retryable": True}
    assert await remote("probe", "fail", "--kind", "not_found") == (3, [{"error": error}])


@pytest.mark.parametrize("gate", [None, need_tenant])
async def test_a_header_goes_in_the_handshake(gate):
    answer = await remote("--header", "x-tenant: acme", "probe", "inspect", process_request=gate)
    assert answer == (0, [{"metadata": {"x-tenant": "acme"}}])


async def test_a_refused_handshake_gives_its_code_and_words():
    status, [failure] = await remote("probe", "inspect", process_request=need_tenant)
    assert (status, failure["error"]["code"]) == (4, "unauthenticated")
    assert "who?" in failure["error"]["message"]


async def test_a_frame_that_the_server_cannot_read_fails_the_call():
    status, [failure] = await remote("probe", "sleep")
    assert status == 1
    assert "unreadable" in failure["error"]["message"]
