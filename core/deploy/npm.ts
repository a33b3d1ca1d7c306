import { join } from "node:path";
import { BundleError, displayPath, type Location } from "../errors/bundle-error.js";
import { packageFolder } from "../files/installation.js";
import { findInNodeModules, packagePlaces } from "./paths.js";

const SPECIFIER = /^npm:((?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*)(\/.*)?$/;

export function isNpm(source: string): boolean {
  return source.startsWith("npm:");
}

/** The paths at which the package of an entry would appear, if it were installed. */
export function placesOfPackage(source: string, folders: readonly string[]): string[] {
  const [, name, subpath = ""] = SPECIFIER.exec(isNpm(source) ? source : `npm:${source}`) ?? [];
  return name ? folders.flatMap(packagePlaces).map((folder) => join(folder, name, subpath)) : [];
}

/**
 * The path that `npm:<package>[/sub/folder]` means, looking from each of these folders in turn. It goes by folders, not
 * by `require.resolve`, since a bundle's package need not have an entry point or export its manifest.
 */
export function resolveNpm(source: string, folders: readonly string[], location?: Location): string {
  const [, name, subpath = ""] = SPECIFIER.exec(source) ?? [];
  if (!name) {
    const fix = "write npm:<package> or npm:<package>/<folder>; the version belongs in package.json";
    throw new BundleError("PACKAGE_NAME_INVALID", `${source} does not name an npm package`, { location, fix });
  }
  if (name === "bundlehost") return join(packageFolder(), subpath);
  for (const folder of folders) {
    const found = findInNodeModules(folder, name);
    if (found) return join(found, subpath);
  }
  throw new BundleError("PACKAGE_NOT_INSTALLED", `the npm package ${name} is not installed`, {
    location,
    reason: `it is in no node_modules at or above ${[...new Set(folders)].map(displayPath).join(" or ")}`,
    fix: `run: npm install ${name}`,
  });
}
