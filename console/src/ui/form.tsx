// The request form: a message's fields, and whatever holds other values.

import type { ComponentChildren, VNode } from "preact";

import { asFields, asList, asText, blank, type Draft, fieldPath, itemPath, keyPath } from "../request/draft.js";
import type { Placed } from "../request/violations.js";
import { type Field, fieldsOf, kindOf, type Schema, shortName, type Type, typeLabel } from "../schema.js";
import { Deprecated, IconButton, Problem, Prose } from "./controls.js";
import { focusSoon } from "./hooks.js";
import { Icon } from "./icon.js";
import { Input, type InputProps } from "./input.js";

export interface FormState {
  schema: Schema;
  problems: Map<string, string>;
  violations: Placed[];
}

/** One place in the form, and its value. */
interface Slot {
  form: FormState;
  path: string;
  draft: Draft | undefined;
  secret: boolean;
  onChange(draft: Draft | undefined): void;
}

const idOf = (part: string, path: string): string => `${part}:${path.replace(" ", "-")}`;
const select = (part: string, path: string): string => `#${CSS.escape(idOf(part, path))}`;
const focusInside = (path: string): void => focusSoon(`${select("slot", path)} :is(input, textarea, select, .add)`);

/** What the server said of a value stands only until the value is changed. */
function problemAt({ form, path, draft }: Pick<Slot, "form" | "path" | "draft">): string {
  const said = form.violations.filter((it) => it.path === path && it.sent === draft);
  return form.problems.get(path) ?? said.map(({ text }) => text).join("\n");
}

function SlotProblem(slot: Pick<Slot, "form" | "path" | "draft">): VNode {
  return <Problem id={idOf("problem", slot.path)} text={problemAt(slot)} />;
}

export function Form(props: { form: FormState; type: Type; draft: Draft; onChange(draft: Draft): void }): VNode {
  const slot = { ...props, path: "", secret: false, onChange: (draft?: Draft) => props.onChange(draft ?? "") };
  if (kindOf(props.form.schema, props.type) !== "message") {
    return <FieldRow {...slot} field={{ name: "value", json: "", number: 1, type: props.type }} />;
  }
  return (
    <div class="fields">
      <Prose class="hint" text={props.form.schema.messages[props.type]?.comment} />
      <SlotProblem {...slot} />
      <Fields {...slot} type={props.type} />
    </div>
  );
}

