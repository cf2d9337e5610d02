// Our clients behind one interface. Each makes one channel, and gives a function that makes a call on it:
// `({ method, ticks, pauseMs, paddingBytes, timeoutMs }, onResponding) => { code, message } | { code: "ok", ticks }`.

import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";

import { createClient } from "@connectrpc/connect";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { createWebSocketTransport } from "@procframe/connect-ws";
import { WebSocket } from "ws";

import { ProbeService } from "./gen/testkit/v1/probe_pb.js";
import { start } from "./support.js";

/** Drives tests/testkit/examples/fault_client.rs. */
export async function rustClient(t, settings) {
  const child = await start(t, process.env.FAULT_CLIENT, [JSON.stringify(settings)], ["pipe", "pipe", "inherit"]);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (call, onResponding) => {
    child.stdin.write(`${JSON.stringify(call)}\n`);
    for (;;) {
      const { done, value } = await lines.next();
      if (done) throw new Error("fault_client has ended");
      const event = JSON.parse(value);
      if (!event.responding) return event;
      onResponding?.();
    }
  };
}

/** A ProbeService client on the TypeScript transport, which is closed with the test `t`. */
export function probeClient(t, options) {
  const createSocket = (url, protocols) => new WebSocket(url, protocols);
  const transport = createWebSocketTransport({ createSocket, ...options });
  t.after(() => transport.close());
  return createClient(ProbeService, transport);
}

export function typescriptClient(t, { url, connectTimeoutMs, keepAliveMs }) {
  const keepAlive = { keepAliveIntervalMs: keepAliveMs, keepAliveTimeoutMs: keepAliveMs };
  const client = probeClient(t, { url, connectTimeoutMs, ...keepAlive });
  return async ({ method, ticks, pauseMs, paddingBytes, timeoutMs }, onResponding) => {
    const tick = { n: BigInt(ticks), padding: "x".repeat(paddingBytes) };
    async function* requests() {
      for (let sent = 0; sent < ticks; sent++) yield await sleep(pauseMs, tick);
    }
    async function count(responses) {
      let received = 0;
      for await (const _ of responses) if (++received === 1) onResponding?.();
      return received;
    }
    const methods = {
      Sleep: async () => (await client.sleep({ ...tick, pauseMs: ticks * pauseMs }, { timeoutMs })).n,
      Count: () => count(client.count({ count: tick.n, pauseMs, paddingBytes }, { timeoutMs })),
      Sum: async () => (await client.sum(requests(), { timeoutMs })).count,
      Chat: () => count(client.chat(requests(), { timeoutMs })),
    };
    return methods[method]().then(
      (arrived) => ({ code: "ok", ticks: Number(arrived) }),
      (error) => ({ code: codeToString(error.code), message: error.message }),
    );
  };
}
