import { messageOf } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { YamlPath } from "../files/yaml.js";
import { copyData, type Data, formatPath, freezeData, isData } from "./data.js";
import type { Fields } from "./fields.js";
import { follow, HOLDERS, NAMED_HOLDERS, walkSchema } from "./schema-tree.js";
import type { JsonSchema } from "./types.js";

const TYPES = ["string", "number", "integer", "boolean", "array", "object", "null"];
const EXAMPLE = "type: string";

const KINDS: readonly (readonly [expected: string, test: (value: unknown) => boolean, keywords: string])[] = [
  ["text", (value) => typeof value === "string", "$schema $id $ref $anchor $comment title description format pattern"],
  ["true or false", (value) => typeof value === "boolean", "secret writeOnly readOnly deprecated uniqueItems nullable"],
  [
    "a number",
    Number.isFinite,
    "minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength minItems maxItems " +
      "minProperties maxProperties minContains maxContains",
  ],
  ["a list", Array.isArray, "enum required examples allOf anyOf oneOf prefixItems"],
  ["a mapping", isData, `${NAMED_HOLDERS.join(" ")} dependencies dependentRequired`],
];
const OTHERS =
  "type default const enumNames $dynamicRef $dynamicAnchor $recursiveRef $recursiveAnchor $vocabulary " +
  "contentMediaType contentEncoding";
const KEYWORDS = new Set([...HOLDERS, ...[OTHERS, ...KINDS.map(([, , keywords]) => keywords)].join(" ").split(" ")]);

/** A frozen copy of the JSON Schema at `base`, refused at the line of its first mistake. */
export function readSchema(fields: Fields, value: unknown, base: YamlPath): JsonSchema | undefined {
  if (!fields.mapping(value, base, "type: object")) return undefined;
  const root = ownCopy(fields, value as Data, base);
  for (const [schema, path] of walkSchema(root, base)) {
    if (typeof schema === "boolean") continue;
    if (!isData(schema)) throw fields.wrongKind(schema, path, "a JSON Schema", `write keys such as { ${EXAMPLE} }`);
    for (const keyword of Object.keys(schema)) {
      if (isKnown(keyword)) lintKeyword(fields, keyword, schema[keyword], [...path, keyword]);
      else lintUnknown(fields, schema, keyword, [...path, keyword]);
    }
    if (schema.$ref !== undefined && follow(root, schema) === undefined) {
      const fix = "point to a part of this schema, such as #/$defs/address";
      throw fields.error([...path, "$ref"], `$ref "${schema.$ref}" leads nowhere`, fix);
    }
  }
  return root;
}

/** A frozen copy, so that the caller's object can change without harm. */
export function ownCopy(fields: Fields, value: Data, path: YamlPath): Readonly<Data> {
  try {
    return freezeData(copyData({ ...value }));
  } catch (error) {
    throw fields.error(path, `${formatPath(path)} cannot be read: ${messageOf(error)}`, "make it plain data");
  }
}

function isKnown(keyword: string): boolean {
  return KEYWORDS.has(keyword) || keyword.startsWith("x-");
}

/** JSON Schema ignores what it does not know, so `secert: true` would print the secret. */
function lintUnknown(fields: Fields, schema: Data, keyword: string, path: YamlPath): void {
  const value = schema[keyword];
  const meant = nearest(keyword, KEYWORDS);
  const isProperty = isData(value) && ("type" in value || "default" in value) && schema.properties === undefined;
  let fix: string;
  if (meant && !isProperty) fix = `did you mean "${meant}"? A note of your own begins with x-`;
  else if (isProperty || !Object.keys(schema).some(isKnown)) fix = `describe it under properties:, as { ${EXAMPLE} }`;
  else return;
  throw fields.error(path, `"${keyword}" is not a keyword of JSON Schema`, fix, "key");
}

function lintKeyword(fields: Fields, keyword: string, value: unknown, path: YamlPath): void {
  const kind = KINDS.find(([, , keywords]) => keywords.split(" ").includes(keyword));
  if (kind && !kind[1](value)) {
    const fix =
      keyword === "required" ? "list the names beside properties:, as in required: [port]" : `write ${kind[0]}`;
    throw fields.wrongKind(value, path, kind[0], fix);
  }
  if (keyword === "type") for (const type of [value].flat()) lintType(fields, type, path);
  if (keyword === "pattern") lintPattern(fields, value as string, path);
  if (keyword === "patternProperties") for (const key in value as Data) lintPattern(fields, key, [...path, key]);
}

function lintType(fields: Fields, type: unknown, path: YamlPath): void {
  if (TYPES.includes(type as string)) return;
  const word = typeof type === "string" ? type : JSON.stringify(type);
  const meant = nearest(word, TYPES);
  const fix = meant ? `did you mean "${meant}"?` : `write one of ${TYPES.join(", ")}`;
  throw fields.error(path, `${word} is not a type of JSON Schema`, fix);
}

function lintPattern(fields: Fields, pattern: string, path: YamlPath): void {
  try {
    new RegExp(pattern, "u");
  } catch (error) {
    throw fields.error(path, messageOf(error), "write a regular expression as JavaScript reads it with the u flag");
  }
}
