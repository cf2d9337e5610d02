import { base64Encode, BinaryReader, WireType } from "@bufbuild/protobuf/wire";

import type { Json, JsonObject } from "../request/exact-json.js";
import { durationJson, fractionOf } from "../request/time.js";
import { type Field, kindOf, type Schema, type Type, unwrapped } from "../schema.js";

type Numeric = "int32" | "sint32" | "uint32" | "fixed32" | "sfixed32" | "float" | "double";
type Wide = "int64" | "sint64" | "uint64" | "fixed64" | "sfixed64";

/** The JSON of a binary message, which is how an error's details arrive. It throws if it cannot be read. */
export function binaryJson(schema: Schema, type: Type, bytes: Uint8Array): Json {
  const known = schema.messages[type];
  if (!known) throw new Error(`the schema has no ${type}`);
  const json = read(schema, known.fields, bytes);
  const kind = kindOf(schema, type);
  if (kind !== "duration" && kind !== "timestamp") return unwrapped(type) === type ? json : (json.value ?? null);
  const [seconds, nanos] = [BigInt(String(json.seconds ?? 0)), BigInt(String(json.nanos ?? 0))];
  if (kind === "duration") return durationJson(seconds * 1_000_000_000n + nanos);
  return `${new Date(Number(seconds) * 1000).toISOString().slice(0, 19)}${fractionOf(nanos)}Z`;
}

function read(schema: Schema, fields: Field[], bytes: Uint8Array): JsonObject {
  const reader = new BinaryReader(bytes);
  const found = new Map<Field, Json[]>();
  while (reader.pos < reader.len) {
    const [number, wireType] = reader.tag();
    const field = fields.find((it) => it.number === number);
    if (!field) {
      reader.skip(wireType, number);
      continue;
    }
    const values = found.get(field) ?? [];
    found.set(field, values);
    const { type, key } = field;
    if (key) {
      const entry = [key, type].map((of, index) => ({ name: "", json: String(index), number: index + 1, type: of }));
      values.push(read(schema, entry, reader.bytes()));
    } else if (
      wireType === WireType.LengthDelimited &&
      !(type === "string" || type === "bytes" || type in schema.messages)
    ) {
      for (const packed = new BinaryReader(reader.bytes()); packed.pos < packed.len;)
        values.push(one(schema, type, packed));
    } else {
      values.push(one(schema, type, reader));
    }
  }
  const entries = (values: Json[]) => (values as JsonObject[]).map((entry) => [entry[0] ?? "", entry[1] ?? ""]);
  return Object.fromEntries(
    [...found].map(([{ json, key, list }, all]) => [
      json,
      key ? Object.fromEntries(entries(all)) : list ? all : all.at(-1),
    ]),
  );
}

function one(schema: Schema, type: Type, reader: BinaryReader): Json {
  if (type in schema.enums) {
    const number = reader.int32();
    return schema.enums[type]?.find((value) => value.number === number)?.name ?? number;
  }
  if (type.startsWith(".")) return binaryJson(schema, type, reader.bytes());
  if (type === "bytes") return base64Encode(reader.bytes());
  return type.endsWith("64") ? String(reader[type as Wide]()) : reader[type as Numeric | "string" | "bool"]();
}
