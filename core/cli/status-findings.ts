import { join } from "node:path";
import { BundleError, displayPath } from "../errors/bundle-error.js";
import { isWithin } from "../files/containment.js";
import type { HostManifest } from "../manifest/host-manifest.js";
import type { Manifest } from "../manifest/types.js";
import { type Hosting, packagePath } from "./hosting.js";

export interface Skipped {
  readonly path: string;
  /** Completes "it …". */
  readonly reason: string;
}

/** All that lies in a folder of bundles, is no bundle, and is not used in another way. `opened` are those that the host looked into. */
export function passedOver(hosting: Hosting, opened: ReadonlyMap<string, string>): Skipped[] {
  const { passedOver, locations, hostManifests } = hosting.layout;
  const used = new Set([...locations, ...hostManifests.map(({ file }) => file), hosting.options.data]);
  return [
    ...[...opened].flatMap(([path, reason]) => (path === hosting.options.data ? [] : { path, reason })),
    ...[...passedOver].flatMap(([path, reason]) => (used.has(path) ? [] : { path, reason })),
  ];
}

/** A host manifest with only settings or config is of use beside others, so it gets a warning only where it stands alone. */
export function emptyHostManifests({ layout: { hostManifests, locations } }: Hosting): string[] {
  return hostManifests.flatMap((manifest) => {
    const { file, bundles, sandboxed } = manifest;
    if (bundles.length + sandboxed.length > 0 || (locations.size > 0 && !isEmpty(manifest))) return [];
    const fault = isEmpty(manifest) ? "is empty" : "names no bundles";
    return `the host manifest ${displayPath(file)} ${fault}; add a line such as: bundles: [./plugins]`;
  });
}

function isEmpty({ file: _, bundles, sandboxed, grants, config, shared, ...settings }: HostManifest): boolean {
  return [bundles, sandboxed, grants, config, shared, settings].every((part) => Object.keys(part).length === 0);
}

/** For each shipped bundle that it leaves out, bundlehost-core has one whose activator, `absent.js`, only throws. */
export function leftOutOfCore({ name, folder = "", activator = "" }: Manifest): BundleError | undefined {
  const isStandIn = join(folder, activator) === join(folder, "absent.js") && isWithin(folder, packagePath("bundles"));
  if (!isStandIn) return undefined;
  return new BundleError("FULL_PACKAGE_NEEDED", `${name} needs the full bundlehost package`, {
    bundle: name,
    reason: "bundlehost-core is installed, which has only the host, the test kit, HTTP and the console",
    fix: "install the package bundlehost in its place",
  });
}
