import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type DeployOptions, STATE_USE } from "../deploy/options.js";
import { isHostManifestName, type Plan, Planner } from "../deploy/plan.js";
import { Cache } from "../files/cache.js";
import type { CommandCall } from "../host/command.js";
import type { Bundle } from "../lifecycle/types.js";

type Options = CommandCall["options"];

/** The host that a command line asks for. */
export interface Hosting {
  /** What the user named, or the drop-in folder. */
  readonly named: readonly string[];
  /** What `named` comes to. */
  readonly plan: Plan;
  readonly options: DeployOptions & { readonly data: string };
}

export const DROP_IN_FOLDER = "plugins";
const DATA_FOLDER = "data";

/** For `run` and `status`. */
export function hostingOf(args: readonly string[], options: Options): Hosting {
  const isDefault = args.length === 0;
  const base = isDefault ? ["default"] : args.some(isHostManifestName) ? [] : ["tools"];
  const named = [...(isDefault ? [DROP_IN_FOLDER] : args), ...dropIns(options)];
  return hosting([...base, ...(options.console ? ["console"] : [])], named, options, (hasData) =>
    hasData || isDefault ? undefined : "none",
  );
}

/** For the commands that bundles contribute. */
export function toolHosting(options: Options): Hosting {
  return hosting(["tools"], dropIns(options), options, () => "config");
}

/** Whether it is there only because the command brings it along. */
export function isBroughtAlong({ location }: Bundle, { plan }: Hosting): boolean {
  return location?.startsWith(packagePath("bundles/")) === true && !plan.locations.has(location);
}

function hosting(
  shipped: readonly string[],
  named: readonly string[],
  options: Options,
  stateUse: (hasData: boolean) => DeployOptions[typeof STATE_USE],
): Hosting {
  const cache = new Cache();
  const plan = new Planner(named, cache).plan();
  cache.flush();
  const data = typeof options.data === "string" ? options.data : plan.settings.data;
  const bundles = [...shipped.map((name) => packagePath(`manifests/${name}.yaml`)), ...named];
  return {
    named,
    plan,
    options: { bundles, data: resolve(data ?? DATA_FOLDER), [STATE_USE]: stateUse(data !== undefined) },
  };
}

function dropIns({ bundles }: Options): readonly string[] {
  return Array.isArray(bundles) ? bundles : [];
}

export function packagePath(path: string): string {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}
