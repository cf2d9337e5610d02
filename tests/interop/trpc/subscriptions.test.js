// httpSubscriptionLink.
import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { describe, test } from "node:test";
import { createTRPCClient, httpSubscriptionLink } from "@trpc/client";
import { EventSource } from "eventsource";
import { FEED_URL, TESTKIT_URL, until } from "./support.js";

/** Subscribes, and gathers what happens. `ended` settles when the subscription is over. */
function subscribe(url, path, input) {
  const client = createTRPCClient({ links: [httpSubscriptionLink({ url, EventSource })] });
  const [service, method] = path.split(".");
  const seen = { data: [], starts: 0, errors: [] };
  seen.ended = new Promise((resolve) => {
    seen.subscription = client[service][method].subscribe(input, {
      onStarted: () => (seen.starts += 1),
      onData: (data) => seen.data.push(data),
      onConnectionStateChange: ({ error }) => error && seen.errors.push(error),
      onError: resolve,
      onComplete: () => resolve("complete"),
    });
  });
  return seen;
}

const tracked = (count) =>
  Array.from({ length: count }, (_, index) => ({ id: `${index + 1}`, data: { eventId: `${index + 1}`, n: index + 1 } }));

/** A proxy that cuts its first connection in the middle of the event that holds `mark`. */
async function cutting(mark) {
  let cut = false;
  const proxy = net.createServer((client) => {
    const server = net.connect(new URL(FEED_URL).port, "127.0.0.1");
    client.pipe(server);
    server.on("data", (chunk) => {
      const at = cut ? -1 : chunk.indexOf(mark);
      if (at < 0) return client.write(chunk);
      cut = true;
      server.destroy();
      return client.end(chunk.subarray(0, at));
    });
    client.on("error", () => {}).on("close", () => server.destroy());
    server.on("error", () => {});
    [client, server].forEach((socket) => socket.unref());
  });
  await once(proxy.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${proxy.address().port}`;
}

describe("httpSubscriptionLink", { concurrency: true, timeout: 120_000 }, () => {
  test("a server stream arrives whole and completes", async () => {
    const seen = subscribe(`${TESTKIT_URL}/trpc`, "probe.count", { count: "2000", paddingBytes: 200 });
    assert.equal(await seen.ended, "complete");
    assert.deepEqual(seen.data[0], { n: "1", padding: "x".repeat(200), pauseMs: 0 });
    assert.deepEqual(seen.data.map(({ n }) => Number(n)), tracked(2000).map(({ data }) => data.n));
    assert.equal(seen.starts, 1);
  });

  test("it starts before the first message", async () => {
    const seen = subscribe(`${TESTKIT_URL}/trpc`, "probe.count", { count: "1", pauseMs: 600_000 });
    await until(() => seen.starts === 1);
    seen.subscription.unsubscribe();
  });

  test("a caller's mistake ends it", async () => {
    const error = await subscribe(`${TESTKIT_URL}/trpc`, "probe.count", { count: "many" }).ended;
    assert.deepEqual([error.data.code, error.data.path], ["BAD_REQUEST", "probe.count"]);
  });

  test("after `unavailable` the client reconnects", async () => {
    const seen = subscribe(`${TESTKIT_URL}/trpc`, "probe.count", { count: "1", thenFail: true });
    await until(() => seen.data.length >= 2);
    seen.subscription.unsubscribe();
    assert.equal(seen.errors[0].data.code, "SERVICE_UNAVAILABLE");
  });

  test("a cut subscription resumes with no gap and no repeat", async () => {
    const seen = subscribe(`${await cutting('"n":21')}/trpc`, "feed.watch", { count: 40, pauseMs: 5 });
    assert.equal(await seen.ended, "complete");
    assert.deepEqual([seen.data, seen.starts], [tracked(40), 2]);
  });

  test("an event without an id has the last one", async () => {
    const seen = subscribe(`${await cutting('"n":4')}/trpc`, "feed.watch", { count: 4, untracked: 3, pauseMs: 50 });
    assert.equal(await seen.ended, "complete");
    const [one, two, , four] = tracked(4);
    const three = { id: "2", data: { eventId: "", n: 3 } };
    assert.deepEqual(seen.data, [one, two, three, three, four]);
  });

  test("also when it is the first of a connection", async () => {
    const resumed = subscribe(`${FEED_URL}/quiet`, "feed.watch", { count: 3, hangAfter: 2, untracked: 3 });
    assert.equal(await resumed.ended, "complete");
    assert.deepEqual(resumed.data.at(-1), { id: "2", data: { eventId: "", n: 3 } });

    const fresh = subscribe(`${FEED_URL}/quiet`, "feed.watch", { count: 1, hangAfter: 1, untracked: 1 });
    await until(() => fresh.data.length >= 2);
    fresh.subscription.unsubscribe();
    const first = { id: "(none)", data: { eventId: "", n: 1 } };
    assert.deepEqual(fresh.data.slice(0, 2), [first, first]);
  });

  test("it resumes after the maximum duration, with no error", async () => {
    const seen = subscribe(`${FEED_URL}/brief`, "feed.watch", { count: 4, hangAfter: 2 });
    assert.equal(await seen.ended, "complete");
    assert.deepEqual(seen.data, tracked(4));
    assert.ok(seen.starts >= 2 && seen.errors.every((error) => !error.data));
  });

  test("it resumes after inactivity", async () => {
    const seen = subscribe(`${FEED_URL}/quiet`, "feed.watch", { count: 4, hangAfter: 2 });
    assert.equal(await seen.ended, "complete");
    assert.deepEqual(seen.data, tracked(4));
    assert.match(seen.errors[0].message, /Timeout of 300ms/);
  });
});
