import { Code, ConnectError } from "@connectrpc/connect";

import { Condition } from "./condition.js";
import { Connection, type CreateSocket } from "./connection.js";
import type { Timeouts } from "./keep-alive.js";

/** How many connections one call tries, if each is closing by the time that it could be used. */
const ATTEMPTS = 3;

/** The outcome of connecting, once there is one. */
interface Dial {
  done: Condition;
  abandon: AbortController;
  connection?: Connection;
  error?: unknown;
}

/** Keeps one connection for all calls, and makes another when that one takes no more. */
export class Dialer {
  readonly #url: string;
  readonly #create: CreateSocket;
  readonly #timeouts: Timeouts;
  #current: Dial | undefined;
  /** The current connection, and those that are finishing their calls. */
  readonly #dials = new Set<Dial>();

  constructor(url: string, create: CreateSocket, timeouts: Timeouts) {
    this.#url = url;
    this.#create = create;
    this.#timeouts = timeouts;
  }

  /** Calls `use` at a moment when a connection is open and has a free slot. */
  async withSlot<T>(signal: AbortSignal, use: (connection: Connection) => T): Promise<T> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      signal.throwIfAborted();
      const dial = this.#dial();
      while (!dial.connection && !dial.error) await dial.done.changed(signal);
      const { connection } = dial;
      try {
        while (connection?.state === "open" && connection.isBusy) await connection.changes.changed(signal);
        signal.throwIfAborted();
      } catch (aborted) {
        // A slot may have woken this call, and must not go unused.
        if (!connection?.isBusy) connection?.changes.notifyOne();
        throw aborted;
      }
      if (!connection || dial.error) throw dial.error;
      if (connection.state === "open") return use(connection);
    }
    throw new ConnectError("the server closes each connection as soon as it is made", Code.Unavailable);
  }

  close(): void {
    for (const dial of this.#dials) {
      dial.error = new ConnectError("the transport was closed", Code.Canceled);
      dial.abandon.abort();
      dial.connection?.close();
      dial.done.notify();
    }
  }

  #dial(): Dial {
    const current = this.#current;
    if (current && !current.error && (current.connection?.state ?? "open") === "open") return current;
    for (const old of this.#dials) {
      if (old.error || old.connection?.state === "closed") this.#dials.delete(old);
    }
    const dial: Dial = { done: new Condition(), abandon: new AbortController() };
    this.#dials.add(dial);
    this.#current = dial;
    void Connection.connect(this.#url, this.#create, this.#timeouts, dial.abandon.signal)
      .then((connection) => (dial.error ? connection.close() : (dial.connection = connection)))
      .catch((error) => (dial.error ??= ConnectError.from(error, Code.Unavailable)))
      .finally(() => dial.done.notify());
    return dial;
  }
}
