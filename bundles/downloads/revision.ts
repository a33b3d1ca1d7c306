import { createHash, type Hash, randomUUID } from "node:crypto";
import { lstatSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Bundle, Framework, ServiceReference } from "bundlehost";

const MAX_HASHED_SIZE = 2 ** 20;
const MAX_DEPTH = 12;

const known = new WeakMap<ServiceReference, string>();

/**
 * Stands for the code and config behind a service. It comes from the files of its bundle and of those that it requires,
 * so it is the same after a restart and on other machines. Where files cannot vouch for what runs, it is unique.
 */
export function revisionOf(reference: ServiceReference, host: Framework): string {
  let revision = known.get(reference);
  if (!revision) {
    const bundle = host.bundles().find(({ id }) => id === reference.bundle?.id);
    // In an overlapping reload the files are the new revision's, and the service may be the old one's.
    if (bundle?.condition === "changing") return randomUUID();
    try {
      revision = digest(bundle);
    } catch {
      revision = randomUUID();
    }
    known.set(reference, revision);
  }
  return revision;
}

function digest(provider: Bundle | undefined): string {
  const started = provider?.started?.at.getTime();
  if (!provider || started === undefined) return randomUUID();
  const hash = createHash("sha256");
  const bundles = new Set([provider]);
  for (const bundle of bundles) {
    for (const wire of bundle.wires) bundles.add(wire);
    if (!bundle.location) return randomUUID();
    hash.update(JSON.stringify([bundle.name, bundle.version, bundle.config]));
    const changed = hashTree(hash, bundle.location, 0, bundle.descriptor.isolation !== "sandbox");
    // File times have fractions of a millisecond, and the start time has none.
    if (changed >= started + 1) return randomUUID();
  }
  return hash.digest("hex");
}

/** Gives the time of the latest change to a file. A stranger's links could lead round in circles, or over the whole disk. */
function hashTree(hash: Hash, path: string, depth: number, followsLinks: boolean): number {
  const stats = followsLinks || depth === 0 ? statSync(path) : lstatSync(path);
  if (stats.isFile()) {
    hash.update(`${stats.size}:`).update(stats.size > MAX_HASHED_SIZE ? `${stats.mtimeMs}` : readFileSync(path));
    return stats.ctimeMs;
  }
  if (!stats.isDirectory() || depth > MAX_DEPTH) return 0;
  let changed = 0;
  for (const name of readdirSync(path).sort()) {
    if (name.startsWith(".") || name === "node_modules") continue;
    changed = Math.max(changed, hashTree(hash.update(`${name}/`), join(path, name), depth + 1, followsLinks));
  }
  return changed;
}
