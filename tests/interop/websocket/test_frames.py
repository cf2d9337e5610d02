"""The rules of the base protocol, and what the subprotocol adds."""

import json
import struct

import pytest
import websockets
from frames import URL, cancel, close, dial, message, opening, wire


async def test_a_coded_error_is_exactly_the_base_frame():
    async with wire() as ws:
        await ws.send(
            opening("1", "Fail"), message("1", kind="conflict", message="x", retryable=True), close("1")
        )
        error = {"code": "conflict", "message": "x", "retryable": True}
        assert await ws.next() == {"type": "error", "id": "1", "error": error}


@pytest.mark.parametrize("kind", ["plain", "panic"])
async def test_unclassified_text_stays_on_the_server(kind):
    async with wire() as ws:
        await ws.send(opening("1", "Fail"), message("1", kind=kind, message="secret"), close("1"))
        assert await ws.error("1") == {"code": "internal", "message": "internal error", "retryable": False}


async def test_an_unexposed_method_is_an_unknown_one():
    async with wire() as ws:
        await ws.send(opening("1", "LocalOnly"), opening("2", "Missing"))
        unexposed, unknown = await ws.error("1"), await ws.error("2")
        assert unknown["code"] == "not_found"
        assert json.dumps(unexposed).replace("LocalOnly", "Missing") == json.dumps(unknown)


@pytest.mark.parametrize(
    ("frames", "code", "cause"),
    [
        ([opening("1", "Echo", shape="bidi"), message("1"), close("1")], "invalid_argument", "unary"),
        ([opening("1", "Echo", timeout_ms="soon")], "invalid_argument", "timeout_ms"),
        ([opening("1", "Echo", metadata={"x-user": "root"})], "invalid_argument", "x-user"),
        ([opening("1", "Echo", metadata={"authorization": 1})], "invalid_argument", "metadata"),
        ([opening("1", "Echo", metadata={"authorization": "a\r\nb"})], "invalid_argument", "authorization"),
        ([opening("1", "Echo", metadata={"authorization": "x" * 20_000})], "resource_exhausted", "16384"),
        ([opening("1", "Echo"), close("1")], "invalid_argument", "exactly one"),
        ([opening("1", "Echo"), message("1"), message("1"), close("1")], "invalid_argument", "exactly one"),
        ([opening("1", "Echo"), message("1", nope=1), close("1")], "invalid_argument", "nope"),
        ([opening("1", "Sum"), {"type": "message", "id": "1"}], "invalid_argument", "payload"),
        ([opening("1", "Echo"), message("1", text="x" * (4 << 20))], "resource_exhausted", "4194304"),
        ([opening("1", "Sum"), opening("1", "Sum"), message("1"), close("1")], "already_exists", '"1"'),
        ([opening("1", "Sum"), cancel("1"), message("1"), cancel("1")], "canceled", "cancelled"),
        ([opening("1", "Sum", timeout_ms=20)], "deadline_exceeded", "deadline"),
        ([message("1")], "not_found", '"1"'),
    ],
)
async def test_a_mistake_gets_one_error_that_names_it(frames, code, cause):
    async with wire() as ws:
        await ws.send(*frames)
        error = await ws.error("1")
        assert error["code"] == code
        assert cause in error["message"]
        assert await ws.unary("Echo", text="on") == {"text": "on"}


@pytest.mark.parametrize("junk", ["", "{", "[]", "7", '{"type":"open","id":7}', '{"type":"open"}', b"\xff"])
async def test_an_unreadable_frame_gets_an_error_with_an_empty_id(junk):
    async with wire() as ws:
        await ws.socket.send(junk)
        assert (await ws.error(""))["code"] == "invalid_argument"
        assert await ws.unary("Echo") == {}


async def test_what_is_ignored():
    async with wire() as ws:
        await ws.send({"type": "future", "id": 7}, {}, close("none"), cancel("none"), {"type": "drain"})
        await ws.send(opening("1", "Sleep", future=[1], window=0), message("1", pauseMs=30), close("1"))
        await ws.send(message("1", n=2), {"type": "credit", "id": "1", "bytes": "many"})
        assert [await ws.next(), await ws.next()] == [message("1", pauseMs=30), close("1")]
        await ws.send(message("1"))
        assert await ws.unary("Echo") == {}


