/** State that components draw. Whoever changes it calls `changed`. */
export class Observable {
  readonly #listeners = new Set<() => void>();

  /** Returns what ends the subscription. */
  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  changed(): void {
    this.#listeners.forEach((listener) => listener());
  }

  update(change: Partial<this>): void {
    Object.assign(this, change);
    this.changed();
  }
}
