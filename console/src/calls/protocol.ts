import type { Method, Schema } from "../schema.js";
import type { Caller, Header } from "./exchange.js";
import { overGrpcWeb } from "./grpc-web.js";
import { overWebSocket } from "./websocket.js";

export type Protocol = "gRPC-Web" | "WebSocket";

export const CALLERS: Record<Protocol, Caller> = { "gRPC-Web": overGrpcWeb, WebSocket: overWebSocket };

/** The headers that the server does not take in a WebSocket call. */
export function refusedByWebSocket(schema: Schema, headers: Header[]): string[] {
  return headers.map(([name]) => name).filter((name) => !schema.websocket?.metadata.includes(name));
}

/** Streams prefer WebSocket: only there do requests go one at a time, and a browser opens few HTTP/1.1 connections. */
export function chooseProtocol(schema: Schema, method: Method, headers: Header[], preferred?: Protocol): Protocol {
  if (!method.http || !method.ws) return method.http ? "gRPC-Web" : "WebSocket";
  return (
    preferred ?? (method.shape === "unary" || refusedByWebSocket(schema, headers).length > 0 ? "gRPC-Web" : "WebSocket")
  );
}
