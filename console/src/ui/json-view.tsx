import type { ComponentChildren, VNode } from "preact";
import { useMemo } from "preact/hooks";

import { count } from "../format.js";
import { CopyButton } from "./controls.js";

/** Past these lengths, colouring and then laying out the text would stall the page. */
const MAX_COLORED = 20_000;
const MAX_SHOWN = 200_000;

const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*"(?::|)|-?\d[\d.eE+-]*|true|false|null)/;

function colored(json: string): ComponentChildren {
  const kind = (token: string) => (token.endsWith(":") ? "key" : token.startsWith('"') ? "string" : "literal");
  return json.split(TOKEN).map((part, index) =>
    index % 2 ? (
      <span key={index} class={`json-${kind(part)}`}>
        {part}
      </span>
    ) : (
      part
    ),
  );
}

/** A line that wraps goes on beneath its own start, so that the nesting still shows. */
function line(text: string, index: number): VNode {
  const indent = Math.min(text.length - text.trimStart().length + 2, 16);
  return (
    <span key={index} class="line" style={{ paddingLeft: `${indent}ch`, textIndent: `-${indent}ch` }}>
      {colored(text)}
    </span>
  );
}

function indented(json: string): string {
  try {
    return JSON.stringify(JSON.parse(json), null, 2);
  } catch {
    return json;
  }
}

export function JsonView({ json }: { json: string }): VNode {
  return useMemo(() => {
    const text = indented(json);
    return (
      <div class="json">
        <pre>{text.length > MAX_COLORED ? text.slice(0, MAX_SHOWN) : text.split(/(?<=\n)/).map(line)}</pre>
        {text.length > MAX_SHOWN && (
          <p class="hint">There are {count(text.length - MAX_SHOWN, "more character")}. Copying takes them all.</p>
        )}
        <CopyButton label="Copy JSON" text={() => text} />
      </div>
    );
  }, [json]);
}
