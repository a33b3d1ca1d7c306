import type { JsonSchema } from "bundlehost";
import type { Catalogue, Field, InstalledType } from "bundlehost.items";
import { about, closed, DATE, FLAG, list, object, type Properties, ref, TEXT, TIME } from "./schemas.js";

function valueSchema(field: Field): JsonSchema {
  switch (field.type) {
    case "integer":
    case "number":
    case "boolean":
      return { type: field.type };
    case "date":
      return DATE;
    case "url":
      return { ...TEXT, format: "uri" };
    case "richText":
      return { ...TEXT, contentMediaType: "text/html" };
    case "choice":
      return { ...TEXT, enum: field.choices };
    case "link":
      return { ...(field.many ? list(TEXT) : TEXT), "x-links-to": field.to };
    case "table":
      return list(closed({}, propertiesOf(field.columns ?? [])));
    default:
      return TEXT;
  }
}

function propertiesOf(fields: readonly Field[]): Properties {
  const described = (field: Field): JsonSchema => ({
    ...valueSchema(field),
    title: field.label,
    description: field.help || undefined,
  });
  return Object.fromEntries(fields.map((field) => [field.name, described(field)]));
}

const COMMON = {
  id: TEXT,
  uuid: TEXT,
  type: TEXT,
  name: TEXT,
  fields: { type: "object" },
  statuses: about(list(ref("Status")), "Its whole history."),
  currentStatuses: list(ref("Status")),
  superseded: FLAG,
};

/** The prefixes keep these apart from the fixed schemas, whatever a type is called. */
function schemasOf({ name, label, description, fields, unmanaged }: InstalledType): [string, JsonSchema][] {
  const required = fields.flatMap((field) => (field.required ? field.name : []));
  const own = { type: { const: name }, name: TEXT };
  const values = ref(`Fields.${name}`);
  const draft = required.length > 0 ? { ...own, fields: { ...values, required } } : own;
  return [
    [`Fields.${name}`, closed({}, propertiesOf(fields))],
    [`Item.${name}`, { ...object({ ...own, fields: values }), title: label, description }],
    [`Draft.${name}`, closed(draft, { ...(unmanaged ? {} : { workgroup: TEXT }), fields: values, ...draft })],
  ];
}

/** The schemas that follow the installed types. */
export function typeSchemas({ types }: Catalogue): Properties {
  const names = types.map(({ name }) => name);
  const absent = about(object({ type: { not: { enum: names } } }), "An item whose type is not installed.");
  return {
    Item: {
      ...object(COMMON, { workgroup: TEXT, submitter: TEXT, created: TIME, modified: TIME }),
      oneOf: [...names.map((name) => ref(`Item.${name}`)), absent],
    },
    Draft: { oneOf: names.map((name) => ref(`Draft.${name}`)) },
    ...Object.fromEntries(types.flatMap(schemasOf)),
  };
}
