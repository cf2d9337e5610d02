// Queries and mutations, through each link.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createTRPCClient, httpBatchLink, httpBatchStreamLink, httpLink } from "@trpc/client";
import { FEED_URL, TESTKIT_URL, failure, until } from "./support.js";

const CODES = {
  canceled: ["CLIENT_CLOSED_REQUEST", -32099, 499],
  unknown: ["INTERNAL_SERVER_ERROR", -32603, 500],
  invalid_argument: ["BAD_REQUEST", -32600, 400],
  deadline_exceeded: ["GATEWAY_TIMEOUT", -32603, 504],
  not_found: ["NOT_FOUND", -32004, 404],
  already_exists: ["CONFLICT", -32009, 409],
  permission_denied: ["FORBIDDEN", -32003, 403],
  resource_exhausted: ["TOO_MANY_REQUESTS", -32029, 429],
  failed_precondition: ["PRECONDITION_FAILED", -32012, 412],
  conflict: ["CONFLICT", -32009, 409],
  out_of_range: ["BAD_REQUEST", -32600, 400],
  unimplemented: ["NOT_IMPLEMENTED", -32603, 501],
  internal: ["INTERNAL_SERVER_ERROR", -32603, 500],
  unavailable: ["SERVICE_UNAVAILABLE", -32603, 503],
  data_loss: ["INTERNAL_SERVER_ERROR", -32603, 500],
  unauthenticated: ["UNAUTHORIZED", -32001, 401],
};

/** A client, and the responses that it has had. */
function connect(link, url = `${TESTKIT_URL}/trpc`, options = {}) {
  const responses = [];
  const recording = async (...request) => {
    const response = await fetch(...request);
    responses.push(response);
    return response;
  };
  return [createTRPCClient({ links: [link({ url, fetch: recording, ...options })] }), responses];
}

