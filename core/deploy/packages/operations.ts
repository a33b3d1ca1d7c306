import { BundleError } from "../../errors/bundle-error.js";
import type {
  AddedPackage,
  AddOptions,
  PackageChange,
  Packages,
  PackageUpdate,
} from "../../lifecycle/package-types.js";
import type { Bundle } from "../../lifecycle/types.js";
import { isData } from "../../manifest/data.js";
import { type Locked, type LockedSet, runsAlike } from "./locked.js";
import type { PackageManager } from "./manager.js";
import type { Registry } from "./registry.js";
import { parseSpec } from "./spec.js";

export interface Operations extends Omit<Packages, "lockfileHash"> {
  /** Gives no bundle where the host is stopped. */
  add(spec: string, options?: AddOptions): Promise<{ bundle: Bundle | undefined; changes: PackageChange[] }>;
}

/** How many times npm runs at once, to look up versions. */
const LOOKUPS = 4;

/** The public calls, each as a question to the registry or an edit of the set of packages. */
export function operationsOf(manager: PackageManager): Operations {
  const previousOf = (name: string): LockedSet | undefined => {
    const earlier = manager.ledger.record.previous.get(name);
    return runsAlike(earlier?.get(name), manager.packages.get(name)) ? undefined : earlier;
  };
  return {
    async add(given, options = {}) {
      const spec = parseSpec(given);
      const flags = { scripts: options.scripts, sandbox: options.sandbox };
      for (const [key, value] of Object.entries(flags)) {
        if (value !== undefined && typeof value !== "boolean")
          throw new BundleError("OPTION_INVALID", `${key} must be true or false`);
      }
      if (options.config !== undefined && !isData(options.config))
        throw new BundleError("OPTION_INVALID", "config must be an object");
      let name = "";
      const changes = await manager.change(async (planner) => {
        name = await planner.add(spec, flags);
        if (options.config) await planner.configure(name, options.config);
      }, options);
      return { bundle: manager.roster.installed().get(name)?.bundle, changes };
    },

    async list() {
      const installed = manager.roster.installed();
      const describe = ([name, { version, range, required, scripts, sandbox }]: [string, Locked]): AddedPackage => {
        const previous = previousOf(name)?.get(name)?.version;
        return {
          name,
          version,
          bundle: installed.get(name)?.bundle.name,
          range,
          previous,
          required: !!required,
          scripts: !!scripts,
          ...(sandbox && { sandbox }),
        };
      };
      return [...manager.packages].map(describe).sort((a, b) => (a.name < b.name ? -1 : 1));
    },

    search: (text = "") => manager.registry().search(text),
    describe: (name) => manager.registry().describe(name),

    async outdated() {
      const updates = await updatesOf(manager.registry(), [...manager.packages]);
      return updates.filter(({ version, wanted, latest }) => wanted !== version || latest !== version);
    },

    upgrade: (names = [], options = {}) =>
      manager.change(async (planner) => {
        const named = [names].flat().map((name) => planner.find(name));
        const chosen = [...planner.packages].filter(([name]) => named.length === 0 || named.includes(name));
        options.progress?.("looking for newer versions");
        for (const { name, version, wanted, latest } of await updatesOf(manager.registry(options.signal), chosen)) {
          const { range, required } = planner.packages.get(name) as Locked;
          // One that is merely required leaves its range when the package that requires it does.
          const to = options.latest && (!required || named.includes(name)) ? latest : wanted;
          const keeps = { range: to === wanted && range ? range : `^${to}`, ...(required && { required }) };
          if (to !== version) await planner.add(parseSpec(`${name}@${to}`), {}, keeps);
        }
      }, options),

    rollback: (given, options) =>
      manager.change((planner) => {
        const name = planner.find(given);
        const running = manager.packages.get(name);
        // Where a lockfile names a version that was refused, the one before it is the one that still runs.
        const earlier =
          running && !runsAlike(running, planner.packages.get(name)) ? manager.packages : previousOf(name);
        if (earlier) return planner.revert(name, earlier);
        throw new BundleError("PACKAGE_NO_PREVIOUS", `${name} has no previous version in this data folder`, {
          fix: `name the version that you want: bundlehost add ${name}@<version>`,
        });
      }, options),

    remove: (name, options) => manager.change((planner) => planner.remove(planner.find(name)), options),
  };
}

async function updatesOf(registry: Registry, packages: readonly [string, Locked][]): Promise<PackageUpdate[]> {
  const waiting = packages.filter(([, { from }]) => from === undefined).sort(([a], [b]) => (a < b ? -1 : 1));
  const updates: PackageUpdate[] = [];
  while (waiting.length > 0)
    updates.push(...(await Promise.all(waiting.splice(0, LOOKUPS).map(([name, one]) => registry.updateOf(name, one)))));
  return updates;
}
