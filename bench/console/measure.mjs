import assert from "node:assert/strict";
import { availableParallelism, loadavg } from "node:os";

import { ConsolePage, launch, PROBE } from "../../tests/interop/console/page.js";
import { serve } from "../../tests/interop/console/servers.js";

const MESSAGES = 100_000;
const RUNS = 3;

const row = (name, value) => console.log(`| ${name} | ${value} |`);
const sorted = (values) => values.toSorted((a, b) => a - b);
const median = (values) => sorted(values)[values.length >> 1];
const spread = (ms) => `median ${Math.round(median(ms))} ms, worst ${Math.round(sorted(ms).at(-1))} ms (${ms.length})`;

const browser = await launch();

/** Runs `measure` in a new profile. The page records the time from each key press or click to the next frame. */
async function withPage(measure) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 } });
  const ui = await ConsolePage.create(context);
  await ui.page.addInitScript(() => {
    window.delays = [];
    const record = ({ timeStamp }) =>
      // A second frame begins only once the first, which has the event's effects, has been drawn.
      requestAnimationFrame(() => requestAnimationFrame(() => window.delays.push(performance.now() - timeStamp)));
    for (const type of ["keydown", "click"]) addEventListener(type, record, true);
  });
  const devtools = await context.newCDPSession(ui.page);
  const result = await measure(ui, {
    async takeDelays() {
      await ui.page.waitForTimeout(300);
      return ui.page.evaluate(() => window.delays.splice(0));
    },
    async memory() {
      await devtools.send("HeapProfiler.collectGarbage");
      const { usedSize } = await devtools.send("Runtime.getHeapUsage");
      const elements = await ui.page.evaluate(() => document.querySelectorAll("*").length);
      return `${(usedSize / 1e6).toFixed(1)} MB, ${elements.toLocaleString("en")} elements`;
    },
  });
  assert.deepEqual(ui.errors, []);
  await context.close();
  return result;
}

async function startStream(ui, server, protocol, count) {
  await ui.open(server, `${PROBE}/Count`);
  await ui.setProtocol(protocol);
  await ui.fill(["count", String(count)], ["padding_bytes", "100"], "Send");
  await ui.status("running");
}

const progress = ({ page }) =>
  page.evaluate(() => ({
    received: Number(document.querySelector(".row:last-child .number")?.textContent ?? 0),
    running: document.querySelector(".outcome .status").textContent === "running",
  }));

async function stream(server, protocol) {
  const [delays, seconds] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    await withPage(async (ui, { takeDelays }) => {
      await startStream(ui, server, protocol, MESSAGES);
      await ui.page.evaluate(() => {
        window.delays.length = 0;
        document.getElementById("input:pause_ms").focus();
      });
      while ((await progress(ui)).running) {
        await ui.page.keyboard.press("0");
        await ui.page.waitForTimeout(50);
      }
      delays.push(...(await takeDelays()));
      await ui.status("ok");
      assert.equal((await progress(ui)).received, MESSAGES);
      const [, figure, unit] = /([\d.]+) (m?s)$/.exec(await ui.page.locator(".outcome .timing").textContent());
      seconds.push(figure / (unit === "ms" ? 1000 : 1));
    });
  }
  row(`${protocol}: the whole stream`, `${median(seconds)} s`);
  row(`${protocol}: a key press during it`, spread(delays));

  // Apart, because collecting garbage stops the page. The stream is longer, so that each sample is taken during it.
  await withPage(async (ui, { memory }) => {
    await startStream(ui, server, protocol, 100 * MESSAGES);
    for (const mark of [MESSAGES / 10, MESSAGES, 2 * MESSAGES]) {
      for (let now; (now = await progress(ui)).received < mark; await ui.page.waitForTimeout(20))
        assert.ok(now.running);
      row(`${protocol}: memory after ${mark.toLocaleString("en")} messages`, await memory());
    }
  });
}

async function manyMethods(server) {
  const loads = [];
  for (let run = 0; run < RUNS; run++) {
    await withPage(async ({ page }) => {
      await page.goto(`${server.url}/console/`, { waitUntil: "commit" });
      const drawn = await page.waitForFunction(
        () =>
          document.querySelectorAll(".method-list a").length === 500 &&
          new Promise((resolve) => requestAnimationFrame(() => resolve(performance.now()))),
      );
      loads.push(await drawn.jsonValue());
    });
  }
  row("500 methods: the first load, with an empty cache", spread(loads));

  await withPage(async (ui, { takeDelays, memory }) => {
    const { page } = ui;
    await ui.open(server);
    await page.getByLabel("Search methods").focus();
    for (const query of ["find49", "kind 7", "area12"]) {
      await page.keyboard.type(query, { delay: 100 });
      assert.ok((await page.locator(".method-list a").count()) < 500);
      for (const _ of query) await page.keyboard.press("Backspace", { delay: 100 });
    }
    row("500 methods: a key press in the search box", spread(await takeDelays()));

    for (let n = 0; n < 500; n += 25) await page.locator(".method-list a").nth(n).click();
    row("500 methods: opening one", spread(await takeDelays()));
    row("500 methods: memory after opening 20", await memory());
    await page.evaluate(async () => {
      for (const link of document.querySelectorAll(".method-list a")) {
        // Chromium throttles a page that navigates more than 20 times a second.
        location.hash = link.hash;
        await new Promise((resolve) => setTimeout(resolve, 60));
      }
    });
    await ui.fill(["name", "last"]);
    await ui.send();
    assert.deepEqual([await page.locator("h1").textContent(), await ui.reply()], ["Find499", { text: "last" }]);
    row("500 methods: memory after opening them all", await memory());
  });
}

async function size(server) {
  const files = await withPage(async (ui) => {
    await ui.open(server);
    return new Set(ui.requests.filter((url) => !url.endsWith("schema.json")));
  });
  let total = 0;
  for (const url of files) {
    const { headers } = await fetch(url, { method: "HEAD", headers: { "accept-encoding": "gzip" } });
    assert.equal(headers.get("content-encoding"), "gzip");
    total += Number(headers.get("content-length"));
  }
  row(`The page's ${files.size} files, as served with gzip`, `${(total / 1000).toFixed(1)} kB`);
}

const [testkit, wide] = await Promise.all([serve("testkit"), serve("examples/wide")]);
const loadBefore = loadavg()[0];
console.log("| Measurement | Result |\n|---|---|");
await size(testkit);
for (const protocol of ["WebSocket", "gRPC-Web"]) await stream(testkit, protocol);
await manyMethods(wide);
console.log(
  `\nChromium ${browser.version()}, ${availableParallelism()} cores, load ${loadBefore} before and ${loadavg()[0]} after`,
);
await Promise.all([browser.close(), testkit.stop(), wide.stop()]);
