import { isDeepStrictEqual } from "node:util";
import { BundleError, formatLocation, type Location, messageOf } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { YamlPath } from "../files/yaml.js";
import { childOf, copyData, type Data, freezeData, isData, kindOf, mapValues, parseFlag } from "./data.js";
import { checkAgainst, listProblems, type SchemaProblem, unknownKey } from "./schema-check.js";
import { SchemaPlace, walkSchema } from "./schema-tree.js";
import { MASK, noteSecrets } from "./secrets.js";
import type { Config, JsonSchema, Manifest } from "./types.js";

const EMPTY: Config = Object.freeze({});
const OPENERS = ["additionalProperties", "patternProperties", "unevaluatedProperties"];

type Origin = (path: YamlPath) => Location | undefined;
const writtenAt = new WeakMap<Config, Origin>();

/** Says where the parts of this config were written, for `checkConfig` to point at. */
export function noteOrigin(values: Config, origin: Origin): void {
  writtenAt.set(values, origin);
}

/** A frozen copy with defaults. Text from the environment or a form is converted to the type that the schema asks for. */
export function checkConfig(manifest: Manifest, values: Config): Config {
  const schema = manifest.config;
  if (typeof values !== "object" || Array.isArray(values)) {
    throw invalid(manifest, `it must be a mapping of keys to values, but is ${kindOf(values)}`);
  }
  if (!schema && Object.keys(values ?? EMPTY).length === 0) return EMPTY;
  const problems: SchemaProblem[] = [];
  let config: unknown;
  try {
    config = copyData({ ...values });
    if (schema) {
      config = coerce(config, new SchemaPlace(schema), [], problems);
      problems.push(...checkAgainst(schema, config, manifest.isolation === "sandbox"));
    }
  } catch (error) {
    throw invalid(manifest, messageOf(error));
  }
  const [first] = problems;
  if (first) throw invalid(manifest, listProblems(problems), writtenAt.get(values)?.(first.path));
  noteSecrets(manifest, config as Config);
  return freezeData(config as Config);
}

export function maskSecrets(manifest: Manifest, config: Config): Config {
  const schema = manifest.config;
  return schema ? freezeData(maskMembers(config, new SchemaPlace(schema)) as Config) : config;
}

/** `next`, with each secret that is still masked taken from `current`, or left out if that has none. */
export function keepSecrets(manifest: Manifest, next: Config, current: Config): Config {
  const schema = manifest.config;
  return schema && isData(next) ? (unmask(next, current, new SchemaPlace(schema)) as Config) : next;
}

/** The schema without the values that it gives for secrets. */
export function publicSchema(original: JsonSchema): JsonSchema {
  const schema = copyData(original) as Data;
  const parts = (root: unknown): Data[] => [...walkSchema(root)].map(([part]) => part).filter(isData);
  const places = new Map(parts(schema).map((part) => [part, new SchemaPlace(schema, [part])]));
  const secret = new Set([...places].filter(([, place]) => place.secret).map(([part]) => part));
  for (const part of secret)
    for (const next of [...parts(part), ...(places.get(part)?.schemas ?? [])]) secret.add(next);
  for (const [part, place] of places) {
    for (const keyword of ["default", "const", "examples", "enum"]) {
      const value = part[keyword];
      if (value === undefined) continue;
      if (secret.has(part)) delete part[keyword];
      else if (keyword === "default" || keyword === "const") part[keyword] = mask(value, place);
      else part[keyword] = (value as unknown[]).map((item) => mask(item, place));
    }
  }
  return freezeData(schema);
}

function invalid({ name, version, locations }: Manifest, reason: string, location?: Location): BundleError {
  const schema = locations?.config ? ` (its schema is at ${formatLocation(locations.config)})` : "";
  return new BundleError("CONFIG_INVALID", `the config of ${name} ${version} is not valid`, {
    bundle: name,
    location,
    reason,
    fix: `correct the config given for ${name}${schema}`,
  });
}

