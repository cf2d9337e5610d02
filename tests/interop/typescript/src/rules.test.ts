// Zod, Zod Mini and the server give one verdict on each value of each field.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { RowSchema as mini } from "../gen/table/mini.js";
import { RowSchema as full } from "../gen/table/zod.js";

const uuid = "123e4567-E89b-02d3-0456-426614174000";
const fromNow = (hours: number) => new Date(Date.now() + hours * 3600_000).toISOString();

/** The values for every field whose name starts with a letter and `_`. */
const byPrefix: Record<string, unknown[]> = {
  s: [
    ["", "a", "ab", "abc", "aB-", "abcd", 'a"\\é', "é", "aéé", "😀", "😀😀", "a\nb", "a\rb", "a\tb", "a b", "]", ":a", "a:", 1],
    ["a@b", "a.b+c@example.com", "a@b.", "a@-b", "@b", "a@b@c", "é@b", "example.com.", "a..b", "a.1", "a_b.c", ".a.b"],
    ["a".repeat(64), "1.2.3.4", "1.2.3.256", "01.2.3.4", "::", "::1%eth0", "::1%", "1::2::3", "::ffff:1.2.3.4", "1.2.3.4::"],
    ["1:2:3:4:5:6:7:8", "1:2:3:4:5:6:7::", "1:2:3:4:5:6:7", "1::2:3:4:5:6:7:8", "12345::", "10.0.0.0/8", "10.0.0.1/8"],
    ["1.2.3.4/33", "1.2.3.4/032", "fe80::/10", "fe80::1/10", "::/129", "a.b:80", "a.b:65536", "a.b:080", "[::1]:0", "[::1]"],
    ["https://u:p@a.b:1/p%20?q=/#f", "urn:a:b", "http://[::1%25en0]/", "http://[v1.a]", "http://[x]/", "http://a:b/"],
    ["http://%ff/", "http://a/%zz", "http://a/#b#c", "/a?b", "//a", "1a:b", "./1a:b", "http://a/^"],
    [uuid, uuid.replaceAll("-", ""), uuid.slice(1), "01ARZ3NDEKTSV4RRFFQ69G5FAV", "81ARZ3NDEKTSV4RRFFQ69G5FAV"],
  ].flat(),
  b: ["", "aA", "aGk=", "aGk", "aP8=", "aP_-", "aGn/", "AQIDBA==", "AAAAAAAAAAAAAAAAAAAAAA==", "a", "a b=", 1],
  n: [-2147483649, -1, 0, 1, 1.5, 9, 10, 11, 2147483648, 4294967296, true],
  l: [-1, "-1", 0, "0", 1, 1.5, "9007199254740992", "9007199254740993", "9223372036854775808", "18446744073709551615", "x", ""],
  f: [-1, 0, 0.09, 0.1, 0.3, 0.30001, 1, 2, 1e39, "NaN", "Infinity", "-Infinity", "x"],
  e: ["LEVEL_UNSPECIFIED", "LEVEL_LOW", "LEVEL_HIGH", 1, 2, 7, 1.5, true],
  d: ["0s", "0.000000001s", "-0.000000001s", "1.5s", "1.500000001s", "-1s", "315576000001s", "1", "1m", 1],
  t: [
    ["2000-01-01T00:00:00Z", "2000-01-01T00:00:00.000000001Z", "2000-01-01T00:30:00+01:00", "0001-01-01T00:00:00Z"],
    [fromNow(-1), fromNow(1), fromNow(25), "2001-02-29T00:00:00Z", "2001-01-01T24:00:00Z", "0000-01-01T00:00:00Z", "2001-01-01"],
  ].flat(),
  m: ["", "aB", "aB,c", "c,aB", "aB.x", "aBc", "c.d", "c.d.e", "a_b"],
};

const implicit = { name: "a", count: "1", level: "LEVEL_LOW" };
const required = { name: "a", count: 0, flags: [false], event: {} };
const without = (whole: object) => Object.keys(whole).map((key) => ({ ...whole, [key]: undefined }));
const changed = (whole: object, ...changes: object[]) => changes.map((change) => ({ ...whole, ...change }));

