"""The Python SDK, on both transports, with and without the handshake."""

import asyncio
import functools
import json
import os
import unittest

from mcp import Client, MCPError, StdioServerParameters

SERVERS = {
    "stdio": StdioServerParameters(command=os.environ["TESTKIT"], args=["mcp", "--remote", ""]),
    "http": os.environ["TESTKIT_URL"] + "/mcp",
}
REVISIONS = {"auto": "2026-07-28", "legacy": "2025-11-25"}


def with_each_client(test):
    @functools.wraps(test)
    async def run(self):
        for over, server in SERVERS.items():
            for mode, revision in REVISIONS.items():
                with self.subTest(over=over, mode=mode):
                    async with asyncio.timeout(120), Client(server, mode=mode) as client:
                        self.assertEqual(client.protocol_version, revision)
                        await test(self, client, over)

    return run


async def content(client, tool, arguments, **options):
    result = await client.call_tool(tool, arguments, **options)
    assert not result.is_error, result
    assert json.loads(result.content[0].text) == result.structured_content
    return result.structured_content


async def until_running(client, count):
    while (await content(client, "probe_inspect", {})).get("running", 0) != count:
        await asyncio.sleep(0.01)


class PythonSdk(unittest.IsolatedAsyncioTestCase):
    async def asyncSetUp(self):
        asyncio.get_running_loop().set_debug(False)

    @with_each_client
    async def test_lists_and_calls(self, client, over):
        names = [tool.name for tool in (await client.list_tools()).tools]
        self.assertEqual(("probe_echo" in names, "probe_local_only" in names), (True, over == "stdio"))
        request = {
            "text": 'é"\n',
            "big": "9007199254740993",
            "owners": [{"color": "COLOR_RED"}],
            "wait": "1s",
        }
        self.assertEqual(await content(client, "probe_echo", request), request)

    @with_each_client
    async def test_errors(self, client, _):
        failed = await client.call_tool("probe_fail", {"kind": "not_found", "message": "no such thing"})
        self.assertEqual((failed.is_error, failed.content[0].text), (True, "not_found: no such thing"))
        self.assertIn('"txet"', (await client.call_tool("probe_echo", {"txet": "a"})).content[0].text)
        with self.assertRaises(MCPError) as raised:
            await client.call_tool("no_such_tool", {})
        self.assertEqual(raised.exception.code, -32602)

    @with_each_client
    async def test_streams_and_progress(self, client, _):
        heard, ticks = [], [{"n": "1"}, {"n": "2"}]

        async def hear(progress, _total, message):
            heard.append((progress, json.loads(message)))

        self.assertEqual(await content(client, "probe_sum", {"requests": ticks}), {"count": "2", "sum": "3"})
        chat = await content(client, "probe_chat", {"requests": ticks}, progress_callback=hear)
        self.assertEqual((chat, heard), ({"responses": ticks}, list(enumerate(ticks, 1))))
        self.assertTrue((await content(client, "probe_count", {"count": "1000000000"}))["truncated"])

    @with_each_client
    async def test_cancellation(self, client, _):
        sleeping = asyncio.create_task(client.call_tool("probe_sleep", {"pauseMs": 3_600_000}))
        await until_running(client, 1)
        sleeping.cancel()
        await until_running(client, 0)
        self.assertTrue(sleeping.cancelled())
