import assert from "node:assert/strict";

import { fullTest, pageTest, showcase, testkit } from "./harness.js";
import { eventually, PROBE, SHOW } from "./page.js";
import { proxy, serve } from "./servers.js";

const received = (ui, expected) => eventually(async () => assert.deepEqual(await ui.messages("received"), expected));

function handlersRunning(count) {
  const init = { method: "POST", headers: { "content-type": "application/json" }, body: "{}" };
  return eventually(async () => {
    const { running = 0 } = await (await fetch(`${testkit.url}${PROBE}/Inspect`, init)).json();
    assert.equal(running, count);
  });
}

for (const protocol of ["WebSocket", "gRPC-Web"]) {
  pageTest(
    `${protocol}: a stream arrives live, and ends by itself, by a failure, a cancel or a timeout`,
    async (ui) => {
      await ui.open(testkit, `${PROBE}/Count`);
      await ui.setProtocol(protocol);
      await ui.fill(["count", "2"], ["then_fail", true]);
      await ui.send("unavailable");
      await received(ui, [{ n: "1" }, { n: "2" }]);
      assert.match(await ui.page.locator(".row time").first().textContent(), /^\d\d:\d\d:\d\d\.\d{3}$/);
      assert.match(await ui.page.locator(".outcome .timing").textContent(), new RegExp(`^${protocol} · [\\d.]+ m?s$`));

      await ui.fill(["count", "100000"], ["pause_ms", "20"], ["then_fail", false], "Send");
      await ui.page.locator(".row.received").nth(2).waitFor();
      await ui.status("running");
      await handlersRunning(1);
      await ui.click("Cancel");
      await ui.status("canceled");
      await handlersRunning(0);

      await ui.tab("Options");
      await ui.page.getByLabel("Timeout").fill("100ms");
      await ui.send("deadline_exceeded");
      await handlersRunning(0);
    },
  );

  pageTest(`${protocol}: a failure has its headers, trailers and details`, async (ui) => {
    await ui.open(showcase, `${SHOW}/Refuse`);
    await ui.setProtocol(protocol);
    await ui.send("invalid_argument");
    const details = (await ui.page.locator(".failure pre").allTextContents()).map((text) => JSON.parse(text));
    assert.deepEqual(details, [
      { retryDelay: "2s" },
      { reason: "OUT_OF_STOCK" },
      {
        change: "-9223372036854775808",
        shelves: [1, 300],
        sizes: { box: "SIZE_SMALL" },
        since: "2030-01-31T09:00:00.5Z",
        wait: "1.5s",
      },
      { base64: "CAE=" },
    ]);
    for (const [tab, row] of [
      ["Headers", "x-warehouse<b>north</b>"],
      ["Trailers", "x-checked3 shelves"],
    ]) {
      await ui.tab(tab, ".response");
      assert.ok((await ui.page.locator(".metadata div").allTextContents()).includes(row), row);
    }
  });
}

pageTest("a client stream and a bidi stream take one message at a time", async (ui) => {
  await ui.open(testkit, `${PROBE}/Chat`);
  await ui.fill(["n", "1"], "Send message");
  await received(ui, [{ n: "1" }]);

  // The call goes on while another method is shown.
  await ui.open(testkit, `${PROBE}/Sum`);
  await ui.fill("Open stream");
  await handlersRunning(2);
  await ui.fill(["n", "9007199254740993"], "Send message", ["n", "2"], "Send message", "End input");
  await ui.status("ok");
  assert.deepEqual(await ui.messages("sent"), [{ n: "9007199254740993" }, { n: "2" }]);
  assert.deepEqual(await ui.reply(), { count: "2", sum: "9007199254740995" });

  await ui.open(testkit, `${PROBE}/Chat`);
  await ui.fill(["n", "2"], "Send message");
  await received(ui, [{ n: "1" }, { n: "2" }]);
  await ui.click("End input");
  await ui.status("ok");
  await ui.click("Send message");
  await handlersRunning(1);
  await ui.click("Cancel");
  await ui.status("canceled");
  await handlersRunning(0);
});

fullTest("a long stream keeps its latest messages, and holds still to be read", async (ui) => {
  await ui.open(testkit, `${PROBE}/Count`);
  await ui.fill(["count", "1500"]);
  await ui.send();
  for (let page = 0; page < 4; page++) await ui.click("Show earlier messages");
  await ui.page.getByText("The page no longer has the first 500 messages.").waitFor();
  assert.deepEqual(
    await ui.messages("received"),
    Array.from({ length: 1000 }, (_, index) => ({ n: `${501 + index}` })),
  );

  await ui.fill(["count", "1000000"], ["pause_ms", "1"], "Send");
  await ui.button("Show earlier messages").waitFor();
  await ui.page.getByRole("group", { name: "Messages" }).press("PageUp");
  const jump = ui.page.getByRole("button", { name: /newer message/ });
  const newer = await jump.textContent();
  const held = await ui.messages("received");
  await eventually(async () => assert.notEqual(await jump.textContent(), newer));
  await received(ui, held);
  await jump.click();
  await eventually(async () => assert.notDeepEqual(await ui.messages("received"), held));
});