const byName: Record<string, unknown[]> = {
  utf8: ["é%", "a%", "ab%", ""].map((text) => Buffer.from(text).toString("base64")),
  agreed: [true, false, 1],
  any: ["table.v1.Event", "table.v1.Node"].map((name) => ({ "@type": `type.googleapis.com/${name}` })),
  implicit: [...without(implicit), ...changed(implicit, {}, { count: 0 }, { email: "" }, { email: "x" }, { email: "a@b" })],
  required: [...without(required), ...changed(required, {}, { name: "" }, { flags: [] })],
  lists: changed(
    { ids: [1] },
    {},
    { ids: undefined },
    { ids: [1, "1"] },
    { ids: [1, 2, 3, 4] },
    { ids: ["x"] },
    { levels: ["LEVEL_LOW", 1] },
    { levels: ["LEVEL_LOW", 2] },
    { hosts: ["", "a"] },
    { hosts: ["-"] },
  ),
  maps: [
    [{}, { 1: "a" }, { 0: "a" }, { 1: "" }, { x: "a" }, { 1: "a", 2: "b", 3: "c" }].map((names) => ({ names })),
    [{ true: { name: "a" } }, { false: { name: "a" } }, { true: {} }, { yes: { name: "a" } }].map((nodes) => ({ nodes })),
    [{ "18446744073709551615": true }, { "-1": true }].map((seen) => ({ seen })),
  ].flat(),
  choice: [{}, { name: "a" }, { name: "ab" }, { id: 0 }, { name: "ab", id: 1 }],
  either: [{}, { name: "" }, { name: "a" }, { name: "ab" }, { name: "", ids: [1] }, { name: "ab", ids: [] }, { name: "ab", ids: [1] }],
  ignored: [{}, { node: {} }, { nodes: [{}] }, { nodes: [{}, {}] }],
  node: [{ name: "a" }, { name: "a", children: [{ name: "b", children: [{}] }] }],
};

async function serverAccepts(body: string): Promise<boolean> {
  const url = `${process.env["TABLE_URL"]}/table.v1.TableService/Check`;
  const response = await fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body });
  const text = await response.text();
  assert.ok([200, 400].includes(response.status), `${body}: ${text}`);
  return response.ok;
}

const row = /^message Row \{$[^]*?^\}/m.exec(readFileSync("../validate/proto/table/v1/table.proto", "utf8"))?.[0] ?? "";
const fields = [...row.matchAll(/ (\w+) = \d+(?:;| \[)/g)].map((match) => match[1] ?? "");

test("the verdicts agree", async (t) => {
  const disagreements: string[] = [];
  const counts = { good: 0, bad: 0 };
  const check = async (field: string) => {
    const verdicts = new Set<boolean>();
    for (const value of byName[field] ?? byPrefix[field.charAt(0)] ?? []) {
      const body = JSON.stringify({ [field.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase())]: value });
      const accepted = await serverAccepts(body);
      verdicts.add(accepted);
      counts[accepted ? "good" : "bad"] += 1;
      if ([full, mini].some((schema) => schema.safeParse(JSON.parse(body)).success !== accepted)) {
        disagreements.push(`the server ${accepted ? "accepts" : "refuses"} ${body}`);
      }
    }
    assert.equal(verdicts.size, 2, `${field} needs a good value and a bad one`);
  };
  assert.ok(fields.length > 70);
  await Promise.all([0, 1, 2, 3].map(async (lane) => {
    for (const field of fields.filter((_, index) => index % 4 === lane)) await check(field);
  }));
  t.diagnostic(`${fields.length} fields, ${counts.good} good inputs and ${counts.bad} bad`);
  assert.deepEqual(disagreements, []);
});

test("an issue has its field's path and says what is wrong", () => {
  const issues = full.safeParse({ node: { name: "a", children: [{}] }, nInside: 0 }).error?.issues;
  assert.deepEqual(
    issues?.map((issue) => `${issue.path.join(".")} ${issue.message}`),
    ["nInside must be greater than 0 and at most 10", "node.children.0.name must have at least 1 character"],
  );
});
