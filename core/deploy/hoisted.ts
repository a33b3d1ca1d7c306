import { isBuiltin } from "node:module";
import { join, posix, relative, sep } from "node:path";
import { liesIn } from "../files/containment.js";
import { isHostModule } from "../loader/modules/packages.js";
import { packageJsonIn } from "../loader/resolution/lookups.js";
import { findInNodeModules, realPathOf } from "./paths.js";

export interface Hoisted {
  /** By path in the archive, the real folders of the packages to add. */
  readonly folders: ReadonlyMap<string, string>;
  /** The names of those that are declared, and installed nowhere. */
  readonly missing: readonly string[];
}

/** Guards against packages whose versions can only be nested without end. */
const MAX_PACKAGES = 10_000;

/**
 * Finds the declared dependencies, direct or not, that lie outside a bundle's folder, as in a workspace. `packed` has the
 * paths that are in the archive already, and `provided` the names that the bundle gets from its host.
 */
export function findHoisted(root: string, packed: ReadonlySet<string>, provided: readonly string[]): Hoisted {
  const folders = new Map<string, string>();
  const missing = new Set<string>();
  const queue = new Map([[".", root]]);
  const realAt = (path: string): string | undefined =>
    folders.get(path) ?? (packed.has(path) ? realPathOf(join(root, path)) : undefined);
  const lookUp = (from: string, name: string): string | undefined => {
    const path = posix.join(from, "node_modules", name);
    return realAt(path) ? path : from === "." ? undefined : lookUp(posix.dirname(from), name);
  };

  for (const [from, folder] of queue) {
    const { dependencies, optionalDependencies } = packageJsonIn(folder) ?? {};
    for (const name of Object.keys({ ...Object(dependencies), ...Object(optionalDependencies) })) {
      const isProvided = from === "." && (provided.includes(name) || (isHostModule(name) && !isBuiltin(name)));
      if (isProvided || name === "bundlehost" || name.split("/").includes("..")) continue;
      const found = findInNodeModules(folder, name);
      if (!found) {
        if (!Object.hasOwn(Object(optionalDependencies), name)) missing.add(name);
        continue;
      }
      const real = realPathOf(found);
      let path = lookUp(from, name);
      if (path === undefined || realAt(path) !== real) {
        path = posix.join(path === undefined ? "." : from, "node_modules", name);
        folders.set(path, real);
      } else if (!folders.has(path) && liesIn(real, root)) path = relative(root, real).replaceAll(sep, "/");
      if (!queue.has(path) && queue.size < MAX_PACKAGES) queue.set(path, real);
    }
  }
  return { folders, missing: [...missing] };
}
