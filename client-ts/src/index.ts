export type { Socket } from "./connection.js";
export { type ErrorInfo, errorInfo } from "./errors.js";
export { createWebSocketTransport, type WebSocketTransport, type WebSocketTransportOptions } from "./transport.js";
