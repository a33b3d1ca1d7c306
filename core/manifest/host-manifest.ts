import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { BundleError, type Location } from "../errors/bundle-error.js";
import type { Cache } from "../files/cache.js";
import { readText } from "../files/read.js";
import { parseYaml, type YamlDocument, type YamlPath } from "../files/yaml.js";
import { childOf, type Data, fitsJson, freezeData, isData, mapValues } from "./data.js";
import { Fields } from "./fields.js";
import { readGrants } from "./permissions.js";
import type { Config, Permissions } from "./types.js";

export interface HostEntry {
  /** An absolute path, or `npm:<package>[/sub/folder]`. */
  readonly source: string;
  /** The text of a path, which may be a package's name instead. */
  readonly written?: string;
  readonly location: Location;
}

export interface SharedEntry {
  /** A path from the manifest's folder, or a package's name. */
  readonly source: string;
  readonly location: Location;
}

/** The optional keys mean what the options of `createHost` do. */
export interface HostManifest {
  readonly file: string;
  readonly bundles: readonly HostEntry[];
  readonly sandboxed: readonly HostEntry[];
  /** By bundle name. */
  readonly grants: Readonly<Record<string, Permissions>>;
  /** By bundle name. */
  readonly config: Readonly<Record<string, Config>>;
  /** By import name. */
  readonly shared: Readonly<Record<string, SharedEntry>>;
  readonly data?: string;
  readonly lockfile?: string;
  readonly trustedKeys?: readonly string[];
  readonly watch?: boolean | { readonly poll?: number };
  readonly startLevel?: number;
  readonly startTimeout?: number;
  readonly stopTimeout?: number;
  readonly drainTimeout?: number;
  readonly locale?: string;
}

type Environment = Readonly<Record<string, string | undefined>>;

const NUMBERS = ["startLevel", "startTimeout", "stopTimeout", "drainTimeout"];
const KEYS = new Set([
  "bundles",
  "sandboxed",
  "grants",
  "config",
  "shared",
  "data",
  "lockfile",
  "trustedKeys",
  "watch",
  "locale",
  ...NUMBERS,
]);
const WATCH_KEYS = new Set(["poll"]);
const LIMIT = { maxBytes: 4 * 2 ** 20 };

export function readHostManifest(
  path: string,
  env: Environment = process.env,
  { cache }: { readonly cache?: Cache } = {},
): HostManifest {
  const file = resolve(path);
  const document = parseCached(readText(file, LIMIT), file, cache);
  const fields = new Fields(document);
  if (childOf(document.value, "name") !== undefined && childOf(document.value, "bundles") === undefined) {
    throw fields.error([], "this is the manifest of a bundle, not of a host", "give the folder that holds it");
  }
  fields.mapping(document.value, [], "bundles: [./plugins]", KEYS);
  const keys = (substitute(document.value, [], document, env) ?? {}) as Data;
  const data = fields.text(keys.data, ["data"])?.trim();
  const lockfile = fields.text(keys.lockfile, ["lockfile"])?.trim();
  const configs = fields.mapping(keys.config, ["config"], "acme.greeter: { greeting: Hi }") ?? {};
  const optional = {
    data: data ? absolute(file, data) : undefined,
    lockfile: lockfile ? absolute(file, lockfile) : undefined,
    trustedKeys: keys.trustedKeys === undefined ? undefined : readKeys(fields, keys.trustedKeys, file),
    watch: isData(keys.watch) ? readWatch(fields, keys.watch) : fields.flag(keys.watch, ["watch"]),
    locale: fields.text(keys.locale, ["locale"])?.trim() || undefined,
    ...Object.fromEntries(NUMBERS.map((key) => [key, fields.integer(keys[key], [key], 0)])),
  };
  const entries = (key: "bundles" | "sandboxed"): HostEntry[] =>
    fields.list(keys[key], [key]).flatMap(([entry, at]) => {
      const source = readSource(fields, entry, at, file);
      return source
        ? { source, written: typeof entry === "string" ? entry.trim() : undefined, location: document.locate(at) }
        : [];
    });
  return freezeData({
    file,
    bundles: entries("bundles"),
    sandboxed: entries("sandboxed"),
    grants: Object.fromEntries(readGrants(fields, keys.grants)),
    config: mapValues(configs, (config, name) => fields.mapping(config, ["config", name], "greeting: Hi")),
    shared: readShared(fields, keys.shared, document),
    ...mapValues(optional, (value) => value),
  }) as HostManifest;
}

/** The line that gave a part of a bundle's config, or that lacks it. A value that came from elsewhere has none. */
export function locateConfig(
  manifests: readonly HostManifest[],
  name: string,
  values: Config,
  path: YamlPath,
): Location | undefined {
  const key = String(path[0]);
  const gave = (given: unknown): boolean =>
    given !== undefined && (!Object.hasOwn(values, key) || isDeepStrictEqual(childOf(given, key), values[key]));
  const file = manifests.findLast(({ config }) => gave(childOf(config, name)))?.file;
  try {
    return file === undefined ? undefined : parseYaml(readText(file, LIMIT), file).locate(["config", name, ...path]);
  } catch {
    // It has been edited since.
    return undefined;
  }
}

