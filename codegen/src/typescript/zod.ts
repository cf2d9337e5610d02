// The generator copies the declarations that a file needs. A blank line ends each.
/* oxlint-disable no-unused-vars */

// Zod cannot infer that a oneof's members exclude each other, so the type is given.
function $message<T>(shape: { [K in keyof T]-?: z.core.$ZodType }): Schema<T> {
  return z.object(shape as z.core.$ZodShape) as unknown as Schema<T>;
}

// A copy that inherits nothing, in which a field such as `constructor` is undefined when it is left out.
function $own(value: unknown): any {
  const isObject = typeof value === "object" && value !== null && !Array.isArray(value);
  return isObject ? Object.assign(Object.create(null), value) : value;
}

function $ownMessage<T>(shape: { [K in keyof T]-?: z.core.$ZodType }): Schema<T> {
  return z.pipe(z.transform($own), z.object(shape as z.core.$ZodShape)) as unknown as Schema<T>;
}

// After a failure the rules are not run, so they can count on the form.
function $form<T>(test: (value: NoInfer<T>) => boolean, what: string): z.core.$ZodCheck<T> {
  return z.refine<T>(test, { error: `must be ${what}`, abort: true });
}

function $isInteger(value: string | number, bits: number, signed: boolean): boolean {
  if (typeof value === "number" ? !Number.isSafeInteger(value) : !/^-?(0|[1-9]\d*)$/.test(value)) return false;
  return (signed ? BigInt.asIntN(bits, BigInt(value)) : BigInt.asUintN(bits, BigInt(value))) === BigInt(value);
}

function $integer64(signed: boolean) {
  const what = `${signed ? "a signed" : "an unsigned"} 64-bit integer`;
  return z.union([z.string(), z.number()]).check($form((v) => $isInteger(v, 64, signed), what));
}

function $integerKey(bits: number, signed: boolean) {
  return z.string().check($form((v) => $isInteger(v, bits, signed), "an integer in the range of the key"));
}

const $boolKey = z.string().check($form((v) => v === "true" || v === "false", "true or false"));

const $double = z.union([z.number(), z.enum(["NaN", "Infinity", "-Infinity"])]);

const $float = $double.check(
  $form((v) => typeof v === "string" || Number.isFinite(Math.fround(v)), "in the range of a float"),
);

function $enum<Name extends string>(values: [Name, number][]) {
  return z.union([z.literal(values.map(([name]) => name)), z.int32()]);
}

function $number(values: [string, number][], value: string | number): number {
  return values.find(([name]) => name === value)?.[1] ?? Number(value);
}

const $bytes = z.string().check(
  $form((v) => {
    const digits = v.replace(/={1,2}$/, "");
    const isOneAlphabet = /^[a-z\d+/]*$/i.test(digits) || /^[\w-]*$/.test(digits);
    return isOneAlphabet && digits.length % 4 !== 1 && (digits === v || v.length % 4 === 0);
  }, "base64"),
);

// A character for each byte.
function $decode(base64: string): string {
  const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  let [bytes, buffer, bits] = ["", 0, 0];
  for (const digit of base64.replace(/=/g, "").replace(/-/g, "+").replace(/_/g, "/")) {
    buffer = ((buffer & 0xff) << 6) | alphabet.indexOf(digit);
    bits += 6;
    if (bits >= 8) bytes += String.fromCharCode((buffer >> (bits -= 8)) & 0xff);
  }
  return bytes;
}

function $unescape(percentEncoded: string): string | undefined {
  try {
    return decodeURIComponent(percentEncoded);
  } catch {
    return undefined;
  }
}

