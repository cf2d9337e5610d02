import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";

import { FaultyProxy } from "./proxy.js";

/** Far more than any step takes, even on a loaded machine. */
const LIMIT_MS = 60_000;

/** `promise`, or a failure that names what did not happen. */
export function eventually(what, promise) {
  let timer;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`waited ${LIMIT_MS} ms for ${what}`)), LIMIT_MS);
  });
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}

let lastStart = Promise.resolve();

/** Starts a program that ends with the test `t`. */
export async function start(t, command, args, stdio) {
  // `spawn` blocks the thread that the proxies run on. Many in a row would freeze them all on a loaded machine.
  await (lastStart = lastStart.then(() => sleep(40)));
  const child = spawn(command, args, { stdio });
  t.after(() => child.kill("SIGKILL"));
  return child;
}

/** Starts testkit with `flags`, and a proxy before it. */
export async function serve(t, flags = [], proxyOptions = {}) {
  const testkit = await start(t, process.env.TESTKIT, ["serve", "--listen", "127.0.0.1:0", ...flags], "pipe");
  const listening = new Promise((resolve, reject) => {
    testkit.on("error", reject).on("exit", () => reject(new Error("testkit has ended")));
    createInterface(testkit.stderr).on("line", (line) => line.startsWith("listening on ") && resolve(line.slice(13)));
  });
  const url = await eventually("testkit to listen", listening);
  const proxy = await new FaultyProxy(url, proxyOptions).start();
  t.after(() => proxy.stop());

  async function poll(wanted) {
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: "{}" };
    for (;;) {
      const response = await fetch(`${url}/testkit.v1.ProbeService/Inspect`, request);
      if (!response.ok) throw new Error(`Inspect failed: ${await response.text()}`);
      if (((await response.json()).running ?? 0) === wanted) return;
      await sleep(200);
    }
  }
  /** Asks the server itself, past the proxy, until this many handlers are running. */
  const runningBecomes = (wanted) => eventually(`${wanted} running handlers`, poll(wanted));
  return { proxy, runningBecomes };
}
