import { refusal } from "../calls/grpc-web.js";
import type { Schema } from "../schema.js";
import { Observable } from "./observable.js";
import { options } from "./options.js";

const CHECK_EVERY_MS = 5000;
const RETRY_EVERY_MS = 1500;
const CHECK_TIMEOUT_MS = 10_000;

/** The server's schema, and whether the server is there. */
class Server extends Observable {
  schema: Schema | undefined;
  /** Why the server did not give its schema. */
  refusal: { needsToken: boolean; message: string } | undefined;
  reachable = true;
  #timer: number | undefined;
  #loads = 0;

  async load(): Promise<void> {
    const load = ++this.#loads;
    const change = await this.#fetchSchema().catch(() => ({ reachable: false }));
    if (load !== this.#loads) return;
    Object.assign(this, change);
    this.changed();
    this.#checkLater();
  }

  /** Asks for the page, which passes no interceptor. A server that has come back may have another schema. */
  async check(): Promise<void> {
    const asked = fetch(".", { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(CHECK_TIMEOUT_MS) });
    const reachable = await asked.then(({ status }) => status < 500).catch(() => false);
    if (reachable && !this.reachable) return this.load();
    if (reachable !== this.reachable) {
      this.reachable = reachable;
      this.changed();
    }
    this.#checkLater();
  }

  async #fetchSchema(): Promise<Partial<Server>> {
    const response = await fetch("schema.json", { headers: options.headers });
    if (response.ok) return { reachable: true, schema: await response.json(), refusal: undefined };
    if ([502, 503, 504].includes(response.status)) return { reachable: false };
    const needsToken = response.status === 401 || response.status === 403;
    const { rawMessage: message } = await refusal(response);
    return { reachable: true, refusal: { needsToken, message }, ...(needsToken && { schema: undefined }) };
  }

  #checkLater(): void {
    clearTimeout(this.#timer);
    const check = () => (document.hidden ? this.#checkLater() : void this.check());
    this.#timer = setTimeout(check, this.reachable ? CHECK_EVERY_MS : RETRY_EVERY_MS);
  }
}

export const server = new Server();
