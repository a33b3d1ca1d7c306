import type { JsonSchema } from "bundlehost";
import { REVIEW_OUTCOMES, STATES } from "bundlehost.items";

export type Properties = Readonly<Record<string, JsonSchema>>;

export const TEXT = { type: "string" };
export const FLAG = { type: "boolean" };
export const WHOLE = { type: "integer" };
export const DATE = { type: "string", format: "date" };
export const TIME = { type: "string", format: "date-time" };
export const STATE = { type: "string", enum: STATES };
export const OUTCOME = { type: "string", enum: REVIEW_OUTCOMES };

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
const BOUNDS = { min: { type: "number" }, max: { type: "number" }, minLength: WHOLE, maxLength: WHOLE };
const ROW = { type: "object" };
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
          clone: FLAG,
          submit: about(FLAG, "For review."),
          endorse: about(NAMES, "Authorities' ids."),
        }),
        withheld: about(NAMES, "Fields that hold more than you are shown. An edit keeps that."),
      }),
    ],
  },
  Difference: object(
    { field: TEXT },
    {
      left: {},
      right: {},
      rows: about(
        object({ changes: list(object({ code: TEXT }, { left: ROW, right: ROW })), unchanged: WHOLE, reordered: FLAG }),
        "For a table: the rows that were added, removed or changed, by their code.",
      ),
    },
  ),
  Revision: object(
    { revision: WHOLE },
    {
      action: { enum: ["created", "cloned", "imported", "edited", "restored", "endorsed"] },
      at: TIME,
      by: TEXT,
      source: about(TEXT, "The id of the item that was cloned."),
      restored: WHOLE,
      differences: about(list(ref("Difference")), "From the revision before, if you may see that."),
    },
  ),
  Review: object(
    {
      id: TEXT,
      authority: TEXT,
      state: STATE,
      items: NAMES,
      parts: NAMES,
      outcome: OUTCOME,
      comments: list(object({ text: TEXT }, { by: TEXT, created: TIME })),
    },
    { date: DATE, message: TEXT, requester: TEXT, created: TIME, closedBy: TEXT, closed: TIME, response: TEXT },
  ),
  Check: object(
    { check: TEXT, validator: TEXT, severity: { enum: ["error", "warning"] }, passed: FLAG, message: TEXT },
    { description: TEXT, authority: about(TEXT, "The id of the authority whose rule it is.") },
  ),
  Field: object(
    { name: TEXT, type: TEXT, label: TEXT, help: TEXT, required: FLAG },
    { choices: NAMES, to: TEXT, many: FLAG, reverse: TEXT, columns: list(ref("Field")), ...BOUNDS },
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
