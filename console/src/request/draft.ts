import { type Field, fieldsOf, kindOf, type Schema, type Type } from "../schema.js";

/**
 * A request as it is being typed, valid or not. A single value is its text, a list is an array, a map is an array of
 * `[key, value]`, and a message holds the fields that are set, by name. A change makes a new draft.
 */
export type Draft = string | readonly Draft[] | ReadonlyMap<string, Draft>;

// A draft outlives a change of schema, so each of these accepts any.
export const asText = (draft?: Draft): string => (typeof draft === "string" ? draft : "");
export const asList = (draft?: Draft): readonly Draft[] => (Array.isArray(draft) ? draft : []);
export const asFields = (draft?: Draft): ReadonlyMap<string, Draft> => (draft instanceof Map ? draft : new Map());

// A place in the form is a path such as `owners[2].name`. A map's entries go by their position too.
export const fieldPath = (parent: string, name: string): string => (parent ? `${parent}.${name}` : name);
export const itemPath = (parent: string, index: number): string => `${parent}[${index}]`;
export const keyPath = (entry: string): string => `${entry} key`;

/** A new value, with the messages that it requires opened. */
export function blank(schema: Schema, type: Type, outer: Type[] = []): Draft {
  if (kindOf(schema, type) !== "message") return "";
  const within = [...outer, type];
  const opens = (field: Field) =>
    field.required && field.presence && !field.oneof && kindOf(schema, field.type) === "message";
  const opened = fieldsOf(schema, type).filter((field) => opens(field) && !within.includes(field.type));
  return new Map(opened.map((field) => [field.name, blank(schema, field.type, within)]));
}
