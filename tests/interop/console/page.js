import assert from "node:assert/strict";
import { chromium } from "playwright-core";

export const PROBE = "/testkit.v1.ProbeService";
export const SHOW = "/showcase.v1.ShowService";
export const ISSUES = "/tracker.v1.IssueService";

export const launch = () => chromium.launch({ executablePath: process.env.CHROMIUM });

/** Repeats `check` until it passes. */
export async function eventually(check) {
  for (const deadline = Date.now() + 30_000; ;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
}

/** The console in one tab, by the names that a user sees. */
export class ConsolePage {
  /** Console errors and warnings, exceptions, and violations of the content security policy. */
  errors = [];
  /** The address of every request and WebSocket. */
  requests = [];

  static async create(context) {
    const it = new ConsolePage();
    const page = (it.page = await context.newPage());
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && it.errors.push(message.text()));
    page.on("pageerror", (error) => it.errors.push(String(error.stack)));
    page.on("request", (request) => it.requests.push(request.url()));
    page.on("websocket", (socket) => it.requests.push(socket.url()));
    await page.addInitScript(() => {
      addEventListener("securitypolicyviolation", (event) => console.error(`violated ${event.violatedDirective}`));
    });
    return it;
  }

  async open(server, procedure = "") {
    await this.page.goto(`${server.url}/console/${procedure && `#${procedure}`}`);
    await this.page
      .getByRole("heading", { level: 1, name: new RegExp(`${procedure.split("/").pop()}$|Sign in`) })
      .waitFor();
  }

  /** Chromium itself reports each failed request. Takes out those that a test has brought about. */
  expectErrors(pattern) {
    assert.ok(
      this.errors.some((error) => pattern.test(error)),
      `no error like ${pattern}`,
    );
    this.errors = this.errors.filter((error) => !pattern.test(error));
  }

  field(path) {
    return this.page.locator(`:is(input, textarea, select)[aria-label="${path}"]`);
  }

  button(name) {
    return this.page.getByRole("button", { name, exact: true });
  }

  click(name) {
    return this.button(name).click();
  }

  tab(name, pane = ".request") {
    return this.page.locator(pane).getByRole("tab", { name }).click();
  }

  /** Each step fills in `[path, text]`, or presses a button. */
  async fill(...steps) {
    for (const step of steps) {
      if (typeof step === "string") {
        await this.click(step);
        continue;
      }
      const [control, value] = [this.field(step[0]), step[1]];
      if (typeof value === "boolean") await control.setChecked(value);
      else if (value.option !== undefined) await control.selectOption(value.option);
      else await control.fill(value);
    }
  }

  async setJson(json) {
    await this.tab("JSON");
    await this.field("Request JSON").fill(typeof json === "string" ? json : JSON.stringify(json));
  }

  async setProtocol(protocol) {
    await this.tab("Options");
    await this.page.getByLabel("Protocol").selectOption(protocol);
    await this.tab("Form");
  }

  async addHeader(row, name, value) {
    await this.tab("Options");
    await this.fill("Add header", [`Header ${row} name`, name], [`Header ${row} value`, value]);
  }

  async signIn(token) {
    await this.page.getByLabel("Bearer token").fill(token);
    await this.click("Sign in");
  }

  status(code) {
    return this.page.locator(".response").getByRole("status").getByText(code, { exact: true }).waitFor();
  }

  /** Sends, and waits for the end of that call and not of an earlier one. */
  async send(code = "ok") {
    const latest = () => this.page.evaluate(() => Object.values(localStorage).join());
    const before = await latest();
    await this.click("Send");
    await eventually(async () => assert.notEqual(await latest(), before));
    await this.status(code);
  }

  async reply() {
    return JSON.parse(await this.page.locator(".response pre").first().textContent());
  }

  async messages(direction) {
    return (await this.page.locator(`.row.${direction} .preview`).allTextContents()).map((text) => JSON.parse(text));
  }

  /** What a screen reader says of a control that is marked as invalid. */
  problem(path) {
    return this.field(path).evaluate((control) => {
      const [id] = control.getAttribute("aria-describedby")?.split(" ") ?? [];
      return control.ariaInvalid === "true" ? document.getElementById(id).textContent : "";
    });
  }
}
