import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { hasModule } from "../deploy/copying.js";
import { isMeantAsBundle } from "../deploy/names.js";
import { entriesOf, statOf } from "../deploy/paths.js";
import { BundleError } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { Bundle } from "../lifecycle/types.js";
import { readManifest } from "../manifest/read.js";
import type { Hosting } from "./hosting.js";

/** Finds an activator or an `exports` module that the manifest names, and that is not there. */
export function missingModule({ name, descriptor: { installUrl } }: Bundle): BundleError | undefined {
  if (!installUrl) return undefined;
  const folder = fileURLToPath(installUrl);
  const manifest = readManifest(folder);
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
export function skippedFolders({ plan: { locations, archives }, options }: Hosting): string[] {
  return [...locations].filter((path) => !archives.has(path) && path !== options.data && !isMeantAsBundle(path));
}

/** Config for a bundle that is not there may be meant for one to come, so only a near miss gets a warning. */
export function mistypedConfig({ plan: { config } }: Hosting, bundles: readonly Bundle[]): string[] {
  const names = new Set(bundles.map(({ name }) => name));
  const unconfigured = [...names].filter((name) => !config.has(name));
  return [...config.keys()].flatMap((name) => {
    const meant = names.has(name) ? undefined : nearest(name, unconfigured);
    return meant ? `there is config for ${name}, but no such bundle; did you mean ${meant}?` : [];
  });
}
