import type { JsonSchema } from "bundlehost";
import { STATES } from "bundlehost.items";

export type Properties = Readonly<Record<string, JsonSchema>>;

export const TEXT = { type: "string" };
export const FLAG = { type: "boolean" };
export const WHOLE = { type: "integer" };
export const DATE = { type: "string", format: "date" };
export const TIME = { type: "string", format: "date-time" };
export const STATE = { type: "string", enum: STATES };

export const ref = (name: string): JsonSchema => ({ $ref: `#/components/schemas/${name}` });
export const list = (items: JsonSchema): JsonSchema => ({ type: "array", items });
export const about = (schema: JsonSchema, description: string): JsonSchema => ({ ...schema, description });

export function object(required: Properties, optional: Properties = {}): JsonSchema {
  return { type: "object", required: Object.keys(required), properties: { ...required, ...optional } };
}

/** A request's body, of which any other key is refused. */
export function closed(required: Properties, optional: Properties = {}): JsonSchema {
  return { ...object(required, optional), additionalProperties: false };
}

const NAMES = list(TEXT);
const GROUP = { id: TEXT, name: TEXT };

/** Those that do not depend on the installed types. */
export const FIXED_SCHEMAS: Properties = {
  Status: object(
    { authority: TEXT, state: STATE, date: DATE },
    { until: DATE, comment: TEXT, by: TEXT, created: TIME },
  ),
  ItemDetail: {
    allOf: [
      ref("Item"),
      object({
        revision: about(WHOLE, "Send it back with an edit."),
        public: FLAG,
        locked: FLAG,
        can: object({
          edit: FLAG,
          move: FLAG,
          supersede: FLAG,
          delete: FLAG,
          endorse: about(NAMES, "Authorities' ids."),
        }),
        withheld: about(NAMES, "Fields that hold more than you are shown. An edit keeps that."),
      }),
    ],
  },
  Field: object(
    { name: TEXT, type: TEXT, label: TEXT, help: TEXT, required: FLAG },
    { choices: NAMES, to: TEXT, many: FLAG, reverse: TEXT, columns: list(ref("Field")) },
  ),
  Type: object({
    name: TEXT,
    label: TEXT,
    plural: TEXT,
    description: TEXT,
    lineage: about(NAMES, "Itself, its parent, and so on."),
    unmanaged: FLAG,
    fields: list(ref("Field")),
    reverse: list(object({ name: TEXT, label: TEXT, from: TEXT, field: TEXT })),
  }),
  Workgroup: object(
    { ...GROUP, viewers: NAMES, submitters: NAMES, stewards: NAMES, managers: NAMES },
    { definition: TEXT, archived: FLAG },
  ),
  Authority: object(
    { ...GROUP, lockedState: STATE, publicState: STATE, registrars: NAMES, managers: NAMES },
    { definition: TEXT },
  ),
  RuleSet: object({ text: TEXT, revision: WHOLE }, { authority: TEXT }),
  User: object({ name: TEXT, superuser: FLAG, disabled: FLAG, hasPassword: FLAG }, { fullName: TEXT, email: TEXT }),
  Token: object({ id: TEXT, label: TEXT, created: TIME }),
  Error: object({
    error: object(
      { code: TEXT, message: TEXT },
      {
        fix: TEXT,
        problems: about({ type: "object", additionalProperties: TEXT }, "What is wrong, by key or field."),
        mistakes: about(
          list(object({ code: TEXT, message: TEXT }, { line: WHOLE, column: WHOLE, reason: TEXT, fix: TEXT })),
          "Those of a rule set.",
        ),
      },
    ),
  }),
};