for (const link of [httpLink, httpBatchLink, httpBatchStreamLink]) {
  describe(link.name, { timeout: 120_000 }, () => {
    const [{ probe }] = connect(link);

    test("a query returns ProtoJSON, with the defaults written", async () => {
      const sent = { text: "a+b & ü\n", big: "9007199254740993", color: "COLOR_RED", at: "2020-01-02T03:04:05Z" };
      const defaults = { flag: false, small: 0, unsigned: "0", ratio: 0, blob: "", otherName: "" };
      const empty = { tags: [], colors: [], labels: {}, owners: [] };
      assert.deepEqual(await probe.echo.query({ ...sent, unknown: 1 }), { ...sent, ...defaults, ...empty });
    });

    test("a call needs no input, and has the request's headers", async () => {
      const [client] = connect(link, undefined, { headers: { "x-tenant": "acme" } });
      const call = await client.probe.inspect.mutate();
      assert.deepEqual([call.transport, call.shape, call.metadata["x-tenant"]], ["trpc", "unary", "acme"]);
      assert.equal((await probe.echo.query()).text, "");
      assert.equal((await probe.echo.query(null)).text, "");
    });

    test("every code has tRPC's name, number and status", async () => {
      for (const [kind, [code, number, httpStatus]] of Object.entries(CODES)) {
        const error = await failure(probe.fail.mutate({ kind, message: "why", retryable: true }));
        const data = { code, httpStatus, path: "probe.fail", status: kind, retryable: true };
        assert.deepEqual(error.shape, { message: "why", code: number, data });
        assert.equal(error.meta.response.status, link === httpBatchStreamLink ? 200 : httpStatus);
      }
    });

    test("unclassified text is hidden", async () => {
      for (const kind of ["plain", "panic"]) {
        const error = await failure(probe.fail.mutate({ kind, message: "secret" }));
        assert.deepEqual([error.message, error.data.code], ["internal error", "INTERNAL_SERVER_ERROR"]);
      }
    });

    test("bad input is named by its path", async () => {
      const error = await failure(probe.echo.query({ owners: [{}, { color: true }] }));
      assert.equal(error.data.code, "BAD_REQUEST");
      assert.match(error.message, /^owners\[1\]\.color: expected an enum/);
    });

    test("what is unknown, unexposed or streams its requests is not found", async () => {
      for (const name of ["nope", "localOnly", "sum", "chat"]) {
        assert.equal((await failure(probe[name].mutate({}))).data.code, "NOT_FOUND");
      }
    });

    test("a message past the limit is refused", async () => {
      const error = await failure(probe.sleep.mutate({ padding: "x".repeat(4 << 20) }));
      assert.equal(error.data?.code, "PAYLOAD_TOO_LARGE", error);
    });

    test("an aborted call drops its handler", async () => {
      const [{ probe: own }] = connect(link, `${FEED_URL}/trpc`);
      const running = async () => (await connect(httpLink, `${FEED_URL}/quiet`)[0].probe.inspect.mutate()).running;
      const abort = new AbortController();
      const call = failure(own.sleep.mutate({ pauseMs: 600_000 }, { signal: abort.signal }));
      await until(async () => (await running()) === 1);
      abort.abort();
      await call;
      await until(async () => (await running()) === 0);
    });

    test("a handler's headers and cookies arrive", async () => {
      const [client, responses] = connect(link, `${FEED_URL}/trpc`);
      assert.deepEqual(await client.feed.signIn.mutate(), { name: "nobody" });
      assert.equal(responses[0].headers.get("x-user"), "nobody");
      assert.match(responses[0].headers.getSetCookie()[0], /^session=s-1;/);
    });

    test("violations, the reason and the number arrive", async () => {
      const [client] = connect(link, `${FEED_URL}/trpc`);
      const { data } = await failure(client.feed.refuse.mutate({ number: 1234, reason: "NO", fields: ["a.b"] }));
      assert.deepEqual([data.number, data.reason], [1234, "NO"]);
      assert.deepEqual(data.violations, [{ field: "a.b", description: "fault 0" }]);
    });

    test("renames, the error formatter and queries by POST", async () => {
      const [client] = connect(link, `${FEED_URL}/tuned`, { methodOverride: "POST" });
      assert.equal((await client.probe.echo.query({ text: "a" })).text, "a");
      const error = await failure(client.news.decline.mutate({ fields: ["a", "b"] }));
      assert.equal(error.data.faults, 2);
      assert.equal(error.meta.response.status, link === httpBatchStreamLink ? 200 : 422);
      assert.equal((await failure(client.news.decline.mutate({ reason: "PANIC" }))).data.httpStatus, 400);

      const [strict] = connect(link, undefined, { methodOverride: "POST" });
      assert.equal((await failure(strict.probe.echo.query({}))).data.code, "METHOD_NOT_SUPPORTED");
    });

    if (link === httpLink) return;

    test("each call of a batch has its own result", async () => {
      const [{ probe: own }, responses] = connect(link);
      const [first, failed, unknown, last] = await Promise.all([
        own.sleep.mutate({ n: "1", pauseMs: 50 }),
        failure(own.fail.mutate({ kind: "not_found" })),
        failure(own.nope.mutate()),
        own.inspect.mutate(),
      ]);
      assert.deepEqual([first.n, failed.data.path, unknown.data.path], ["1", "probe.fail", "probe.nope"]);
      assert.equal(last.procedure, "/testkit.v1.ProbeService/Inspect");
      assert.deepEqual(responses.map(({ status }) => status), [link === httpBatchLink ? 207 : 200]);
    });

    test("the calls of a batch run at the same time", async () => {
      const [{ probe: own }] = connect(link, `${FEED_URL}/trpc`);
      const [{ probe: watcher }] = connect(httpLink, `${FEED_URL}/trpc`);
      const abort = new AbortController();
      const calls = [1, 2, 3].map(() => failure(own.sleep.mutate({ pauseMs: 600_000 }, { signal: abort.signal })));
      await until(async () => (await watcher.inspect.mutate()).running === 3);
      abort.abort();
      await Promise.all(calls);
      await until(async () => (await watcher.inspect.mutate()).running === 0);
    });

    test("a batch past the limit names maxItems", async () => {
      const eleven = (client) => Array.from({ length: 11 }, (_, small) => client.probe.echo.query({ small }));
      for (const error of await Promise.all(eleven(connect(link)[0]).map(failure))) {
        assert.match(error.message, /maxItems: 10/);
      }
      const results = await Promise.all(eleven(connect(link, undefined, { maxItems: 10 })[0]));
      assert.deepEqual(results.map(({ small }) => small), [...Array(11).keys()]);
    });
  });
}

test("a streamed batch gives a quick result before a slow one", { timeout: 60_000 }, async () => {
  const [{ probe }, responses] = connect(httpBatchStreamLink);
  const abort = new AbortController();
  const call = (pauseMs) => probe.sleep.mutate({ pauseMs }, { signal: abort.signal });
  const [slow, quick, later] = [failure(call(600_000)), call(0), call(100)];
  assert.deepEqual([(await quick).pauseMs, (await later).pauseMs, responses.length], [0, 100, 1]);
  abort.abort();
  await slow;
});
