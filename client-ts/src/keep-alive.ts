/** What the transport waits for, in milliseconds. Zero means no limit. */
export interface Timeouts {
  connectTimeoutMs: number;
  keepAliveIntervalMs: number;
  keepAliveTimeoutMs: number;
}

/** What a keep-alive needs of its connection. */
export interface Probed {
  /** The bytes that the socket has taken and not yet sent. */
  buffered(): number;
  send(text: string): void;
  onSilent(): void;
}

/** A probe's id is this, then the number of bytes that were sent before it. */
const PROBE_ID = "probe-";

/** A probe follows each run of this many bytes, so that the answers show how far an upload has got. */
const PROBE_EVERY_BYTES = 16 * 1024;

/** How many more timeouts a probe may take when it waits behind other frames. */
const MAX_EXTRA_TIMEOUTS = 10;

/**
 * Finds a connection that has gone silent.
 *
 * A page can neither send a WebSocket ping nor see one. So the probe is a `message` for an id that is no
 * session's, which every server answers with `not_found`, on both protocols, without running any handler.
 */
export class KeepAlive {
  /** The bytes that have been sent, less the probes. */
  sent = 0;
  /** How many of those the server is known to have read. */
  confirmed = 0;

  readonly #connection: Probed;
  readonly #intervalMs: number;
  readonly #timeoutMs: number;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #lastHeard = 0;
  #sentAtProbe = 0;
  /** Nothing has arrived since the silence was probed. */
  #suspect = false;

  constructor(connection: Probed, timeouts: Timeouts) {
    this.#connection = connection;
    this.#intervalMs = timeouts.keepAliveIntervalMs;
    this.#timeoutMs = timeouts.keepAliveTimeoutMs;
  }

  start(): void {
    this.onHeard();
    if (this.#intervalMs > 0) this.#watch();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#suspect = false;
  }

  /** Any frame is a sign of life. */
  onHeard(): void {
    this.#lastHeard = performance.now();
    if (!this.#suspect) return;
    this.stop();
    this.#watch();
  }

  onSent(bytes: number): void {
    this.sent += bytes;
    if (this.sent - this.#sentAtProbe >= PROBE_EVERY_BYTES) this.#probe();
  }

  /** Takes note of a frame with this id, if it answers a probe. */
  confirm(id: unknown): void {
    if (typeof id !== "string" || !id.startsWith(PROBE_ID)) return;
    this.confirmed = Math.max(this.confirmed, Number(id.slice(PROBE_ID.length)) || 0);
  }

  #probe(): void {
    this.#sentAtProbe = this.sent;
    this.#connection.send(JSON.stringify({ type: "message", id: PROBE_ID + this.sent, payload: {} }));
  }

  #watch(): void {
    const untilProbe = this.#lastHeard + this.#intervalMs - performance.now();
    if (untilProbe > 0) return this.#after(untilProbe, () => this.#watch());
    this.#suspect = true;
    // The probe waits behind what the server has yet to read. A byte a millisecond is a very slow link.
    const extraMs = Math.min(this.sent - this.confirmed, MAX_EXTRA_TIMEOUTS * this.#timeoutMs);
    if (this.#timeoutMs > 0) this.#awaitAnswer(this.#timeoutMs + extraMs);
    this.#probe();
  }

  /**
   * Counts timers, and not the clock. After a tab has been frozen or a thread blocked, an overdue timer may
   * run ahead of an answer that came long ago, so no single timer decides.
   */
  #awaitAnswer(leftMs: number): void {
    if (leftMs <= 0) return this.#connection.onSilent();
    const stepMs = Math.min(leftMs, this.#timeoutMs / 2);
    const buffered = this.#connection.buffered();
    this.#after(stepMs, () => {
      const uploading = this.#connection.buffered() < buffered;
      this.#awaitAnswer(uploading ? leftMs : leftMs - stepMs);
    });
  }

  #after(delayMs: number, then: () => void): void {
    this.#timer = setTimeout(then, delayMs);
    // In Node, whether the process stays alive is up to the socket.
    (this.#timer as { unref?(): void }).unref?.();
  }
}
