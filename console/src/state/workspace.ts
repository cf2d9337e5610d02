import { Call, type CallSettings } from "../calls/call.js";
import { chooseProtocol } from "../calls/protocol.js";
import { messageOf } from "../format.js";
import { decode } from "../request/decode.js";
import { blank, type Draft } from "../request/draft.js";
import { encode } from "../request/encode.js";
import { place, type Placed } from "../request/violations.js";
import { type Method, type Schema, streamsRequests } from "../schema.js";
import { history, type PastCall } from "./history.js";
import { Observable } from "./observable.js";
import { options } from "./options.js";
import { server } from "./server.js";

export type RequestTab = "Form" | "JSON" | "Options";

/** What has been typed for one method, and its latest call. It lasts while other methods are shown. */
export class Workspace extends Observable {
  draft: Draft;
  /** The JSON view's text, while it is what was edited last, and why the form cannot follow it. */
  typed: { text: string; problem?: string } | undefined;
  violations: Placed[] = [];
  /** Why a request of the history did not come back. */
  notice: string | undefined;
  tab: RequestTab = "Form";
  call: Call | undefined;

  constructor(
    public schema: Schema,
    public method: Method,
  ) {
    super();
    this.draft = blank(schema, method.request);
  }

  get problems(): Map<string, string> {
    return encode(this.schema, this.method.request, this.draft).problems;
  }

  get json(): string {
    return this.typed?.text ?? JSON.stringify(encode(this.schema, this.method.request, this.draft).json, null, 2);
  }

  get settings(): CallSettings {
    const { headers, timeoutMs, protocol } = options;
    return { headers, timeoutMs, protocol: chooseProtocol(this.schema, this.method, headers, protocol) };
  }

  edit(draft: Draft): void {
    [this.draft, this.typed, this.notice] = [draft, undefined, undefined];
    this.changed();
  }

  editJson(text: string): void {
    try {
      [this.draft, this.typed] = [decode(this.schema, this.method.request, text), { text }];
    } catch (error) {
      this.typed = { text, problem: messageOf(error) };
    }
    this.violations = [];
    this.changed();
  }

  reset(): void {
    this.violations = [];
    this.edit(blank(this.schema, this.method.request));
  }

  /** Whether a call can be made. If not, it turns to the tab that says why. */
  check(): boolean {
    const inRequest = this.tab === "JSON" ? "JSON" : "Form";
    const tab = this.typed?.problem
      ? "JSON"
      : this.problems.size > 0
        ? inRequest
        : options.isValid
          ? undefined
          : "Options";
    this.tab = tab ?? this.tab;
    this.changed();
    return !tab;
  }

  /** Begins a call, with no message yet. */
  start(): Call {
    const { schema, method } = this;
    const call = (this.call = new Call(schema, method, this.settings));
    [this.violations, this.notice] = [[], undefined];
    void call.ended.then(() => {
      // The server does not say which message of a stream it means, and usually stops at a bad one.
      const sent = call.requests.at(-1) ?? this.draft;
      this.violations =
        call.failure?.violations.map((violation) => place(schema, method.request, sent, violation)) ?? [];
      history.add(schema, method, call);
      if (call.status === "unavailable") void server.check();
      this.#callChanged();
    });
    this.#callChanged();
    return call;
  }

  send(): void {
    const call = this.call?.running ? this.call : this.start();
    if (!call.inputOpen) return;
    call.send(this.draft);
    if (!streamsRequests(this.method)) call.endInput();
  }

  /** Shows a call of the history again. It sends nothing. */
  restore(past: PastCall): void {
    const call = history.resultOf(past);
    const request = call?.requests[0];
    if (!this.call?.running) this.call = call;
    [this.violations, this.notice] = [[], undefined];
    if (request !== undefined) this.edit(request);
    else if (past.request) this.editJson(past.request);
    else this.notice = "That call's request is not in the history: it had none, or it was too large to keep.";
    this.changed();
  }

  #callChanged(): void {
    this.changed();
    workspaces.changed();
  }
}

/** It changes when a call starts or ends. */
class Workspaces extends Observable {
  readonly #all = new Map<string, Workspace>();

  of(schema: Schema, method: Method): Workspace {
    const workspace = this.#all.get(method.procedure) ?? new Workspace(schema, method);
    this.#all.set(method.procedure, workspace);
    return Object.assign(workspace, { schema, method });
  }

  isRunning(method: Method): boolean {
    return this.#all.get(method.procedure)?.call?.running ?? false;
  }
}

export const workspaces = new Workspaces();
