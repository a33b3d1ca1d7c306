import { unescape as decodePercent } from "node:querystring";
import type { YamlPath } from "../files/yaml.js";
import { childOf, type Data, fromPointer, isData } from "./data.js";
import type { JsonSchema } from "./types.js";

const SAME_VALUE = ["allOf", "anyOf", "oneOf", "if", "then", "else"];
const OTHER_PROPERTIES = ["additionalProperties", "unevaluatedProperties"];
const OTHER_ITEMS = ["additionalItems", "unevaluatedItems", "contains"];

/** Keywords that hold a schema or a list of them. */
export const HOLDERS = [
  ...SAME_VALUE,
  ...OTHER_PROPERTIES,
  ...OTHER_ITEMS,
  "items",
  "prefixItems",
  "not",
  "propertyNames",
  "contentSchema",
];
/** Keywords that hold schemas by name. */
export const NAMED_HOLDERS = ["properties", "patternProperties", "$defs", "definitions", "dependentSchemas"];

/** Every schema written inside this one, itself first. What should be a schema and is not comes too. */
export function* walkSchema(schema: unknown, path: YamlPath = []): Generator<[unknown, YamlPath]> {
  yield [schema, path];
  if (!isData(schema)) return;
  for (const [keyword, value] of Object.entries(schema)) {
    const named = isData(value) && (NAMED_HOLDERS.includes(keyword) || keyword === "dependencies");
    if (named) {
      for (const [name, child] of Object.entries(value)) {
        if (keyword !== "dependencies" || isData(child)) yield* walkSchema(child, [...path, keyword, name]);
      }
    } else if (HOLDERS.includes(keyword)) {
      if (!Array.isArray(value)) yield* walkSchema(value, [...path, keyword]);
      else for (const [index, child] of value.entries()) yield* walkSchema(child, [...path, keyword, index]);
    }
  }
}

/** All the schemas that may have a say about one place in a value, whichever branch of a choice holds. */
export class SchemaPlace {
  readonly schemas: readonly Data[];
  readonly #root: JsonSchema;

  constructor(root: JsonSchema, seeds: readonly unknown[] = [root]) {
    this.#root = root;
    const found = new Set(seeds.filter(isData));
    for (const schema of found) {
      const dependent = [schema.dependentSchemas, schema.dependencies].filter(isData).flatMap(Object.values);
      const referred = [schema.$ref, schema.$dynamicRef, schema.$recursiveRef].map((link) =>
        follow(root, schema, link),
      );
      const branches = SAME_VALUE.flatMap((keyword) => schema[keyword]);
      for (const next of [...branches, ...dependent, ...referred]) if (isData(next)) found.add(next);
    }
    this.schemas = [...found];
  }

  get secret(): boolean {
    return this.schemas.some((schema) => schema.secret || schema.writeOnly || schema.format === "password");
  }

  /** Empty where any type will do. */
  get types(): string[] {
    return this.schemas.flatMap((schema) => (schema.type ?? []) as string[]);
  }

  /** The values that `enum` and `const` list. */
  get choices(): unknown[] {
    return this.schemas.flatMap((schema) => ("const" in schema ? [schema.const] : ((schema.enum ?? []) as unknown[])));
  }

  get propertyNames(): string[] {
    return this.schemas.flatMap(({ properties }) => (isData(properties) ? Object.keys(properties) : []));
  }

  child(step: string | number): SchemaPlace {
    const seeds = this.schemas.flatMap((schema) => childSchemas(schema, step));
    return new SchemaPlace(this.#root, seeds);
  }
}

/** What one schema says of a member of a mapping or a list. */
export function childSchemas(schema: Data, step: string | number): unknown[] {
  return typeof step === "number" ? itemSchemas(schema, step) : propertySchemas(schema, step);
}

function itemSchemas(schema: Data, index: number): unknown[] {
  const tuple = schema.prefixItems ?? schema.items;
  if (Array.isArray(tuple) && index < tuple.length) return [tuple[index]];
  return [schema.items, ...OTHER_ITEMS.map((keyword) => schema[keyword])];
}

function propertySchemas({ properties, patternProperties, ...schema }: Data, key: string): unknown[] {
  const patterns = isData(patternProperties) ? Object.entries(patternProperties) : [];
  const matching = patterns.filter(([pattern]) => new RegExp(pattern, "u").test(key)).map(([, child]) => child);
  const declared = [childOf(properties, key), ...matching].filter((child) => child !== undefined);
  return declared.length > 0 ? declared : OTHER_PROPERTIES.map((keyword) => schema[keyword]);
}

/** The address of a root that gives itself no `$id`. */
const BASE = "schema://root/";

interface Addresses {
  /** What the links of each part are relative to. */
  readonly bases: Map<unknown, string>;
  /** The parts with an `$id` or an anchor, by its full address. */
  readonly parts: Map<string, Data>;
}

const addresses = new WeakMap<JsonSchema, Addresses>();

function addressesOf(root: JsonSchema): Addresses {
  const known = addresses.get(root);
  if (known) return known;
  const found: Addresses = { bases: new Map(), parts: new Map([[BASE, root]]) };
  const enclosing: { depth: number; base: string }[] = [];
  for (const [part, path] of walkSchema(root)) {
    if (!isData(part)) continue;
    while ((enclosing.at(-1)?.depth ?? -1) >= path.length) enclosing.pop();
    const outer = enclosing.at(-1)?.base ?? BASE;
    const [base, anchor] = typeof part.$id === "string" ? locate(part.$id, outer) : [outer, ""];
    enclosing.push({ depth: path.length, base });
    found.bases.set(part, base);
    if (!found.parts.has(base)) found.parts.set(base, part);
    for (const name of [anchor, part.$anchor, part.$dynamicAnchor]) if (name) found.parts.set(`${base}#${name}`, part);
  }
  addresses.set(root, found);
  return found;
}

/** The full address of a link, and what follows its `#`. */
function locate(link: string, base: string): [address: string, fragment: string] {
  const [address = "", fragment = ""] = link.split("#");
  return [
    address === "" ? base : URL.canParse(address, base) ? new URL(address, base).href : address,
    decodePercent(fragment),
  ];
}

/** What a link written in the part `from` points to: the root or a part with an `$id`, then a pointer or an anchor. */
export function follow(root: JsonSchema, from: Data, link: unknown = from.$ref): unknown {
  if (typeof link !== "string") return undefined;
  const { bases, parts } = addressesOf(root);
  const [address, fragment] = locate(link, bases.get(from) ?? (bases.get(root) as string));
  if (fragment !== "" && !fragment.startsWith("/")) return parts.get(`${address}#${fragment}`);
  return fromPointer(fragment).reduce<unknown>(childOf, parts.get(address));
}
