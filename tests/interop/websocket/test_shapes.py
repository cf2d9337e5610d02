import pytest
from frames import Failed, client

pytestmark = pytest.mark.parametrize("flow_control", [False, True])


async def test_unary(flow_control):
    async with client(flow_control) as probe:
        request = {"text": 'é "\n' * 50_000, "big": "9007199254740993", "color": "COLOR_RED"}
        assert await (await probe.open("Echo", request)).rest() == [request]


async def test_server_stream(flow_control):
    async with client(flow_control) as probe:
        call = await probe.open("Count", {"count": 5000})
        assert await call.rest() == [{"n": str(n)} for n in range(1, 5001)]


async def test_client_stream(flow_control):
    async with client(flow_control) as probe:
        call = await probe.open("Sum")
        for n in (1, 2, 3):
            await call.send(n=n)
        await call.close()
        assert await call.rest() == [{"count": "3", "sum": "6"}]


async def test_bidi_is_full_duplex(flow_control):
    async with client(flow_control) as probe:
        call = await probe.open("Chat")
        for n in (1, 2, 3):
            await call.send(n=n)
            assert await call.receive() == {"n": str(n)}
        await call.close()
        assert await call.rest() == []


async def test_a_failure_comes_after_every_response(flow_control):
    async with client(flow_control) as probe:
        call = await probe.open("Count", {"count": 2000, "thenFail": True})
        for n in range(1, 2001):
            assert await call.receive() == {"n": str(n)}
        with pytest.raises(Failed, match="unavailable"):
            await call.receive()
