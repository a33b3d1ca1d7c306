import { sep } from "node:path";

// These compare the text of absolute paths, and follow no link.

const PACKAGES = `${sep}node_modules${sep}`;

export function liesIn(path: string, folder: string): boolean {
  return path.startsWith(folder + sep);
}

/** As `liesIn`, but the folder itself counts too. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || liesIn(path, folder);
}

/** Whether the path leads through a `node_modules` folder; with `below`, one that comes after that beginning of it. */
export function liesInPackages(path: string, below = ""): boolean {
  return path.includes(PACKAGES, below.length);
}
