// The small parts that every view uses.

import type { ComponentChildren, VNode } from "preact";
import { useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks";

import { Icon, type IconName } from "./icon.js";

/** Text in which backticks mark code. It has no other markup. */
export function Prose({ text, id, class: name = "" }: { text?: string; id?: string; class?: string }): VNode | null {
  if (!text) return null;
  return (
    <p class={`prose ${name}`} id={id}>
      {text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}
    </p>
  );
}

export function Problem({ text, id }: { text?: string; id?: string }): VNode | null {
  if (!text) return null;
  return (
    <p class="problem" id={id}>
      <Icon name="alert" />
      <span>{text}</span>
    </p>
  );
}

export function Deprecated({ when }: { when?: boolean }): VNode | null {
  return when ? <span class="tag warning">deprecated</span> : null;
}

export function IconButton(props: { icon: IconName; label: string; class?: string; onClick: () => void }): VNode {
  const { icon, label, onClick } = props;
  return (
    <button type="button" class={`icon-button ${props.class ?? ""}`} aria-label={label} title={label} onClick={onClick}>
      <Icon name={icon} />
    </button>
  );
}

interface TabsProps<T> {
  label: string;
  tabs: readonly T[];
  selected: T;
  counts?: Partial<Record<string, number>>;
  onSelect(tab: T): void;
  /** What stands at the end of the row of tabs. */
  aside?: ComponentChildren;
  children: ComponentChildren;
}

export function Tabs<T extends string>({
  label,
  tabs,
  selected,
  counts,
  onSelect,
  aside,
  children,
}: TabsProps<T>): VNode {
  const id = useId();
  const at = tabs.indexOf(selected);
  function onKeyDown({ key }: KeyboardEvent): void {
    const next = { ArrowLeft: at + tabs.length - 1, ArrowRight: at + 1, Home: 0, End: tabs.length - 1 }[key];
    if (next === undefined) return;
    onSelect(tabs[next % tabs.length] ?? selected);
    document.getElementById(`${id}-${next % tabs.length}`)?.focus();
  }
  return (
    <>
      <div class="tab-bar">
        <div role="tablist" aria-label={label} onKeyDown={onKeyDown}>
          {tabs.map((tab, index) => (
            <button
              key={tab}
              type="button"
              role="tab"
              id={`${id}-${index}`}
              aria-selected={index === at}
              aria-controls={id}
              tabIndex={index === at ? 0 : -1}
              onClick={() => onSelect(tab)}
            >
              {tab}
              {!!counts?.[tab] && <span class="count">{counts[tab].toLocaleString("en")}</span>}
            </button>
          ))}
        </div>
        {aside}
      </div>
      <div key={selected} class="tab-panel" role="tabpanel" id={id} aria-labelledby={`${id}-${at}`} tabIndex={0}>
        {children}
      </div>
    </>
  );
}

export function Dialog({
  title,
  onClose,
  children,
}: {
  title: string;
  onClose: () => void;
  children: ComponentChildren;
}): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      {children}
      <IconButton icon="close" label="Close" class="dismiss" onClick={() => dialog.current?.close()} />
    </dialog>
  );
}

/** `navigator.clipboard` exists only on HTTPS and on localhost. */
async function copy(text: string): Promise<boolean> {
  if (navigator.clipboard)
    return navigator.clipboard.writeText(text).then(
      () => true,
      () => false,
    );
  const provide = (event: ClipboardEvent) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", provide);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", provide);
  return copied;
}

/** Unless it is `primary`, it is an icon alone. */
export function CopyButton(props: { label: string; text: () => string; icon?: IconName; primary?: boolean }): VNode {
  const { label, text, icon = "copy", primary } = props;
  const [outcome, setOutcome] = useState("");
  useEffect(() => {
    const timer = outcome ? setTimeout(() => setOutcome(""), 1500) : undefined;
    return () => clearTimeout(timer);
  }, [outcome]);
  const onClick = async () => setOutcome((await copy(text())) ? "Copied" : "The browser refused to copy");
  return (
    <button type="button" class={primary ? "button primary" : "icon-button"} title={outcome || label} onClick={onClick}>
      <Icon name={outcome === "Copied" ? "check" : outcome ? "alert" : icon} />
      <span class={primary ? undefined : "hidden"} aria-live="polite">
        {outcome || label}
      </span>
    </button>
  );
}
