import { Code, ConnectError } from "@connectrpc/connect";
import { Condition } from "@procframe/connect-ws/condition.js";

import type { Draft } from "../request/draft.js";
import { encode } from "../request/encode.js";
import { type Method, type Schema, streamsRequests } from "../schema.js";
import { Observable } from "../state/observable.js";
import type { Header } from "./exchange.js";
import { type Failure, failureOf } from "./failure.js";
import { Log } from "./log.js";
import { CALLERS, type Protocol } from "./protocol.js";

/** However fast messages arrive, the page is drawn at most this often, and gets a turn at least this often. */
const DRAW_EVERY_MS = 100;
const YIELD_EVERY_MS = 8;

/** The server reports a timeout itself. The page steps in this much later, in case it cannot. */
const TIMEOUT_GRACE_MS = 1000;

export interface CallSettings {
  protocol: Protocol;
  headers: Header[];
  timeoutMs: number | undefined;
}

/** One call, from its start to its status. */
export class Call extends Observable {
  readonly log = new Log();
  readonly requests: Draft[] = [];
  readonly startedAt = Date.now();
  readonly protocol: Protocol;
  readonly ended: Promise<void>;
  headers: Header[] = [];
  trailers: Header[] = [];
  failure: Failure | undefined;
  running = true;
  inputOpen = true;

  readonly #schema: Schema;
  readonly #method: Method;
  readonly #abort = new AbortController();
  readonly #unsent: string[] = [];
  readonly #input = new Condition();
  readonly #began = performance.now();
  #finished: number | undefined;
  #isDrawDue = false;

  constructor(schema: Schema, method: Method, settings: CallSettings) {
    super();
    this.#schema = schema;
    this.#method = method;
    this.protocol = settings.protocol;
    this.ended = this.#run(settings);
  }

  get elapsedMs(): number {
    return (this.#finished ?? performance.now()) - this.#began;
  }

  /** `ok`, a failure's code, or `running`. */
  get status(): string {
    return this.running ? "running" : (this.failure?.code ?? "ok");
  }

  send(request: Draft): void {
    const json = (secrets?: "mask") =>
      JSON.stringify(encode(this.#schema, this.#method.request, request, { secrets }).json);
    this.requests.push(request);
    this.#unsent.push(json());
    if (streamsRequests(this.#method)) this.log.add(true, json("mask"));
    this.#input.notify();
    this.changed();
  }

  endInput(): void {
    this.inputOpen = false;
    this.#input.notify();
    this.changed();
  }

  cancel(): void {
    this.#abort.abort(new ConnectError("you stopped the call", Code.Canceled));
  }

  async #run({ protocol, headers, timeoutMs }: CallSettings): Promise<void> {
    const { signal } = this.#abort;
    const timeOut = () => this.#abort.abort(new ConnectError("the call's timeout passed", Code.DeadlineExceeded));
    const timer = timeoutMs === undefined ? undefined : setTimeout(timeOut, timeoutMs + TIMEOUT_GRACE_MS);
    const responses = CALLERS[protocol](this.#schema, {
      method: this.#method,
      headers,
      timeoutMs,
      signal,
      requests: this.#readInput(),
      onHeaders: (received) => {
        this.headers = listed(received);
        this.#drawSoon();
      },
      onTrailers: (received) => (this.trailers = listed(received)),
    });
    try {
      let turn = performance.now();
      for await (const json of responses) {
        signal.throwIfAborted();
        this.log.add(false, json);
        this.#drawSoon();
        if (performance.now() - turn < YIELD_EVERY_MS) continue;
        await nextTask();
        turn = performance.now();
      }
    } catch (error) {
      this.failure = failureOf(this.#schema, signal.aborted ? signal.reason : error);
    }
    clearTimeout(timer);
    this.#finished = performance.now();
    this.running = false;
    this.endInput();
  }

  async *#readInput(): AsyncIterable<string> {
    while (this.inputOpen || this.#unsent.length > 0) {
      const next = this.#unsent.shift();
      if (next === undefined) await this.#input.changed(this.#abort.signal);
      else yield next;
    }
  }

  #drawSoon(): void {
    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    setTimeout(() => {
      this.#isDrawDue = false;
      this.changed();
    }, DRAW_EVERY_MS);
  }
}

/** Less the status, which is shown apart. `Headers` holds bytes, one to a character. */
function listed(headers: Headers): Header[] {
  const text = (value: string) => new TextDecoder().decode(Uint8Array.from(value, (byte) => byte.charCodeAt(0)));
  return [...headers]
    .filter(([name]) => !/^grpc-(status|message)/.test(name))
    .map(([name, value]) => [name, text(value)]);
}

const turns = new MessageChannel();
const turnTaken = new Condition();
turns.port1.addEventListener("message", () => turnTaken.notify());
turns.port1.start();

/** A timer would do, but a browser slows those of a hidden tab. */
function nextTask(): Promise<void> {
  turns.port2.postMessage(null);
  return turnTaken.changed();
}
