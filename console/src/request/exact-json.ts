export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/** A JSON value, and a copy in which each number is the string that was written: a double cannot hold 64 bits. */
export interface Exact {
  value: Json;
  written: Json;
}

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function parseExact(text: string): Exact {
  const value: Json = JSON.parse(text);
  const quoted = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g, (all, number) =>
    number ? `"${all}"` : all,
  );
  return { value, written: JSON.parse(quoted) };
}

/** The members of an object, or the items of an array. */
export function members({ value, written }: Exact): [string, Exact][] {
  return Object.entries(value ?? {}).map(([key, inner]) => [
    key,
    { value: inner, written: (written as JsonObject)[key] ?? null },
  ]);
}

/** The value, with each integer that a double would round as a string, which ProtoJSON reads exactly. */
export function withExactIntegers(json: Exact): Json {
  const { value, written } = json;
  if (typeof value === "number")
    return /^-?\d+$/.test(String(written)) && !Number.isSafeInteger(value) ? written : value;
  if (typeof value !== "object" || value === null) return value;
  const inner = members(json).map(([key, member]) => [key, withExactIntegers(member)] as const);
  return Array.isArray(value) ? inner.map(([, item]) => item) : Object.fromEntries(inner);
}
