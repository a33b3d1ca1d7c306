import { compileFunction, runInNewContext } from "node:vm";
import type { Ajv, CodeKeywordDefinition, ErrorObject, ValidateFunction } from "ajv";
import type { Cache } from "../files/cache.js";
import { requireLibrary } from "../files/installation.js";
import { lazyLibrary } from "../files/lazy.js";
import { nearest } from "../files/nearest.js";
import type { YamlPath } from "../files/yaml.js";
import { childOf, copyData, formatPath, fromPointer, isData, kindOf, memoize } from "./data.js";
import { defaultOf, type Fits, fillDefaults } from "./schema-defaults.js";
import { flattenLinks, fragmentOf } from "./schema-links.js";
import { SchemaPlace, walkSchema } from "./schema-tree.js";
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

/** Milliseconds. */
const STRANGERS_TIME = 200;

const ajv2019 = lazyLibrary<typeof Ajv>("ajv/dist/2019.js");
const ajv2020 = lazyLibrary<typeof Ajv>("ajv/dist/2020.js");
const codegen = lazyLibrary<typeof import("ajv")>("ajv");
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
    validate = load(JSON.stringify([schema]), caches.get(schema));
    validators.set(schema, validate);
  }
  return validate;
}

/** Fills the schema's defaults into `value`, and says what is wrong with it. A stranger's schema has a time limit. */
export function checkAgainst(schema: JsonSchema, value: unknown, isStrangers = false): SchemaProblem[] {
  const validate = validatorOf(schema);
  if (!isStrangers) fillChoices(schema, value);
  if (isStrangers ? inTime(() => validate(value)) : validate(value)) return [];
  const errors = (validate.errors ?? []).filter(({ keyword }) => keyword !== "if");
  // The function is shared, and would keep them.
  validate.errors = null;
  return errors.map((error) => describe(error, schema, value));
}

/** Only a script can be interrupted, as it must be in a pattern that backtracks without end. */
function inTime(check: () => boolean): boolean {
  try {
    return runInNewContext("check()", { check }, { timeout: STRANGERS_TIME });
  } catch (error) {
    if ((error as { code?: unknown }).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    throw new Error(
      `its schema took more than ${STRANGERS_TIME} ms, the limit for a sandboxed bundle; a pattern in it is too slow`,
    );
  }
}

/** The compiler ignores the defaults under `anyOf` and `oneOf`. They stay out if they would make the value invalid. */
function fillChoices(schema: JsonSchema, value: unknown): void {
  const json = JSON.stringify(schema);
  if (!/"(any|one)Of":/.test(json) || !json.includes('"default":')) return;
  const paths = new Map(walkSchema(schema));
  const fits: Fits = (part, candidate) => {
    const path = paths.get(part);
    return path !== undefined && load(JSON.stringify([schema, fragmentOf(path)]), caches.get(schema))(candidate);
  };
  const trial = copyData(value);
  fillDefaults(schema, trial, fits, schema);
  if (validatorOf(schema)(trial)) fillDefaults(schema, value, fits, schema);
}

/** `json` is a list: a schema, and the pointer to a part of it if only that is wanted. */
const load = memoize(200, (json, cache: Cache | undefined): ValidateFunction => {
  let code = cache?.get("schema", json);
  if (code === undefined) {
    code = compile(json);
    cache?.set("schema", json, code);
  }
  const module = { exports: {} };
  compileFunction(code, ["module", "require"])(module, requireLibrary);
  return module.exports as ValidateFunction;
});

function compile(json: string): string {
  const [{ $schema, $async: _, ...schema }, pointer] = JSON.parse(json);
  // The compiler sees only the defaults that are written on a property itself.
  for (const [part] of [...walkSchema(schema)]) {
    const inherited = defaultOf(schema, part);
    if (isData(part) && inherited !== undefined) part.default = inherited;
  }
  flattenLinks(schema);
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
  ajv.removeKeyword("multipleOf").addKeyword(decimalMultipleOf());
  if (pointer === undefined) return standalone()(ajv, ajv.compile(schema));
  return standalone()(ajv, ajv.addSchema(schema, "root").getSchema(`root${pointer}`) as ValidateFunction);
}

/** The compiler's own divides exactly, and in binary 0.3 is no multiple of 0.1. This allows for the rounding. */
function decimalMultipleOf(): CodeKeywordDefinition {
  const { _, str } = codegen();
  return {
    keyword: "multipleOf",
    type: "number",
    schemaType: "number",
    error: { message: ({ schemaCode }) => str`must be multiple of ${schemaCode}` },
    code(context) {
      const { data, schema: step, gen } = context;
      if (Number.isInteger(step)) return context.fail(_`${data} % ${step} !== 0`);
      const times = gen.const("times", _`${data} / ${step}`);
      context.pass(_`Math.abs(${times} - Math.round(${times})) <= Math.abs(${times}) * 2 * Number.EPSILON`);
    },
  };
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
