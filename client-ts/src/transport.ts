import {
  type DescMessage,
  type DescMethod,
  fromJson,
  type JsonReadOptions,
  type JsonWriteOptions,
  type MessageShape,
  toJsonString,
} from "@bufbuild/protobuf";
import {
  Code,
  ConnectError,
  type ContextValues,
  createContextValues,
  type Interceptor,
  type StreamRequest,
  type Transport,
  type UnaryRequest,
} from "@connectrpc/connect";
import { runStreamingCall, runUnaryCall } from "@connectrpc/connect/protocol";

import type { CreateSocket } from "./connection.js";
import { Dialer } from "./dialer.js";
import type { Timeouts } from "./keep-alive.js";
import { Session } from "./session.js";

export interface WebSocketTransportOptions {
  /**
   * Where the server takes WebSockets: `wss://api.example.com/ws`. `https://` and `http://` will do, and in
   * a page so will a relative URL. A URL without a path means `/ws`.
   */
  url: string | URL;
  /** Interceptors for every call, as with Connect's own transports. */
  interceptors?: Interceptor[];
  /** The timeout of calls that set none. */
  defaultTimeoutMs?: number;
  /** How long connecting may take. The default is 20 s, and 0 means no limit. */
  connectTimeoutMs?: number;
  /** How long the server may be silent before it is probed. The default is 30 s, and 0 means for ever. */
  keepAliveIntervalMs?: number;
  /**
   * How long the server may then stay silent before the connection is taken for lost. It must be enough to
   * download the largest response. The default is 30 s, and 0 means for ever.
   */
  keepAliveTimeoutMs?: number;
  /** How messages are read and written. Unknown fields in responses are ignored by default. */
  jsonOptions?: Partial<JsonReadOptions & JsonWriteOptions>;
  /** Makes the sockets: for a runtime with no global `WebSocket`, or to set the handshake's headers. */
  createSocket?: CreateSocket;
}

export interface WebSocketTransport extends Transport {
  /** Closes the connection. Open calls fail with `canceled`, and a later call connects again. */
  close(): void;
}

const SHAPES = {
  unary: "unary",
  client_streaming: "client_stream",
  server_streaming: "server_stream",
  bidi_streaming: "bidi",
};

/** A transport that makes every call on one WebSocket, which the first call opens. */
export function createWebSocketTransport(options: WebSocketTransportOptions): WebSocketTransport {
  const url = socketUrl(options.url);
  const createSocket: CreateSocket = options.createSocket ?? ((to, protocols) => new WebSocket(to, protocols));
  const dialer = new Dialer(url, createSocket, timeouts(options));
  const json = { ignoreUnknownFields: true, ...options.jsonOptions };
  const { interceptors } = options;

  /** As in Connect, a timeout of zero or less turns the default off. */
  function timing(asked: number | undefined) {
    const timeoutMs = asked === undefined ? options.defaultTimeoutMs : asked > 0 ? asked : undefined;
    return { timeoutMs, deadline: timeoutMs === undefined ? undefined : performance.now() + timeoutMs };
  }

  async function begin(req: UnaryRequest | StreamRequest, deadline: number | undefined): Promise<Session> {
    const { signal, method } = req;
    const metadata = [...req.header.keys()].length > 0 ? Object.fromEntries(req.header) : undefined;
    return dialer.withSlot(signal, (connection) => {
      if (metadata && !connection.hello) {
        const keys = Object.keys(metadata).join(", ");
        const message = `the server has only the base protocol, and would lose the call's headers (${keys})`;
        throw new ConnectError(message, Code.Unimplemented);
      }
      const timeout_ms = deadline && Math.max(1, Math.ceil(deadline - performance.now()));
      const shape = SHAPES[method.methodKind];
      // Connect aborts this signal however the call ends.
      const session = new Session(connection, { procedure: procedure(method), shape, timeout_ms, metadata }, signal);
      feed(session, req).catch((error) => session.isOver || session.cancel(error));
      return session;
    });
  }

  async function feed(session: Session, req: UnaryRequest | StreamRequest): Promise<void> {
    for await (const message of req.stream ? req.message : [req.message]) {
      await session.send(internal(() => toJsonString(req.method.input, message, json)));
      if (session.isOver) return;
    }
    session.closeRequests();
  }

  async function* read<O extends DescMessage>(session: Session, output: O): AsyncGenerator<MessageShape<O>> {
    try {
      for await (const payload of session.responses()) yield internal(() => fromJson(output, payload, json));
    } finally {
      session.cancel(new ConnectError("the call was abandoned", Code.Canceled));
    }
  }

  function request<M extends DescMethod>(method: M, header?: HeadersInit, contextValues?: ContextValues) {
    return {
      service: method.parent,
      method,
      requestMethod: "GET",
      url: url.replace(/\/?(\?.*)?$/, procedure(method)),
      header: new Headers(header),
      contextValues: contextValues ?? createContextValues(),
    };
  }

  return {
    async unary(method, signal, asked, header, message, contextValues) {
      const { timeoutMs, deadline } = timing(asked);
      return runUnaryCall({
        interceptors,
        signal,
        timeoutMs,
        req: { ...request(method, header, contextValues), stream: false, message },
        async next(req) {
          const session = await begin(req, deadline);
          let only: MessageShape<typeof method.output> | undefined;
          for await (const response of read(session, method.output)) {
            if (only) throw new ConnectError("the server sent more than one response", Code.Unimplemented);
            only = response;
          }
          if (!only) throw new ConnectError("the server sent no response", Code.Unimplemented);
          const { header, trailer } = session;
          return { stream: false, service: method.parent, method, header, trailer, message: only };
        },
      });
    },

    async stream(method, signal, asked, header, message, contextValues) {
      const { timeoutMs, deadline } = timing(asked);
      return runStreamingCall({
        interceptors,
        signal,
        timeoutMs,
        req: { ...request(method, header, contextValues), stream: true, message },
        async next(req) {
          const session = await begin(req, deadline);
          await session.headers();
          const { header, trailer } = session;
          const responses = read(session, method.output);
          return { stream: true, service: method.parent, method, header, trailer, message: responses };
        },
      });
    },

    close: () => dialer.close(),
  };
}

function timeouts(options: WebSocketTransportOptions): Timeouts {
  function read(name: keyof Timeouts, fallback: number): number {
    const value = options[name] ?? fallback;
    if (typeof value !== "number" || !(value >= 0)) {
      throw new RangeError(`${name} must be a number of milliseconds, 0 or more, not ${value}`);
    }
    // A timer that is set for longer fires at once.
    return Math.min(value, 2 ** 31 - 1);
  }
  return {
    connectTimeoutMs: read("connectTimeoutMs", 20_000),
    keepAliveIntervalMs: read("keepAliveIntervalMs", 30_000),
    keepAliveTimeoutMs: read("keepAliveTimeoutMs", 30_000),
  };
}

function procedure(method: DescMethod): string {
  return `/${method.parent.typeName}/${method.name}`;
}

/** Reports a message that cannot be written or read as `internal`. */
function internal<T>(convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    throw ConnectError.from(error, Code.Internal);
  }
}

function socketUrl(given: string | URL): string {
  const url = new URL(given, globalThis.location?.href);
  url.protocol = url.protocol.replace(/^http/, "ws");
  if (url.protocol !== "ws:" && url.protocol !== "wss:") {
    throw new TypeError(`the URL must begin with ws://, wss://, http:// or https://, not ${url.protocol}`);
  }
  if (url.pathname === "/") url.pathname = "/ws";
  url.hash = "";
  return url.href;
}
