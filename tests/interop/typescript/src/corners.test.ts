// Fields that every object inherits, Unicode classes, and rules that tsc narrows.
import assert from "node:assert/strict";
import { test } from "node:test";

import * as mini from "../gen/corners/mini.js";
import type { Car, CarInput } from "../gen/corners/router.js";
import * as full from "../gen/corners/zod.js";

const cars: CarInput[] = [
  {},
  { driver: "a" },
  { hasOwnProperty: "a" },
  { constructor: "a", valueOf: 1, toString: ["a"], spare: {} },
];
export const resent = (car: Car): CarInput => car;
// @ts-expect-error The field is still a string.
export const wrong: CarInput = { constructor: 1 };
// @ts-expect-error The oneof still holds one member.
export const both: CarInput = { hasOwnProperty: "a", driver: "a" };

for (const [name, { CarSchema, RulesSchema }] of Object.entries({ full, mini })) {
  test(`${name}: an inherited name can be left out`, () => {
    for (const car of cars) assert.deepEqual(CarSchema.parse(car), { toString: [], ...car, ...(car.spare && { spare: { toString: [] } }) });
    for (const car of [wrong, both, { toString: ["a", "b"] }, [], null]) assert.ok(!CarSchema.safeParse(car).success);
  });

  test(`${name}: Unicode classes and constant booleans`, () => {
    const good = [{ letters: "é" }, { greek: "α1" }, { unknown: "a" }, { off: false, on: false }, { on: true }, { allOff: [false] }];
    const bad = [{ letters: "1" }, { greek: "a" }, { off: true }, { allOff: [true] }];
    assert.deepEqual([...good, ...bad].filter((rules) => RulesSchema.safeParse(rules).success), good);
  });
}
