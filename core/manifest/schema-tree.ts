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
      const referred = [schema.$ref, schema.$dynamicRef, schema.$recursiveRef].map((link) => follow(root, link));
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

  get propertyNames(): string[] {
    return this.schemas.flatMap(({ properties }) => (isData(properties) ? Object.keys(properties) : []));
  }

  child(step: string | number): SchemaPlace {
    const seeds = this.schemas.flatMap((schema) =>
      typeof step === "number" ? itemSchemas(schema, step) : propertySchemas(schema, step),
    );
    return new SchemaPlace(this.#root, seeds);
  }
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

/** What a `$ref` points to: the root or a part with an `$id`, then a pointer or an anchor. */
export function follow(root: JsonSchema, link: unknown): unknown {
  if (typeof link !== "string") return undefined;
  const [id, fragment = ""] = link.split("#");
  const search = (...pairs: [string, string][]): unknown =>
    [...walkSchema(root)].find(([schema]) => pairs.some(([key, value]) => childOf(schema, key) === value))?.[0];
  if (fragment !== "" && !fragment.startsWith("/")) {
    return search(["$anchor", fragment], ["$dynamicAnchor", fragment], ["$id", `#${fragment}`]);
  }
  const pointer = fragment.replace(/(%[0-7][0-9a-f])/gi, (code) => decodeURIComponent(code));
  return fromPointer(pointer).reduce(childOf, id ? search(["$id", id]) : root);
}
