import { Dialer } from "@procframe/connect-ws/dialer.js";
import { Session } from "@procframe/connect-ws/session.js";

import type { Schema } from "../schema.js";
import { type Exchange, websocketUrl } from "./exchange.js";

const TIMEOUTS = { connectTimeoutMs: 20_000, keepAliveIntervalMs: 10_000, keepAliveTimeoutMs: 30_000 };

/** Calls through the browser package, beneath its typed layer, so that the page shows the JSON that was sent. */
export async function* overWebSocket(schema: Schema, exchange: Exchange): AsyncIterable<string> {
  const { method, signal, headers } = exchange;
  const metadata = headers.length > 0 ? Object.fromEntries(new Headers(headers)) : undefined;
  const open = { procedure: method.procedure, shape: method.shape, timeout_ms: exchange.timeoutMs, metadata };
  // Cookies travel in the handshake, so a connection for each call sees those that an earlier call has set.
  const dialer = new Dialer(websocketUrl(schema), (url, protocols) => new WebSocket(url, protocols), TIMEOUTS);
  let session: Session | undefined;
  try {
    const opened = (session = await dialer.withSlot(signal, (connection) => new Session(connection, open, signal)));
    feed(opened, exchange.requests).catch((error) => opened.isOver || opened.cancel(error));
    await session.headers();
    exchange.onHeaders(session.header);
    for await (const response of session.responses()) yield JSON.stringify(response);
  } finally {
    if (session) exchange.onTrailers(session.trailer);
    dialer.close();
  }
}

async function feed(session: Session, requests: AsyncIterable<string>): Promise<void> {
  for await (const request of requests) await session.send(request);
  session.closeRequests();
}
