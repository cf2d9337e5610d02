import assert from "node:assert/strict";
import { test } from "node:test";
import createClient from "openapi-fetch";
import type { paths as TestkitPaths } from "./gen/testkit.js";
import type { components, paths } from "./gen/tracker.js";

const baseUrl = process.env.TRACKER_URL;
const headers = { authorization: `Bearer ${process.env.TRACKER_TOKEN}` };
const tracker = createClient<paths>({ baseUrl, headers });
const testkit = createClient<TestkitPaths>({ baseUrl: process.env.TESTKIT_URL });

const ISSUES = "/v1/projects/{project}/issues";
const ISSUE = "/v1/projects/{project}/issues/{issue}";

test("an issue is created, changed, closed and deleted", async () => {
  const project = "web site";
  const params = { path: { project, issue: "1" } };
  const created = await tracker.POST(ISSUES, { params: { path: { project } }, body: { title: "Blank", priority: 2 } });
  assert.equal(created.data?.name, "projects/web site/issues/1");
  assert.deepEqual((await tracker.GET(ISSUE, { params })).data, created.data);

  // An update needs no title, and the body's keys are its mask.
  const { data } = await tracker.PATCH(ISSUE, { params, body: { labels: ["bug"], priority: 0 } });
  assert.deepEqual([data?.title, data?.labels, data?.priority], ["Blank", ["bug"], undefined]);
  const query = { updateMask: "title" };
  const masked = await tracker.PATCH(ISSUE, { params: { ...params, query }, body: { title: "Empty", labels: [] } });
  assert.deepEqual([masked.data?.title, masked.data?.labels], ["Empty", ["bug"]]);

  const closed = await tracker.POST(`${ISSUE}:close`, { params });
  assert.equal(closed.data?.state, "STATE_CLOSED");
  assert.deepEqual((await tracker.DELETE(ISSUE, { params })).data, {});
  const { error } = await tracker.GET(ISSUE, { params });
  assert.deepEqual([error?.error.code, error?.error.status], [404, "NOT_FOUND"]);
});

test("a list has pages", async () => {
  const path = { project: "paged" };
  for (const title of ["a", "b", "c"]) await tracker.POST(ISSUES, { params: { path }, body: { title } });
  const pages: string[][] = [];
  let pageToken: string | undefined;
  do {
    const { data } = await tracker.GET(ISSUES, { params: { path, query: { pageSize: 2, pageToken } } });
    pages.push((data?.issues ?? []).map((issue) => issue.title));
    pageToken = data?.nextPageToken;
  } while (pageToken);
  assert.deepEqual(pages, [["a", "b"], ["c"]]);
});

test("what the types refuse, the server refuses", async () => {
  const params = { path: { project: "strict" } };
  // @ts-expect-error: the title is required.
  const untitled = await tracker.POST(ISSUES, { params, body: { priority: 1 } });
  assert.equal(untitled.error?.error.details[0]?.["@type"], "type.googleapis.com/google.rpc.BadRequest");
  // @ts-expect-error: the priority is a number.
  const mistyped = await tracker.POST(ISSUES, { params, body: { title: "a", priority: "high" } });
  assert.equal(mistyped.error?.error.status, "INVALID_ARGUMENT");
  const anonymous = await createClient<paths>({ baseUrl }).GET(ISSUES, { params });
  assert.equal(anonymous.error?.error.status, "UNAUTHENTICATED");
});

test("a watch is read line by line", async () => {
  const params = { path: { project: "watched" } };
  const { data } = await tracker.GET(`${ISSUES}:watch`, {
    params,
    headers: { accept: "application/x-ndjson" },
    parseAs: "stream",
  });
  assert.ok(data);
  await tracker.POST(ISSUES, { params, body: { title: "Seen" } });
  const reader = data.pipeThrough(new TextDecoderStream()).getReader();
  let line = "";
  while (!line.endsWith("\n")) line += (await reader.read()).value ?? assert.fail("the stream ended");
  await reader.cancel();
  const event: components["schemas"]["tracker.v1.IssueEvent"] = JSON.parse(line);
  assert.deepEqual([event.kind, event.issue?.title], ["KIND_CREATED", "Seen"]);
});

test("each kind of parameter reaches its field", async () => {
  const part = await testkit.GET("/v1/items/{id}/parts/{number}", { params: { path: { id: "a/b", number: "-7" } } });
  assert.deepEqual(part.data, { method: "Single", id: "a/b", number: "-7" });
  const leaf = await testkit.GET("/v1/trees/{tree}/leaves/{id}", { params: { path: { tree: "oak", id: "1" } } });
  assert.deepEqual(leaf.data, { method: "Deep", id: "1", name: "trees/oak" });

  const value = { text: "a b+c", labels: { env: "prod" } };
  const { data } = await testkit.GET("/v1/part", {
    params: { query: { "value.text": value.text, "value.labels": value.labels } },
  });
  assert.deepEqual(data, value);
});
