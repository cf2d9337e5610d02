// Visits each state of the page, and has axe-core check it in both themes.

import assert from "node:assert/strict";
import { join } from "node:path";
import axe from "axe-core";

import { fullTest, pageTest, showcase, testkit } from "./harness.js";
import { ISSUES, PROBE, SHOW } from "./page.js";
import { serve } from "./servers.js";

const { SCRATCH, SCREENSHOTS } = process.env;

async function check({ page }, name) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  const problems = [];
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${name}-${colorScheme}.png`) });
    // Preloading would fetch the style sheet from a server that may be down.
    const options = { resultTypes: ["violations"], preload: false };
    const { violations, passes, incomplete } = await page.evaluate((given) => window.axe.run(given), options);
    assert.ok([...passes, ...incomplete].some(({ id }) => id === "color-contrast"));
    for (const { id, nodes } of violations) {
      problems.push(...nodes.map((node) => `${name}, ${colorScheme}: ${id} at ${node.target}: ${node.failureSummary}`));
    }
  }
  assert.deepEqual(problems, []);
  const overflows = await page.evaluate(() =>
    [document.documentElement, ...document.querySelectorAll("main, .tab-panel")].some(
      (it) => it.scrollWidth > it.clientWidth,
    ),
  );
  assert.ok(!overflows, `${name} scrolls sideways`);
}

pageTest("axe-core finds nothing in a session with the tracker", async (ui, own) => {
  const tracker = await own(
    serve("tracker", { TRACKER_DATABASE: join(SCRATCH, "states.db"), TRACKER_TOKEN: "sesame" }),
  );
  await ui.open(tracker);
  await ui.signIn("wrong");
  await ui.page.getByText("not accepted").waitFor();
  await check(ui, "sign-in");
  await ui.signIn("sesame");
  await ui.page.getByRole("heading", { name: "IssueService" }).waitFor();
  await check(ui, "overview");

  await ui.open(tracker, `${ISSUES}/CreateIssue`);
  await ui.page.getByText("POST /v1/{parent=projects/*}/issues").waitFor();
  await ui.page.locator(".response").getByRole("button", { name: "state" }).click();
  await check(ui, "method");
  await ui.fill(["parent", "projects/web"]);
  await ui.send("invalid_argument");
  assert.equal(await ui.problem("issue.title"), "is required");
  await check(ui, "violation");
  await ui.fill(["issue.title", "The menu is blank on small screens"], "Add item: issue.labels", [
    "issue.labels[0]",
    "bug",
  ]);
  await ui.send();
  await ui.page.getByRole("tabpanel", { name: "Form" }).evaluate((panel) => panel.scrollTo(0, 0));
  await check(ui, "reply");
  await ui.click("Copy as…");
  await check(ui, "copy");
  await ui.fill("Close", "Change token");
  await check(ui, "token");
  await ui.click("Close");

  await ui.page.setViewportSize({ width: 360, height: 740 });
  await check(ui, "narrow-form");
  await ui.send();
  await check(ui, "narrow-reply");
  await ui.click("Menu");
  await check(ui, "narrow-menu");
  await ui.page.getByRole("link", { name: "WatchIssues" }).click();
  await ui.page.getByRole("heading", { name: "WatchIssues" }).waitFor();
  await ui.fill(["parent", "projects/web"], "Send");
  await ui.page.setViewportSize({ width: 1280, height: 800 });
  await ui.tab("History", ".sidebar");
  await check(ui, "waiting");

  await tracker.stop();
  await ui.page.getByText("The server is not answering").waitFor();
  await ui.tab("JSON");
  await check(ui, "offline");
  ui.expectErrors(/^Failed to load resource: .*(401|ERR_CONNECTION_(REFUSED|RESET))/);
});

pageTest("nor in streams, failures and every kind of control", async (ui) => {
  await ui.open(testkit, `${PROBE}/Chat`);
  await ui.fill(["n", "1"], "Send message", ["n", "2"], ["padding", "hello"], "Send message");
  await ui.page.locator(".row.received button").nth(1).click();
  await check(ui, "bidi");
  await ui.click("Cancel");
  await ui.addHeader(1, "x-tenant", "acme");
  await ui.addHeader(2, "bad name", "");
  await check(ui, "options");

  await ui.open(showcase, `${SHOW}/Refuse`);
  await ui.setJson({ blame: ["spares[0].name"], spares: [{ name: "bolt" }], byShelf: { top: {} }, locker: "12" });
  await ui.tab("Form");
  await ui.send("invalid_argument");
  await check(ui, "details");
  await ui.open(showcase, `${SHOW}/Echo`);
  await ui.setJson({
    single: "x",
    note: "",
    size: "SIZE_SMALL",
    switches: [true],
    sizes: { true: 2 },
    everything: true,
  });
  await ui.tab("Form");
  await ui.page.setViewportSize({ width: 1280, height: 1700 });
  await check(ui, "controls");
});

fullTest("nor in the rarer states", async (ui) => {
  await ui.open(testkit, `${PROBE}/Count`);
  await ui.tab("History", ".sidebar");
  await ui.fill(["count", "1000000"], ["pause_ms", "1"], ["padding_bytes", "80"], "Send");
  await ui.button("Show earlier messages").waitFor();
  await ui.page.getByRole("group", { name: "Messages" }).press("PageUp");
  await ui.page.getByRole("button", { name: /newer message/ }).waitFor();
  await check(ui, "long-stream");
  await ui.click("Cancel");
  await ui.status("canceled");
  await ui.fill(["count", "40"], ["then_fail", true]);
  await ui.send("unavailable");
  await check(ui, "stream-failed");
  await ui.page.setViewportSize({ width: 360, height: 740 });
  await ui.send("unavailable");
  await check(ui, "narrow-stream");
  await ui.click("Copy as…");
  await ui.tab(/^curl/, "dialog");
  await check(ui, "narrow-copy");
  await ui.click("Close");
  await ui.open(showcase);
  await check(ui, "narrow-overview");

  await ui.page.setViewportSize({ width: 1280, height: 800 });
  await ui.open(testkit, `${PROBE}/Inspect`);
  await ui.send();
  await ui.tab("Headers", ".response");
  await ui.setJson('{"unknown": 1}');
  await check(ui, "headers");
  await ui.open(testkit, `${PROBE}/Fail`);
  await ui.fill(["kind", "unauthenticated"], ["message", "the session has expired"]);
  await ui.send("unauthenticated");
  await check(ui, "unauthenticated");
  await ui.page.goto(`${showcase.url}/console/#/gone.v1.Service/Method`);
  await ui.page.getByLabel("Search methods").fill("nothing like it");
  await check(ui, "not-found");

  await ui.page.route(
    "**/schema.json",
    (route) => route.fulfill({ status: 429, json: { message: "too many calls" } }),
    { times: 1 },
  );
  await ui.page.reload();
  await ui.page.getByText("too many calls").waitFor();
  await check(ui, "refused");
  await ui.click("Try again");
  await ui.page.getByRole("heading", { name: "ShowService" }).waitFor();
  ui.expectErrors(/^Failed to load resource: .*429/);
});

pageTest("the theme follows the system until one is chosen", async (ui) => {
  const background = () => ui.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  await ui.open(testkit);
  const light = await background();
  await ui.page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
  await ui.page.emulateMedia({ colorScheme: "light" });
  await ui.click("Use the dark theme");
  await ui.page.reload();
  await ui.button("Use the light theme").waitFor();
  assert.notEqual(await background(), light);
});
