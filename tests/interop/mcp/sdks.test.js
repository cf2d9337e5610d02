// Both TypeScript SDKs, on both transports. Each checks every result against its tool's output schema.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import * as v2 from "@modelcontextprotocol/client";
import { StdioClientTransport as Stdio2 } from "@modelcontextprotocol/client/stdio";
import {
  discoverOAuthProtectedResourceMetadata,
  extractWWWAuthenticateParams,
} from "@modelcontextprotocol/sdk/client/auth.js";
import { Client as Client1 } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport as Stdio1 } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport as Http1 } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const { TESTKIT, TESTKIT_URL, TOOLBOX_PROGRAM, TRACKER_PROGRAM, TRACKER_DATABASE, PROTECTED_URL, XDG_CONFIG_HOME } =
  process.env;
const info = { name: "interop", version: "1.0.0" };
const HOUR_MS = 3_600_000;

const sdks = {
  "1.x": {
    client: () => new Client1(info),
    Stdio: Stdio1,
    Http: Http1,
    call: (client, params, options) => client.callTool(params, undefined, options),
  },
  "2.x": {
    client: () => new v2.Client(info, { versionNegotiation: { mode: "auto" } }),
    Stdio: Stdio2,
    Http: v2.StreamableHTTPClientTransport,
    call: (client, params, options) => client.callTool(params, options),
    revision: "2026-07-28",
  },
};

async function connect(sdk, transport) {
  const client = sdk.client();
  await client.connect(transport);
  const { tools } = await client.listTools();
  return { client, tools, call: (name, args, options) => sdk.call(client, { name, arguments: args }, options) };
}

const stdio = (sdk, command, ...flags) =>
  new sdk.Stdio({ command, args: ["mcp", ...flags], env: { TRACKER_DATABASE, XDG_CONFIG_HOME }, stderr: "ignore" });

function content(result) {
  assert.ok(!result.isError, JSON.stringify(result));
  assert.deepEqual(JSON.parse(result.content[0].text), result.structuredContent);
  return result.structuredContent;
}

function failure(result) {
  assert.deepEqual([result.isError, result.structuredContent], [true, undefined]);
  return result.content[0].text;
}

