// What the TypeScript transport must take for a lost connection, and what it must not.

import assert from "node:assert/strict";
import { EventEmitter, getEventListeners, once } from "node:events";
import { describe, test } from "node:test";

import { Code } from "@connectrpc/connect";
import { createWebSocketTransport } from "@procframe/connect-ws";
import { WebSocket, WebSocketServer } from "ws";

import { probeClient } from "./clients.js";
import { eventually, serve, start } from "./support.js";

const KEEP_ALIVE = { keepAliveIntervalMs: 100, keepAliveTimeoutMs: 4000 };
/** Well past the time in which those give up on a silent server. */
const LONG_MS = 8000;

async function setUp(t, proxyOptions, options) {
  const { proxy } = await serve(t, [], proxyOptions);
  const client = probeClient(t, { url: `ws://${proxy.address}`, ...KEEP_ALIVE, ...options });
  return { proxy, client };
}

const fails = (call, expected) => eventually("the call to fail", assert.rejects(call, expected));

/** Runs a module in another Node, with `client` connected to `url`, and expects it to end well by itself. */
async function runScript(t, url, options, body) {
  const script = `
    import { probeClient } from "./clients.js";
    import { WebSocket } from "ws";
    const client = probeClient({ after() {} }, { url: "${url}", ...${options} });
    ${body}`;
  const child = await start(t, process.execPath, ["--input-type=module", "--eval", script], "inherit");
  assert.deepEqual(await eventually("Node to exit", once(child, "exit")), [0, null]);
}

