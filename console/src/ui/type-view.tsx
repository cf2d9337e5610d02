import type { VNode } from "preact";
import { useState } from "preact/hooks";

import { type Field, fieldsOf, kindOf, type Schema, shortName, type Type } from "../schema.js";
import { Deprecated, Prose } from "./controls.js";
import { FieldHead } from "./form.js";
import { Icon } from "./icon.js";

/** What a message or an enum holds, with the schema's comments. */
export function TypeView({ schema, type }: { schema: Schema; type: Type }): VNode {
  const values = schema.enums[type];
  const fields = kindOf(schema, type) === "message" ? fieldsOf(schema, type) : undefined;
  return (
    <div class="type-view">
      <Prose class="hint" text={fields && schema.messages[type]?.comment} />
      {!values && !fields?.length && (
        <p class="hint">{`${shortName(type)} ${fields ? "has no fields" : "is a single value"}.`}</p>
      )}
      {fields?.map((field) => (
        <FieldDoc key={field.name} schema={schema} field={field} />
      ))}
      {values?.map(({ name, comment, deprecated }) => (
        <div key={name} class="enum-value">
          <code>{name}</code> <Deprecated when={deprecated} />
          <Prose class="hint" text={comment} />
        </div>
      ))}
    </div>
  );
}

function FieldDoc({ schema, field }: { schema: Schema; field: Field }): VNode {
  // A type may hold itself, so each level is drawn only when it is opened.
  const [isOpen, setOpen] = useState(false);
  const opens = ["message", "enum"].includes(kindOf(schema, field.type));
  const name = opens ? (
    <button type="button" class="name" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
      <Icon name="chevron" />
      {field.name}
    </button>
  ) : (
    <span class="name">{field.name}</span>
  );
  return (
    <div class="field-doc">
      <div class="field-head">
        <FieldHead field={field}>{name}</FieldHead>
        {field.oneof && <span class="tag">one of {field.oneof}</span>}
      </div>
      <Prose class="hint" text={field.comment} />
      {isOpen && <TypeView schema={schema} type={field.type} />}
    </div>
  );
}
