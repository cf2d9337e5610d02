"""Peers that are faster than the server, slower, or gone. `-s` shows the figures."""

import asyncio
import os
import re
from pathlib import Path

import pytest
from frames import Failed, Wire, cancel, client, close, dial, message, opening, running_becomes, wire

MIB = 1 << 20
ENDLESS = {"count": str(2**62), "paddingBytes": 1000}


def resident_bytes():
    status = Path(f"/proc/{os.environ['PID']}/status").read_text()
    return int(re.search(r"VmRSS:\s+(\d+) kB", status)[1]) * 1024


async def growth_since(before):
    """The most that the server grows over the next second and a half."""
    samples = []
    for _ in range(15):
        await asyncio.sleep(0.1)
        samples.append(resident_bytes() - before)
    print(f"\nthe server grew by {max(samples) / MIB:.1f} MiB")
    return max(samples)


@pytest.mark.parametrize("flow_control", [False, True])
async def test_a_flood_into_a_slow_handler_loses_nothing(flow_control):
    async with client(flow_control) as probe:
        call = await probe.open("Sum")
        # The first wait lets the flood fill every buffer; the rest keep the handler behind.
        await call.send(n=1, pauseMs=1000)
        for n in range(2, 100_001):
            await call.send(n=n, padding="x" * 100, pauseMs=int(n % 500 == 0))
        await call.close()
        assert await call.rest() == [{"count": "100000", "sum": "5000050000"}]


@pytest.mark.parametrize("flow_control", [False, True])
async def test_a_client_that_stops_reading_costs_little(flow_control):
    async with wire(flow_control) as ws:
        before = resident_bytes()
        ws.socket.transport.pause_reading()
        # With credit to spare, it is the socket that stalls.
        await ws.send(opening("1", "Count", window=2**50), message("1", **ENDLESS), close("1"))
        await running_becomes(1)
        assert await growth_since(before) < 16 * MIB
        await ws.send(cancel("1"))
        await running_becomes(0)
        ws.socket.transport.abort()


@pytest.mark.parametrize(
    "frames",
    [
        [message("sum", padding="x" * 50_000)],
        [opening("1", "Echo"), message("1", text="x" * 50_000), close("1")],
    ],
    ids=["requests that the handler does not take", "responses that the client does not take"],
)
async def test_the_server_stops_reading_when_its_memory_is_spent(frames):
    async def flood(ws):
        for _ in range(2000):
            await ws.send(*frames)

    async with wire() as ws:
        before = resident_bytes()
        ws.socket.transport.pause_reading()
        await ws.send(opening("sum", "Sum"), message("sum", pauseMs=3_600_000))
        flooding = asyncio.create_task(flood(ws))
        assert await growth_since(before) < 24 * MIB
        assert not flooding.done()
        flooding.cancel()
        ws.socket.transport.abort()
    await running_becomes(0)


async def test_calls_beside_stalled_ones_complete():
    async def flood(call):
        await call.send(pauseMs=3_600_000)
        while True:
            await call.send(padding="x" * 1000)

    async with client(flow_control=True) as probe:
        unread, stuck = await probe.open("Count", ENDLESS), await probe.open("Sum")
        flooding = asyncio.create_task(flood(stuck))
        await running_becomes(2)
        for _ in range(20):
            beside = await probe.open("Count", {"count": 200, "paddingBytes": 1000})
            assert len(await beside.rest()) == 200
        assert unread.arrivals.qsize() < 70
        flooding.cancel()
        await probe.send(cancel(unread.id), cancel(stuck.id))
        for call in (unread, stuck):
            with pytest.raises(Failed, match="canceled"):
                await call.rest()


async def test_a_thousand_cut_connections_leave_no_handler_running():
    calls = [
        [opening("1", "Sleep"), message("1", pauseMs=3_600_000), close("1")],
        [opening("1", "Count"), message("1", count=9, pauseMs=3_600_000), close("1")],
        [opening("1", "Sum"), message("1", n=1)],
        [opening("1", "Chat"), message("1", n=1)],
    ]
    sockets = []
    for n in range(1000):
        sockets.append(await dial(flow_control=n % 3 == 0))
        await Wire(sockets[-1]).send(*calls[n % 4])
    await running_becomes(1000)
    for socket in sockets:
        socket.transport.abort()
    await running_becomes(0)
