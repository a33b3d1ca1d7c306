import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

interface PackageJson {
  readonly type?: unknown;
  readonly main?: unknown;
}

/** Gives `undefined` where the folder has none that parses. */
export function packageJsonIn(folder: string): PackageJson | undefined {
  try {
    return Object(JSON.parse(readFileSync(join(folder, "package.json"), "utf8").trim()));
  } catch {
    return undefined;
  }
}

/** Whether the nearest `package.json` says `"type": "module"`. */
export function isInModulePackage(folder: string): boolean {
  const found = packageJsonIn(folder);
  if (found) return found.type === "module";
  return dirname(folder) !== folder && isInModulePackage(dirname(folder));
}
