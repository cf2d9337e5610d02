import { messageOf } from "../format.js";
import { type Field, fieldsOf, kindOf, type Schema, type Type } from "../schema.js";
import { asFields, asList, asText, type Draft, fieldPath, itemPath, keyPath } from "./draft.js";
import type { Json } from "./exact-json.js";
import { scalarJson } from "./scalar.js";
import { mayHoldSecret } from "./secrets.js";

export interface Encoded {
  /** A value that is not valid is here as it was typed. */
  json: Json;
  /** What is wrong, by path. */
  problems: Map<string, string>;
  /** The paths of the secrets that were omitted or masked. */
  withheld: string[];
}

export interface EncodeOptions {
  secrets?: "omit" | "mask";
  /** Writes a `FieldMask` as an ordinary message, which is how grpcurl reads one. */
  plainMasks?: boolean;
}

/** A draft's ProtoJSON. */
export function encode(schema: Schema, root: Type, request: Draft, options: EncodeOptions = {}): Encoded {
  const problems = new Map<string, string>();
  const withheld: string[] = [];

  function withhold(path: string): Json | undefined {
    withheld.push(path);
    return options.secrets === "mask" ? "••••••" : undefined;
  }

  function scalar(type: Type, text: string, path: string): Json {
    try {
      return scalarJson(schema, type, text);
    } catch (error) {
      problems.set(path, messageOf(error));
      return text;
    }
  }

  function value(type: Type, draft: Draft | undefined, path: string): Json | undefined {
    const kind = kindOf(schema, type);
    if (kind === "message") {
      const set = asFields(draft);
      const given = fieldsOf(schema, type).filter(({ name }) => set.has(name));
      return object(given.map((it) => [it.json, field(it, set.get(it.name), fieldPath(path, it.name))]));
    }
    const json = scalar(type, asText(draft), path);
    if (options.secrets && mayHoldSecret(schema, type, json)) return withhold(path);
    if (kind !== "mask" || !options.plainMasks) return json;
    const paths = String(json).replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    return { paths: paths.split(",").filter(Boolean) };
  }

  function field({ type, list, key, secret }: Field, draft: Draft | undefined, path: string): Json | undefined {
    if (secret && options.secrets) return withhold(path);
    if (list)
      return asList(draft)
        .map((item, index) => value(type, item, itemPath(path, index)))
        .filter(isPresent);
    if (!key) return value(type, draft, path);
    const entries = new Map<string, Json | undefined>();
    asList(draft).forEach((entry, index) => {
      const [[typed, inner], at] = [asList(entry), itemPath(path, index)];
      const name = String(scalar(key, asText(typed), keyPath(at)));
      if (entries.has(name)) problems.set(keyPath(at), "Another entry has this key");
      entries.set(name, value(type, inner, at));
    });
    return object([...entries]);
  }

  const json = value(root, request, "");
  return { json: json === undefined ? {} : json, problems, withheld };
}

const isPresent = (json: Json | undefined): json is Json => json !== undefined;

/** Unlike assignment, this takes `__proto__` for a key like any other. */
function object(entries: [string, Json | undefined][]): Json {
  return Object.fromEntries(entries.filter((entry): entry is [string, Json] => isPresent(entry[1])));
}
