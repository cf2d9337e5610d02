import { Code, ConnectError } from "@connectrpc/connect";

import { Condition } from "./condition.js";
import { byteLength, type Hello, type ServerFrame, type SessionFrame, SUBPROTOCOL } from "./frames.js";

/** What the transport needs of a WebSocket. A browser's has it, and so has that of the package `ws`. */
export interface Socket {
  binaryType: string;
  readonly protocol: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  send(data: string): void;
  close(code?: number): void;
  addEventListener(type: "open" | "error", listener: () => void): void;
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
  addEventListener(type: "close", listener: (event: { code: number; reason: string }) => void): void;
}

/** Makes the socket for one attempt to connect. */
export type CreateSocket = (url: string, protocols: string[]) => Socket;

/** Where a connection delivers what concerns one session. */
export interface Listener {
  onFrame(frame: SessionFrame, size: number): void;
  onLost(error: ConnectError): void;
}

/** A server that is there answers long before this; a browser alone would wait for minutes. */
const CONNECT_TIMEOUT_MS = 20_000;

const OPEN = 1;
const CLOSE_NORMAL = 1000;
const CLOSE_TOO_LARGE = 1009;

const decoder = new TextDecoder();

/** One socket, and the sessions on it. */
export class Connection {
  /** What the server said of itself. The base protocol has none. */
  hello: Hello | undefined;
  /** Notified when `state` changes. A slot that becomes free wakes one waiter. */
  readonly changes = new Condition();
  state: "connecting" | "open" | "draining" | "closed" = "connecting";

  readonly #socket: Socket;
  readonly #sessions = new Map<string, Listener>();
  #lastId = 0;

  constructor(socket: Socket) {
    this.#socket = socket;
    socket.binaryType = "arraybuffer";
    socket.addEventListener("open", () => {
      if (socket.protocol !== SUBPROTOCOL) this.#become("open");
    });
    socket.addEventListener("message", ({ data }) => {
      try {
        this.#receive(typeof data === "string" ? data : decoder.decode(data as ArrayBuffer));
      } catch (cause) {
        this.close(new ConnectError("the server sent an unreadable frame", Code.Internal, {}, [], cause));
      }
    });
    // Not every runtime follows a failed handshake with `close`.
    socket.addEventListener("error", () => this.close(new ConnectError("the connection was lost", Code.Unavailable)));
    socket.addEventListener("close", ({ code, reason }) => {
      const message = `the connection was lost (close code ${code}${reason && `: ${reason}`})`;
      this.close(new ConnectError(message, code === CLOSE_TOO_LARGE ? Code.ResourceExhausted : Code.Unavailable));
    });
  }

  /** Connects with the subprotocol if the server has it, else without. `signal` gives up. */
  static async connect(url: string, create: CreateSocket, signal: AbortSignal): Promise<Connection> {
    const deadline = Date.now() + CONNECT_TIMEOUT_MS;
    const attempt = async (protocols: string[]) => {
      if (Date.now() >= deadline || signal.aborted) return undefined;
      const connection = new Connection(create(url, protocols));
      const giveUp = () => connection.close();
      const timer = setTimeout(giveUp, deadline - Date.now());
      signal.addEventListener("abort", giveUp);
      while (connection.state === "connecting") await connection.changes.changed();
      clearTimeout(timer);
      signal.removeEventListener("abort", giveUp);
      return connection.state === "closed" ? undefined : connection;
    };
    const first = await attempt([SUBPROTOCOL]);
    if (first) return first;
    // A browser fails a handshake whose subprotocol is ignored, and tells a page nothing of the cause.
    const base = await attempt([]);
    if (!base) {
      // The query may hold a credential.
      const message = `cannot connect to ${url.replace(/\?.*/, "")}: the server is down, or refused the handshake`;
      throw new ConnectError(message, Code.Unavailable);
    }
    // So the cause may have been a server that was just starting.
    const second = await attempt([SUBPROTOCOL]);
    if (second) base.close();
    return second ?? base;
  }

  get isFull(): boolean {
    return this.#sessions.size >= (this.hello?.max_sessions ?? Infinity);
  }

  /** The bytes that the socket has taken and not yet sent. */
  get buffered(): number {
    return this.#socket.bufferedAmount;
  }

  /** Gives a new session its id. */
  add(listener: Listener): string {
    const id = String(++this.#lastId);
    this.#sessions.set(id, listener);
    return id;
  }

  remove(id: string): void {
    if (this.#sessions.delete(id)) this.changes.notifyOne();
  }

  send(frame: object | string): void {
    // Past `OPEN` the socket is about to report its end, which fails every session.
    if (this.#socket.readyState !== OPEN) return;
    this.#socket.send(typeof frame === "string" ? frame : JSON.stringify(frame));
  }

  /** Closes the socket, and fails its sessions with `error`. */
  close(error = new ConnectError("the transport was closed", Code.Canceled)): void {
    if (this.state === "closed") return;
    this.#become("closed");
    this.#socket.close(CLOSE_NORMAL);
    this.#sessions.forEach((listener) => listener.onLost(error));
  }

  #become(state: Connection["state"]): void {
    if (this.state !== "closed") this.state = state;
    this.changes.notify();
  }

  #receive(text: string): void {
    const frame: ServerFrame = JSON.parse(text);
    if (frame.type === "hello") {
      if (this.state !== "connecting") return;
      this.hello = frame;
      this.#become("open");
    } else if (frame.type === "drain") {
      if (!this.hello) return;
      this.#become("draining");
      this.send({ type: "drain" });
    } else if (frame.type === "error" && frame.id === "") {
      // Some call has lost a frame, and would wait for ever.
      this.close(new ConnectError(`the server could not read a frame: ${frame.error?.message}`, Code.Internal));
    } else {
      this.#sessions.get(frame.id)?.onFrame(frame, byteLength(text));
    }
  }
}
