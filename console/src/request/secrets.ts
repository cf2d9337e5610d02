import { findField, kindOf, type Schema, type Type, WELL_KNOWN } from "../schema.js";
import { isObject, type Json } from "./exact-json.js";

const ANY = `${WELL_KNOWN}Any`;

/** Whether a value that was typed as JSON may hold a secret field. One of a type that the page does not know may. */
export function mayHoldSecret(schema: Schema, type: Type, json: Json): boolean {
  if (!isObject(json) || Object.keys(json).length === 0) return false;
  if (type === ANY) {
    const { "@type": url, ...fields } = json;
    const packed = `.${String(url).split("/").pop()}`;
    return mayHoldSecret(schema, packed, packed === ANY ? (fields.value ?? null) : fields);
  }
  if (type.startsWith(WELL_KNOWN) || kindOf(schema, type) !== "message") return false;
  return Object.entries(json).some(([name, value]) => {
    const field = findField(schema, type, name);
    if (!field || field.secret) return true;
    const values: Json[] = field.list || field.key ? Object.values(value ?? {}) : [value];
    return values.some((inner) => mayHoldSecret(schema, field.type, inner));
  });
}
