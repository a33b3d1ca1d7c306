import type { YamlPath } from "../files/yaml.js";
import { type Data, isData, NONE } from "./data.js";
import type { Fields } from "./fields.js";
import { readList } from "./permissions.js";
import { walkSchema } from "./schema-tree.js";
import type { Manifest, Permissions } from "./types.js";

// The manifest of a sandboxed bundle is a stranger's, and is read in the host's own thread.

export const MAX_SANDBOXED_MANIFEST = 32 * 1024;
export const SANDBOX_LIMITS: Manifest["worker"] = Object.freeze({ memory: 128, restarts: 5, timeout: 10_000 });
const MAX_SCHEMA_PARTS = 200;
/** With these, a small schema can take for ever, in places that no time limit covers. */
const SLOW_KEYWORDS = ["$ref", "$dynamicRef", "$recursiveRef", "patternProperties"];

const REFUSED: Readonly<Record<string, string>> = {
  fragmentHost: "be a fragment",
  extensionPoints: "declare extension points",
  extensions: "contribute extensions",
};

/** Call it before anything else reads the keys. */
export function checkSandboxed(fields: Fields, keys: Data): void {
  if (JSON.stringify(keys).length > 2 * MAX_SANDBOXED_MANIFEST)
    throw fields.error([], "with its aliases, the manifest is too large for a sandboxed bundle", "use fewer aliases");
  for (const [key, what] of Object.entries(REFUSED)) {
    if (keys[key] != null)
      throw fields.error([key], `a sandboxed bundle cannot ${what}`, "offer a service instead", "key");
  }
  if (/^\s*bundlehost([.-]|\s*$)/i.test(String(keys.name)))
    throw fields.error(["name"], "this name is kept for the shipped bundles", "give the bundle a name of its own");
  const parts = isData(keys.config) ? [...walkSchema(keys.config, ["config"])] : [];
  if (parts.length > MAX_SCHEMA_PARTS)
    throw fields.error(["config"], `the schema has more than ${MAX_SCHEMA_PARTS} parts`, "make it smaller");
  for (const [part, path] of parts) checkPart(fields, part, path);
}

function checkPart(fields: Fields, part: unknown, path: YamlPath): void {
  const keyword = SLOW_KEYWORDS.find((one) => isData(part) && one in part);
  if (keyword === undefined) return;
  const fix = "write each property out under properties:";
  throw fields.error([...path, keyword], `the schema of a sandboxed bundle cannot have ${keyword}`, fix, "key");
}

/** The manifest within the sandbox's limits, and with all that it asks for under `permissions`. */
export function confine(fields: Fields, manifest: Manifest, asked: Permissions): Manifest {
  const [provides, requires] = (["provides", "requires"] as const).map((key) =>
    readList(fields, manifest.services[key], ["services", key]),
  ) as [string[], string[]];
  const command = [...provides, ...(asked.hooks ?? NONE)].find((name) => name.startsWith("command."));
  if (command !== undefined) {
    const path = provides.includes(command) ? ["services", "provides"] : ["permissions", "hooks"];
    const fix = "a command needs the terminal; offer a service, and have a trusted command call it";
    throw fields.error(path, `a sandboxed bundle cannot provide ${command}`, fix);
  }
  const { memory, restarts, timeout } = manifest.worker;
  return {
    ...manifest,
    isolation: "sandbox",
    permissions: {
      ...asked,
      provides: provides.filter((name) => !asked.hooks?.includes(name)),
      services: [...new Set([...requires, ...(asked.services ?? NONE)])],
    },
    exports: undefined,
    // A lower level would make every other bundle wait for its start.
    startLevel: Math.max(manifest.startLevel, 1),
    worker: {
      memory: Math.min(memory, SANDBOX_LIMITS.memory),
      restarts: Math.min(restarts, SANDBOX_LIMITS.restarts),
      timeout: Math.min(timeout, SANDBOX_LIMITS.timeout),
    },
  };
}
