import { basename, join } from "node:path";
import { BundleError } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { Manifest } from "../manifest/types.js";
import { hasModule } from "./copying.js";
import { entriesOf, statOf } from "./paths.js";

/** Finds an activator or an `exports` module that the manifest names, and that is not there. */
export function missingModule(manifest: Manifest): BundleError | undefined {
  const { name, folder = "" } = manifest;
  // An Eclipse plug-in's modules may lie in its fragments.
  if (!/\.ya?ml$/i.test(manifest.file ?? "")) return undefined;
  for (const key of ["activator", "exports"] as const) {
    const path = manifest[key];
    if (path === undefined || statOf(join(folder, path)) || hasModule(join(folder, path))) continue;
    const siblings = entriesOf(join(folder, path, "..")).map((entry) => entry.name);
    const meant = nearest(basename(path), siblings);
    return new BundleError("MODULE_NOT_FOUND", `${name} names ${path} as its ${key}, but there is no such file`, {
      bundle: name,
      location: manifest.locations?.[key],
      fix: meant ? `did you mean ${meant}?` : "create the file, or correct the path",
    });
  }
  return undefined;
}
