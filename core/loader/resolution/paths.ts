import { readdirSync, statSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { nearest } from "../../files/nearest.js";
import { packageJsonIn } from "./lookups.js";

export const CODE = /^\.(?:[cm]?[jt]s|[jt]sx)$/i;
const EXTENSIONS = [".ts", ".js", ".tsx", ".jsx", ".mts", ".mjs", ".cts", ".cjs", ".json", ".node"];
const SOURCE_OF: Readonly<Record<string, readonly string[]>> = {
  ".js": [".ts", ".tsx"],
  ".jsx": [".tsx"],
  ".mjs": [".mts"],
  ".cjs": [".cts"],
};

export const isRelative = (specifier: string): boolean => /^\.\.?(?:[/\\]|$)/.test(specifier);

/** The specifier that was probably meant, where `specifier` led to the missing `path`. */
export function similarSpecifier(specifier: string, path: string): string | undefined {
  const stem = (name: string): string => basename(name, extname(name));
  try {
    const names = readdirSync(dirname(path)).filter((name) => EXTENSIONS.includes(extname(name)));
    const meant = nearest(stem(path), names.map(stem));
    const name = names.find((each) => stem(each) === meant);
    return name && specifier.replace(/[^/\\]*$/, () => name);
  } catch {
    return undefined;
  }
}

type Exists = (file: string) => boolean;

/** The file that an absolute path means. As for tsc, `x.js` in a TypeScript file is `x.ts` even if both exist. */
export function firstFile(path: string, typed: boolean, exists: Exists): string | undefined {
  const asFile = path.endsWith("/") ? undefined : namedFile(path, typed, exists);
  if (asFile) return asFile;
  const main = packageJsonIn(path)?.main;
  const entry = typeof main === "string" ? join(path, main) : undefined;
  return (entry && (namedFile(entry, typed, exists) ?? indexFile(entry, exists))) ?? indexFile(path, exists);
}

function indexFile(folder: string, exists: Exists): string | undefined {
  return EXTENSIONS.map((extension) => join(folder, `index${extension}`)).find(exists);
}

function namedFile(path: string, typed: boolean, exists: Exists): string | undefined {
  const extension = extname(path);
  const sources = (SOURCE_OF[extension] ?? []).map((source) => path.slice(0, -extension.length) + source);
  const named = typed ? [...sources, path] : [path, ...sources];
  return named.find(exists) ?? EXTENSIONS.map((added) => path + added).find(exists);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

/** A specifier may be a URL, with escapes and a query. */
export function unescaped(specifier: string): string {
  try {
    return decodeURIComponent(specifier.replace(/[?#].*/, ""));
  } catch {
    return specifier;
  }
}

/** Whether the path means a declaration file, which has types and nothing to run. */
export function isDeclaration(path: string): boolean {
  const stems = [path.replace(/(\.d)?\.[cm]?[jt]s$/, ""), join(path, "index")];
  return stems.some((stem) => [".d.ts", ".d.mts", ".d.cts"].some((ending) => isFile(stem + ending)));
}
