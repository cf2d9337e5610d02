// Every fault, with every client and shape. Each case has a server, a proxy and a channel of its own.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { rustClient, typescriptClient } from "./clients.js";
import { eventually, serve } from "./support.js";

// Short, but more than a loaded machine keeps a live peer waiting.
const KEEP_ALIVE_MS = 3000;
const CONNECT_TIMEOUT_MS = 10_000;
const DEADLINE_MS = 20_000;

const CLIENTS = {
  WebSocket: { connect: rustClient, scheme: "ws" },
  TypeScript: { connect: typescriptClient, scheme: "ws" },
  gRPC: { connect: rustClient, scheme: "grpc" },
  Connect: { connect: rustClient, scheme: "http", usesHttp1: (method) => method !== "Chat" },
  "Connect on HTTP/2": { connect: rustClient, scheme: "http", http2: true },
};

/** Calls that outlast the test. */
const TRICKLE = { ticks: 1_000_000, pauseMs: 200, paddingBytes: 0 };
const FLOOD = { ticks: 1_000_000, pauseMs: 20, paddingBytes: 64 * 1024 };
const SHORT = { ticks: 3, pauseMs: 0, paddingBytes: 0 };

/**
 * `before` and `during` break the proxy, before the call and in its middle. A `silent` fault gives the client
 * no sign, so only a timer can end the call.
 */
const FAULTS = {
  // The writes of both sides block, so no ping can leave. These take longest, and so start first.
  "freezes with full buffers": { silent: true, load: FLOOD, during: (proxy) => proxy.freeze() },
  // Late, so that the pings must have kept a live connection, and must still be running.
  "freezes in mid-stream": { silent: true, afterMs: 2.5 * KEEP_ALIVE_MS, during: (proxy) => proxy.freeze() },
  "accepts and stays silent": { silent: true, before: (proxy) => (proxy.mode = "silent") },
  resets: { during: (proxy) => proxy.reset() },
  "answers 502": { before: (proxy) => (proxy.mode = "502") },
  restarts: { down: true, during: (proxy) => proxy.stop() },
};

async function check(t, fault, client, method) {
  const { proxy, runningBecomes } = await serve(t, ["--keep-alive", `${KEEP_ALIVE_MS}ms`]);
  const call = await client.connect(t, {
    url: `${client.scheme}://${proxy.address}`,
    http2: client.http2,
    connectTimeoutMs: CONNECT_TIMEOUT_MS,
    // A connection that never answers must fail without the help of pings.
    keepAliveMs: fault.before ? undefined : KEEP_ALIVE_MS,
  });
  async function endsWith(what, pending, code) {
    const ending = await eventually(`${what} to end`, pending);
    assert.equal(ending.code, code, `${what} ended with ${JSON.stringify(ending)}, not ${code}`);
    return ending;
  }

  // HTTP/1.1 has neither a greeting nor pings, so silence cannot be told from a slow handler.
  const timeoutMs = fault.silent && client.usesHttp1?.(method) ? DEADLINE_MS : undefined;
  fault.before?.(proxy);
  let onResponding;
  const responding = new Promise((resolve) => (onResponding = resolve));
  const pending = call({ method, ...(fault.load ?? TRICKLE), timeoutMs }, onResponding);
  if (fault.during) {
    const underWay = Promise.all([runningBecomes(1), ["Count", "Chat"].includes(method) && responding]);
    const due = underWay.then(() => sleep(fault.afterMs ?? 0, null));
    const early = await eventually("the call to be under way", Promise.race([pending, due]));
    assert.equal(early, null, `the call ended before the fault, with ${JSON.stringify(early)}`);
    fault.during(proxy);
  }
  await endsWith("the call", pending, timeoutMs ? "deadline_exceeded" : "unavailable");
  assert.ok(proxy.accepted > 0, "the call did not reach the proxy");

  if (fault.down) {
    await endsWith("a call while the proxy is down", call({ method, ...SHORT }), "unavailable");
    await proxy.start();
  }
  // The connections that were silent or frozen stay so.
  proxy.mode = "forward";
  const next = await endsWith("the next call", call({ method, ...SHORT }), "ok");
  assert.equal(next.ticks, SHORT.ticks);
  await runningBecomes(0);
}

describe("a proxy that", { concurrency: 70 }, () => {
  for (const [faultName, fault] of Object.entries(FAULTS)) {
    for (const [clientName, client] of Object.entries(CLIENTS)) {
      for (const method of ["Sleep", "Count", "Sum", "Chat"]) {
        // One message fills no buffer.
        if (fault.load && method === "Sleep") continue;
        test(`${faultName}: ${clientName}, ${method}`, (t) => check(t, fault, client, method));
      }
    }
  }
});