async def test_binary_and_fragmented_frames_are_read():
    async with wire() as ws:
        await ws.socket.send(json.dumps(opening("1", "Chat")).encode())
        text = json.dumps(message("1", padding="x" * 100_000))
        for _ in range(2):
            await ws.socket.send([text[:10], text[10:]])
            assert await ws.next() == json.loads(text)


async def test_a_unary_handler_starts_after_close():
    async with wire() as ws:
        await ws.send(opening("1", "Echo"), message("1", text="late"))
        assert await ws.unary("Echo") == {}
        await ws.send(close("1"))
        assert await ws.next() == message("1", text="late")


async def test_the_id_and_the_slot_are_free_once_the_ending_is_seen():
    async with wire() as ws:
        await ws.send(*(opening(str(n), "Sum") for n in range(65)))
        refusal = await ws.error("64")
        assert (refusal["code"], refusal["retryable"]) == ("unavailable", True)
        for _ in range(200):
            await ws.send(close("0"))
            assert [await ws.next(), await ws.next()] == [message("0"), close("0")]
            await ws.send(opening("0", "Sum"))


async def test_a_call_sees_the_handshake_and_its_own_metadata():
    async with wire(additional_headers={"Cookie": "a=b", "X-Request-Id": "proxy"}) as ws:
        call = await ws.unary("Inspect", {"metadata": {"Authorization": "Bearer t"}})
        assert (call["transport"], call["requestId"]) == ("ws", "unary")
        assert (call["metadata"]["cookie"], call["metadata"]["authorization"]) == ("a=b", "Bearer t")
        assert "authorization" not in (await ws.unary("Inspect"))["metadata"]
        call = await ws.unary("Inspect", {"metadata": {"x-request-id": "mine"}})
        assert call["metadata"]["x-request-id"] == "mine"
    async with wire(additional_headers={"Authorization": "Bearer proxy"}) as ws:
        await ws.send(opening("1", "Inspect", metadata={"authorization": "Bearer mine"}))
        assert "may not replace" in (await ws.error("1"))["message"]


async def test_another_origin_is_refused_unless_it_is_allowed():
    for origin in ("https://allowed.example", URL.replace("ws:", "http:").removesuffix("/ws")):
        async with wire(origin=origin) as ws:
            assert await ws.unary("Echo") == {}
    with pytest.raises(websockets.InvalidStatus) as refused:
        await dial(origin="https://other.example")
    assert refused.value.response.status_code == 403
    assert b"--allow-origin" in refused.value.response.body


async def test_a_frame_far_past_the_limit_closes_the_connection():
    async with wire() as ws:
        await ws.send(opening("1", "Echo"))
        # Only the frame's start, since asyncio fails if the peer hangs up while it has bytes to write.
        ws.socket.transport.write(struct.pack(">BBQI", 0x81, 0xFF, 5 << 20, 0) + b"x" * 1000)
        assert (await ws.error("1"))["code"] == "resource_exhausted"
        with pytest.raises(websockets.ConnectionClosed) as closed:
            await ws.next()
        assert closed.value.rcvd.code == 1009
        assert "max_receive_bytes" in closed.value.rcvd.reason


async def test_pings_and_the_close_frame_are_answered():
    async with wire() as ws:
        await (await ws.socket.ping())
        await ws.socket.close(4000)
        assert ws.socket.close_code == 4000


async def test_responses_wait_for_credit():
    async with wire(flow_control=True) as ws:
        hello = {"type": "hello", "max_sessions": 64, "window": 65536, "max_message_bytes": 4 << 20}
        assert await ws.next() == hello
        await ws.send(opening("1", "Count", window=1), message("1", count=2), close("1"))
        assert await ws.next() == {"type": "headers", "id": "1"}
        first = await ws.socket.recv()
        await ws.send({"type": "credit", "id": "1", "bytes": len(first) - 1})
        assert await ws.unary("Echo") == {}
        await ws.send({"type": "credit", "id": "1", "bytes": 1})
        assert [await ws.next(), await ws.next()] == [message("1", n="2"), close("1")]


async def test_a_request_without_credit_ends_its_call():
    async with wire(flow_control=True) as ws:
        await ws.next()
        await ws.send(opening("1", "Sum"), message("1", padding="x" * 65536))
        error = await ws.error("1")
        assert (error["code"], "credit" in error["message"]) == ("resource_exhausted", True)
        assert await ws.unary("Echo") == {}
