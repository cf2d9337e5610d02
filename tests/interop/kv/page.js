import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chromium } from "playwright-core";

const { KV, KV_TOKEN, CHROMIUM, SCREENSHOT } = process.env;
const put = (key, value) => execFileSync(KV, ["put", "--key", key, "--value", value]);

let server;
function serve(address) {
  server = spawn(KV, ["serve", "--listen", address], { stdio: ["ignore", "ignore", "pipe"] });
  return new Promise((resolve, reject) => {
    let log = "";
    server.stderr.on("data", (text) => {
      log += text;
      const ready = /^listening on (.*)\n/m.exec(log);
      if (ready) resolve(new URL(ready[1]));
    });
    server.on("exit", () => reject(new Error(`kv ended: ${log}`)));
  });
}

const browser = await chromium.launch({ executablePath: CHROMIUM });
try {
  put("color", "teal");
  const url = await serve("127.0.0.1:0");
  const page = await browser.newPage();
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  const watch = async (token) => {
    await page.getByLabel("Token").fill(token);
    await page.getByRole("button").click();
  };
  const rowsAt = async (revision) => {
    await page.getByRole("cell", { name: revision, exact: true }).waitFor();
    return page.$$eval("tbody tr", (rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));
  };
  await page.goto(url.href);

  await watch("wrong");
  await page.getByText("unauthenticated").waitFor();
  assert.equal(await page.locator("tbody tr").count(), 0);
  console.log("ok: a wrong token shows nothing");

  await watch(KV_TOKEN);
  assert.deepEqual(await rowsAt("1"), [["color", "teal", "1"]]);
  const [key, html] = ["<i>key</i>", `<img src=x onerror="document.title='ran'"><b>bold</b> &amp; </td>`];
  put(key, html);
  assert.deepEqual((await rowsAt("2"))[0], [key, html, "2"]);
  assert.equal(await page.locator("td *").count(), 0);
  assert.equal(await page.title(), "kv");
  console.log("ok: another process's put appears, and its HTML stays text");

  server.kill("SIGKILL");
  await once(server, "exit");
  put("color", "plum");
  await serve(url.host);
  assert.deepEqual(await rowsAt("3"), [
    ["color", "plum", "3"],
    [key, html, "2"],
  ]);
  console.log("ok: the page catches up after the server is killed and started again");

  assert.deepEqual(errors, []);
  if (SCREENSHOT) await page.screenshot({ path: SCREENSHOT });
} finally {
  server?.kill("SIGKILL");
  await browser.close();
}
