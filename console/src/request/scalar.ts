import { kindOf, type Schema, shortName, type Type, unwrapped, WELL_KNOWN } from "../schema.js";
import { isObject, type Json, parseExact, withExactIntegers } from "./exact-json.js";
import { durationJson, nanoseconds, timestamp } from "./time.js";

/** The ProtoJSON of what was typed into one control, where nothing means zero. It throws what is wrong with it. */
export function scalarJson(schema: Schema, declared: Type, typed: string): Json {
  const [type, text] = [unwrapped(declared), typed.trim()];
  switch (kindOf(schema, type)) {
    case "bool":
      if (!/^(true|false|)$/.test(text)) throw new Error("Enter true or false");
      return text === "true";
    case "integer":
      return integer(type, text || "0");
    case "float":
      return float(type, text || "0");
    case "bytes":
      return base64(text.replace(/\s/g, ""));
    case "enum":
      return enumValue(schema, type, text);
    case "timestamp":
      return timestamp(text);
    case "duration":
      return durationJson(nanoseconds(text || "0"));
    case "mask":
      return mask(text);
    case "json":
      return freeJson(shortName(type), text);
    default:
      return typed;
  }
}

function integer(type: Type, text: string): Json {
  if (!/^[+-]?\d+$/.test(text)) throw new Error("Enter a whole number");
  const bits = type.endsWith("64") ? 64n : 32n;
  const least = /^(uint|fixed)/.test(type) ? 0n : -(1n << (bits - 1n));
  const [value, most] = [BigInt(text), least + (1n << bits) - 1n];
  if (value < least || value > most) throw new Error(`Enter a number from ${least} to ${most}`);
  return bits === 64n ? String(value) : Number(value);
}

function float(type: Type, text: string): Json {
  if (/^nan$/i.test(text)) return "NaN";
  if (/^-?inf(inity)?$/i.test(text)) return text.startsWith("-") ? "-Infinity" : "Infinity";
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) throw new Error("Enter a number, such as 1.5 or 2e-3");
  const value = Number(text);
  if (!Number.isFinite(type === "float" ? Math.fround(value) : value))
    throw new Error(`This is too large for a ${type}`);
  // `JSON.stringify` would drop the sign.
  return Object.is(value, -0) ? "-0" : value;
}

/** In the standard alphabet and padded, which is all that some tools read. */
function base64(text: string): Json {
  const digits = text.replace(/==?$/, "").replaceAll("-", "+").replaceAll("_", "/");
  if (/[^A-Za-z0-9+/]/.test(digits) || digits.length % 4 === 1) throw new Error("Enter base64, or choose a file");
  return digits.padEnd(Math.ceil(digits.length / 4) * 4, "=");
}

function enumValue(schema: Schema, type: Type, text: string): Json {
  if (type === `${WELL_KNOWN}NullValue`) return null;
  if (/^-?\d+$/.test(text)) return integer("int32", text);
  const value = schema.enums[type]?.find(({ name }) => name === text || !text);
  if (!value) throw new Error(`${shortName(type)} has no such value`);
  return value.name;
}

function mask(text: string): Json {
  const paths = text.split(/[\s,]+/).filter(Boolean);
  if (!paths.every((path) => /^[\w.*]+$/.test(path))) throw new Error("Enter field paths, such as title, owner.name");
  return paths.map((path) => path.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase())).join(",");
}

function freeJson(name: string, text: string): Json {
  const json = parseExact(text || (name === "Value" ? "null" : name === "ListValue" ? "[]" : "{}"));
  const { value } = json;
  if (name === "ListValue" && !Array.isArray(value)) throw new Error("Enter a JSON array");
  if (name === "Struct" && !isObject(value)) throw new Error("Enter a JSON object");
  if (name !== "Any") return value;
  if (!isObject(value) || (Object.keys(value).length > 0 && typeof value["@type"] !== "string")) {
    throw new Error('Enter a JSON object with a "@type"');
  }
  return withExactIntegers(json);
}
