import { BundleError, type Config } from "bundlehost";
import type { Edit, Field } from "./api.js";

type Schema = Readonly<Record<string, unknown>>;

const KINDS: Readonly<Record<string, Field["kind"]>> = {
  string: "text",
  number: "number",
  integer: "integer",
  boolean: "boolean",
};
const DEEPEST = 8;

/** The form for a schema and a config, both as the host shows them: without their secrets. */
export function fieldsOf(schema: Schema | undefined, config: Config): Field[] {
  if (!schema && Object.keys(config).length === 0) return [];
  return describe(schema ?? {}, { root: schema ?? {}, path: [], required: false }, config);
}

interface Place {
  readonly root: Schema;
  readonly path: readonly string[];
  readonly required: boolean;
}

function describe(written: Schema, place: Place, value: unknown): Field[] {
  const schema = merged(written, place.root);
  const { path, root } = place;
  const { properties } = schema;
  // A recursive schema has no end, so an object deep down that is not there yet is one JSON field.
  const expands = value === undefined ? path.length < 3 : isRecord(value) && path.length < DEEPEST;
  if (!isRecord(properties) || isSecret(schema) || !expands) return [field(schema, place, value)];

  // Keys that the schema does not name are shown too: one may be the mistake that stops the bundle.
  const values = Object(value);
  const required = value !== undefined && Array.isArray(schema.required) ? schema.required : [];
  return Object.keys({ ...properties, ...values }).flatMap((key) => {
    const inner = { root, path: [...path, key], required: required.includes(key) };
    return describe(Object(own(properties, key)), inner, own(values, key));
  });
}

function field(schema: Schema, { path, required }: Place, value: unknown): Field {
  const common = {
    path,
    label: typeof schema.title === "string" ? schema.title : path.join(".") || "Settings",
    description: typeof schema.description === "string" ? schema.description : undefined,
    required,
  };
  if (isSecret(schema)) return { ...common, kind: "secret", value: value !== undefined && value !== "" };

  const choices = Array.isArray(schema.enum) ? schema.enum : undefined;
  const types = [schema.type].flat().filter((type) => type !== "null");
  const kind = choices ? "choice" : (KINDS[types.join()] ?? "json");
  const bound = (limit: unknown): number | undefined => (typeof limit === "number" ? limit : undefined);
  return {
    ...common,
    kind,
    choices,
    minimum: bound(schema.minimum),
    maximum: bound(schema.maximum),
    default: schema.default,
    // A config that is not valid comes as it was given, without defaults.
    value: value === undefined ? schema.default : value,
  };
}

function isSecret(schema: Schema): boolean {
  return schema.secret === true || schema.writeOnly === true || schema.format === "password";
}

/** One schema out of its `$ref` and `allOf` parts. Its own keywords win. */
function merged(schema: Schema, root: Schema, hops = 0): Schema {
  const { $ref, allOf } = schema;
  const referred =
    typeof $ref === "string" && /^#(\/|$)/.test($ref) ? [$ref.split("/").slice(1).reduce<unknown>(own, root)] : [];
  const parts = hops < DEEPEST ? [...referred, ...(Array.isArray(allOf) ? allOf : [])] : [];
  const all = [...parts.map((part) => merged(Object(part), root, hops + 1)), schema];
  const properties = all.map((part) => part.properties).filter(isRecord);
  return Object.assign({}, ...all, {
    properties: properties.length > 0 ? Object.assign({}, ...properties) : undefined,
    required: all.flatMap((part) => part.required ?? []),
  });
}

/** The config with these edits, which come from a request. */
export function edited(config: Config, edits: unknown): Config {
  const isEdit = (edit: unknown): edit is Edit =>
    isRecord(edit) &&
    Array.isArray(edit.path) &&
    edit.path.length <= DEEPEST &&
    edit.path.every((key) => typeof key === "string");
  if (!Array.isArray(edits) || !edits.every(isEdit)) {
    throw new BundleError("CONSOLE_BAD_REQUEST", "the request is not a list of edits", {
      fix: 'send JSON such as [{ "path": ["port"], "value": 80 }]',
    });
  }
  const result = edits.reduce<unknown>((whole, { path, value }) => withValue(whole, path, value), config) ?? {};
  if (isRecord(result)) return result;
  throw new BundleError("CONSOLE_BAD_REQUEST", "a config must be an object", { fix: 'write { "key": "value" }' });
}

function withValue(whole: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value;
  const entries = Object.entries({ ...(isRecord(whole) ? whole : {}), [key]: withValue(own(whole, key), rest, value) });
  return Object.fromEntries(entries.filter((entry) => entry[1] !== undefined));
}

function own(object: unknown, key: string): unknown {
  return isRecord(object) && Object.hasOwn(object, key) ? object[key] : undefined;
}

function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
