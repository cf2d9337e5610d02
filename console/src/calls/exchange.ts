import type { Method, Schema } from "../schema.js";

export type Header = [name: string, value: string];

/** One call as a protocol sees it. Messages are JSON text. */
export interface Exchange {
  method: Method;
  headers: Header[];
  timeoutMs: number | undefined;
  signal: AbortSignal;
  requests: AsyncIterable<string>;
  onHeaders(headers: Headers): void;
  onTrailers(trailers: Headers): void;
}

/** Makes a call, yields its responses, and throws its failure. */
export type Caller = (schema: Schema, exchange: Exchange) => AsyncIterable<string>;

/** The address of one of the server's paths. It is found from the page's own, so that a proxy's prefix is kept. */
export function serverUrl(schema: Schema, path: string): string {
  return new URL(schema.root, location.href).href + path.slice(1);
}

export function websocketUrl(schema: Schema): string {
  return serverUrl(schema, schema.websocket?.path ?? "/ws").replace(/^http/, "ws");
}
