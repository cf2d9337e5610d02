import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";

import { fullTest, pageTest, showcase, testkit } from "./harness.js";
import { PROBE, SHOW } from "./page.js";
import { proxy, serve } from "./servers.js";

const { FULL, PATH, PROGRAMS, SCRATCH } = process.env;
const GRPCURL = FULL ? ["grpcurl"] : [];
const AWKWARD = 'it\'s "$(echo no)" `echo no` $HOME \\n %s !! @file\n\t\u001b[31m\u009b\u202e é 🦀';

/** The messages of a Connect stream, which must end well. */
function unframed(bytes) {
  const length = bytes.readUInt32BE(1);
  const json = JSON.parse(bytes.subarray(5, 5 + length));
  if (bytes[0] === 0) return [json, ...unframed(bytes.subarray(5 + length))];
  assert.equal(json.error, undefined);
  return [];
}

/** Runs what the page puts on the clipboard, in each shell, and returns the replies. */
async function runCopied(ui, tool, env = {}, pick = (reply) => reply) {
  await ui.click("Copy as…");
  await ui.tab(new RegExp(`^${tool}$`), "dialog");
  await ui.click("Copy command");
  await ui.button("Copied").waitFor();
  const command = await ui.page.evaluate(() => navigator.clipboard.readText());
  await ui.page.keyboard.press("Escape");
  assert.doesNotMatch(command.replaceAll("\n", ""), /[\p{Cc}\p{Cf}]/u);
  for (const secret of Object.values(env)) assert.ok(!command.includes(secret), command);

  const script = join(SCRATCH, "copied.sh");
  writeFileSync(script, command);
  const options = { env: { PATH: `${PROGRAMS}:${PATH}`, HOME: SCRATCH, ...env }, encoding: "buffer", timeout: 60_000 };
  const replies = [];
  for (const shell of ["sh", "bash"]) {
    const { stdout } = await promisify(execFile)(shell, [script], options);
    const documents = () =>
      String(stdout)
        .trim()
        .split(/\n(?=\{)/)
        .map((text) => JSON.parse(text));
    replies.push((command.includes("connect+json") ? unframed(stdout) : documents()).map(pick));
  }
  assert.deepEqual(replies[0], replies[1]);
  return replies[0];
}

async function sameReplies(ui, tools, expected, env) {
  for (const tool of tools) assert.deepEqual(await runCopied(ui, tool, env), expected, tool);
}

pageTest(
  "each copied command gives the page's reply, in all four shapes, with the token from a variable",
  async (ui, own) => {
    const server = await own(serve("testkit", { TESTKIT_API_TOKEN: "open-sesame" }));
    const [tools, env] = [["testkit", "curl", ...GRPCURL], { TESTKIT_REMOTE_TOKEN: "open-sesame" }];
    await ui.open(server, `${PROBE}/Echo`);
    await ui.signIn("open-sesame");
    await ui.setJson({
      text: AWKWARD,
      big: "-9223372036854775808",
      blob: "AP_-",
      labels: { [AWKWARD]: "'" },
      color: "COLOR_RED",
      at: "2030-01-31",
      wait: "1m",
      extra: { a: [1] },
    });
    await ui.send();
    assert.equal((await ui.reply()).text, AWKWARD);
    await sameReplies(ui, tools, [await ui.reply()], env);

    await ui.open(server, `${PROBE}/Count`);
    await ui.fill(["count", "3"]);
    await ui.send();
    await sameReplies(ui, tools, await ui.messages("received"), env);

    for (const [method, replies] of [
      ["Sum", 1],
      ["Chat", 2],
    ]) {
      await ui.open(server, `${PROBE}/${method}`);
      await ui.fill(["n", "40"], ["padding", AWKWARD], "Send message", ["n", "2"], "Send message", "End input");
      await ui.status("ok");
      assert.equal((await ui.messages("received")).length, replies);
      await sameReplies(ui, tools, await ui.messages("received"), env);
    }

    await ui.open(server, `${PROBE}/Inspect`);
    await ui.addHeader(1, "x-note", "it's $HOME `x`");
    await ui.addHeader(2, "x-api-key", "a 'credential'");
    await ui.page.getByLabel("Timeout").fill("1m");
    for (const tool of tools) {
      const pick = ({ metadata }) => [metadata["x-note"], metadata["x-api-key"]];
      const replies = await runCopied(ui, tool, { ...env, HEADER_X_API_KEY: "a 'credential'" }, pick);
      assert.deepEqual(replies, [["it's $HOME `x`", "a 'credential'"]], tool);
    }
    ui.expectErrors(/^Failed to load resource: .*401/);
  },
);

fullTest("commands cope with a large request, a prefix, one protocol, and fields named like flags", async (ui, own) => {
  await ui.open(testkit, `${PROBE}/Echo`);
  const large = { text: "x".repeat(140_000) };
  await ui.setJson(large);
  await ui.tab("Options");
  await sameReplies(ui, ["testkit", "curl", ...GRPCURL], [large]);
  await ui.setJson({ mask: "byName,owner.name" });
  // grpcurl reads and writes a mask as an ordinary message.
  await sameReplies(ui, GRPCURL, [{ mask: { paths: ["by_name", "owner.name"] } }]);

  const front = await own(proxy(showcase, "/api"));
  await ui.open(front, `${SHOW}/Clash`);
  await ui.fill(["json", "a"], ["remote", "b"]);
  await sameReplies(ui, ["showcase", "curl"], [{ json: "a", remote: "b" }]);
  await ui.open(front, `${SHOW}/Join`);
  await ui.fill(["value", "a"], "Send message", "Send message", "End input");
  await sameReplies(ui, ["showcase", "curl"], ["aa"]);
  await ui.open(front, `${SHOW}/Tenant`);
  await ui.addHeader(1, "x-tenant", "acme");
  await sameReplies(ui, ["showcase"], ["acme"]);
  await ui.click("Copy as…");
  await ui.tab("grpcurl", "dialog");
  await ui.page.getByText("This method is exposed only over WebSocket.").waitFor();
});

pageTest("copying works without the clipboard API, which plain HTTP lacks", async (ui) => {
  await ui.open(testkit, `${PROBE}/Inspect`);
  await ui.page.evaluate(() => {
    window.realClipboard = navigator.clipboard;
    delete Navigator.prototype.clipboard;
  });
  await ui.fill("Copy as…", "Copy command");
  await ui.button("Copied").waitFor();
  assert.match(await ui.page.evaluate(() => window.realClipboard.readText()), /^testkit probe inspect /);
});
