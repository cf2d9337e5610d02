// The names in the types are those that the server answers to.
import assert from "node:assert/strict";
import { test } from "node:test";

import { createTRPCClient, httpLink } from "@trpc/client";

import type { AppRouter } from "../gen/awkward/router.js";
import { TreeSchema } from "../gen/awkward/zod.js";
import { answers } from "../gen/answers.js";
import { EverythingSchema } from "../gen/testkit/zod.js";

const url = `${process.env["AWKWARD_URL"]}/trpc`;
const client = createTRPCClient<AppRouter>({ links: [httpLink({ url })] });

test("awkward names", async () => {
  assert.equal((await client.names.new.mutate({ name: "a" })).name, "New a");
  assert.equal(await client.names.self.mutate(), "Self");
  assert.equal((await client.names.drop.mutate({ size: 2 })).subtree?.label, "Drop 2");
  assert.equal((await client.names.help.mutate({ size: "SIZE_DOUBLE" })).size, "SIZE_2X");
  assert.equal((await client.schema.get.mutate()).name, "Get ");
  const tree = TreeSchema.parse({ leaf: { subtree: { byId: { "-1": { label: "x" } } } } });
  const [child] = (await client.names.getHttpurlv2.mutate(tree)).children;
  assert.equal(child?.leaf?.subtree?.byId["-1"]?.label, "x");
});

test("renames", async () => {
  assert.equal((await client.second.new.mutate({ name: "a" })).name, "Other a");
  assert.deepEqual(await client.legacy["look-up"].mutate({ id: "i" }), { id: "i", packed: [25], unpacked: [] });
});

test("a result passes unchanged as an input", () => {
  for (const { result } of answers) assert.deepEqual(EverythingSchema.parse(result.data), result.data);
});
