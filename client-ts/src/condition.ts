/** Lets code wait until a fact holds. Whoever changes what the fact rests on calls `notify`. */
export class Condition {
  #waiting = new Set<() => void>();

  notify(): void {
    this.#waiting.forEach((wake) => wake());
  }

  /** Wakes only whoever has waited longest. */
  notifyOne(): void {
    this.#waiting.values().next().value?.();
  }

  /** Resolves at the next `notify`, or rejects with the reason of `signal`. */
  changed(signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const wake = () => {
        this.#waiting.delete(wake);
        signal?.removeEventListener("abort", wake);
        if (signal?.aborted) reject(signal.reason);
        else resolve();
      };
      this.#waiting.add(wake);
      signal?.addEventListener("abort", wake);
    });
  }
}
