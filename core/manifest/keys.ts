import { posix } from "node:path";
import type { YamlPath } from "../files/yaml.js";
import { readExtensions, readPoints } from "./contributions.js";
import { type Data, NONE } from "./data.js";
import type { Fields } from "./fields.js";
import { readSchema } from "./schema-lint.js";
import type { Manifest, Requirement } from "./types.js";
import { parseRange, parseSemver } from "./version.js";

/** The keys that `bundle.yaml` and a bundle defined in memory share. */
export const COMMON_KEYS = [
  "name",
  "version",
  "label",
  "provider",
  "description",
  "activator",
  "exports",
  "requires",
  "fragmentHost",
  "services",
  "config",
  "activation",
  "reload",
  "isolation",
  "startLevel",
  "singleton",
  "extensionPoints",
  "extensions",
];
export const NO_SERVICES: Manifest["services"] = Object.freeze({ provides: NONE, requires: NONE });
export const DEFAULT_WORKER: Manifest["worker"] = Object.freeze({ memory: 512, restarts: 5, timeout: 10_000 });

const REQUIREMENT_KEYS = new Set(["version", "optional", "package"]);
const HOST_KEYS = new Set(["name", "version"]);
const SERVICE_KEYS = new Set(["provides", "requires"]);
const ACTIVATIONS = ["eager", "lazy"] as const;
const RELOADS = ["restart", "overlap"] as const;
const ISOLATIONS = ["none", "worker", "sandbox"] as const;
const PACKAGE = /^(@\w[\w.-]*\/)?\w[\w.-]*(@[\w^~*<>=][\w.^~*<>=|+ -]*)?$/;
const ASCII_NAME = /^\w[\w.-]{0,199}$/;
const NAME = /^(@\w[\w.-]{0,99}\/)?[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]{0,199}$/u;

type Draft = { -readonly [key in keyof Manifest]: Manifest[key] };

/** Reads the common keys, but for the two that name code. It runs for every bundle, so absent keys cost nothing. */
export function readKeys(fields: Fields, value: unknown, allowed: ReadonlySet<string>): Draft {
  const given = (value as Data | null | undefined)?.name;
  if (typeof given === "string") fields.bundle = given;
  const keys = fields.mapping(value, NONE, "name: acme.greeter", allowed) ?? {};
  const name = readName(fields, keys.name, ["name"]);
  const fragmentHost = keys.fragmentHost == null ? undefined : readFragmentHost(fields, keys);
  const owner = fragmentHost?.name ?? name;
  return {
    name,
    version: readVersion(fields, keys.version),
    label: keys.label == null ? undefined : fields.text(keys.label, ["label"]),
    provider: keys.provider == null ? undefined : fields.text(keys.provider, ["provider"]),
    description: keys.description == null ? undefined : fields.text(keys.description, ["description"]),
    requires: keys.requires == null ? NONE : readRequires(fields, keys.requires),
    fragmentHost,
    services: keys.services == null ? NO_SERVICES : readServices(fields, keys.services),
    config: keys.config == null ? undefined : readSchema(fields, keys.config, ["config"]),
    activation: (keys.activation != null && fields.choice(keys.activation, ["activation"], ACTIVATIONS)) || "eager",
    reload: (keys.reload != null && fields.choice(keys.reload, ["reload"], RELOADS)) || "restart",
    isolation: (keys.isolation != null && fields.choice(keys.isolation, ["isolation"], ISOLATIONS)) || "none",
    worker: DEFAULT_WORKER,
    startLevel: fields.integer(keys.startLevel, ["startLevel"], 0) ?? 1,
    singleton: fields.flag(keys.singleton, ["singleton"]) ?? false,
    libraries: NONE,
    extensionPoints: keys.extensionPoints == null ? NONE : readPoints(fields, keys.extensionPoints, owner),
    extensions: keys.extensions == null ? NONE : readExtensions(fields, keys.extensions, owner),
  };
}

export function isBundleName(name: string): boolean {
  return ASCII_NAME.test(name) || NAME.test(name);
}

/** The path with forward slashes, or `undefined` if it does not stay inside the bundle. */
export function innerPath(written: string): string | undefined {
  const path = written.trim().replaceAll("\\", "/");
  return /^(\/|[a-z]:|\.\.(\/|$))/i.test(posix.normalize(path)) || path.includes("\0") ? undefined : path;
}

