import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { createInterface } from "node:readline";
import { after, test } from "node:test";

import { chromium } from "playwright-core";

async function listen(server) {
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

const site = await listen(http.createServer((_, response) => response.end("<!doctype html>")));

const testkit = spawn(process.env.TESTKIT, ["serve", "--listen", "127.0.0.1:0", "--allow-origin", site]);
process.on("exit", () => testkit.kill("SIGKILL"));
const direct = await new Promise((resolve, reject) => {
  testkit.on("exit", () => reject(new Error("testkit has ended")));
  createInterface(testkit.stderr).on("line", (line) => line.startsWith("listening on ") && resolve(line.slice(13)));
});

/** Passes connections on to testkit, with `edit` applied to each handshake. */
const relayed = new Set();
function relay(edit) {
  const server = net.createServer(async (client) => {
    relayed.add(client.on("error", () => {}));
    const head = await new Promise((resolve) => client.once("data", resolve));
    const upstream = net.connect(new URL(direct).port, "127.0.0.1").on("error", () => client.destroy());
    upstream.write(edit(String(head)));
    client.on("close", () => upstream.destroy());
    client.pipe(upstream).pipe(client);
  });
  return listen(server);
}
const cuttable = await relay((head) => head);
const baseOnly = await relay((head) => head.replace("Sec-WebSocket-Protocol", "X-Hidden"));
const cutConnections = () => relayed.forEach((socket) => socket.destroy());
const freezeConnections = () => relayed.forEach((socket) => socket.unpipe().pause());

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
after(async () => {
  await browser.close();
  cutConnections();
  testkit.kill("SIGKILL");
});

/** Runs a function of page.ts in a new page, in which nothing may go uncaught. */
async function inPage(name, url, prepare) {
  const tab = await browser.newPage();
  const uncaught = [];
  tab.on("pageerror", (error) => uncaught.push(error));
  try {
    await prepare?.(tab);
    await tab.exposeFunction("cutConnections", cutConnections);
    await tab.exposeFunction("freezeConnections", freezeConnections);
    await tab.goto(site);
    await tab.addScriptTag({ path: `${process.env.SCRATCH}/page.js` });
    const seen = await tab.evaluate(([called, to]) => globalThis.page[called](to), [name, url]);
    assert.deepEqual(uncaught, []);
    return seen;
  } finally {
    await tab.close();
  }
}

const options = { timeout: 120_000 };

for (const [protocol, url] of [
  ["procframe.v1", direct],
  ["the base protocol", baseOnly],
]) {
  test(`all four shapes on ${protocol}`, options, async () => {
    assert.deepEqual(await inPage("shapes", url), {
      unary: [true, "1152921504606846977"],
      serverStream: [3000, true],
      clientStream: [3000, 4501500],
      bidi: [1, 2, 3],
    });
  });

  test(`errors on ${protocol}`, options, async () => {
    assert.deepEqual(await inPage("errors", url), {
      coded: { code: "Aborted", message: "taken", retryable: true },
      midStream: ["Unavailable", 3],
      ownRequests: "DataLoss",
      tooLarge: "ResourceExhausted",
    });
  });

  test(`cancellation reaches the handler on ${protocol}`, options, async () => {
    assert.deepEqual(await inPage("cancellation", url), {
      endless: "DeadlineExceeded",
      aborted: "Canceled",
      abortedBefore: "Canceled",
      timedOut: "DeadlineExceeded",
    });
  });
}

test("headers, cookies and interceptors", options, async () => {
  assert.deepEqual(await inPage("headers", direct), {
    sent: ["Bearer t", "r", "session=s"],
    seen: ["/ws/testkit.v1.ProbeService/Inspect", "/ws/testkit.v1.ProbeService/Count"],
    notAllowed: "InvalidArgument",
  });
});

test("a header that the base protocol could lose fails the call", options, async () => {
  const { code, message } = await inPage("withHeader", baseOnly);
  assert.equal(code, "Unimplemented");
  assert.match(message, /authorization/);
});

test("response headers, trailers and the parts of an error", options, async () => {
  // testkit sets none of these, so they are added to its frames on their way.
  const violations = [{ field: "name", description: "is taken" }];
  const more = { retryable: true, retry_after_ms: 5, reason: "TAKEN", number: 7, violations };
  const embellish = (tab) =>
    tab.routeWebSocket(/\/ws$/, (socket) => {
      const headed = new Set();
      socket.connectToServer().onMessage((text) => {
        const frame = JSON.parse(text);
        if (frame.id && !headed.has(frame.id) && headed.add(frame.id)) {
          socket.send(JSON.stringify({ type: "headers", id: frame.id, headers: { "x-first": ["1", "2"] } }));
        }
        const error = frame.error && { ...frame.error, ...more, details: [{ type: "a.B", value: "AQI" }] };
        socket.send(JSON.stringify({ ...frame, error, trailers: { "x-last": ["3"] } }));
      });
    });
  const [header, trailer] = [
    ["x-first", "1, 2"],
    ["x-last", "3"],
  ];
  assert.deepEqual(await inPage("responseMetadata", direct, embellish), {
    header: [header],
    trailer: [trailer],
    metadata: [header, trailer],
    details: [["a.B", [1, 2]]],
    info: { retryable: true, retryAfterMs: 5, reason: "TAKEN", number: 7, violations },
  });
});

test("more calls than slots complete beside a stalled stream", options, async () => {
  assert.deepEqual(await inPage("crowd", direct), { inOrder: true, closed: "Canceled" });
});

test("a free slot is passed on by the waiting calls that are aborted", options, async () => {
  assert.equal(await inPage("sharedAbort", direct), "last");
});

test("a lost connection fails its calls, and the next call reconnects", options, async () => {
  assert.deepEqual(await inPage("loss", cuttable), { lost: "Unavailable", next: "again" });
});

test("a silent connection fails its calls, and the next call reconnects", options, async () => {
  try {
    assert.deepEqual(await inPage("silence", cuttable), { quiet: 1, lost: "Unavailable", next: "again" });
  } finally {
    cutConnections();
  }
});

test("the call after a frame that is too large succeeds", options, async () => {
  assert.deepEqual(await inPage("afterTooLarge", baseOnly), { tooLarge: "ResourceExhausted", next: "again" });
});

test("closing the transport stops a connection that is being made", options, async () => {
  assert.deepEqual(await inPage("abandoned", direct), { code: "Canceled", closing: [true], made: 1 });
});

test("a refused handshake is unavailable", options, async () => {
  const { code, message } = await inPage("unreachable", `${direct}/elsewhere?token=secret`);
  assert.equal(code, "Unavailable");
  assert.match(message, /cannot connect to ws:.*\/elsewhere:/);
});
