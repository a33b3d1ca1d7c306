import { messageOf } from "../errors/bundle-error.js";
import type { Cache } from "../files/cache.js";
import { parseYaml, type YamlPath } from "../files/yaml.js";
import { childOf, type Data, isData } from "./data.js";
import { Fields } from "./fields.js";
import { COMMON_KEYS, DEFAULT_WORKER, innerPath, readKeys } from "./keys.js";
import { readPermissions } from "./permissions.js";
import { checkSandboxed, confine } from "./sandboxed.js";
import { cacheSchemaIn, validatorOf } from "./schema-check.js";
import type { JsonSchema, Manifest } from "./types.js";

const KEYS = new Set([...COMMON_KEYS, "worker", "permissions", "localization"]);
const WORKER_KEYS = new Set(["memory", "restarts", "timeout"]);

export function parseBundleYaml(
  text: string,
  file: string,
  folder: string,
  cache: Cache | undefined,
  mustSandbox = false,
): Manifest {
  const document = parseYaml(text, file);
  const fields = new Fields(document);
  const isSandboxed = mustSandbox || /^\s*sandbox\s*$/i.test(String(childOf(document.value, "isolation")));
  if (isSandboxed && isData(document.value)) checkSandboxed(fields, document.value);
  const common = readKeys(fields, document.value, KEYS);
  const keys = document.value as Data;
  const activator = readPath(fields, keys, "activator");
  const exports = readPath(fields, keys, "exports");
  const worker = fields.mapping(keys.worker, ["worker"], "memory: 256", WORKER_KEYS);
  const asked = readPermissions(fields, keys.permissions, ["permissions"], false);
  compile(fields, common.config, ["config"], cache);
  for (const [index, key] of Object.keys(keys.extensionPoints ?? {}).entries()) {
    compile(fields, common.extensionPoints[index]?.schema, ["extensionPoints", key, "schema"], cache);
  }
  const located = ["name", "activator", "exports", "config"].filter((key) => keys[key] != null);
  const manifest = {
    ...common,
    folder,
    file,
    activator,
    exports,
    localization: readPath(fields, keys, "localization"),
    worker: {
      memory: fields.integer(worker?.memory, ["worker", "memory"], 16) ?? DEFAULT_WORKER.memory,
      restarts: fields.integer(worker?.restarts, ["worker", "restarts"], 0) ?? DEFAULT_WORKER.restarts,
      timeout: fields.integer(worker?.timeout, ["worker", "timeout"], 100) ?? DEFAULT_WORKER.timeout,
    },
    libraries: [...new Set([activator, exports])].flatMap((path) =>
      path ? { path, exports: path === exports ? ["*"] : [] } : [],
    ),
    locations: Object.fromEntries(located.map((key) => [key, document.locate([key])])),
  };
  return isSandboxed ? confine(fields, manifest, asked) : manifest;
}

function readPath(fields: Fields, keys: Data, key: string): string | undefined {
  const written = fields.text(keys[key], [key]);
  if (!written?.trim()) return undefined;
  const path = innerPath(written);
  if (path) return path;
  throw fields.error([key], `${key} lies outside the bundle`, "give a path inside its folder, beginning with ./");
}

/** Finds, while there are lines to point at, what only the compiler can find. */
function compile(fields: Fields, schema: JsonSchema | undefined, path: YamlPath, cache: Cache | undefined): void {
  if (!schema) return;
  if (cache) cacheSchemaIn(cache, schema);
  try {
    validatorOf(schema);
  } catch (error) {
    throw fields.error(path, `this JSON Schema cannot be used: ${messageOf(error)}`, "correct the schema");
  }
}
