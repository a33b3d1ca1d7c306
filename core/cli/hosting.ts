import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { isHostManifestName, type Layout, LayoutReader } from "../deploy/layout.js";
import { type DeployOptions, STATE_USE } from "../deploy/options.js";
import type { BundleError } from "../errors/bundle-error.js";
import { Cache } from "../files/cache.js";
import { fullPath } from "../files/working-folder.js";
import type { CommandCall } from "../host/command.js";
import type { Bundle } from "../lifecycle/types.js";

type Options = CommandCall["options"];

/** The host that a command line asks for. */
export interface Hosting {
  /** What the user named, or the drop-in folder. */
  readonly named: readonly string[];
  /** What `named` comes to. */
  readonly layout: Layout;
  /** Paths that the user named, and that are not there. Nobody has to have a drop-in folder. */
  readonly missing: readonly BundleError[];
  readonly options: DeployOptions & { readonly data: string };
}

const DROP_IN_FOLDER = "plugins";
const DATA_FOLDER = "data";

/** For `run` and `status`. */
export function hostingOf(args: readonly string[], options: Options): Hosting {
  const isDefault = args.length === 0;
  const base = isDefault ? ["default"] : args.some(isHostManifestName) ? [] : ["tools"];
  const named = [...(isDefault ? [DROP_IN_FOLDER] : args), ...dropIns(options)];
  const shipped = [...base, ...(options.console ? ["console"] : [])];
  const found = hosting(shipped, named, options, (hasData) => (hasData || isDefault ? undefined : "none"));
  return isDefault && !existsSync(DROP_IN_FOLDER) ? { ...found, missing: found.missing.slice(1) } : found;
}

/** For the commands that bundles contribute. */
export function toolHosting(options: Options): Hosting {
  return hosting(["tools"], dropIns(options), options, () => "config");
}

/** For the commands that change packages. Without a host manifest, the host is the one that a plain `run` starts. */
export function packageHosting(options: Options): Hosting["options"] {
  const named = typeof options.host === "string" ? [options.host] : dropIns(options).filter(isHostManifestName);
  return { ...presentOnly(hostingOf(named, options)), [STATE_USE]: undefined };
}

/** Whether it is there only because the command brings it along. */
export function isBroughtAlong({ location }: Bundle, { layout }: Hosting): boolean {
  return location?.startsWith(packagePath("bundles/")) === true && !layout.locations.has(location);
}

/** For a host that does not watch: refuses paths that are not there, and does without an absent drop-in folder. */
export function presentOnly({ missing: [missing], layout, options }: Hosting): Hosting["options"] {
  if (missing) throw missing;
  const bundles = options.bundles?.filter((entry) => entry !== DROP_IN_FOLDER || layout.missing.length === 0);
  return { ...options, bundles, watch: false };
}

function hosting(
  shipped: readonly string[],
  named: readonly string[],
  options: Options,
  stateUse: (hasData: boolean) => DeployOptions[typeof STATE_USE],
): Hosting {
  const cache = new Cache();
  const layout = new LayoutReader(named, cache).read();
  cache.flush();
  const data = typeof options.data === "string" ? options.data : layout.settings.data;
  const bundles = [...shipped.map((name) => packagePath(`manifests/${name}.yaml`)), ...named];
  return {
    named,
    layout,
    missing: layout.missing,
    options: { bundles, data: fullPath(data ?? DATA_FOLDER), [STATE_USE]: stateUse(data !== undefined) },
  };
}

function dropIns({ bundles }: Options): readonly string[] {
  return Array.isArray(bundles) ? bundles : [];
}

export function packagePath(path: string): string {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}
