import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { displayPath } from "../../errors/bundle-error.js";
import { hashAt } from "../../files/hash.js";
import { realPath } from "../blame.js";
import { type Lookups, type PackageJson, packageJsonIn } from "./lookups.js";

// Node keeps a module for the life of the process, and knows it by its path. These maps last as long, and are about as small.

/** By folder, the version that a package had when a bundle first reached it. */
const versions = new Map<string, unknown>();
/** By path, the hash that a file had when a bundle first imported it. */
const hashes = new Map<string, string>();
/** What has been looked at for the bundles that were read together. */
const looked = new WeakMap<Lookups, Map<string, Package | undefined>>();

interface Package {
  readonly json: PackageJson;
  /** The folders of its dependencies. */
  readonly dependencies: readonly string[];
}

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/;

/** Says which packages have changed in place since Node may have loaded them: that of this file, and those that it depends on. */
export function stalePackages(file: string, lookups: Lookups): string[] {
  const known = looked.get(lookups) ?? new Map<string, Package | undefined>();
  looked.set(lookups, known);
  const stale: string[] = [];
  const installed = PACKAGE_FOLDER.exec(file)?.[0];
  const folders = new Set(installed ? [installed] : []);
  for (const folder of folders) {
    if (!known.has(folder)) known.set(folder, packageIn(folder));
    const found = known.get(folder);
    if (!found) continue;
    const { name, version } = found.json;
    if (!versions.has(folder)) versions.set(folder, version);
    if (versions.get(folder) !== version)
      stale.push(`${name} ${versions.get(folder)}, although ${version} is installed`);
    for (const dependency of found.dependencies) folders.add(dependency);
  }
  const hash = hashAt(file);
  if (!hashes.has(file)) hashes.set(file, hash);
  return stale.length > 0 || hashes.get(file) === hash ? stale : [`${displayPath(file)} as it was before it changed`];
}

function packageIn(folder: string): Package | undefined {
  const json = packageJsonIn(folder);
  const names = Object.keys({ ...Object(json?.dependencies), ...Object(json?.optionalDependencies) });
  return json && { json, dependencies: names.flatMap((name) => find(name, folder) ?? []) };
}

function find(name: string, from: string): string | undefined {
  const folder = join(from, "node_modules", name);
  if (existsSync(folder)) return realPath(folder);
  return dirname(from) === from ? undefined : find(name, dirname(from));
}