/** Also finds the mistyped keys that a schema lets through because it says nothing of other keys. */
function coerce(value: unknown, place: SchemaPlace, path: YamlPath, problems: SchemaProblem[]): unknown {
  if (place.schemas.length === 0) return value;
  const converted = choose(convert(value, place.types), place);
  const inner = place.secret ? [] : problems;
  if (Array.isArray(converted)) {
    return converted.map((item, index) => coerce(item, place.child(index), [...path, index], inner) ?? item);
  }
  if (!isData(converted)) return converted;
  const declared = place.propertyNames;
  const silent = !place.schemas.some((schema) => OPENERS.some((keyword) => keyword in schema));
  const unused = silent ? declared.filter((name) => !Object.hasOwn(converted, name)) : [];
  return mapValues(converted, (item, key) => {
    const meant = declared.includes(key) ? undefined : nearest(key, unused);
    if (meant) inner.push(unknownKey([...path, key], meant));
    return coerce(item, place.child(key), [...path, key], inner);
  });
}

/** The listed value that a text stands for, as `enum` and `const` need no `type` beside them. */
function choose(value: unknown, { choices, types }: SchemaPlace): unknown {
  if (typeof value !== "string" || types.includes("string") || choices.includes(value)) return value;
  if (choices.length > 0 && value.trim() === "") return undefined;
  const typeOf = (choice: unknown): string =>
    choice === null ? "null" : Array.isArray(choice) ? "array" : typeof choice;
  const index = choices.findIndex((choice) => isDeepStrictEqual(convert(value, [typeOf(choice)]), choice));
  return index < 0 ? value : copyData(choices[index]);
}

/** Gives `undefined` for a value that was left blank, and the value itself if it fits or cannot be made to. */
function convert(value: unknown, types: readonly string[]): unknown {
  if (types.length === 0) return value;
  if (value === null) return types.includes("null") ? null : undefined;
  if (typeof value !== "string" || types.includes("string")) return value;
  const text = value.trim();
  if (text === "") return undefined;
  const isNumber = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text);
  if (isNumber && (types.includes("number") || types.includes("integer"))) return Number(text);
  if (types.includes("boolean") && parseFlag(text) !== undefined) return parseFlag(text);
  if (!types.includes(text.startsWith("[") ? "array" : text.startsWith("{") ? "object" : text === "null" ? text : "")) {
    return value;
  }
  try {
    return copyData(JSON.parse(text));
  } catch {
    return value;
  }
}

function mask(value: unknown, place: SchemaPlace): unknown {
  if (place.secret) return value === undefined || value === null || value === "" ? value : MASK;
  // Config that has not been checked may still hold a whole mapping as JSON text.
  const converted = convert(value, place.types);
  if (typeof value === "string" && /^\s*[[{]/.test(value) && place.types.some((type) => /array|object/.test(type))) {
    return typeof converted === "string" && !place.types.includes("string") ? MASK : maskMembers(converted, place);
  }
  return maskMembers(value, place);
}

function maskMembers(value: unknown, place: SchemaPlace): unknown {
  if (Array.isArray(value)) return value.map((item, index) => mask(item, place.child(index)));
  if (!isData(value)) return value;
  return mapValues(value, (item, key) => (place.secret ? MASK : mask(item, place.child(key))));
}

function unmask(next: unknown, current: unknown, place: SchemaPlace): unknown {
  if (place.schemas.length === 0) return next;
  if (next === MASK && place.secret) return current;
  const old = convert(current, place.types);
  if (isData(next)) {
    return mapValues(next, (item, key) =>
      item === MASK && place.secret ? childOf(old, key) : unmask(item, childOf(old, key), place.child(key)),
    );
  }
  if (!Array.isArray(next)) return next;
  const olds: unknown[] = Array.isArray(old) ? old : [];
  const shown = olds.map((item, index) => mask(item, place.child(index)));
  // An entry that has moved keeps its own secret. One that has changed keeps that of its place, if no other claims it.
  const origins = next.map((item, index) =>
    isDeepStrictEqual(shown[index], item) ? index : shown.findIndex((one) => isDeepStrictEqual(one, item)),
  );
  return next.map((item, index) => {
    const moved = origins[index] as number;
    const edited = next.length >= olds.length && !origins.includes(index) ? olds[index] : undefined;
    return unmask(item, moved < 0 ? edited : olds[moved], place.child(index));
  });
}
