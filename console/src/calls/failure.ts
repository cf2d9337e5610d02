import { base64Encode } from "@bufbuild/protobuf/wire";
import { Code, ConnectError } from "@connectrpc/connect";
import { errorInfo } from "@procframe/connect-ws/errors.js";

import { isObject, type Json, type JsonObject } from "../request/exact-json.js";
import { durationJson } from "../request/time.js";
import type { Violation } from "../request/violations.js";
import type { Schema } from "../schema.js";
import { binaryJson } from "./binary.js";

export interface Failure {
  /** As procframe names it, such as `not_found`. */
  code: string;
  message: string;
  violations: Violation[];
  /** Every detail but the violations. */
  details: { type: string; json: Json }[];
}

/** Reads an error alike whichever protocol it came by. */
export function failureOf(schema: Schema, thrown: unknown): Failure {
  const error = ConnectError.from(thrown);
  const info = errorInfo(error);
  const failure: Failure = {
    code: error.code === Code.Aborted ? "conflict" : Code[error.code].replace(/\B[A-Z]/g, "_$&").toLowerCase(),
    message: error.rawMessage,
    violations: [...(info?.violations ?? [])],
    details: [],
  };
  // A WebSocket frame has keys of its own for what gRPC says in standard details.
  if (info?.retryable) {
    const wait = info.retryAfterMs;
    const json: JsonObject = wait === undefined ? {} : { retryDelay: durationJson(BigInt(wait) * 1_000_000n) };
    failure.details.push({ type: "google.rpc.RetryInfo", json });
  }
  if (info?.reason !== undefined || info?.number !== undefined) {
    const json: JsonObject = info.reason === undefined ? {} : { reason: info.reason };
    if (info.number !== undefined) json.metadata = { number: String(info.number) };
    failure.details.push({ type: "google.rpc.ErrorInfo", json });
  }
  for (const detail of error.details) {
    if (!("type" in detail)) continue;
    const json = detailJson(schema, detail.type, detail.value);
    if (detail.type === "google.rpc.BadRequest" && isObject(json) && Array.isArray(json.fieldViolations)) {
      const violations = json.fieldViolations as Partial<Violation>[];
      if (!info?.violations.length)
        failure.violations.push(...violations.map((it) => ({ field: "", description: "", ...it })));
    } else {
      failure.details.push({ type: detail.type, json });
    }
  }
  return failure;
}

function detailJson(schema: Schema, type: string, bytes: Uint8Array): Json {
  try {
    return binaryJson(schema, `.${type}`, bytes);
  } catch {
    return { base64: base64Encode(bytes) };
  }
}
