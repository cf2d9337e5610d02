import type { JsonValue } from "@bufbuild/protobuf";
import { Code, ConnectError } from "@connectrpc/connect";

import { Condition } from "./condition.js";
import type { Connection, Listener } from "./connection.js";
import { errorFromWire } from "./errors.js";
import { appendMetadata, byteLength, type SessionFrame, WINDOW } from "./frames.js";

/** On the base protocol, sending waits while the socket holds this many bytes. */
const MAX_BUFFERED = 256 * 1024;

/** What an `open` frame says of a call. */
export interface Open {
  procedure: string;
  shape: string;
  timeout_ms?: number;
  metadata?: Record<string, string>;
}

/** One call on a connection. */
export class Session implements Listener {
  readonly header = new Headers();
  readonly trailer = new Headers();

  readonly #connection: Connection;
  readonly #id: string;
  readonly #signal: AbortSignal;
  readonly #onAbort = () => this.cancel(this.#signal.reason);
  readonly #changes = new Condition();
  /** Responses wait in `arriving`, and are read from the end of `leaving`. */
  #arriving: { payload: JsonValue; size: number }[] = [];
  #leaving: { payload: JsonValue; size: number }[] = [];
  #answered = false;
  #ending: { error?: unknown } | undefined;
  /** What we may still send. */
  #credit: number;
  /** What has been read and not yet credited to the server. */
  #read = 0;
  /** What has been sent since timers last had a turn. */
  #unbroken = 0;

  constructor(connection: Connection, open: Open, signal: AbortSignal) {
    this.#connection = connection;
    this.#credit = connection.hello?.window ?? Infinity;
    this.#id = connection.add(this);
    this.#signal = signal;
    signal.addEventListener("abort", this.#onAbort);
    const frame = { type: "open", id: this.#id, ...open, window: connection.hello && WINDOW };
    connection.send(this.#id, JSON.stringify(frame));
  }

  get isOver(): boolean {
    return this.#ending !== undefined;
  }

  /** Sends a request when there is credit and room for it. After the call's end it does nothing. */
  async send(payload: string): Promise<void> {
    const { hello } = this.#connection;
    const start = `{"type":"message","id":"${this.#id}","payload":`;
    const length = byteLength(payload);
    const size = start.length + length + 1;
    if (hello && length > hello.max_message_bytes) {
      const message = `the message is larger than the server's limit of ${hello.max_message_bytes} bytes`;
      throw new ConnectError(`${message} (max_receive_bytes)`, Code.ResourceExhausted);
    }
    if (hello && size > this.#credit && size > hello.window / 2) this.#post("want", size);
    while (!this.isOver && size > this.#credit) await this.#changes.changed();
    // With no credit to wait for, requests that are always ready would starve timeouts and aborts.
    if (!hello && (this.#unbroken += size) > MAX_BUFFERED) {
      this.#unbroken = 0;
      await new Promise((resolve) => setTimeout(resolve));
    }
    // A socket has no event for this.
    while (!this.isOver && !hello && this.#connection.buffered > MAX_BUFFERED) {
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    this.#credit -= size;
    if (!this.isOver) this.#connection.send(this.#id, `${start}${payload}}`, size);
  }

  /** Says that every request has been sent. */
  closeRequests(): void {
    this.#post("close");
  }

  /** Waits for the headers. The base protocol has none to wait for. */
  async headers(): Promise<void> {
    while (this.#connection.hello && !this.#answered && !this.isOver) await this.#changes.changed();
  }

  /** Yields each response, then returns or throws as the call ended. */
  async *responses(): AsyncGenerator<JsonValue> {
    for (;;) {
      if (this.#leaving.length === 0) [this.#leaving, this.#arriving] = [this.#arriving.reverse(), []];
      const next = this.#leaving.pop();
      if (next) {
        this.#returnCredit(next.size);
        yield next.payload;
      } else if (this.#ending) {
        if ("error" in this.#ending) throw this.#ending.error;
        return;
      } else {
        await this.#changes.changed();
      }
    }
  }

  /** Ends the call with `error` at once, whatever responses are still unread. */
  cancel(error: unknown): void {
    this.#post("cancel");
    [this.#leaving, this.#arriving] = [[], []];
    this.#end({ error });
  }

  onFrame(frame: SessionFrame, size: number): void {
    switch (frame.type) {
      case "credit":
        this.#credit += frame.bytes;
        break;
      case "headers":
        appendMetadata(this.header, frame.headers);
        this.#answered = true;
        break;
      case "message":
        this.#arriving.push({ payload: frame.payload, size });
        this.#answered = true;
        break;
      case "close":
        appendMetadata(this.trailer, frame.trailers);
        this.#end({});
        break;
      case "error": {
        appendMetadata(this.trailer, frame.trailers);
        const metadata = new Headers([...this.header, ...this.trailer]);
        this.#end({ error: errorFromWire(frame.error ?? {}, metadata) });
      }
    }
    this.#changes.notify();
  }

  onLost(error: ConnectError): void {
    this.#end({ error });
  }

  #returnCredit(size: number): void {
    this.#read += size;
    if (this.#connection.hello && this.#read >= WINDOW / 2) {
      this.#post("credit", this.#read);
      this.#read = 0;
    }
  }

  #post(type: string, bytes?: number): void {
    if (!this.isOver) this.#connection.send(this.#id, JSON.stringify({ type, id: this.#id, bytes }));
  }

  #end(ending: { error?: unknown }): void {
    this.#ending = ending;
    // Every attempt at a call has the same signal. An abort still has to discard unread responses.
    if (this.#arriving.length + this.#leaving.length === 0) this.#signal.removeEventListener("abort", this.#onAbort);
    this.#connection.remove(this.#id);
    this.#changes.notify();
  }
}
