import { dirname, extname, join } from "node:path";
import type { BundleError } from "../errors/bundle-error.js";
import { lazyLibrary } from "../files/lazy.js";
import { readText } from "../files/read.js";
import { readManifest } from "../manifest/read.js";
import { readArchive } from "./archive.js";
import { entriesOf, statOf } from "./paths.js";
import type { Snapshot } from "./snapshot.js";

// No file system says when a copy or a save has ended, so these are guesses. A wrong one costs time, or an error
// message that the next file makes obsolete; the last content runs either way.

const oxc = lazyLibrary<typeof import("oxc-transform")>("oxc-transform");

const CODE = /\.[cm]?[jt]sx?$/;
const RELATIVE_IMPORT = /^[^/*]*\b(?:from|import|require)[ (]{0,2}["'](\.\.?\/[^"']+)["']/;
const MAX_PARSED_BYTES = 2 ** 22;
const ENDINGS = [".ts", ".js", ".mts", ".mjs", ".cts", ".cjs", ".tsx", ".jsx", ".json"];

/** Whether files have come or gone, as in a copy, or an archive is being written. Otherwise it is a plain save. */
export function isRearranged(location: string, before: Snapshot | undefined, now: Snapshot): boolean {
  if (before?.files.size !== now.files.size || now.files.has(location)) return true;
  return [...now.files.keys()].some((path) => !before.files.has(path));
}

/** Whether a file has lost its content, as it has between a truncation and the write that follows. */
export function isTruncated(before: Snapshot | undefined, now: Snapshot): boolean {
  return [...now.files].some(([path, { size }]) => size === 0 && (before?.files.get(path)?.size ?? 0) > 0);
}

/** Whether the bundle refers to files that are not there, or is an archive that ends too early. */
export function lacksFiles(location: string, before: Snapshot | undefined, now: Snapshot): boolean {
  if (now.digest === "") return now.places.folders.length > 0 && before !== undefined;
  try {
    if (now.files.has(location)) return readArchive(location).length === 0;
    const { activator, exports } = readManifest(location);
    const modules = [activator, exports].flatMap((path) => (path ? join(location, path) : []));
    return ![...modules, ...changedCode(before, now).flatMap(importsOf)].every(hasModule);
  } catch (error) {
    const { code, location: at } = error as BundleError;
    return code === "ARCHIVE_TRUNCATED" || now.files.get(at?.file ?? "")?.size === 0;
  }
}

/** Whether the manifest or a changed module does not parse, as when only its first half has been written. */
export function isGarbled(location: string, before: Snapshot | undefined, now: Snapshot): boolean {
  if (now.digest === "" || now.files.has(location)) return false;
  try {
    readManifest(location);
    return changedCode(before, now).some((file) => oxc().transformSync(file, readText(file)).errors.length > 0);
  } catch {
    return true;
  }
}

/** The size of the `node_modules` folders that are new. While it grows, the copy goes on. */
export function weighNewPackages(before: Snapshot | undefined, now: Snapshot): number {
  const folders = now.packages.filter((folder) => !before?.packages.includes(folder));
  let weight = 0;
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) folders.push(path);
      weight += 1 + (entry.isFile() ? (statOf(path)?.size ?? 0) : 0);
    }
  }
  return weight;
}

function changedCode(before: Snapshot | undefined, now: Snapshot): string[] {
  return [...now.files]
    .filter(
      ([path, { hash, size }]) => CODE.test(path) && size < MAX_PARSED_BYTES && before?.files.get(path)?.hash !== hash,
    )
    .map(([path]) => path);
}

function importsOf(file: string): string[] {
  return readText(file)
    .split("\n")
    .flatMap((line) => (line.length < 500 && RELATIVE_IMPORT.exec(line)?.[1]) || [])
    .map((specifier) => join(dirname(file), specifier));
}

/** Whether some spelling of this module path has content. */
export function hasModule(path: string): boolean {
  const stem = CODE.test(path) ? path.slice(0, -extname(path).length) : path;
  return [path, ...ENDINGS.map((ending) => stem + ending)].some((candidate) => {
    const stats = statOf(candidate);
    return stats !== undefined && (stats.size > 0 || stats.isDirectory());
  });
}
