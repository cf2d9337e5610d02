import type { VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";

import type { Schema } from "../schema.js";
import { load, store } from "../state/storage.js";
import { IconButton } from "./controls.js";
import { useRedraw } from "./hooks.js";
import { Icon } from "./icon.js";
import { TokenButton } from "./token.js";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = (): string => (prefersDark.matches ? "dark" : "light");

export function applyStoredTheme(): void {
  const theme = load("theme");
  if (theme === "light" || theme === "dark") document.documentElement.dataset.theme = theme;
}

function ThemeButton(): VNode {
  const redraw = useRedraw();
  useLayoutEffect(() => prefersDark.addEventListener("change", redraw), [redraw]);
  const { dataset } = document.documentElement;
  const other = () => ((dataset.theme ?? systemTheme()) === "dark" ? "light" : "dark");
  function change(): void {
    // Choosing the system's theme is going back to following it.
    if (other() === systemTheme()) delete dataset.theme;
    else dataset.theme = other();
    store("theme", dataset.theme ?? null);
    redraw();
  }
  return <IconButton icon={other() === "dark" ? "moon" : "sun"} label={`Use the ${other()} theme`} onClick={change} />;
}

export function TopBar({
  schema,
  isMenuOpen,
  onMenu,
}: {
  schema?: Schema;
  isMenuOpen: boolean;
  onMenu: () => void;
}): VNode {
  return (
    <header class="top-bar">
      {schema && (
        <button
          type="button"
          class="icon-button menu"
          aria-label="Menu"
          aria-expanded={isMenuOpen}
          aria-controls="sidebar"
          onClick={onMenu}
        >
          <Icon name={isMenuOpen ? "close" : "menu"} />
        </button>
      )}
      <a class="brand" href="#/">
        <img src="icon.svg" alt="" width={24} height={24} />
        <span>{schema?.title ?? "API console"}</span>
      </a>
      {schema?.version && <span class="tag version">{schema.version}</span>}
      <div class="buttons">
        {schema && <TokenButton />}
        <ThemeButton />
      </div>
    </header>
  );
}
