import type { JsonValue } from "@bufbuild/protobuf";

/** The subprotocol that adds flow control, headers and trailers. */
export const SUBPROTOCOL = "procframe.v1";

/** The credit that a call's responses start with. */
export const WINDOW = 65536;

export type Metadata = Record<string, string | string[]>;

export interface Hello {
  type: "hello";
  max_sessions: number;
  window: number;
  max_message_bytes: number;
}

export interface WireError {
  code?: string;
  message?: string;
  retryable?: boolean;
  retry_after_ms?: number;
  reason?: string;
  number?: number;
  violations?: { field: string; description: string }[];
  details?: { type: string; value: string }[];
}

export type SessionFrame = { id: string } & (
  | { type: "headers"; headers?: Metadata }
  | { type: "message"; payload: JsonValue }
  | { type: "credit"; bytes: number }
  | { type: "close"; trailers?: Metadata }
  | { type: "error"; error?: WireError; trailers?: Metadata }
);

export type ServerFrame = Hello | { type: "drain" } | SessionFrame;

const encoder = new TextEncoder();

/** The length of `text` in UTF-8, which is what credit counts. */
export function byteLength(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : encoder.encode(text).length;
}

export function appendMetadata(headers: Headers, metadata: Metadata | undefined): void {
  for (const [key, values] of Object.entries(metadata ?? {})) {
    for (const value of [values].flat()) {
      // `Headers` holds bytes, one to a character, as `fetch` would have given them.
      headers.append(key, Array.from(encoder.encode(value), (byte) => String.fromCharCode(byte)).join(""));
    }
  }
}
