import { fieldsOf, findField, kindOf, type Schema, type Type } from "../schema.js";
import { asFields, asList, asText, type Draft, fieldPath, itemPath } from "./draft.js";

export interface Violation {
  field: string;
  description: string;
}

/** What the server said of the value that was sent from one place in the form. */
export interface Placed {
  path: string;
  sent: Draft | undefined;
  text: string;
}

const STEP = /\.?([^.[\]]+)|\[("(?:[^"\\]|\\.)*"|[^\]]*)\]/gy;

/** Finds the innermost control that a path such as `owners[2].labels["a"]` leads to. */
export function place(schema: Schema, root: Type, request: Draft, { field, description }: Violation): Placed {
  let [path, type, rest] = ["", root, field];
  let sent: Draft | undefined = request;
  let within: { list?: boolean; key?: Type } = {};
  for (const [step, name, subscript] of field.matchAll(STEP)) {
    if (within.list || within.key) {
      const key = unquoted(subscript ?? name ?? "");
      const index: number = within.list
        ? Number(key)
        : asList(sent).findIndex((entry) => asText(asList(entry)[0]) === key);
      const item: Draft | undefined = asList(sent)[index];
      if (item === undefined) break;
      [path, sent, within] = [itemPath(path, index), within.list ? item : asList(item)[1], {}];
    } else {
      if (name === undefined || sent === undefined || kindOf(schema, type) !== "message") break;
      const [found, set] = [findField(schema, type, name), asFields(sent)] as const;
      // The form shows only the chosen member of a oneof.
      const oneof = found ? !set.has(found.name) && found.oneof : name;
      const members = fieldsOf(schema, type).filter((member) => oneof && member.oneof === oneof);
      if (oneof && members.length > 0) {
        path = fieldPath(path, oneof);
        sent = members.map((member) => set.get(member.name)).find((value) => value !== undefined);
        if (!found) rest = rest.slice(step.length);
        break;
      }
      if (!found || (found.outputOnly && !set.has(found.name))) break;
      [path, sent, type, within] = [fieldPath(path, found.name), set.get(found.name), found.type, found];
    }
    rest = rest.slice(step.length);
  }
  const subject = rest.replace(/^\./, "");
  return { path, sent, text: subject ? `${subject}: ${description}` : description };
}

function unquoted(key: string): string {
  try {
    return key.startsWith('"') ? JSON.parse(key) : key;
  } catch {
    return key;
  }
}
