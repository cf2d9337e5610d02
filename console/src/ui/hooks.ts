import { useLayoutEffect, useReducer } from "preact/hooks";

import type { Observable } from "../state/observable.js";

export function useRedraw(): () => void {
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  return redraw;
}

/** Draws the component again whenever `state` changes. */
export function useObserved(state: Observable | undefined): void {
  const redraw = useRedraw();
  useLayoutEffect(() => state?.subscribe(redraw), [state, redraw]);
}

/** Moves the focus once the change that is under way has been drawn, unless the user has moved it by then. */
export function focusSoon(selector: string): void {
  const from = document.activeElement;
  setTimeout(() => {
    if ([from, document.body].includes(document.activeElement)) document.querySelector<HTMLElement>(selector)?.focus();
  });
}

/** A link names a method and nothing else. */
export const linkTo = (procedure: string): string => `#${procedure}`;