describe("the TypeScript transport", { concurrency: true, timeout: 180_000 }, () => {
  for (const baseProtocol of [false, true]) {
    const on = baseProtocol ? "on the base protocol" : "on procframe.v1";

    test(`replaces a silent connection whose calls keep timing out, ${on}`, async (t) => {
      const { proxy, client } = await setUp(t, { baseProtocol });
      await client.echo({});
      proxy.freeze();
      const deadline = Date.now() + 60_000;
      while (!(await client.echo({}, { timeoutMs: 500 }).catch(() => false))) {
        assert.ok(Date.now() < deadline, "the calls still fail");
      }
    });

    test(`keeps a slow call and a quiet stream, ${on}`, async (t) => {
      const { client } = await setUp(t, { baseProtocol });
      const stream = client.count({ count: 1n, pauseMs: LONG_MS })[Symbol.asyncIterator]();
      const [slow, quiet] = await Promise.all([client.sleep({ n: 7n, pauseMs: LONG_MS }), stream.next()]);
      assert.deepEqual([slow.n, quiet.value.n], [7n, 1n]);
    });

    test(`keeps a large upload on a slow link, ${on}`, async (t) => {
      const uploadRate = 100_000;
      const { client } = await setUp(t, { baseProtocol, uploadRate });
      const padding = "x".repeat((uploadRate * LONG_MS) / 1000);
      assert.equal((await client.sleep({ padding })).padding.length, padding.length);
    });
  }

  test("keeps an upload of many messages that outlasts every allowance", async (t) => {
    // The base protocol has no `credit` frames to show that the server is reading.
    const { client } = await setUp(t, { baseProtocol: true, uploadRate: 100_000 }, { keepAliveTimeoutMs: 1500 });
    async function* requests() {
      for (let n = 0; n < 2000; n++) yield { padding: "x".repeat(1000) };
    }
    assert.equal((await client.sum(requests())).count, 2000n);
  });

  test("does not take its own pause for the server's silence", async (t) => {
    const { proxy } = await serve(t);
    // As in a tab that is frozen just after a probe, the timer is overdue before the answer is read.
    const pausing = `{
      ...${JSON.stringify(KEEP_ALIVE)},
      createSocket: (url, protocols) => new (class extends WebSocket {
        send(text) {
          super.send(text);
          if (!text.includes("probe-") || globalThis.paused) return;
          globalThis.paused = true;
          setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${LONG_MS}));
        }
      })(url, protocols),
    }`;
    const body = `await client.sleep({ pauseMs: ${LONG_MS + 1000} }); process.exit(globalThis.paused ? 0 : 1);`;
    await runScript(t, `ws://${proxy.address}`, pausing, body);
  });

  test("has no timer that keeps Node running", async (t) => {
    const { proxy } = await serve(t);
    const options = `{ createSocket: (url, protocols) => (globalThis.socket = new WebSocket(url, protocols)) }`;
    await runScript(t, `ws://${proxy.address}`, options, "await client.echo({}); socket._socket.unref();");
  });

  test("names the timeout that a silent host runs into", async (t) => {
    const { proxy, client } = await setUp(t, {}, { connectTimeoutMs: 200 });
    proxy.mode = "silent";
    await fails(client.echo({}), { code: Code.Unavailable, message: /no answer in 200 ms \(connectTimeoutMs\)/ });
  });

  for (const [what, protocol, message] of [
    ["sends no hello", "procframe.v1", /connectTimeoutMs/],
    ["answers no frame", false, /keepAliveTimeoutMs/],
  ]) {
    test(`gives up on a server that takes the handshake and ${what}`, async (t) => {
      const url = await mockServer(t, { handleProtocols: () => protocol });
      const client = probeClient(t, { url, connectTimeoutMs: LONG_MS, ...KEEP_ALIVE });
      await fails(client.echo({}), { code: Code.Unavailable, message });
    });
  }

  test("sends no probe with an interval of 0, and refuses a negative one", async (t) => {
    const { proxy, client } = await setUp(t, {}, { keepAliveIntervalMs: 0, keepAliveTimeoutMs: 1 });
    await client.echo({});
    proxy.freeze();
    await fails(client.echo({}, { timeoutMs: 1000 }), { code: Code.DeadlineExceeded });
    const negative = { url: `ws://${proxy.address}`, keepAliveIntervalMs: -1 };
    assert.throws(() => createWebSocketTransport(negative), /keepAliveIntervalMs must be/);
  });

  test("leaves no listener behind when a call is retried", async (t) => {
    const listeners = [];
    const retry = (next) => async (request) => {
      for (let attempt = 0; attempt < 20; attempt++) {
        await assert.rejects(next(request), { code: Code.Unavailable });
        listeners.push(getEventListeners(request.signal, "abort").length);
      }
      return next(request);
    };
    const { client } = await setUp(t, {}, { interceptors: [retry] });
    await fails(client.fail({ kind: "unavailable" }), { code: Code.Unavailable });
    assert.deepEqual(listeners, Array(20).fill(listeners[0]));
  });

  test("makes the calls that follow a frame that is too large on a new connection", async (t) => {
    const sent = new EventEmitter();
    class Watched extends WebSocket {
      send(text) {
        super.send(text);
        if (text.length > 1 << 20) sent.emit("large");
      }
    }
    const { proxy } = await serve(t, [], { baseProtocol: true });
    const client = probeClient(t, { url: `ws://${proxy.address}`, createSocket: (...args) => new Watched(...args) });
    const during = once(sent, "large").then(() => client.echo({ text: "during" }));
    const after = fails(client.echo({ text: "x".repeat(5 << 20) }), { code: Code.ResourceExhausted }).then(() =>
      client.echo({ text: "after" }),
    );
    const echoed = await Promise.all([during, after]);
    assert.deepEqual(
      echoed.map(({ text }) => text),
      ["during", "after"],
    );
  });

  test("blames close code 1009 on the call that was too large, and no other", async (t) => {
    // Like Go procframe's, this server closes without ending the sessions first.
    const url = await mockServer(t, { handleProtocols: () => false, maxPayload: 32 * 1024 });
    const client = probeClient(t, { url });
    await Promise.all([
      fails(client.echo({}), { code: Code.Unavailable }),
      fails(client.echo({ text: "x".repeat(33_000) }), { code: Code.ResourceExhausted }),
    ]);
  });
});

/** A WebSocket server that sends nothing. */
async function mockServer(t, options) {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0, ...options });
  server.on("connection", (socket) => socket.on("error", () => {}));
  t.after(() => {
    server.clients.forEach((socket) => socket.terminate());
    server.close();
  });
  await once(server, "listening");
  return `ws://127.0.0.1:${server.address().port}`;
}
