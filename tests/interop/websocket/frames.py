"""The base protocol's frames, and a client for both protocols, written from docs/websocket.md."""

import asyncio
import contextlib
import itertools
import json
import os

import websockets

URL = os.environ["URL"].replace("http://", "ws://") + "/ws"
SUBPROTOCOL = "procframe.v1"
SHAPES = {"Count": "server_stream", "Sum": "client_stream", "Chat": "bidi"}
WINDOW = 65536


def opening(id, method, **more):
    procedure = f"/testkit.v1.ProbeService/{method}"
    return {"type": "open", "id": id, "procedure": procedure, "shape": SHAPES.get(method, "unary"), **more}


def message(id, **payload):
    return {"type": "message", "id": id, "payload": payload}


def close(id):
    return {"type": "close", "id": id}


def cancel(id):
    return {"type": "cancel", "id": id}


class Wire:
    """A connection on which a test writes and reads each frame itself."""

    def __init__(self, socket):
        self.socket = socket

    async def send(self, *frames):
        for frame in frames:
            await self.socket.send(json.dumps(frame))

    async def next(self):
        return json.loads(await self.socket.recv())

    async def error(self, id):
        frame = await self.next()
        assert (frame["type"], frame["id"]) == ("error", id), frame
        return frame["error"]

    async def unary(self, method, more=None, **request):
        """Also shows that nothing else was on its way."""
        await self.send(opening("unary", method, **more or {}), message("unary", **request), close("unary"))
        response = await self.next()
        assert (response["type"], response["id"]) == ("message", "unary"), response
        assert await self.next() == close("unary")
        return response["payload"]


def dial(flow_control=False, **options):
    subprotocols = [SUBPROTOCOL] if flow_control else None
    return websockets.connect(
        URL, subprotocols=subprotocols, max_size=None, proxy=None, open_timeout=120, **options
    )


@contextlib.asynccontextmanager
async def wire(flow_control=False, **options):
    async with dial(flow_control, **options) as socket:
        yield Wire(socket)


async def running_becomes(wanted):
    async with wire() as ws:
        while (await ws.unary("Inspect")).get("running", 0) != wanted:
            await asyncio.sleep(0.02)


class Failed(Exception):
    pass


class Call:
    def __init__(self, client, id):
        self.client, self.id = client, id
        self.credit = client.hello["window"] if client.hello else float("inf")
        self.credited = asyncio.Event()
        self.arrivals = asyncio.Queue()
        self.read = 0

    async def send(self, **payload):
        text = json.dumps(message(self.id, **payload))
        size = len(text.encode())
        if size > self.credit and size > self.client.hello["window"] / 2:
            await self.client.send({"type": "want", "id": self.id, "bytes": size})
        while size > self.credit:
            self.credited.clear()
            await self.credited.wait()
        self.credit -= size
        await self.client.socket.send(text)

    async def close(self):
        await self.client.send(close(self.id))

    async def receive(self):
        """The next response, or None after the last."""
        frame, size = await self.arrivals.get()
        if frame["type"] == "error":
            raise Failed(frame["error"]["code"])
        self.read += size
        if self.client.hello and self.read >= WINDOW / 2:
            await self.client.send({"type": "credit", "id": self.id, "bytes": self.read})
            self.read = 0
        return frame.get("payload")

    async def rest(self):
        responses = []
        while (response := await self.receive()) is not None:
            responses.append(response)
        return responses


class Client(Wire):
    def __init__(self, socket, hello):
        super().__init__(socket)
        self.hello, self.calls, self.ids = hello, {}, map(str, itertools.count())

    async def open(self, method, request=None):
        call = Call(self, next(self.ids))
        self.calls[call.id] = call
        await self.send(opening(call.id, method))
        if request is not None:
            await call.send(**request)
            await call.close()
        return call

    async def deliver(self):
        async for text in self.socket:
            frame = json.loads(text)
            call = self.calls[frame["id"]]
            if frame["type"] == "credit":
                call.credit += frame["bytes"]
                call.credited.set()
            elif frame["type"] != "headers":
                call.arrivals.put_nowait((frame, len(text.encode())))


@contextlib.asynccontextmanager
async def client(flow_control):
    async with dial(flow_control) as socket:
        assert socket.subprotocol == (SUBPROTOCOL if flow_control else None)
        connected = Client(socket, json.loads(await socket.recv()) if flow_control else None)
        delivering = asyncio.create_task(connected.deliver())
        yield connected
    await delivering
