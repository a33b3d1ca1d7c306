import { type Dirent, existsSync, readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** Follows links. Whatever cannot be reached, such as a link in a circle, is not there. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The path without links, as far as it exists. */
export function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    const parent = dirname(path);
    return parent === path ? path : join(realPathOf(parent), basename(path));
  }
}

/** Differs once the path leads to another folder, or to a file that has been written. */
export function stampOf(stats: Stats | undefined): string {
  if (!stats) return "";
  const identity = `${stats.dev}:${stats.ino}`;
  return `${identity}:${stats.isDirectory() ? stats.birthtimeMs : `${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}`}`;
}

/** The first `node_modules/<name>` that Node would find from this folder. */
export function findInNodeModules(from: string, name: string): string | undefined {
  return packagePlaces(from)
    .map((folder) => join(folder, name))
    .find((candidate) => existsSync(candidate));
}

/** Where Node would look for packages from this folder, nearest first, whether or not they are there. */
export function packagePlaces(from: string): string[] {
  return [join(from, "node_modules"), ...(dirname(from) === from ? [] : packagePlaces(dirname(from)))];
}

export function packageFoldersAbove(from: string): string[] {
  return packagePlaces(from).filter((folder) => existsSync(folder));
}

/** In order of name. A folder that has just gone is empty. */
export function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}
