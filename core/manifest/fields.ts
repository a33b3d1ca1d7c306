import { BundleError, type Location } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { YamlDocument, YamlPath } from "../files/yaml.js";
import { type Data, formatPath, kindOf, parseFlag } from "./data.js";

/** Keys of package.json and of other plugin systems, with ours for each and how it is written. */
const ELSEWHERE: ReadonlyMap<string, readonly [key: string, fix: string]> = new Map([
  ["main", ["activator", 'did you mean "activator"?']],
  ["entry", ["activator", 'did you mean "activator"?']],
  ["dependencies", ["requires", 'other bundles go under "requires", and npm packages in a package.json']],
  ["lazy", ["activation", "write activation: lazy"]],
  ["provides", ["services", "indent it under services:"]],
  ["contributes", ["extensions", 'did you mean "extensions"?']],
  ["author", ["provider", 'did you mean "provider"?']],
  ["id", ["name", 'did you mean "name"?']],
  ["plugins", ["bundles", 'did you mean "bundles"?']],
]);

/**
 * Takes typed values out of a manifest, written in YAML or defined in memory. An empty value counts as absent. Errors
 * never show a value that was not asked for as a name or a choice, since it may be a secret.
 */
export class Fields {
  /** The name of the bundle, once it is known. */
  bundle: string | undefined;
  readonly document: YamlDocument | undefined;

  constructor(document?: YamlDocument) {
    this.document = document;
  }

  locate(path: YamlPath, part?: "key"): Location | undefined {
    return this.document?.locate(path, part);
  }

  error(path: YamlPath, summary: string, fix: string, part?: "key"): BundleError {
    const { bundle } = this;
    const location = this.locate(path, part);
    const subject = location ? "" : `${bundle ?? "a bundle defined in memory"}: `;
    return new BundleError("MANIFEST_INVALID", subject + summary, { bundle, location, fix });
  }

  wrongKind(value: unknown, path: YamlPath, expected: string, fix: string): BundleError {
    return this.error(path, `${formatPath(path) || "the manifest"} must be ${expected}, but is ${kindOf(value)}`, fix);
  }

  /** With `keys`, others are refused, but for `$schema` and those that begin with `x-`. */
  mapping(value: unknown, path: YamlPath, example: string, keys?: ReadonlySet<string>): Data | undefined {
    if (value === undefined || value === null) return undefined;
    if (typeof value !== "object" || Array.isArray(value)) {
      throw this.wrongKind(value, path, "a mapping", `write keys with a colon and a space, such as ${example}`);
    }
    if (keys) for (const key in value) if (!keys.has(key)) this.#unknownKey(key, path, keys);
    return value as Data;
  }

  /** A number or flag in a file is taken as it was written. */
  text(value: unknown, path: YamlPath): string | undefined {
    if (typeof value === "string") return value;
    if (value === undefined || value === null) return undefined;
    const written = this.document?.text(path);
    if (written !== undefined) return written;
    const fix =
      typeof value === "object" ? "give one plain value, in quotes if it has a colon or brackets" : "put it in quotes";
    throw this.wrongKind(value, path, "text", fix);
  }

  /** One entry needs no list around it. Gives each entry with its path. */
  list(value: unknown, path: YamlPath): [unknown, YamlPath][] {
    if (value === undefined || value === null) return [];
    if (!Array.isArray(value)) return [[value, path]];
    const entries: [unknown, YamlPath][] = [];
    for (const [index, item] of value.entries()) {
      if (item !== null && item !== undefined) entries.push([item, [...path, index]]);
    }
    return entries;
  }

  flag(value: unknown, path: YamlPath): boolean | undefined {
    if (typeof value === "boolean") return value;
    if (value === undefined || value === null || value === "") return undefined;
    const flag = typeof value === "object" ? undefined : parseFlag(String(value));
    if (flag === undefined) throw this.wrongKind(value, path, "true or false", "write true or false");
    return flag;
  }

  integer(value: unknown, path: YamlPath, minimum: number): number | undefined {
    if (value === undefined || value === null || value === "") return undefined;
    const number = typeof value === "string" && /^\s*\d+\s*$/.test(value) ? Number(value) : value;
    if (Number.isInteger(number) && (number as number) >= minimum && (number as number) < 2 ** 31)
      return number as number;
    const summary = `${formatPath(path)} must be a whole number from ${minimum} to ${2 ** 31 - 1}`;
    throw this.error(path, summary, "write digits only, with no unit");
  }

  choice<T extends string>(value: unknown, path: YamlPath, choices: readonly T[]): T | undefined {
    const text = this.text(value, path)?.trim().toLowerCase();
    if (text === undefined || choices.includes(text as T)) return text as T | undefined;
    const meant = nearest(text, choices);
    const fix = meant ? `did you mean ${meant}?` : `write ${choices.join(" or ")}`;
    throw this.error(path, `${formatPath(path)} must be ${choices.join(" or ")}, not "${text}"`, fix);
  }

  #unknownKey(key: string, path: YamlPath, keys: ReadonlySet<string>): void {
    if (key === "$schema" || key.startsWith("x-")) return;
    const meant = nearest(key, keys);
    const [ours = "", advice = ""] = ELSEWHERE.get(key) ?? [];
    const general = `check its indentation, or begin a key of your own with x-; the keys here are ${[...keys].join(", ")}`;
    const fix = keys.has(ours) ? advice : meant ? `did you mean "${meant}"?` : general;
    const place = path.length > 0 ? ` in ${formatPath(path)}` : "";
    throw this.error([...path, key], `unknown key "${key}"${place}`, fix, "key");
  }
}
