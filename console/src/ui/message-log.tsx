import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

import type { Call } from "../calls/call.js";
import type { Entry } from "../calls/log.js";
import { clock, count, duration } from "../format.js";
import { Icon } from "./icon.js";
import { JsonView } from "./json-view.js";

/** How many messages are drawn at first, and how many more on request. */
const PAGE = 50;
const EARLIER = 250;
const PREVIEW_CHARACTERS = 160;

/** A stream's messages. It follows the latest, and holds still once the user turns to an earlier one. */
export function MessageLog({ call, opensResponse }: { call: Call; opensResponse: boolean }): VNode {
  const { entries, sent, received } = call.log;
  const [held, setHeld] = useState<Entry[]>();
  const [most, setMost] = useState(PAGE);
  const list = useRef<HTMLDivElement>(null);
  const top = useRef(0);
  const kept = held ?? entries;
  const shown = kept.slice(-most);
  const [earlier, last] = [shown[0]?.index ?? 0, shown.at(-1)?.index ?? -1];
  const newer = sent + received - 1 - last;
  const hold = () => setHeld((already) => already ?? entries.filter(({ index }) => index <= last));

  useLayoutEffect(() => {
    if (held || !list.current) return;
    list.current.scrollTop = list.current.scrollHeight;
    top.current = list.current.scrollTop;
  }, [held, last, call.running]);

  function follow(): void {
    setHeld(undefined);
    setMost(PAGE);
  }

  function onScroll({ scrollTop, scrollHeight, clientHeight }: HTMLElement): void {
    const isAtEnd = scrollHeight - scrollTop - clientHeight < 8;
    if (!isAtEnd && scrollTop < top.current) hold();
    else if (isAtEnd && scrollTop > top.current && newer === 0 && most === PAGE) follow();
    top.current = scrollTop;
  }

  function showEarlier(): void {
    hold();
    setMost(most + EARLIER);
    list.current?.focus();
  }

  function jump(): void {
    follow();
    list.current?.focus();
  }

  // A short log does not move, and so need not be held while a message is read.
  const onOpen = () => shown.length >= PAGE && hold();
  return (
    <div class="log-frame">
      <div
        ref={list}
        class="log"
        role="group"
        aria-label="Messages"
        tabIndex={0}
        onScroll={(event) => onScroll(event.currentTarget)}
      >
        {kept.length > shown.length ? (
          <button type="button" class="text-button log-note" onClick={showEarlier}>
            Show earlier messages
          </button>
        ) : (
          earlier > 0 && <p class="hint log-note">The page no longer has the first {count(earlier, "message")}.</p>
        )}
        {shown.map((entry) => (
          <Row
            key={entry.index}
            entry={entry}
            since={call.startedAt}
            opened={opensResponse && !entry.sent}
            onOpen={onOpen}
          />
        ))}
      </div>
      {newer > 0 && (
        <button type="button" class="button primary jump" onClick={jump}>
          <Icon name="down" />
          {count(newer, "newer message")}
        </button>
      )}
    </div>
  );
}

function Row({
  entry,
  since,
  opened,
  onOpen,
}: {
  entry: Entry;
  since: number;
  opened: boolean;
  onOpen: () => void;
}): VNode {
  const [isOpen, setOpen] = useState(opened);
  function toggle(): void {
    if (!isOpen) onOpen();
    setOpen(!isOpen);
  }
  return (
    <div class={entry.sent ? "row sent" : "row received"}>
      <button type="button" aria-expanded={isOpen} onClick={toggle}>
        <Icon name={entry.sent ? "up" : "down"} label={entry.sent ? "Sent" : "Received"} />
        <span class="number">{entry.number}</span>
        <span class="preview">{entry.json.slice(0, PREVIEW_CHARACTERS)}</span>
        <time title={`${duration(entry.at - since)} after the start`}>{clock(entry.at)}</time>
      </button>
      {isOpen && <JsonView json={entry.json} />}
    </div>
  );
}
