import { type Field, findField, kindOf, type Schema, shortName, type Type, WELL_KNOWN } from "../schema.js";
import { type Draft, fieldPath, itemPath } from "./draft.js";
import { type Exact, isObject, members, parseExact, withExactIntegers } from "./exact-json.js";

/** No server reads more. */
const MAX_DEPTH = 100;

/** The draft of a request's ProtoJSON. It throws if the form has no place for some part of the text. */
export function decode(schema: Schema, root: Type, text: string): Draft {
  function refuse(path: string, problem: string): never {
    throw new Error(path ? `${path}: ${problem}` : problem);
  }

  function value(type: Type, json: Exact, path: string): Draft {
    const kind = kindOf(schema, type);
    if (kind === "message") return message(type, json, path);
    if (kind === "json")
      return JSON.stringify(type === `${WELL_KNOWN}Any` ? withExactIntegers(json) : json.value, null, 2);
    if (json.value === null && type === `${WELL_KNOWN}NullValue`) return "NULL_VALUE";
    const isNumeric = kind === "integer" || kind === "float" || kind === "enum";
    const wanted = kind === "bool" ? "boolean" : isNumeric && typeof json.value === "number" ? "number" : "string";
    if (typeof json.value !== wanted) {
      refuse(
        path,
        `expected ${kind === "bool" ? "true or false" : isNumeric && kind !== "enum" ? "a number" : "a string"}`,
      );
    }
    const named = kind === "enum" && schema.enums[type]?.find(({ number }) => number === json.value);
    if (named) return named.name;
    return String(kind === "integer" && Number.isSafeInteger(json.value) ? json.value : json.written);
  }

  function message(type: Type, json: Exact, path: string): Draft {
    if (!isObject(json.value)) refuse(path, "expected an object");
    if (path.split(".").length > MAX_DEPTH) refuse("", `messages are nested more than ${MAX_DEPTH} deep`);
    const set = new Map<string, Draft>();
    const chosen = new Map<string, string>();
    for (const [name, member] of members(json)) {
      const found =
        findField(schema, type, name) ?? refuse(path, `${shortName(type)} has no field ${JSON.stringify(name)}`);
      const isNullable = /^\.google\.protobuf\.(Null)?Value$/.test(found.type) && !found.list && !found.key;
      if (member.value === null && !isNullable) continue;
      const slot = found.oneof ?? found.name;
      if (chosen.has(slot)) refuse(path, `only one of ${chosen.get(slot)} and ${name} may be set`);
      chosen.set(slot, name);
      set.set(found.name, field(found, member, fieldPath(path, found.name)));
    }
    return set;
  }

  function field({ type, list, key }: Field, json: Exact, path: string): Draft {
    if (!list && !key) return value(type, json, path);
    if (!(list ? Array.isArray(json.value) : isObject(json.value)))
      refuse(path, `expected ${list ? "an array" : "an object"}`);
    return members(json).map(([name, member], index) =>
      list
        ? value(type, member, itemPath(path, index))
        : [name, value(type, member, `${path}[${JSON.stringify(name)}]`)],
    );
  }

  return value(root, parseExact(text.trim() || "{}"), "");
}