for (const [version, sdk] of Object.entries(sdks)) {
  const transports = {
    stdio: () => stdio(sdk, TESTKIT),
    HTTP: () => new sdk.Http(new URL(`${TESTKIT_URL}/mcp`)),
    "stdio with --remote": () => stdio(sdk, TESTKIT, "--remote", TESTKIT_URL.replace("http", "grpc")),
  };
  for (const [over, transport] of Object.entries(transports)) {
    describe(`SDK ${version} over ${over}`, { timeout: 120_000 }, () => {
      let client, tools, call;
      before(async () => ({ client, tools, call } = await connect(sdk, transport())));
      after(() => client.close());

      async function untilRunning(count) {
        while ((content(await call("probe_inspect", {})).running ?? 0) !== count) await sleep(10);
      }

      test("lists the tools", () => {
        assert.equal(client.getServerVersion().name, "testkit");
        assert.equal(client.getNegotiatedProtocolVersion?.(), sdk.revision);
        const echo = tools.find((tool) => tool.name === "probe_echo");
        assert.deepEqual([echo.description, echo.annotations.readOnlyHint], ["Returns its request.", true]);
        assert.equal(
          tools.some((tool) => tool.name === "probe_local_only"),
          over === "stdio",
        );
      });

      test("calls a tool with every kind of field", async () => {
        const everything = {
          text: 'é"\n',
          flag: true,
          small: -1,
          big: "9007199254740993",
          ratio: "NaN",
          blob: "/w==",
          color: "COLOR_RED",
          tags: ["a"],
          labels: { a: "b" },
          owner: { manager: { manager: { manager: { name: "deep" } } } },
          byId: 0,
          at: "2026-01-02T03:04:05Z",
          wait: "1.500s",
          mask: "owner.name",
          extra: { a: [1, null] },
          toggle: false,
          any: { "@type": "type.googleapis.com/testkit.v1.Tick", n: "1" },
          otherName: "x",
        };
        assert.deepEqual(content(await call("probe_echo", everything)), everything);
      });

      test("reads errors", async () => {
        assert.equal(
          failure(await call("probe_fail", { kind: "not_found", message: "no such thing" })),
          "not_found: no such thing",
        );
        assert.match(failure(await call("probe_echo", { txet: "a" })), /unknown field "txet"/);
        assert.equal(
          failure(await call("probe_fail", { kind: "plain", message: "hunter2" })).includes("hunter2"),
          over === "stdio",
        );
        assert.match(failure(await call("probe_count", { count: "1", thenFail: true })), /^unavailable/);
        await assert.rejects(call("no_such_tool", {}), { code: -32602 });
      });

      test("sends and collects streams", async () => {
        const requests = [{ n: "1" }, { n: "2" }];
        assert.deepEqual(content(await call("probe_sum", { requests })), { count: "2", sum: "3" });
        assert.deepEqual(content(await call("probe_chat", { requests })), { responses: requests });
        const cut = content(await call("probe_count", { count: "1000000000" }));
        assert.deepEqual([cut.responses.length, cut.truncated], [1000, true]);
      });

      test("hears of progress while a stream runs", async () => {
        const [heard, abort] = [[], new AbortController()];
        const onprogress = ({ progress, message }) => heard.push([progress, message]) === 2 && abort.abort();
        const requests = { count: "1000", pauseMs: 25 };
        await assert.rejects(call("probe_count", requests, { onprogress, signal: abort.signal }));
        assert.deepEqual(heard.slice(0, 2), [
          [1, '{"n":"1"}'],
          [2, '{"n":"2"}'],
        ]);
        await untilRunning(0);
      });

      test("cancels a call, and its handler ends", async () => {
        const abort = new AbortController();
        const rejected = assert.rejects(call("probe_sleep", { pauseMs: HOUR_MS }, { signal: abort.signal }));
        await untilRunning(1);
        abort.abort();
        await rejected;
        await untilRunning(0);
      });
    });
  }

  test(`SDK ${version} accepts unusual results`, async (t) => {
    const { client, call } = await connect(sdk, stdio(sdk, TOOLBOX_PROGRAM));
    t.after(() => client.close());
    assert.deepEqual(content(await call("odd_seconds", { value: "2s" })), { value: 2 });
    assert.deepEqual(content(await call("odd_print", { text: "stray" })), { text: "stray" });
    assert.deepEqual(content(await call("odd_future", {})), { kind: "7" });
  });

  test(`SDK ${version} works with the tracker`, async (t) => {
    const { client, call } = await connect(sdk, stdio(sdk, TRACKER_PROGRAM));
    t.after(() => client.close());
    assert.match(failure(await call("issue_create", { parent: "projects/web", issue: {} })), /\n- issue\.title: /);
    const created = content(await call("issue_create", { parent: "projects/web", issue: { title: "It leaks" } }));
    assert.deepEqual(content(await call("issue_get", { name: created.name })), created);
  });

  test(`SDK ${version} needs the token`, async (t) => {
    const url = new URL(`${PROTECTED_URL}/mcp`);
    await assert.rejects(connect(sdk, new sdk.Http(url)), (error) =>
      [error.code, error.status, error.data?.status].includes(401),
    );
    const { client, call } = await connect(
      sdk,
      new sdk.Http(url, { requestInit: { headers: { authorization: "Bearer sesame" } } }),
    );
    t.after(() => client.close());
    assert.equal(content(await call("probe_inspect", {})).transport, "mcp");
  });
}

test("the SDK finds the authorization server", async () => {
  const metadata = await discoverOAuthProtectedResourceMetadata(`${PROTECTED_URL}/mcp`);
  assert.deepEqual(metadata.authorization_servers, ["https://login.example.com"]);
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/list" });
  const refused = await fetch(`${PROTECTED_URL}/mcp`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body,
  });
  const { resourceMetadataUrl, scope } = extractWWWAuthenticateParams(refused);
  assert.deepEqual(
    [resourceMetadataUrl.href, scope],
    ["https://api.example.com/.well-known/oauth-protected-resource/mcp", "tools"],
  );
});
