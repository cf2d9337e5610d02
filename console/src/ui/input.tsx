// The control for a single value.

import { base64Encode } from "@bufbuild/protobuf/wire";
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";

import { count, messageOf, size } from "../format.js";
import { type Kind, kindOf, type Schema, shortName, type Type } from "../schema.js";
import { Problem } from "./controls.js";

export interface InputProps {
  schema: Schema;
  type: Type;
  /** `undefined` is unset. */
  text: string | undefined;
  /** What having no value means: `zero` for a field without presence, and `never` where there must be one. */
  unset: "zero" | "absent" | "never";
  secret: boolean;
  /** Its part in a list or a map, where it has no label beside it. */
  part?: "item" | "key" | "value";
  attributes: {
    id: string;
    "aria-label": string;
    "aria-describedby": string;
    "aria-invalid": boolean;
    "aria-required"?: boolean;
  };
  onChange(text: string | undefined): void;
}

/** Longer base64 is shown by its size. */
const MAX_SHOWN_BASE64 = 2000;

const PLAIN = { autocomplete: "off", autocapitalize: "off", spellcheck: false } as const;

const EXAMPLES: Partial<Record<Kind | string, string>> = {
  bytes: "base64",
  timestamp: "e.g. 2030-01-31T09:00:00Z",
  duration: "e.g. 1m30s",
  mask: "field paths, with commas",
  Struct: "a JSON object",
  ListValue: "a JSON array",
  Value: "any JSON",
  Any: 'a JSON object with a "@type"',
};

export function Input(props: InputProps): VNode {
  const { schema, type, text, unset, onChange } = props;
  const kind = kindOf(schema, type);
  if (kind === "bool" && unset !== "absent" && !props.part) {
    const onToggle = (on: boolean) => onChange(on ? "true" : unset === "never" ? "false" : undefined);
    return (
      <input
        type="checkbox"
        {...props.attributes}
        checked={text === "true"}
        onChange={(event) => onToggle(event.currentTarget.checked)}
      />
    );
  }
  if (kind === "bool" || kind === "enum") return <Choice {...props} />;
  if (kind === "bytes") return <Bytes {...props} />;
  return (
    <div class="control">
      <Text {...props} />
      {kind === "timestamp" && (
        <button
          type="button"
          class="button"
          aria-label={`Now: ${props.attributes["aria-label"]}`}
          onClick={() => onChange(`${new Date().toISOString().slice(0, 19)}Z`)}
        >
          Now
        </button>
      )}
      {kind === "string" && <Presence {...props} />}
    </div>
  );
}

function Text({ schema, type, text, unset, secret, part, attributes, onChange }: InputProps): VNode {
  const kind = kindOf(schema, type);
  const mayBeEmpty = unset === "never" || (unset === "absent" && (kind === "string" || kind === "bytes"));
  const isNumber = kind === "integer" || kind === "float";
  const state = unset === "absent" ? (text === undefined ? "not set" : "empty") : isNumber ? "0" : part;
  const example = EXAMPLES[kind === "json" ? shortName(type) : kind];
  const shared = {
    ...attributes,
    ...PLAIN,
    // A password input would drop the line breaks of a pasted key, and invite the browser to store it.
    class: `${kind === "string" ? "" : "mono"} ${secret ? "secret" : ""}`,
    value: text ?? "",
    placeholder: kind === "bytes" ? state || example : (example ?? state),
    onInput: ({ currentTarget: { value } }: { currentTarget: { value: string } }) =>
      onChange(value || (mayBeEmpty ? "" : undefined)),
  };
  if (kind !== "string" && kind !== "json") return <input type="text" {...shared} />;

  // A string looks like one line, and Enter sends it as in any form, until Shift+Enter has made it more.
  function onKeyDown(event: KeyboardEvent & { currentTarget: HTMLTextAreaElement }): void {
    const isPlainEnter =
      event.key === "Enter" && !(event.shiftKey || event.ctrlKey || event.metaKey || event.isComposing);
    if (!isPlainEnter || kind === "json" || text?.includes("\n")) return;
    event.preventDefault();
    event.currentTarget.form?.requestSubmit();
  }
  return <textarea rows={Math.min((text ?? "").split("\n").length, 12)} {...shared} onKeyDown={onKeyDown} />;
}

/** An empty box could mean either an empty value or none. */
function Presence({ text, unset, attributes, onChange }: InputProps): VNode | null {
  if (unset !== "absent") return null;
  const action = text === undefined ? "Set empty" : "Unset";
  return (
    <button
      type="button"
      class="button"
      aria-label={`${action}: ${attributes["aria-label"]}`}
      onClick={() => onChange(text === undefined ? "" : undefined)}
    >
      {action}
    </button>
  );
}

function Choice({ schema, type, text, unset, attributes, onChange }: InputProps): VNode {
  const values = schema.enums[type] ?? [
    { name: "false", number: 0 },
    { name: "true", number: 1 },
  ];
  const first = values[0]?.name ?? "";
  const shown = text || (text === undefined && unset === "absent" ? "" : first);
  const chosen = values.find(({ name }) => name === shown);
  const choose = (name: string) => onChange(name === "" || (name === first && unset === "zero") ? undefined : name);
  return (
    <div class="stack">
      <select
        {...attributes}
        class={text === undefined ? "unset" : undefined}
        value={shown}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        {unset === "absent" && <option value="">not set</option>}
        {values.map(({ name, deprecated }) => (
          <option key={name} value={name}>
            {deprecated ? `${name} (deprecated)` : name}
          </option>
        ))}
        {shown && !chosen && <option value={shown}>{shown}</option>}
      </select>
      {chosen?.comment && <p class="hint">{chosen.comment}</p>}
    </div>
  );
}

function Bytes(props: InputProps): VNode {
  const { schema, text = "", unset, attributes } = props;
  const picker = useRef<HTMLInputElement>(null);
  const [problem, setProblem] = useState<string>();
  // Other fields may change while a file is being read.
  const latest = useRef(props);
  latest.current = props;

  async function read(input: HTMLInputElement): Promise<void> {
    const file = input.files?.[0];
    if (!file) return;
    try {
      // The limit is on JSON, in which base64 takes four bytes for three.
      const most = Math.floor((schema.maxRequestBytes * 3) / 4);
      if (file.size > most)
        throw new Error(
          `${file.name} has ${count(file.size, "byte")}, and one message holds at most ${count(most, "byte")}`,
        );
      const bytes = new Uint8Array(await file.arrayBuffer());
      latest.current.onChange(base64Encode(bytes));
      setProblem(undefined);
    } catch (error) {
      setProblem(messageOf(error));
    }
    input.value = "";
  }

  const label = attributes["aria-label"];
  return (
    <div class="stack">
      <div class="control">
        {text.length > MAX_SHOWN_BASE64 ? (
          <>
            <input type="text" {...attributes} readOnly value={`${size(Math.floor((text.length * 3) / 4))} of data`} />
            <button
              type="button"
              class="button"
              aria-label={`Clear: ${label}`}
              onClick={() => props.onChange(unset === "never" ? "" : undefined)}
            >
              Clear
            </button>
          </>
        ) : (
          <>
            <Text {...props} />
            <Presence {...props} />
          </>
        )}
        <button
          type="button"
          class="button"
          aria-label={`Choose file: ${label}`}
          onClick={() => picker.current?.click()}
        >
          Choose file
        </button>
        <input ref={picker} type="file" hidden onChange={(event) => read(event.currentTarget)} />
      </div>
      <Problem text={problem} />
    </div>
  );
}
