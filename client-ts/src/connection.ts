import { Code, ConnectError } from "@connectrpc/connect";

import { Condition } from "./condition.js";
import { byteLength, type Hello, type ServerFrame, type SessionFrame, SUBPROTOCOL } from "./frames.js";
import { KeepAlive, type Timeouts } from "./keep-alive.js";

/** What the transport needs of a WebSocket. A browser's has it, and so has that of the package `ws`. */
export interface Socket {
  binaryType: string;
  readonly protocol: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  send(data: string): void;
  close(code?: number): void;
  /** Drops the connection without waiting for the server to agree. */
  terminate?(): void;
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

/** Every server reads a frame of this size. It is the limit of Go procframe's. */
const SAFE_FRAME_BYTES = 32 * 1024;

const OPEN = 1;
const CLOSE_NORMAL = 1000;
const CLOSE_TOO_LARGE = 1009;

const decoder = new TextDecoder();

type State = "connecting" | "open" | "draining" | "closed";

/** One socket, and the sessions on it. */
export class Connection {
  /** What the server said of itself. The base protocol has none. */
  hello: Hello | undefined;
  /** Notified when `state` or `isBusy` changes. A slot that becomes free wakes one waiter. */
  readonly changes = new Condition();

  readonly #socket: Socket;
  readonly #sessions = new Map<string, Listener>();
  readonly #keepAlive: KeepAlive;
  #state: State = "connecting";
  #lastId = 0;
  /** The largest frame so far: its session, and the number of bytes sent up to its end. */
  #largest = { size: 0, id: "", end: 0 };

  constructor(socket: Socket, timeouts: Timeouts) {
    this.#socket = socket;
    this.#keepAlive = new KeepAlive(
      {
        buffered: () => this.buffered,
        send: (text) => this.#write(text),
        onSilent: () => {
          const message = "the connection was lost: the server did not answer a probe (keepAliveTimeoutMs)";
          this.#drop(new ConnectError(message, Code.Unavailable));
        },
      },
      timeouts,
    );
    socket.binaryType = "arraybuffer";
    socket.addEventListener("open", () => {
      if (socket.protocol !== SUBPROTOCOL) this.#become("open");
    });
    socket.addEventListener("message", ({ data }) => {
      this.#keepAlive.onHeard();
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
      // If any frame was too large, the largest was. The other calls have only lost their connection.
      const tooLarge = code === CLOSE_TOO_LARGE ? this.#sessions.get(this.#largest.id) : undefined;
      this.#become("closed");
      tooLarge?.onLost(new ConnectError(message, Code.ResourceExhausted));
      this.#failSessions(new ConnectError(message, Code.Unavailable));
    });
  }

  /** Connects with the subprotocol if the server has it, else without. `signal` gives up. */
  static async connect(
    url: string,
    create: CreateSocket,
    timeouts: Timeouts,
    signal: AbortSignal,
  ): Promise<Connection> {
    const { connectTimeoutMs } = timeouts;
    const deadline = performance.now() + connectTimeoutMs;
    let timedOut = false;
    const attempt = async (protocols: string[]) => {
      if (timedOut || signal.aborted) return undefined;
      const connection = new Connection(create(url, protocols), timeouts);
      const giveUp = () => connection.#drop();
      const timeOut = () => {
        timedOut = true;
        giveUp();
      };
      const timer = connectTimeoutMs > 0 ? setTimeout(timeOut, Math.max(0, deadline - performance.now())) : undefined;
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
      const cause = timedOut
        ? `no answer in ${connectTimeoutMs} ms (connectTimeoutMs)`
        : "the server is down, or refused the handshake";
      // The query may hold a credential.
      throw new ConnectError(`cannot connect to ${url.replace(/\?.*/, "")}: ${cause}`, Code.Unavailable);
    }
    // So the cause may have been a server that was just starting.
    const second = await attempt([SUBPROTOCOL]);
    if (second) base.close();
    return second ?? base;
  }

  get state(): State {
    // A socket reports its end some time after the server's close frame.
    return this.#state === "open" && this.#socket.readyState !== OPEN ? "draining" : this.#state;
  }

  /**
   * Whether a new call has to wait: for a slot, or to learn if the server takes a frame larger than any
   * before. If it does not, it reads nothing more, and the call belongs on the next connection.
   */
  get isBusy(): boolean {
    return this.#sessions.size >= (this.hello?.max_sessions ?? Infinity) || this.#mayBeRefused;
  }

  get #mayBeRefused(): boolean {
    return this.#largest.size > SAFE_FRAME_BYTES && this.#keepAlive.confirmed < this.#largest.end;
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

  /** Sends a frame of the session `id`. */
  send(id: string, text: string, size = byteLength(text)): void {
    if (size > this.#largest.size) this.#largest = { size, id, end: this.#keepAlive.sent + size };
    this.#write(text);
    this.#keepAlive.onSent(size);
  }

  /** Closes the socket, and fails its sessions with `error`. */
  close(error = new ConnectError("the transport was closed", Code.Canceled)): void {
    if (this.state === "closed") return;
    this.#become("closed");
    this.#socket.close(CLOSE_NORMAL);
    this.#failSessions(error);
  }

  /** As `close`, for a server that will not answer. Waiting for it would keep Node running. */
  #drop(error?: ConnectError): void {
    this.close(error);
    this.#socket.terminate?.();
  }

  #failSessions(error: ConnectError): void {
    this.#sessions.forEach((listener) => listener.onLost(error));
  }

  #write(text: string): void {
    // Past `OPEN` the socket is about to report its end, which fails every session.
    if (this.#socket.readyState === OPEN) this.#socket.send(text);
  }

  #become(state: State): void {
    if (this.#state === "closed") return;
    this.#state = state;
    if (state === "open") this.#keepAlive.start();
    if (state === "closed") this.#keepAlive.stop();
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
      this.#write(JSON.stringify({ type: "drain" }));
    } else if (frame.type === "error" && frame.id === "") {
      // Some call has lost a frame, and would wait for ever.
      this.close(new ConnectError(`the server could not read a frame: ${frame.error?.message}`, Code.Internal));
    } else if (this.#sessions.has(frame.id)) {
      this.#sessions.get(frame.id)?.onFrame(frame, byteLength(text));
    } else {
      const waiting = this.#mayBeRefused;
      this.#keepAlive.confirm(frame.id);
      if (waiting && !this.#mayBeRefused) this.changes.notify();
    }
  }
}
