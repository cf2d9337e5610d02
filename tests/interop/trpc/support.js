import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

export const { TESTKIT_URL, FEED_URL, SCRIPTED_URL } = process.env;

/** The error that a call fails with. */
export const failure = (call) => call.then((data) => assert.fail(`succeeded: ${JSON.stringify(data)}`), (error) => error);

/** Waits for a condition, for up to a minute. */
export async function until(condition) {
  const deadline = Date.now() + 60_000;
  while (!(await condition())) {
    assert.ok(Date.now() < deadline, `never true: ${condition}`);
    await sleep(20);
  }
}

export const input = (value) => `input=${encodeURIComponent(JSON.stringify(value))}`;
