import { createRequire } from "node:module";
import { compileFunction } from "node:vm";
import type { Ajv, ErrorObject, ValidateFunction } from "ajv";
import type { Cache } from "../files/cache.js";
import { lazyLibrary } from "../files/lazy.js";
import { nearest } from "../files/nearest.js";
import type { YamlPath } from "../files/yaml.js";
import { childOf, formatPath, fromPointer, isData, kindOf, memoize } from "./data.js";
import { follow, SchemaPlace, walkSchema } from "./schema-tree.js";
import type { JsonSchema } from "./types.js";

export interface SchemaProblem {
  readonly path: YamlPath;
  /** A sentence that names the key. It never shows the value, which may be a secret. */
  readonly text: string;
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: "text (a string)",
  integer: "a whole number (an integer)",
  number: "a number",
  boolean: "true or false (a boolean)",
  array: "a list (an array)",
  object: "a mapping (an object)",
};

const ajv2019 = lazyLibrary<typeof Ajv>("ajv/dist/2019.js");
const ajv2020 = lazyLibrary<typeof Ajv>("ajv/dist/2020.js");
const standalone = lazyLibrary<(ajv: Ajv, validate: ValidateFunction) => string>("ajv/dist/standalone/index.js");

const caches = new WeakMap<JsonSchema, Cache>();
const validators = new WeakMap<JsonSchema, ValidateFunction>();

/** Keeps this schema's compiled form there, so that later runs need not load the compiler. */
export function cacheSchemaIn(cache: Cache, schema: JsonSchema): void {
  caches.set(schema, cache);
}

/** Throws the compiler's error if the schema is unusable. */
export function validatorOf(schema: JsonSchema): ValidateFunction {
  let validate = validators.get(schema);
  if (!validate) {
    validate = load(JSON.stringify(schema), caches.get(schema));
    validators.set(schema, validate);
  }
  return validate;
}

/** Fills the schema's defaults into `value`, and says what is wrong with it. */
export function checkAgainst(schema: JsonSchema, value: unknown): SchemaProblem[] {
  const validate = validatorOf(schema);
  if (validate(value)) return [];
  const errors = (validate.errors ?? []).filter(({ keyword }) => keyword !== "if");
  // The function is shared, and would keep them.
  validate.errors = null;
  return errors.map((error) => describe(error, schema, value));
}

const load = memoize(200, (json, cache: Cache | undefined): ValidateFunction => {
  let code = cache?.get("schema", json);
  if (code === undefined) {
    code = compile(json);
    cache?.set("schema", json, code);
  }
  const module = { exports: {} };
  compileFunction(code, ["module", "require"])(module, createRequire(import.meta.url));
  return module.exports as ValidateFunction;
});

function compile(json: string): string {
  const { $schema, $async: _, ...schema } = JSON.parse(json);
  // The compiler sees only the defaults that are written on a property itself.
  for (const [part] of [...walkSchema(schema)]) {
    if (!isData(part) || "default" in part) continue;
    const inherited = childOf(follow(schema, part.$ref), "default");
    if (inherited !== undefined) part.default = inherited;
  }
  const isLatest = String($schema).includes("2020-12") || json.includes('"prefixItems":');
  // An instance keeps all that it has compiled, so each schema gets its own.
  const ajv = new (isLatest ? ajv2020() : ajv2019())({
    meta: false,
    validateSchema: false,
    validateFormats: false,
    strict: false,
    strictNumbers: true,
    logger: false,
    allErrors: true,
    useDefaults: true,
    ownProperties: true,
    code: { source: true },
  });
  return standalone()(ajv, ajv.compile(schema));
}

function describe(
  { instancePath, keyword, params, message }: ErrorObject,
  schema: JsonSchema,
  root: unknown,
): SchemaProblem {
  const path: (string | number)[] = [];
  let place = new SchemaPlace(schema);
  let value = root;
  for (const key of fromPointer(instancePath)) {
    // Even the keys inside a secret are its own business.
    if (place.secret) break;
    const step = Array.isArray(value) ? Number(key) : key;
    path.push(step);
    place = place.child(step);
    value = childOf(value, step);
  }
  const problem = (at: YamlPath, text: string): SchemaProblem => ({
    path: at,
    text: `${formatPath(at) || "it"} ${text}`,
  });
  if (keyword === "required") return problem([...path, params.missingProperty], "is required, and is missing");
  if (place.secret) return problem(path, keyword === "type" ? `${message}` : `fails the schema's "${keyword}"`);
  const unknown: string | undefined = params.additionalProperty ?? params.unevaluatedProperty;
  if (unknown !== undefined) return unknownKey([...path, unknown], nearest(unknown, place.propertyNames));
  if (keyword === "enum") {
    const allowed = (params.allowedValues as unknown[]).map((item) => JSON.stringify(item));
    return problem(path, `must be one of ${allowed.join(", ")}`);
  }
  if (keyword === "const") return problem(path, `must be ${JSON.stringify(params.allowedValue)}`);
  if (keyword !== "type") return problem(path, `${message}`);
  const types = [params.type as string].flat();
  const quote = types.includes("string") && typeof value !== "object" ? "; put it in quotes" : "";
  return problem(
    path,
    `must be ${types.map((type) => TYPE_NAMES[type] ?? type).join(" or ")}, but is ${kindOf(value)}${quote}`,
  );
}

export function unknownKey(path: YamlPath, meant: string | undefined): SchemaProblem {
  return { path, text: `${formatPath(path)} is not a known key${meant ? `; did you mean "${meant}"?` : ""}` };
}

/** The first few problems, one a line. */
export function listProblems(problems: readonly SchemaProblem[]): string {
  const lines = [...new Set(problems.map(({ text }) => text))];
  return (lines.length > 6 ? [...lines.slice(0, 5), `and ${lines.length - 5} more`] : lines).join("\n");
}
