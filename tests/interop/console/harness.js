import assert from "node:assert/strict";
import { after, test } from "node:test";

import { ConsolePage, launch } from "./page.js";
import { serve } from "./servers.js";

const browser = await launch();
export const [testkit, showcase] = await Promise.all([serve("testkit"), serve("showcase")]);
after(() => Promise.all([browser.close(), testkit.stop(), showcase.stop()]));

/** A test that runs only with `--full`. */
export const fullTest = (name, body) => (process.env.FULL ? pageTest(name, body) : test.skip(name));

/** A test in a browser profile of its own, which fails on any console error or policy violation. */
export function pageTest(name, body) {
  test(name, async (t) => {
    const permissions = ["clipboard-read", "clipboard-write"];
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, permissions });
    t.after(() => context.close());
    const ui = await ConsolePage.create(context);
    /** Starts a server for this test alone. */
    const own = async (starting) => {
      const server = await starting;
      t.after(() => server.stop());
      return server;
    };
    await body(ui, own);
    assert.deepEqual(ui.errors, []);
  });
}
