// Requests that the client never makes, and that a page of another site might.
import assert from "node:assert/strict";
import { test } from "node:test";
import { FEED_URL, input, until } from "./support.js";

const JSON_TYPE = { "content-type": "application/json" };
const get = (path, headers) => fetch(`${FEED_URL}/trpc/${path}`, { headers });
const post = (path, headers, body = "{}") => fetch(`${FEED_URL}/trpc/${path}`, { method: "POST", headers, body });

async function refused(request, status, code) {
  const response = await request;
  const { error } = [await response.json()].flat()[0];
  assert.deepEqual([response.status, error.data.code], [status, code]);
  assert.equal(response.headers.get("set-cookie"), null, "the handler ran");
  return [response, error];
}

test("GET never runs a mutation", async () => {
  for (const path of ["trpc/feed.signIn", "trpc/feed.signIn?batch=1"]) {
    const [response] = await refused(fetch(`${FEED_URL}/${path}`), 405, "METHOD_NOT_SUPPORTED");
    assert.equal(response.headers.get("allow"), "POST");
  }
  await refused(fetch(`${FEED_URL}/tuned/news.signIn`), 422, "METHOD_NOT_SUPPORTED");
  await refused(get("probe.echo,feed.signIn?batch=1"), 400, "BAD_REQUEST");
});

test("a form's content type never runs one", async () => {
  const types = ["text/plain", "application/x-www-form-urlencoded", "multipart/form-data; boundary=a"];
  for (const type of [...types, "text/plain; application/json"]) {
    await refused(post("feed.signIn", { "content-type": type }), 415, "UNSUPPORTED_MEDIA_TYPE");
  }
  await refused(post("feed.signIn", {}, new Uint8Array()), 415, "UNSUPPORTED_MEDIA_TYPE");
  assert.equal((await post("feed.signIn", { "content-type": "Application/JSON; charset=utf-8" })).status, 200);
});

test("another site is refused unless it is allowed", async () => {
  const origin = "https://other.example";
  const [, error] = await refused(post("feed.signIn", { ...JSON_TYPE, origin }), 403, "FORBIDDEN");
  assert.match(error.message, /--allow-origin/);
  await refused(get("feed.watch", { origin }), 403, "FORBIDDEN");
  await refused(get("feed.watch", { "sec-fetch-site": "cross-site" }), 403, "FORBIDDEN");
  for (const response of [
    await post("feed.signIn", { ...JSON_TYPE, origin: "https://app.example" }),
    await get("feed.watch", { origin: "https://app.example" }),
  ]) {
    assert.deepEqual([response.status, response.headers.get("access-control-allow-origin")], [200, "https://app.example"]);
  }
});

test("malformed requests are bad ones", async () => {
  for (const request of [
    get("probe.echo?input=%7B"),
    get("probe.echo?input=%FF"),
    get("%FF"),
    get(`probe.echo?batch=1&${input([])}`),
    get("probe.echo", { "trpc-accept": "application/jsonl" }),
    get("probe.echo?connectionParams=1"),
    get("feed.watch?batch=1"),
    post("probe.sleep?batch=1", JSON_TYPE, `{"0":${"[".repeat(100_000)}`),
    post("probe.sleep?batch=1", JSON_TYPE, `{"0":{"x":${"[".repeat(100_000)}${"]".repeat(100_000)}}}`),
  ]) {
    await refused(request, 400, "BAD_REQUEST");
  }
  await refused(get(""), 404, "NOT_FOUND");
});

test("HEAD runs nothing", async () => {
  const response = await fetch(`${FEED_URL}/trpc/feed.signIn`, { method: "HEAD" });
  assert.deepEqual([response.status, response.headers.get("set-cookie")], [204, null]);
});

test("connectionParams reach the handler", async () => {
  const response = await post(`feed.signIn?connectionParams=${encodeURIComponent('{"user":"ada"}')}`, JSON_TYPE);
  assert.deepEqual(await response.json(), { result: { data: { name: "ada" } } });
});

test("the last event's id comes from the header, else the query, else the input", async () => {
  const after = async (query, headers) => {
    const response = await get(`feed.watch?${query}`, headers);
    await response.text();
    return response.headers.get("x-resumed-after");
  };
  const own = input({ lastEventId: "3" });
  assert.equal(await after(`${own}&lastEventId=2`, { "last-event-id": "1" }), "1");
  assert.equal(await after(`${own}&lastEventId=2`), "2");
  assert.equal(await after(own), "3");
  assert.equal(await after(input({ last_event_id: "4" }), { "last-event-id": "1" }), "1");
  assert.equal(await after("", { "last-event-id": "1" }), "1");
});

test("an id cannot forge an event", async () => {
  const text = await (await get(`feed.watch?${input({ count: 1, idPrefix: "\n\nevent: return\n" })}`)).text();
  assert.deepEqual(text.match(/^event: .*/gm), ["event: connected", "event: serialized-error"]);
});

test("a quiet subscription is pinged, and holds its place until it is closed", { timeout: 60_000 }, async () => {
  const open = (request) => fetch(`${FEED_URL}/tuned/news.watch?${input(request)}`);
  const reader = (await open({ count: 1, hangAfter: 1 })).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let text = ""; !text.includes("event: ping\n"); ) text += (await reader.read()).value;
  assert.match(await (await open({})).text(), /serialized-error\n.*SERVICE_UNAVAILABLE.*max_subscriptions/);
  await reader.cancel();
  await until(async () => (await (await open({})).text()).includes("event: return"));
});
