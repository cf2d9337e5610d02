// The generator copies the declarations that a file needs. A blank line ends each.
/* oxlint-disable no-unused-vars */

/** Any JSON. */
export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

/** Any JSON object. */
export type JsonObject = { [key: string]: JsonValue };

/** A `google.protobuf.Any`: the message's own fields, beside the URL of its type. */
export type JsonAny = { "@type"?: string } & JsonObject;

/** A `float` or a `double`. */
export type JsonFloat = number | "NaN" | "Infinity" | "-Infinity";

// No value is `Unset`. It stands for `never`, whose properties tRPC would drop from a result's type.
type Unset = { "another member of the oneof is set": never };

type AtMostOne<K extends string> = { [P in K]: { [Other in Exclude<K, P>]?: Unset } }[K];

// An object that leaves out a field such as `constructor` still inherits a property of that name.
type $Inherited<K> = (typeof Object.prototype)[K & keyof typeof Object.prototype];

type $AtMostOneOwn<K extends string> = { [P in K]: { [Other in Exclude<K, P>]?: Unset | $Inherited<Other> } }[K];
