import type { Header } from "../calls/exchange.js";
import type { Protocol } from "../calls/protocol.js";
import { messageOf } from "../format.js";
import { nanoseconds } from "../request/time.js";
import { Observable } from "./observable.js";

/** gRPC's header has room for eight digits. */
const MAX_TIMEOUT_MS = 86_400_000;

/** What every call is sent with. Any of it may be a credential, so it is kept only in memory. */
class Options extends Observable {
  token = "";
  rows: Header[] = [];
  timeout = "";
  protocol: Protocol | undefined;

  /** The rows that are filled in and valid, and the token unless a row replaces it. */
  get headers(): Header[] {
    const headers = this.rows.filter((row) => row[0].trim() && !headerProblem(row)).map(tidy);
    const hasOwn = headers.some(([name]) => name === "authorization");
    return this.token && !hasOwn ? [["authorization", `Bearer ${this.token}`], ...headers] : headers;
  }

  get timeoutMs(): number | undefined {
    return readTimeout(this.timeout).ms;
  }

  get timeoutProblem(): string | undefined {
    return readTimeout(this.timeout).problem;
  }

  get isValid(): boolean {
    return !this.timeoutProblem && !this.rows.some(headerProblem);
  }
}

export const options = new Options();

const tidy = ([name, value]: Header): Header => [name.trim().toLowerCase(), value.trim()];

export function headerProblem(row: Header): string | undefined {
  const [name, value] = tidy(row);
  if (!name && !value) return undefined;
  if (!/^[a-z0-9_.-]+$/.test(name)) return "A name has only letters, digits, hyphens, underscores and dots";
  if (/[^ -~]/.test(value))
    return "A header's value is printable ASCII. For other data, use base64 and a name that ends in -bin";
  if (/^(content-(type|encoding)$|x-grpc-web$|grpc-|connect-)/.test(name)) return "The protocol sets this header";
  // `fetch` would drop it without a word.
  if (!new Request(".", { headers: [[name, value]] }).headers.has(name))
    return "A browser does not let a page set this header";
  return undefined;
}

function readTimeout(text: string): { ms?: number; problem?: string } {
  if (!text.trim()) return {};
  try {
    const ms = Math.ceil(Number(nanoseconds(text.trim())) / 1e6);
    return ms > 0 && ms <= MAX_TIMEOUT_MS ? { ms } : { problem: "A timeout is from 1ms to 24h" };
  } catch (error) {
    return { problem: messageOf(error) };
  }
}
