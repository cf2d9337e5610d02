/** One message of a call. */
export interface Entry {
  /** Its position among all the call's messages, from 0. */
  index: number;
  /** Its position among those that went the same way, from 1. */
  number: number;
  sent: boolean;
  at: number;
  json: string;
}

const MAX_ENTRIES = 1000;
const MAX_CHARACTERS = 8_000_000;

/** The latest messages of a call, so that a stream of any length takes bounded memory. */
export class Log {
  readonly entries: Entry[] = [];
  sent = 0;
  received = 0;
  #characters = 0;

  add(sent: boolean, json: string): void {
    const index = this.sent + this.received;
    this.entries.push({ index, number: sent ? ++this.sent : ++this.received, sent, at: Date.now(), json });
    this.#characters += json.length;
    while (this.entries.length > MAX_ENTRIES || (this.#characters > MAX_CHARACTERS && this.entries.length > 1)) {
      this.#characters -= this.entries.shift()?.json.length ?? 0;
    }
  }
}
