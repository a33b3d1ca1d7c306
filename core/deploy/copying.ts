import { dirname, extname, join } from "node:path";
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

/** Whether the bundle refers to files that are not there, or has one that does not parse. */
export function isIncomplete(location: string, before: Snapshot | undefined, now: Snapshot): boolean {
  if (now.digest === "") return now.places.folders.length > 0 && Boolean(before?.digest);
  try {
    if (now.files.has(location)) return readArchive(location).length === 0;
    const { activator, exports } = readManifest(location);
    if ([activator, exports].some((path) => path && !hasModule(join(location, path)))) return true;
    const changed = [...now.files].filter(([path, { hash }]) => before?.files.get(path)?.hash !== hash);
    return changed.some(([path, { size }]) => CODE.test(path) && size < MAX_PARSED_BYTES && !isWholeModule(path));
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

function isWholeModule(file: string): boolean {
  const text = readText(file);
  if (oxc().transformSync(file, text).errors.length > 0) return false;
  const lines = text.split("\n").filter((line) => line.length < 500);
  return lines.every((line) => {
    const imported = RELATIVE_IMPORT.exec(line)?.[1];
    return !imported || hasModule(join(dirname(file), imported));
  });
}

function hasModule(path: string): boolean {
  const stem = CODE.test(path) ? path.slice(0, -extname(path).length) : path;
  return [path, ...ENDINGS.map((ending) => stem + ending)].some((candidate) => {
    const stats = statOf(candidate);
    return stats !== undefined && (stats.size > 0 || stats.isDirectory());
  });
}
