import type { Call } from "../calls/call.js";
import { encode } from "../request/encode.js";
import type { Method, Schema } from "../schema.js";
import { Observable } from "./observable.js";
import { load, store } from "./storage.js";

const MAX_CALLS = 50;
const MAX_REQUEST_CHARACTERS = 20_000;
/** How many calls keep their responses, which are only in memory. */
const MAX_RESULTS = 10;

/** What is stored of a call: no header, no response, no error text, and no secret field. */
export interface PastCall {
  procedure: string;
  at: number;
  status: string;
  elapsedMs: number;
  /** The first request's JSON, unless it is large. */
  request?: string;
}

function stored(): PastCall[] {
  const all = load("history");
  const isCall = (it: Partial<PastCall> | null) =>
    [it?.procedure, it?.status, it?.request ?? ""].every((text) => typeof text === "string") &&
    [it?.at, it?.elapsedMs].every(Number.isFinite);
  return Array.isArray(all) ? all.filter(isCall) : [];
}

class History extends Observable {
  /** The latest first. */
  calls = stored();
  #results: { procedure: string; call: Call }[] = [];
  #isStored = true;

  add(schema: Schema, { procedure, request: type }: Method, call: Call): void {
    const [first] = call.requests;
    const json =
      first === undefined ? undefined : JSON.stringify(encode(schema, type, first, { secrets: "omit" }).json);
    const request = json && json.length <= MAX_REQUEST_CHARACTERS ? json : undefined;
    const past = { procedure, at: call.startedAt, status: call.status, elapsedMs: call.elapsedMs, request };
    this.#results = [{ procedure, call }, ...this.#results].slice(0, MAX_RESULTS);
    // Another tab may have added its own.
    this.#save([past, ...(this.#isStored ? stored() : this.calls)].slice(0, MAX_CALLS));
  }

  resultOf(past: PastCall): Call | undefined {
    return this.#results.find(({ procedure, call }) => procedure === past.procedure && call.startedAt === past.at)
      ?.call;
  }

  clear(): void {
    this.#results = [];
    this.#save([]);
  }

  #save(calls: PastCall[]): void {
    this.calls = calls;
    this.#isStored = store("history", calls);
    this.changed();
  }
}

export const history = new History();
