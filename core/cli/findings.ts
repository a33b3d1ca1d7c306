import { isAbsolute } from "node:path";
import { fileURLToPath } from "node:url";
import { isMeantAsBundle } from "../deploy/names.js";
import { entriesOf, statOf } from "../deploy/paths.js";
import { displayPath } from "../errors/bundle-error.js";
import { isWithin } from "../files/containment.js";
import { nearest } from "../files/nearest.js";
import { fullPath } from "../files/working-folder.js";
import type { Bundle } from "../lifecycle/types.js";
import { type Hosting, packagePath } from "./hosting.js";

const SHIPPED_PREFIX = "bundlehost.";

/** How to get a shipped bundle that a command line with sources of its own leaves out. */
export function leftOut(name: string): string | undefined {
  const folder = name.startsWith(SHIPPED_PREFIX) ? name.slice(SHIPPED_PREFIX.length) : "";
  const path = folder && [`manifests/${folder}.yaml`, `bundles/${folder}`].find((each) => statOf(packagePath(each)));
  return path
    ? `${name} ships with bundlehost, but is not in this host; add: --bundles npm:bundlehost/${path}`
    : undefined;
}

/** A warning for each shipped bundle that this one requires and the host lacks. */
export function shippedRequirements({ state, descriptor }: Bundle, bundles: () => readonly Bundle[]): string[] {
  return (state === "INSTALLED" ? descriptor.requires : []).flatMap(({ name }) => {
    const advice = leftOut(name);
    return advice && !bundles().some((bundle) => bundle.name === name) ? advice : [];
  });
}

/** A warning for a bundle whose manifest names no code, though a file is there that looks like its activator. */
export function unnamedActivator({ name, descriptor: { installUrl, libraries } }: Bundle): string | undefined {
  if (!installUrl || libraries.length > 0) return undefined;
  const file = entriesOf(fileURLToPath(installUrl)).find((entry) =>
    /^(activator|index|main)\.[cm]?[jt]s$/i.test(entry.name),
  );
  return (
    file && `${name} has no activator, so ${file.name} does not run; add to its manifest: activator: ./${file.name}`
  );
}

/** The folders among the bundles that hold no manifest. */
export function skippedFolders({ layout: { locations, archives }, options }: Hosting): string[] {
  return [...locations].filter((path) => !archives.has(path) && path !== options.data && !isMeantAsBundle(path));
}

/** What the command line names, and then what its host manifests do, apart from packages and the shipped bundles. */
export function watchedSources({ named, layout: { hostManifests } }: Hosting): string[] {
  const given = new Set(named.map((source) => fullPath(source)));
  const listed = hostManifests
    .flatMap(({ bundles, sandboxed }) => [...bundles, ...sandboxed].map(({ source }) => source))
    .filter((path) => isAbsolute(path) && !given.has(path))
    .filter((path) => !["bundles", "manifests"].some((shipped) => isWithin(path, packagePath(shipped))));
  return [...named, ...new Set(listed.map(displayPath))];
}

/** Config for a bundle that is not there may be meant for one to come, so only a near miss gets a warning. */
export function mistypedConfig({ layout: { config } }: Hosting, bundles: readonly Bundle[]): string[] {
  const names = new Set(bundles.map(({ name }) => name));
  const unconfigured = [...names].filter((name) => !config.has(name));
  return [...config.keys()].flatMap((name) => {
    const meant = names.has(name) ? undefined : nearest(name, unconfigured);
    return meant ? `there is config for ${name}, but no such bundle; did you mean ${meant}?` : [];
  });
}
