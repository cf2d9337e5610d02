import assert from "node:assert/strict";

import { pageTest, showcase, testkit } from "./harness.js";
import { PROBE, SHOW } from "./page.js";
import { serve } from "./servers.js";

const MARKUP = `<img src=x onerror="document.title='ran'"><b>bold</b> &amp; </pre>`;

async function stored({ page }) {
  const state = await page.context().storageState({ indexedDB: true });
  return JSON.stringify([state, await page.evaluate(() => [{ ...sessionStorage }, history.state]), page.url()]);
}

pageTest("markup in a comment, a value and an error is shown as text", async (ui) => {
  async function shows(text) {
    assert.ok((await ui.page.locator("body").innerText()).includes(text), text);
    assert.equal(await ui.page.locator("body :is(script, b, i, u, em, img[src=x])").count(), 0);
    assert.notEqual(await ui.page.title(), "ran");
  }
  await ui.open(showcase);
  await shows('<script>document.title = "ran"</script>');
  await ui.open(showcase, `${SHOW}/Echo`);
  await ui.fill(["size", { option: "SIZE_SMALL" }], ["note", MARKUP]);
  await ui.send();
  await ui.tab("History", ".sidebar");
  for (const text of ["<img src=x onerror", "<b>text</b>", "<em>small</em>", "<u>pocket</u>"]) await shows(text);
  assert.equal((await ui.reply()).note, MARKUP);

  await ui.open(testkit, `${PROBE}/Fail`);
  await ui.fill(["kind", "not_found"], ["message", MARKUP]);
  await ui.send("not_found");
  await shows(`not_found\n${MARKUP}`);
});

pageTest("the page asks for a token, uses it, and does not keep it", async (ui, own) => {
  const server = await own(serve("testkit", { TESTKIT_API_TOKEN: "open-sesame" }));
  await ui.open(server, `${PROBE}/Inspect`);
  await ui.signIn("wrong");
  await ui.page.getByText("the bearer token is not accepted").waitFor();
  assert.equal(await ui.page.getByText("Inspect").count(), 0);
  await ui.signIn("open-sesame");
  await ui.addHeader(1, "x-api-key", "another-credential");
  await ui.send();
  assert.equal((await ui.reply()).metadata.authorization, "Bearer open-sesame");
  assert.match(await stored(ui), /Inspect/);
  assert.doesNotMatch((await stored(ui)) + ui.requests, /open-sesame|another-credential/);

  await ui.fill("Change token", "Forget token");
  await ui.signIn("open-sesame");
  await ui.button("Send").waitFor();
  await ui.page.reload();
  await ui.button("Sign in").waitFor();
  ui.expectErrors(/^Failed to load resource: .*401/);
});

pageTest("secret fields are sent, and are in no history, link or command", async (ui) => {
  await ui.open(showcase, `${SHOW}/Register`);
  const key = { label: "door", material: "hush-3" };
  const extra = { "@type": "type.googleapis.com/showcase.v1.Key", material: "hush-4" };
  const account = { user: "ada", password: "hush-1", pin: "hush-2", keys: [key], extra };
  await ui.setJson(account);
  await ui.tab("Form");
  assert.equal(await ui.field("keys[0].material").evaluate((it) => getComputedStyle(it).webkitTextSecurity), "disc");
  await ui.send();
  assert.deepEqual(await ui.reply(), account);
  assert.doesNotMatch(await stored(ui), /hush/);

  await ui.click("Copy a link to this method");
  assert.equal(
    await ui.page.evaluate(() => navigator.clipboard.readText()),
    `${showcase.url}/console/#${SHOW}/Register`,
  );
  await ui.click("Copy as…");
  const dialog = await ui.page.getByRole("dialog").innerText();
  assert.match(dialog, /left out: password, pin, keys\[0\].material, extra/);
  assert.doesNotMatch(dialog, /hush/);

  // Neither a link nor the history makes a call.
  ui.requests.length = 0;
  await ui.page.reload();
  await ui.tab("History", ".sidebar");
  await ui.page.getByRole("button", { name: /^Register ok/ }).click();
  await ui.tab("JSON");
  assert.deepEqual(JSON.parse(await ui.field("Request JSON").inputValue()), { user: "ada", keys: [{ label: "door" }] });
  assert.deepEqual(
    ui.requests.filter((url) => !url.startsWith(`${showcase.url}/console/`)),
    [],
  );
  await ui.click("Clear history");
  assert.doesNotMatch(await stored(ui), /ada/);
});

pageTest("an unexposed method is unknown, and damaged storage is ignored", async (ui) => {
  await ui.page.addInitScript((procedure) => {
    const past = [null, 1, { procedure, at: "x" }, { procedure, at: 1, elapsedMs: 1, status: "ok", request: "{" }];
    localStorage.setItem("procframe-console:/console/:history", JSON.stringify(past));
    localStorage.setItem("procframe-console:/console/:theme", "{");
  }, `${PROBE}/Echo`);
  await ui.page.goto(`${testkit.url}/console/#${PROBE}/LocalOnly`);
  await ui.page.getByText(`This server has no method ${PROBE}/LocalOnly.`).waitFor();
  const schema = await (await fetch(`${showcase.url}/console/schema.json`)).text();
  assert.match(schema, /Shortage/);
  assert.doesNotMatch(schema, /Audit|Ledger/);
  await ui.tab("History", ".sidebar");
  await ui.page.locator(".history li button").click();
  await ui.page.getByText("The JSON has an error").waitFor();
});
