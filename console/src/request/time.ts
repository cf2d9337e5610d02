const TIME = /^(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d)(?:(:\d\d)(\.\d{1,9})?)? ?([Zz]|[+-]\d\d:?\d\d))?$/;

/** RFC 3339. As on the command line, a date alone is midnight UTC, and the seconds may be left out. */
export function timestamp(text: string): string {
  const [, date, minute = "00:00", second = ":00", fraction = "", zone = "Z"] = TIME.exec(text) ?? [];
  if (!date) throw new Error("Enter a time with its zone, such as 2030-01-31T09:00:00Z");
  const [local, offset] = [`${date}T${minute}${second}`, zone.toUpperCase().replace(/(\d\d):?(\d\d)/, "$1:$2")];
  // `Date` takes the 30th of February for a day in March.
  const exists = new Date(`${local}Z`).toJSON()?.startsWith(local);
  const year = new Date(local + offset).getUTCFullYear();
  if (!exists || !(year >= 1 && year <= 9999)) throw new Error("There is no such date or time");
  return local + fraction + offset;
}

const SECOND = 1_000_000_000n;
const UNITS: Record<string, bigint> = {
  ns: 1n,
  us: 1000n,
  ms: 1_000_000n,
  s: SECOND,
  m: 60n * SECOND,
  h: 3600n * SECOND,
  d: 86_400n * SECOND,
};
const PART = /(\d+)(?:\.(\d+))?(ns|us|ms|s|m|h|d) */g;

/** The length of a duration such as `1m30s`. */
export function nanoseconds(text: string): bigint {
  const parts = text.replace(/^-/, "");
  if (!parts || (parts !== "0" && parts.replace(PART, "")))
    throw new Error("Enter a duration, such as 1.5s, 250ms or 1h30m");
  let total = 0n;
  for (const [, whole, fraction = "", unit = ""] of parts.matchAll(PART)) {
    const [scaled, scale] = [BigInt(whole + fraction) * (UNITS[unit] ?? 0n), 10n ** BigInt(fraction.length)];
    if (scaled % scale) throw new Error("A duration is a whole number of nanoseconds");
    total += scaled / scale;
  }
  if (total / SECOND > 315_576_000_000n) throw new Error("A duration is at most 10,000 years");
  return parts === text ? total : -total;
}

/** The digits after the seconds, with their point. */
export function fractionOf(nanos: bigint): string {
  return `.${String(nanos).padStart(9, "0")}`.replace(/\.?0*$/, "");
}

export function durationJson(nanos: bigint): string {
  const length = nanos < 0n ? -nanos : nanos;
  return `${nanos < 0n ? "-" : ""}${length / SECOND}${fractionOf(length % SECOND)}s`;
}
