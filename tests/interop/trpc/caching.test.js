// A batch has one `cache-control` for all its results, so the strictest call's holds.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createTRPCClient, httpBatchLink, httpBatchStreamLink } from "@trpc/client";
import { SCRIPTED_URL } from "./support.js";

const PUBLIC = "public, max-age=600";
const caching = (value) => ({ labels: { "x-header-cache-control": value } });

/** The directives of the one response to a batch of these queries. */
async function directives(link, inputs) {
  const responses = [];
  const recording = async (...request) => {
    responses.push(await fetch(...request));
    return responses.at(-1);
  };
  const client = createTRPCClient({ links: [link({ url: `${SCRIPTED_URL}/trpc`, fetch: recording })] });
  const results = await Promise.allSettled(inputs.map((input) => client.probe.echo.query(input)));
  assert.equal(responses.length, 1);
  assert.ok(results.some(({ status }) => status === "fulfilled"));
  return (responses[0].headers.get("cache-control") ?? "").split(/\s*,\s*/).filter(Boolean);
}

/** Whether a cache that users share may answer with the response. */
const isShared = (found) =>
  !found.some((directive) => ["private", "no-store", "no-cache"].includes(directive)) &&
  found.some((directive) => /^(public|(s-maxage|max-age)=[1-9])/.test(directive));

const bothOrders = (first, second) => [
  [first, second],
  [second, first],
];

for (const [name, link] of Object.entries({ httpBatchLink, httpBatchStreamLink })) {
  describe(name, () => {
    for (const [what, other] of Object.entries({
      "sets nothing": {},
      fails: { small: "many" },
      "is private": caching("private, max-age=600"),
      "is no-store": caching("no-store"),
      "is no-cache": caching("no-cache"),
    })) {
      test(`public does not cover a call that ${what}`, async () => {
        for (const inputs of bothOrders(caching(PUBLIC), other)) {
          const found = await directives(link, inputs);
          assert.ok(!isShared(found), found.join());
          assert.ok(what === "is no-cache" || !found.includes("public"), found.join());
        }
      });
    }

    test("a call alone keeps its value", async () => {
      assert.deepEqual((await directives(link, [caching(PUBLIC)])).sort(), ["max-age=600", "public"]);
    });
  });
}

// A streamed batch may begin before its other calls have set theirs, so these hold only for a whole one.
describe("a batch that is answered at once", () => {
  test("calls that agree keep their value", async () => {
    const found = await directives(httpBatchLink, [caching(PUBLIC), caching(PUBLIC)]);
    assert.deepEqual(found.sort(), ["max-age=600", "public"]);
  });

  test("the shortest lifetime holds", async () => {
    for (const inputs of bothOrders(caching(PUBLIC), caching("public, max-age=5"))) {
      assert.deepEqual((await directives(httpBatchLink, inputs)).sort(), ["max-age=5", "public"]);
    }
  });

  test("no-store holds over private", async () => {
    for (const inputs of bothOrders(caching("private, max-age=600"), caching("no-store"))) {
      assert.ok((await directives(httpBatchLink, inputs)).includes("no-store"));
    }
  });
});