/** Gives `undefined` for a blank entry, which is how `${EXTRA:-}` adds nothing. */
function readSource(fields: Fields, entry: unknown, path: YamlPath, file: string): string | undefined {
  // "npm: name", with a space, is a mapping to YAML.
  const npm = childOf(entry, "npm");
  if (isData(entry) && Object.keys(entry).join() !== "npm") {
    const fix = "write only its path or npm:<package>; its config goes under config:, by the bundle's name";
    throw fields.wrongKind(entry, path, "text", fix);
  }
  const text = npm === undefined ? fields.text(entry, path)?.trim() : `npm:${fields.text(npm, [...path, "npm"]) ?? ""}`;
  if (!text) return undefined;
  if (!/^npm:/i.test(text)) return absolute(file, text);
  const name = text.slice("npm:".length).trim();
  if (/^(@[\w.-]+\/)?\w[\w.-]*(\/.*)?$/.test(name)) return `npm:${name}`;
  throw fields.error(
    path,
    `"${name}" is not the name of an npm package`,
    "write it without a version: npm:acme-greeter",
  );
}

/** A mapping of import names to sources, or a list of packages that go by their own names. */
function readShared(fields: Fields, value: unknown, document: YamlDocument): Record<string, SharedEntry> {
  const entries = fields
    .list(value, ["shared"])
    .flatMap(([entry, at]) =>
      isData(entry)
        ? Object.entries(entry).map(([name, source]) => ({ name, source, path: [...at, name] }))
        : { name: fields.text(entry, at)?.trim() ?? "", source: entry, path: at },
    );
  return Object.fromEntries(
    entries.map(({ name, source, path }) => {
      const written = (fields.text(source, path)?.trim() || name).replaceAll("\\", "/");
      const location = document.locate(path);
      return [name, { source: written.startsWith("~/") ? absolute(location.file, written) : written, location }];
    }),
  );
}

/** With no entry left, as when a variable is empty, the host trusts nobody rather than everybody. */
function readKeys(fields: Fields, value: unknown, file: string): string[] {
  return fields.list(value, ["trustedKeys"]).flatMap(([entry, at]) => {
    const text = fields.text(entry, at)?.trim();
    return !text ? [] : text.includes("-----BEGIN") ? text : absolute(file, text);
  });
}

function readWatch(fields: Fields, watch: Data): { poll?: number } {
  fields.mapping(watch, ["watch"], "poll: 500", WATCH_KEYS);
  const poll = fields.integer(watch.poll, ["watch", "poll"], 1);
  return poll === undefined ? {} : { poll };
}

function absolute(file: string, written: string): string {
  const path = written.replaceAll("\\", "/");
  return path.startsWith("~/") ? join(homedir(), path.slice(2)) : resolve(dirname(file), path);
}

/** Works on parsed values, so that no variable can change the shape of the file. */
function substitute(value: unknown, path: YamlPath, document: YamlDocument, env: Environment): unknown {
  if (Array.isArray(value)) return value.map((item, index) => substitute(item, [...path, index], document, env));
  if (isData(value)) return mapValues(value, (item, key) => substitute(item, [...path, key], document, env));
  if (typeof value !== "string") return value;
  return value.replace(
    /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-((?:(?!\$\{)[^}])*))?\})?/g,
    (match, name?: string, fallback?: string) => {
      if (match === "$${") return "${";
      if (name === undefined) {
        const fix = `write \${NAME} or \${NAME:-default}, or $\${ for the characters themselves`;
        throw new Fields(document).error(path, "this is not a reference to an environment variable", fix);
      }
      const set = typeof env[name] === "string" ? env[name] : undefined;
      const text = fallback === undefined ? set : set || fallback;
      if (text !== undefined) return text;
      throw new BundleError("ENV_MISSING", `the environment variable ${name} is not set`, {
        location: document.locate(path),
        fix: `set it, or give a default: \${${name}:-value}`,
      });
    },
  );
}

/** A sound manifest needs only its value and the lines of its bundles. For anything else, it is parsed after all. */
function parseCached(text: string, file: string, cache: Cache | undefined): YamlDocument {
  let parsed: YamlDocument | undefined;
  const parse = (): YamlDocument => {
    parsed ??= parseYaml(text, file);
    return parsed;
  };
  const kind = `host manifest ${file}`;
  const json = cache?.get(kind, text);
  if (json === undefined) {
    const { value, locate } = parse();
    const bundles = childOf(value, "bundles");
    const entries = Array.isArray(bundles) ? bundles.map((_, index) => locate(["bundles", index])) : [];
    if (fitsJson(value)) cache?.set(kind, text, JSON.stringify({ value, entries }));
    return parse();
  }
  const { value, entries } = JSON.parse(json) as { value: unknown; entries: Location[] };
  return {
    value,
    text: (path) => parse().text(path),
    locate: (path, part) =>
      (path.length === 2 && path[0] === "bundles" ? entries[path[1] as number] : undefined) ??
      parse().locate(path, part),
  };
}
