import { childOf, copyData, type Data, isData } from "./data.js";
import { childSchemas, follow } from "./schema-tree.js";
import type { JsonSchema } from "./types.js";

/** Whether a value fits one part of the schema. It may fill defaults into the value. */
export type Fits = (part: Data, value: unknown) => boolean;

/** Fills defaults into `value`, also under `anyOf` and `oneOf`, where they are those of the first branch that fits. */
export function fillDefaults(root: JsonSchema, value: unknown, fits: Fits, schema: unknown): void {
  if (!isData(schema) || !(isData(value) || Array.isArray(value))) return;
  const holds = (part: unknown): boolean => (isData(part) ? fits(part, copyData(value)) : part === true);
  const listed = (keyword: string): unknown[] => (schema[keyword] ?? []) as unknown[];
  if (isData(value) && isData(schema.properties)) {
    for (const [key, part] of Object.entries(schema.properties)) {
      const given = defaultOf(root, part);
      if (given !== undefined && value[key] === undefined) value[key] = copyData(given);
    }
  }
  for (const [key, member] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    for (const part of childSchemas({ ...schema, contains: undefined }, key)) fillDefaults(root, member, fits, part);
  }
  const parts = [follow(root, schema), ...listed("allOf"), listed("anyOf").find(holds), listed("oneOf").find(holds)];
  if ("if" in schema) parts.push(holds(schema.if) ? schema.then : schema.else);
  for (const part of parts) fillDefaults(root, value, fits, part);
}

/** A part's own default, or else that of the part which it refers to. */
export function defaultOf(root: JsonSchema, part: unknown): unknown {
  if (!isData(part)) return undefined;
  return "default" in part ? part.default : childOf(follow(root, part), "default");
}
