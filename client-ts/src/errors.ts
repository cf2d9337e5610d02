import { base64Decode } from "@bufbuild/protobuf/wire";
import { Code, ConnectError } from "@connectrpc/connect";

import type { WireError } from "./frames.js";

/** What a server says of a failure beyond its code, message and details. */
export interface ErrorInfo {
  /** Whether the same call may succeed if it is made again. */
  retryable: boolean;
  /** How long to wait before that. */
  retryAfterMs?: number;
  /** The cause's name for programs, such as `OUT_OF_STOCK`. */
  reason?: string;
  /** The application's own number for the failure. */
  number?: number;
  /** What is wrong with the request, field by field. */
  violations: { field: string; description: string }[];
}

const infos = new WeakMap<object, ErrorInfo>();

/** What the server added to `error`, if that is a failure that it sent over this transport. */
export function errorInfo(error: unknown): ErrorInfo | undefined {
  return error instanceof Object ? infos.get(error) : undefined;
}

export function errorFromWire(wire: WireError, metadata: Headers): ConnectError {
  // The protocol says `not_found` for an unknown procedure, where Connect's own transports say this.
  const code = wire.reason === "PROCFRAME_UNKNOWN_PROCEDURE" ? Code.Unimplemented : codeNamed(wire.code ?? "");
  const error = new ConnectError(wire.message ?? "", code, metadata);
  error.details = (wire.details ?? []).map(({ type, value }) => ({ type, value: base64Decode(value) }));
  const { retryable = false, retry_after_ms: retryAfterMs, reason, number, violations = [] } = wire;
  infos.set(error, { retryable, retryAfterMs, reason, number, violations });
  // Newer versions of Connect tell a server's errors from local ones by this.
  return Object.assign(error, { isWireError: true });
}

function codeNamed(name: string): Code {
  const camel = name === "conflict" ? "Aborted" : name.replace(/(?:^|_)(.)/g, (_, first) => first.toUpperCase());
  const code: unknown = Code[camel as keyof typeof Code];
  return typeof code === "number" ? code : Code.Unknown;
}