pageTest("each method goes by a protocol that it is exposed to, with its headers", async (ui) => {
  await ui.open(showcase, `${SHOW}/Join`);
  await ui.page.getByText("the messages are sent together").waitFor();
  await ui.fill(["value", "a"], "Send message", ["value", "b"], "Send message", "End input");
  await ui.status("ok");
  assert.equal(await ui.reply(), "ab");

  await ui.open(showcase, `${SHOW}/Tenant`);
  await ui.addHeader(1, "Cookie", "a=b");
  assert.match(await ui.problem("Header 1 name"), /A browser does not let a page set this header/);
  await ui.fill(["Header 1 name", "X-Tenant"], ["Header 1 value", "acme"]);
  await ui.send();
  assert.equal(await ui.reply(), "acme");

  // testkit's WebSocket does not take that header.
  await ui.open(testkit, `${PROBE}/Chat`);
  await ui.addHeader(1, "x-tenant", "acme");
  await ui.page.getByText("does not take the header x-tenant").waitFor();
  await ui.fill("Send message", "End input");
  await ui.status("ok");
  await received(ui, [{}]);
  await ui.open(testkit, `${PROBE}/Inspect`);
  await ui.send();
  assert.equal((await ui.reply()).metadata["x-tenant"], "acme");
});

pageTest("the page says that the server has gone, keeps what was typed, and recovers", async (ui, own) => {
  const first = await own(serve("testkit", { TESTKIT_API_TOKEN: "sesame" }));
  await ui.open(first, `${PROBE}/Chat`);
  await ui.signIn("sesame");
  await ui.fill(["padding", "typed before"], "Send message");
  await received(ui, [{ padding: "typed before" }]);

  await first.stop();
  await ui.status("unavailable");
  const alert = ui.page.getByRole("alert").getByText("The server is not answering");
  await alert.waitFor();
  await ui.fill(["n", "7"]);
  await own(first.restart());
  await alert.waitFor({ state: "detached" });
  await ui.click("Send message");
  await received(ui, [{ n: "7", padding: "typed before" }]);
  ui.expectErrors(/^Failed to load resource: .*(401|ERR_CONNECTION_(REFUSED|RESET))/);
});

pageTest("it works under a proxy's prefix, and notices a stopped server while idle", async (ui, own) => {
  const server = await own(serve("testkit"));
  const front = await own(proxy(server, "/team/api"));
  await ui.page.clock.install();
  await ui.page.goto(`${front.url}/console#${PROBE}/Echo`);
  await ui.fill(["text", "hello"]);
  await ui.send();
  assert.deepEqual(await ui.reply(), { text: "hello" });
  await ui.open(front, `${PROBE}/Chat`);
  await ui.fill(["n", "1"], "Send message");
  await received(ui, [{ n: "1" }]);
  await ui.click("End input");
  await ui.status("ok");
  assert.deepEqual(
    ui.requests.filter((url) => !url.replace(/^ws/, "http").startsWith(`${front.url}/`)),
    [],
  );

  await server.stop();
  await ui.page.clock.runFor(5000);
  await ui.page.getByText("The server is not answering").waitFor();
  ui.expectErrors(/^Failed to load resource: .*502/);
});

pageTest("a first call takes only the keyboard", async (ui) => {
  await ui.open(testkit);
  const { keyboard } = ui.page;
  const focused = (locator) => locator.and(ui.page.locator(":focus")).waitFor();
  await keyboard.press("/");
  await keyboard.type("returns waits");
  assert.deepEqual(await ui.page.locator(".method-list .name").allTextContents(), ["Sleep"]);
  await keyboard.press("ArrowDown");
  await keyboard.press("Enter");
  await ui.page.getByRole("heading", { name: "Sleep" }).waitFor();
  await focused(ui.page.getByRole("main"));
  for (let stops = 0; !(await ui.field("padding").evaluate((it) => it.matches(":focus"))); stops++) {
    assert.ok(stops < 10);
    await keyboard.press("Tab");
  }
  await keyboard.type("keys");
  await keyboard.press("Enter");
  await ui.status("ok");
  assert.deepEqual(await ui.reply(), { padding: "keys" });

  await ui.page.getByRole("tab", { name: "Form" }).press("ArrowRight");
  await focused(ui.page.getByRole("tab", { name: "JSON", selected: true }));
  await ui.field("Request JSON").fill('{"n": 2}');
  await keyboard.press("Control+Enter");
  await eventually(async () => assert.deepEqual(await ui.reply(), { n: "2" }));
  await ui.button("Copy as…").press("Enter");
  await ui.page.getByRole("dialog").waitFor();
  await keyboard.press("Escape");
  await focused(ui.button("Copy as…"));
});
