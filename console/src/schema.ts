// What `schema.json` holds. runtime/src/transport/console/description.rs writes it, and leaves out what is false or empty.

export interface Schema {
  title?: string;
  version?: string;
  about?: string;
  /** The name of the program whose commands call this server, and its variable for a token. */
  program?: string;
  tokenVariable?: string;
  /** The server's root, relative to the page. */
  root: string;
  /** The path, and the keys that a call's metadata may have. */
  websocket?: { path: string; metadata: string[] };
  maxRequestBytes: number;
  services: Service[];
  messages: Record<Type, Message>;
  enums: Record<Type, EnumValue[]>;
}

export interface Documented {
  comment?: string;
  deprecated?: boolean;
}

export interface Service extends Documented {
  name: string;
  methods: Method[];
}

export type Shape = "unary" | "client_stream" | "server_stream" | "bidi";

export interface Method extends Documented {
  name: string;
  /** `/pkg.Service/Method` */
  procedure: string;
  shape: Shape;
  request: Type;
  response: Type;
  http?: boolean;
  ws?: boolean;
  command?: string[];
  routes?: { verb: string; template: string }[];
}

/** A scalar's name in a `.proto` file, or a full name after a dot. */
export type Type = string;

export interface Message extends Documented {
  fields: Field[];
}

export interface Field extends Documented {
  name: string;
  json: string;
  number: number;
  /** Of a list or a map, the type of its values. */
  type: Type;
  list?: boolean;
  /** The type of a map's keys. */
  key?: Type;
  oneof?: string;
  /** Whether being unset differs from being zero. */
  presence?: boolean;
  required?: boolean;
  outputOnly?: boolean;
  secret?: boolean;
}

export interface EnumValue extends Documented {
  name: string;
  number: number;
}

/** How a value is entered and written. */
export type Kind =
  "string" | "bytes" | "bool" | "integer" | "float" | "enum" | "timestamp" | "duration" | "mask" | "json" | "message";

export const WELL_KNOWN = ".google.protobuf.";

const KINDS = new Map<Type, Kind>([
  ["string", "string"],
  ["bytes", "bytes"],
  ["bool", "bool"],
  ["float", "float"],
  ["double", "float"],
  [`${WELL_KNOWN}Timestamp`, "timestamp"],
  [`${WELL_KNOWN}Duration`, "duration"],
  [`${WELL_KNOWN}FieldMask`, "mask"],
  ...["Struct", "ListValue", "Value", "Any"].map((name): [Type, Kind] => [WELL_KNOWN + name, "json"]),
]);

/** The scalar that a wrapper holds, and any other type as it is. */
export function unwrapped(type: Type): Type {
  const wrapper = /^\.google\.protobuf\.(Double|Float|U?Int32|U?Int64|Bool|String|Bytes)Value$/.exec(type);
  return wrapper?.[1]?.toLowerCase() ?? type;
}

export function kindOf(schema: Schema, type: Type): Kind {
  const inner = unwrapped(type);
  return KINDS.get(inner) ?? (!inner.startsWith(".") ? "integer" : inner in schema.enums ? "enum" : "message");
}

export function fieldsOf(schema: Schema, type: Type): Field[] {
  return schema.messages[type]?.fields ?? [];
}

/** A field by either of its spellings. */
export function findField(schema: Schema, type: Type, name: string): Field | undefined {
  const fields = fieldsOf(schema, type);
  return fields.find((field) => field.json === name) ?? fields.find((field) => field.name === name);
}

export function shortName(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}

export function typeLabel({ type, list, key }: Pick<Field, "type" | "list" | "key">): string {
  return key ? `map<${key}, ${shortName(type)}>` : shortName(type) + (list ? "[]" : "");
}

export const streamsRequests = ({ shape }: Method): boolean => shape === "client_stream" || shape === "bidi";