function Fields(props: Slot & { type: Type }): VNode {
  const { form, path, type, onChange } = props;
  const [fields, set] = [fieldsOf(form.schema, type), asFields(props.draft)];
  const hidden = fields.filter((field) => field.outputOnly && !set.has(field.name));
  const shown = fields.filter((field) => !hidden.includes(field));

  /** Setting a member of a oneof unsets the others. */
  function change(replaced: Field[], name: string, draft: Draft | undefined): void {
    const next = new Map([...set].filter(([known]) => !replaced.some((field) => field.name === known)));
    onChange(draft === undefined ? next : next.set(name, draft));
  }

  const row = (field: Field) => (
    <FieldRow
      key={field.name}
      form={form}
      field={field}
      path={fieldPath(path, field.name)}
      draft={set.get(field.name)}
      secret={props.secret || !!field.secret}
      onChange={(draft) => change([field], field.name, draft)}
    />
  );

  function oneof(name: string, members: Field[]): VNode {
    const [at, chosen] = [fieldPath(path, name), members.find((member) => set.has(member.name))];
    const slot = { form, path: at, draft: chosen && set.get(chosen.name) };
    function choose(member: string): void {
      const field = members.find((it) => it.name === member);
      change(members, member, field && blank(form.schema, field.type));
    }
    return (
      <div key={name} class="field">
        <div class="field-head">
          <label for={idOf("input", at)}>{name}</label>
          <span class="type">one of</span>
        </div>
        <select
          {...describe(slot)}
          class={chosen ? undefined : "unset"}
          value={chosen?.name ?? ""}
          onChange={(event) => choose(event.currentTarget.value)}
        >
          <option value="">not set</option>
          {members.map((member) => (
            <option key={member.name} value={member.name}>
              {member.name}
            </option>
          ))}
        </select>
        <SlotProblem {...slot} />
        {chosen && <div class="nested">{row(chosen)}</div>}
      </div>
    );
  }

  return (
    <div class="fields">
      {shown.map((field) => {
        if (!field.oneof) return row(field);
        const members = shown.filter((other) => other.oneof === field.oneof);
        return members[0] === field && oneof(field.oneof, members);
      })}
      {fields.length === 0 && <p class="hint">{shortName(type)} has no fields.</p>}
      {hidden.length > 0 && (
        <Prose class="hint" text={`The server sets ${hidden.map(({ name }) => `\`${name}\``).join(", ")}.`} />
      )}
    </div>
  );
}

function describe(slot: Pick<Slot, "form" | "path" | "draft">, field?: Field): InputProps["attributes"] {
  const [{ path }, isInvalid] = [slot, !!problemAt(slot)];
  const descriptions = [isInvalid && idOf("problem", path), field?.comment && idOf("comment", path)];
  return {
    id: idOf("input", path),
    "aria-label": path || "value",
    "aria-describedby": descriptions.filter(Boolean).join(" "),
    "aria-invalid": isInvalid,
    "aria-required": field?.required,
  };
}

/** A field's name, type and marks, as the form and the description of a type both show them. */
export function FieldHead({ field, children }: { field: Field; children: ComponentChildren }): VNode {
  return (
    <>
      {children}
      <span class="type">{typeLabel(field)}</span>
      {field.required && <span class="tag required">required</span>}
      {field.outputOnly && <span class="tag">output only</span>}
      {field.secret && <span class="tag">secret</span>}
      <Deprecated when={field.deprecated} />
    </>
  );
}

function FieldRow(props: Slot & { field: Field }): VNode {
  const { form, field, path, draft, onChange } = props;
  const kind = kindOf(form.schema, field.type);
  const isGroup = field.list || field.key || kind === "message";
  const comment = <Prose class="hint" id={idOf("comment", path)} text={field.comment} />;
  if (!isGroup) {
    const unset = field.oneof ? "never" : field.presence ? "absent" : "zero";
    const input = <Value {...props} type={field.type} unset={unset} />;
    const isCheckbox = kind === "bool" && unset !== "absent";
    return (
      <div class="field" id={idOf("slot", path)}>
        <div class="field-head">
          {isCheckbox && input}
          <FieldHead field={field}>
            <label for={idOf("input", path)}>{field.name}</label>
          </FieldHead>
        </div>
        {comment}
        {!isCheckbox && input}
        <SlotProblem {...props} />
      </div>
    );
  }

  const isMany = field.list || field.key;
  function add(): void {
    const value = blank(form.schema, field.type);
    onChange(isMany ? [...asList(draft), field.key ? ["", value] : value] : value);
    focusInside(isMany ? itemPath(path, asList(draft).length) : path);
  }
  function remove(rest?: Draft): void {
    onChange(rest);
    focusSoon(select("add", path));
  }
  const action = field.key ? "Add entry" : field.list ? "Add item" : "Set";
  const addButton = (
    <button
      type="button"
      class="text-button add"
      id={idOf("add", path)}
      aria-label={`${action}: ${path}`}
      onClick={add}
    >
      <Icon name="add" />
      {action}
    </button>
  );
  const isEmpty = isMany ? asList(draft).length === 0 : draft === undefined;
  return (
    <div class="field" id={idOf("slot", path)}>
      <div class="field-head">
        <FieldHead field={field}>
          <span class="name">{field.name}</span>
        </FieldHead>
        {isEmpty && addButton}
        {!isEmpty && !isMany && !field.oneof && (
          <IconButton icon="close" label={`Unset: ${path}`} onClick={() => remove()} />
        )}
      </div>
      {comment}
      <SlotProblem {...props} />
      {!isEmpty && (
        <div class={isMany ? "items" : "nested"} role="group" aria-label={path}>
          {isMany ? <Items {...props} onRemove={remove} /> : <Fields {...props} type={field.type} />}
          {isMany && addButton}
        </div>
      )}
    </div>
  );
}

function Items(props: Slot & { field: Field; onRemove(rest?: Draft): void }): VNode {
  const { form, field, secret, onChange, onRemove } = props;
  const items = asList(props.draft);
  const isMessage = kindOf(form.schema, field.type) === "message";

  function item(draft: Draft, index: number): VNode {
    const path = itemPath(props.path, index);
    const [key = "", value = ""] = field.key ? asList(draft) : ["", draft];
    const replace = (newKey: Draft, newValue: Draft) =>
      onChange(items.with(index, field.key ? [newKey, newValue] : newValue));
    const keySlot = {
      form,
      secret,
      path: keyPath(path),
      draft: key,
      onChange: (next: Draft = "") => replace(next, value),
    };
    const slot = { form, secret, path, draft: value, onChange: (next: Draft = "") => replace(key, next) };
    return (
      <div key={index} class={isMessage ? "item card" : "item"} id={idOf("slot", path)}>
        <div class="item-row">
          {field.key && isMessage && <span class="type">key</span>}
          {field.key && <Value {...keySlot} type={field.key} unset="never" part="key" />}
          {!isMessage && <Value {...slot} type={field.type} unset="never" part={field.key ? "value" : "item"} />}
          {isMessage && !field.key && <span class="type">{itemPath(field.name, index)}</span>}
          <IconButton
            icon="close"
            label={`Remove: ${path}`}
            onClick={() => onRemove(items.length > 1 ? items.toSpliced(index, 1) : undefined)}
          />
        </div>
        <SlotProblem {...keySlot} />
        <SlotProblem {...slot} />
        {isMessage && <Fields {...slot} type={field.type} />}
      </div>
    );
  }
  return <>{items.map(item)}</>;
}

function Value(
  props: Slot & { type: Type; unset: InputProps["unset"]; field?: Field; part?: InputProps["part"] },
): VNode {
  const text = props.draft === undefined ? undefined : asText(props.draft);
  return <Input {...props} schema={props.form.schema} text={text} attributes={describe(props, props.field)} />;
}