function readName(fields: Fields, value: unknown, path: YamlPath): string {
  const name = fields.text(value, path)?.trim();
  if (!name) throw fields.error(path, `${path.join(".")} is missing`, "add a line such as: name: acme.greeter");
  if (isBundleName(name)) return name;
  const [, bare, range] = (path[0] === "requires" && /^(\S+?)[@ ]([\d^~*<>=].*)$/.exec(name)) || [];
  const fix = range
    ? `write ${bare}: "${range}"`
    : "use up to 200 letters, digits, dots, dashes and underscores, as in acme.greeter";
  throw fields.error(path, `"${name}" cannot be the name of a bundle`, fix);
}

function readVersion(fields: Fields, value: unknown): string {
  const version = fields.text(value, ["version"])?.trim();
  if (!version) throw fields.error(["version"], "version is missing", "add a line such as: version: 1.0.0");
  if (parseSemver(version)) return version;
  throw fields.error(["version"], `"${version}" is not a version`, "write one such as 1.2.0 or 1.2.0-beta.1");
}

function requirement(fields: Fields, name: string, written: unknown, path: YamlPath, optional = false): Requirement {
  const range = fields.text(written, path)?.trim() || "*";
  if (parseRange(range)) return Object.freeze({ name, range, optional, location: fields.locate(path) });
  const fix = 'write one such as ^1.2.0, ">=1.2.0 <3", or "*" for any version';
  throw fields.error(path, `"${range}" is not a range of versions`, fix);
}

function readRequires(fields: Fields, value: unknown): readonly Requirement[] {
  const byName = new Map<string, Requirement>();
  const add = (found: Requirement, path: YamlPath): void => {
    if (byName.has(found.name)) throw fields.error(path, `${found.name} is required twice`, "remove one");
    byName.set(found.name, found);
  };
  for (const [entry, base] of fields.list(value, ["requires"])) {
    if (typeof entry !== "object") {
      add(requirement(fields, readName(fields, entry, base), "*", base), base);
      continue;
    }
    for (const [key, detail] of Object.entries(fields.mapping(entry, base, "acme.api: ^1.0.0") as Data)) {
      const path = [...base, key];
      const name = readName(fields, key, path);
      if (typeof detail !== "object" || detail === null) add(requirement(fields, name, detail, path), path);
      else {
        const keys = fields.mapping(detail, path, "version: ^1.0.0", REQUIREMENT_KEYS) as Data;
        const isOptional = fields.flag(keys.optional, [...path, "optional"]);
        const found = requirement(fields, name, keys.version, [...path, "version"], isOptional);
        add(keys.package == null ? found : withPackage(fields, found, keys.package, [...path, "package"]), path);
      }
    }
  }
  return Object.freeze([...byName.values()]);
}

function withPackage(fields: Fields, found: Requirement, value: unknown, path: YamlPath): Requirement {
  const spec = fields.text(value, path)?.trim() ?? "";
  if (PACKAGE.test(spec) && !/\.(tgz|tar|gz)$/i.test(spec)) return Object.freeze({ ...found, package: spec });
  throw fields.error(path, `"${spec}" is not the name of an npm package`, "write one such as acme-pdf, or acme-pdf@^2");
}

function readFragmentHost(fields: Fields, keys: Data): Requirement {
  const path = ["fragmentHost"];
  if (keys.activator != null) {
    throw fields.error(["activator"], "a fragment cannot have an activator", "move the code to its host", "key");
  }
  if (typeof keys.fragmentHost !== "object")
    return requirement(fields, readName(fields, keys.fragmentHost, path), "*", path);
  const { name, version } = fields.mapping(keys.fragmentHost, path, "name: acme.app", HOST_KEYS) as Data;
  return requirement(fields, readName(fields, name, [...path, "name"]), version, [...path, "version"]);
}

function readServices(fields: Fields, value: unknown): Manifest["services"] {
  const { provides, requires } = fields.mapping(value, ["services"], "provides: [greeter]", SERVICE_KEYS) as Data;
  // Freezing these would slow every start. The descriptor does it, before users see them.
  return { provides: readNames(fields, provides, "provides"), requires: readNames(fields, requires, "requires") };
}

function readNames(fields: Fields, value: unknown, key: string): readonly string[] {
  if (value === undefined) return NONE;
  if (Array.isArray(value) && value.length === 1 && typeof value[0] === "string" && value[0]) {
    return [value[0]];
  }
  const names = fields.list(value, ["services", key]).map(([entry, path]) => {
    const name = fields.text(entry, path);
    if (name && (Array.isArray(value) || !name.includes(","))) return name;
    throw fields.error(path, `services.${key} must be a list of names`, `write them as ${key}: [clock, mailer]`);
  });
  return [...new Set(names)];
}
