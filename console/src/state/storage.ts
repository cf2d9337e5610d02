// A browser may refuse storage, or have none left. The page then works without it.

/** Servers behind one proxy share an origin, and so its storage. */
const keyOf = (name: string): string => `procframe-console:${location.pathname}:${name}`;

export function load(name: string): unknown {
  try {
    return JSON.parse(localStorage.getItem(keyOf(name)) ?? "null");
  } catch {
    return null;
  }
}

/** Returns whether it was stored. */
export function store(name: string, value: unknown): boolean {
  try {
    localStorage.setItem(keyOf(name), JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