function $matchesUtf8(pattern: RegExp, bytes: string): boolean {
  const text = $unescape(bytes.replace(/[%\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`));
  return text !== undefined && pattern.test(text);
}

function $utf8Length(text: string): number {
  return [...text].reduce((sum, c) => sum + (c.length > 1 ? 4 : c < "\x80" ? 1 : c < "\u0800" ? 2 : 3), 0);
}

function $unique(items: unknown[]): boolean {
  const comparable = items.filter((item) => !Number.isNaN(item));
  return new Set(comparable).size === comparable.length;
}

const $duration = z.string().check(
  $form((v) => /^-?\d+(\.\d{1,9})?s$/.test(v) && Math.abs(parseInt(v)) <= 315576000000, "a duration, such as 1.5s"),
);

function $nanos(duration: string): bigint {
  const [seconds, fraction = ""] = duration.slice(0, -1).split(".");
  return BigInt(seconds + fraction.padEnd(9, "0"));
}

const $timestamp = z.string().check(
  $form((v) => {
    const form = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$/;
    // Date takes the 30th of February and the hour 24, and moves on to the next day.
    const exists = () => new Date(`${v.slice(0, 19)}Z`).toISOString().startsWith(v.slice(0, 19));
    return form.test(v) && Date.parse(v) >= -62135596800000 && Date.parse(v) < 253402300800000 && exists();
  }, "a time in the form of RFC 3339"),
);

function $instant(timestamp: string): bigint {
  const fraction = /\.(\d+)/.exec(timestamp)?.[1] ?? "";
  return BigInt(Date.parse(timestamp.replace(/\.\d+/, ""))) * 1000000n + BigInt(fraction.padEnd(9, "0"));
}

function $now(): bigint {
  return BigInt(Date.now()) * 1000000n;
}

const $fieldMask = z.string().check($form((v) => !v.includes("_"), "paths in camel case, with commas between"));

function $paths(mask: string): string[] {
  return mask === "" ? [] : mask.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`).split(",");
}

function $covers(paths: string[], path: string): boolean {
  return paths.some((one) => path === one || path.startsWith(`${one}.`));
}

const $any = z
  .looseObject({ "@type": z.optional(z.string()) })
  .check($form((v) => v["@type"] !== undefined || Object.keys(v).length === 0, "an object with a type URL"));

function $isLabels(name: string): boolean {
  return name.length <= 253 && name.split(".").every((label) => /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/i.test(label));
}

function $isHostname(text: string): boolean {
  const name = text.replace(/\.$/, "");
  return $isLabels(name) && !/(^|\.)\d+$/.test(name);
}

function $isEmail(text: string): boolean {
  return $isLabels(/^[\w.!#$%&'*+/=?^`{|}~-]+@(.*)$/.exec(text)?.[1] ?? "");
}

function $ipv4(text: string): bigint | undefined {
  const parts = text.split(".");
  if (parts.length !== 4 || !parts.every((part) => /^(0|[1-9]\d*)$/.test(part) && Number(part) < 256)) return undefined;
  return parts.reduce((bits, part) => (bits << 8n) | BigInt(part), 0n);
}

function $ipv6(text: string): bigint | undefined {
  const hex = text.replace(/(?<=:)[\d.]+$/, (tail) => {
    const bits = $ipv4(tail);
    return bits === undefined ? tail : `${(bits >> 16n).toString(16)}:${(bits & 0xffffn).toString(16)}`;
  });
  const [before = [], after, more] = hex.split("::").map((half) => (half === "" ? [] : half.split(":")));
  const missing = 8 - before.length - (after?.length ?? 0);
  if (more !== undefined || (after === undefined ? missing !== 0 : missing < 1)) return undefined;
  const groups = [...before, ...Array.from({ length: missing }, () => "0"), ...(after ?? [])];
  if (!groups.every((group) => /^[\da-f]{1,4}$/i.test(group))) return undefined;
  return groups.reduce((bits, group) => (bits << 16n) | BigInt(parseInt(group, 16)), 0n);
}

function $isIpv6(text: string): boolean {
  return $ipv6(text.replace(/%[^]+$/, "")) !== undefined;
}

function $isIp(text: string): boolean {
  return $ipv4(text) !== undefined || $isIpv6(text);
}

// With `strict`, the bits after the prefix must be zero.
function $isPrefix(text: string, width: 32 | 128, strict: boolean): boolean {
  const [, address = "", length = ""] = /^(.*)\/(0|[1-9]\d*)$/.exec(text) ?? [];
  const bits = width === 32 ? $ipv4(address) : $ipv6(address);
  const rest = width - Number(length);
  return bits !== undefined && rest >= 0 && (!strict || BigInt.asUintN(rest, bits) === 0n);
}

function $isHostAndPort(text: string): boolean {
  const [, host = "", port] = /^(.*):(0|[1-9]\d*)$/.exec(text) ?? [];
  const isHost = /^\[.*\]$/.test(host) ? $isIpv6(host.slice(1, -1)) : $isHostname(host) || $ipv4(host) !== undefined;
  return isHost && Number(port) < 65536;
}

// RFC 3986, with the IPv6 zones of RFC 6874.
function $isUri(text: string, mayBeRelative: boolean): boolean {
  const plain = (part: string, also: string) => new RegExp(`^([\\w.~!$&'()*+,;=${also}-]|%[\\da-f]{2})*$`, "i").test(part);
  const parts = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#([^]*))?$/i.exec(text) ?? [];
  const [, scheme, authority, path = "", query = "", fragment = ""] = parts;
  if (scheme === undefined && (!mayBeRelative || (authority === undefined && /^[^/]*:/.test(path)))) return false;
  if (!plain(path, ":@/") || !plain(query, ":@/?") || !plain(fragment, ":@/?")) return false;
  const [found, user = "", literal, name = ""] = /^(?:([^@]*)@)?(?:\[(.*)\]|([^:]*))(?::\d*)?$/.exec(authority ?? "") ?? [];
  if (found === undefined || !plain(user, ":")) return false;
  if (literal === undefined) return plain(name, "") && $unescape(name) !== undefined;
  if (/^v[\da-f]+\.[\w.~!$&'()*+,;=:-]+$/i.test(literal)) return true;
  return $ipv6(literal.replace(/%25([\w.~-]|%[\da-f]{2})+$/i, "")) !== undefined && $unescape(literal) !== undefined;
}
