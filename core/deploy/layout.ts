import type { Dirent, Stats } from "node:fs";
import { basename, dirname, resolve, sep } from "node:path";
import { BundleError, displayPath, type Location, workingFolder } from "../errors/bundle-error.js";
import type { Cache } from "../files/cache.js";
import { nearest } from "../files/nearest.js";
import { baseOf } from "../files/working-folder.js";
import { type HostManifest, readHostManifest, type SharedEntry } from "../manifest/host-manifest.js";
import { isBundleFolder } from "../manifest/read.js";
import type { Config, Permissions } from "../manifest/types.js";
import { isArchiveName, isScratch } from "./names.js";
import { isNpm, placesOfPackage, resolveNpm } from "./npm.js";
import { entriesOf, realPathOf, stampOf, statOf } from "./paths.js";
import type { Places } from "./snapshot.js";

export type Settings = Omit<HostManifest, "file" | "bundles" | "sandboxed" | "grants" | "config" | "shared">;

/** What the entries of `bundles` come to at one moment. */
export interface Layout {
  /** Archives, and folders that are or may become bundles. */
  readonly locations: ReadonlySet<string>;
  /** Those of `locations` that are archives. */
  readonly archives: ReadonlySet<string>;
  /** Those of `archives` that are zips or jars which nobody has named. They may be libraries or data, without fault. */
  readonly unnamedZips: ReadonlySet<string>;
  /** What else lies in the folders of bundles, each with the words that complete "it …". */
  readonly passedOver: ReadonlyMap<string, string>;
  /** All that lies at or below one of these paths runs in the sandbox. */
  readonly sandboxed: ReadonlySet<string>;
  readonly grants: ReadonlyMap<string, Permissions>;
  readonly config: ReadonlyMap<string, Config>;
  readonly shared: ReadonlyMap<string, SharedEntry>;
  /** Those that were read, the one with the last word last. */
  readonly hostManifests: readonly HostManifest[];
  readonly settings: Settings;
  /** Entries that lead nowhere, which matters only to a host that will not see them arrive. */
  readonly missing: readonly BundleError[];
  readonly errors: readonly BundleError[];
  readonly places: Places;
}

const BUNDLE_MANIFEST = /^(bundle\.ya?ml|plugin\.xml|fragment\.xml)$/i;

export function isHostManifestName(path: string): boolean {
  return /\.(ya?ml|json)$/i.test(path) && !BUNDLE_MANIFEST.test(basename(path));
}

/** Expands the entries of `bundles`: host manifests, npm packages and folders of bundles. */
export class LayoutReader {
  readonly #entries: readonly string[];
  readonly #sandboxed: readonly string[];
  readonly #cache: Cache | undefined;
  readonly #cwd = workingFolder();
  /** By file. A host manifest that breaks while the host runs keeps its last good meaning. */
  readonly #lastGood = new Map<string, HostManifest>();
  #isFirst = true;

  constructor(entries: readonly string[], cache: Cache | undefined, sandboxed: readonly string[] = []) {
    this.#sandboxed = sandboxed;
    this.#entries = entries;
    this.#cache = cache;
  }

  /** Throws for a bad host manifest, until it has once succeeded. */
  read(): Layout {
    const locations = new Set<string>();
    const archives = new Set<string>();
    const named = new Set<string>();
    const passedOver = new Map<string, string>();
    const sandboxed = new Set<string>();
    const grants = new Map<string, Permissions>();
    const config = new Map<string, Config>();
    const shared = new Map<string, SharedEntry>();
    const hostManifests: HostManifest[] = [];
    const settings = {};
    const missing: BundleError[] = [];
    const errors: BundleError[] = [];
    const folders = new Set<string>();
    const probes = new Map<string, string>();
    const included = new Set<string>();

    const confine = (path: string): void => void sandboxed.add(path).add(realPathOf(path));
    const addFolderOfBundles = (folder: string, isSandboxed: boolean): void => {
      folders.add(folder);
      for (const entry of entriesOf(folder)) {
        const { name } = entry;
        const path = folder.endsWith(sep) ? folder + name : folder + sep + name;
        const ignored = whyIgnored(name);
        if (ignored) {
          passedOver.set(path, ignored);
          continue;
        }
        const kind = entry.isSymbolicLink() ? statOf(path) : entry;
        if (entry.isSymbolicLink() && isSandboxed) confine(path);
        if (entry.isSymbolicLink()) probes.set(path, stampOf(statOf(path)));
        if (kind?.isFile() && isArchiveName(name)) archives.add(path);
        if (kind?.isDirectory() || archives.has(path)) locations.add(path);
        else passedOver.set(path, whyNoBundle(name, kind));
      }
    };
    const addHostManifest = (path: string): void => {
      const real = realPathOf(path);
      if (included.has(real)) return;
      included.add(real);
      folders.add(dirname(path));
      const manifest = this.#read(path, errors);
      if (!manifest) return;
      const {
        file,
        bundles,
        sandboxed: strangers,
        grants: granted,
        config: configs,
        shared: modules,
        ...own
      } = manifest;
      for (const { source, written, location } of bundles) add(source, location, written);
      for (const { source, written, location } of strangers) add(source, location, written, true);
      for (const [name, permissions] of Object.entries(granted)) grants.set(name, permissions);
      for (const [name, keys] of Object.entries(configs)) config.set(name, { ...config.get(name), ...keys });
      for (const [name, entry] of Object.entries(modules)) shared.set(name, entry);
      Object.assign(settings, own);
      hostManifests.push(manifest);
    };
    const add = (source: string, origin?: Location, written = source, isSandboxed = false): void => {
      const path = this.#locate(source, written, origin, errors);
      const stats = path === undefined ? undefined : statOf(path);
      // A package manager takes a package's folder away while it replaces it.
      const from = [origin && dirname(origin.file), this.#cwd].filter((folder) => folder !== undefined);
      for (const place of stats ? [] : placesOfPackage(isNpm(source) ? source : written, from))
        probes.set(place, stampOf(statOf(place)));
      if (!path) return;
      probes.set(path, stampOf(stats));
      if (isSandboxed) confine(path);
      if (stats?.isDirectory()) {
        if (isBundleFolder(path)) locations.add(path);
        else addFolderOfBundles(path, isSandboxed);
      } else if (isHostManifestName(path) && isSandboxed) errors.push(notSandboxable(path, origin));
      else if (isHostManifestName(path)) addHostManifest(path);
      else if (!stats) missing.push(notFound(path, origin));
      else {
        named.add(path);
        archives.add(path);
        locations.add(path);
      }
    };

    for (const entry of this.#entries) add(entry);
    for (const entry of this.#sandboxed) add(entry, undefined, entry, true);
    this.#isFirst = false;
    return {
      locations,
      archives,
      unnamedZips: new Set([...archives].filter((path) => /\.(zip|jar)$/i.test(path) && !named.has(path))),
      passedOver,
      sandboxed,
      grants,
      config,
      shared,
      hostManifests,
      settings,
      missing,
      errors,
      places: { folders: [...folders], probes },
    };
  }

  #locate(source: string, written: string, origin: Location | undefined, errors: BundleError[]): string | undefined {
    try {
      const cwd = this.#cwd ?? baseOf(origin?.file ?? source);
      const folders: [string, ...string[]] = origin ? [dirname(origin.file), cwd] : [cwd];
      return locate(source, folders, origin, written);
    } catch (error) {
      errors.push(error as BundleError);
      return undefined;
    }
  }

  #read(file: string, errors: BundleError[]): HostManifest | undefined {
    // An empty file is most likely in the middle of being saved.
    if (this.#lastGood.has(file) && statOf(file)?.size === 0) return this.#lastGood.get(file);
    try {
      this.#lastGood.set(file, readHostManifest(file, process.env, { cache: this.#cache }));
    } catch (error) {
      if (this.#isFirst || !(error instanceof BundleError)) throw error;
      errors.push(error);
    }
    return this.#lastGood.get(file);
  }
}

function whyIgnored(name: string): string | undefined {
  if (name === "node_modules") return "holds npm packages, which are not searched for bundles";
  if (name.startsWith(".")) return "has a name that begins with a dot";
  return isScratch(name) ? "has the name of a temporary file, or of a tool's own" : undefined;
}

function whyNoBundle(name: string, kind: Dirent | Stats | undefined): string {
  if (!kind) return "is a link that leads nowhere";
  if (isHostManifestName(name)) return "is not a bundle, and a host manifest is read only where it is named";
  return "is neither a folder nor an archive (.tgz, .tar.gz, .tar, .zip, .jar)";
}

/** The absolute path that a source means. A bundle's manifest stands for its folder, and a bare name for a package where no path has it. */
export function locate(
  source: string,
  folders: readonly [string, ...string[]],
  origin?: Location,
  written = source,
): string {
  const given = resolve(folders[0], isNpm(source) ? resolveNpm(source, folders, origin) : source);
  const path = statOf(given) ? given : (packageMeant(written, folders) ?? given);
  return BUNDLE_MANIFEST.test(basename(path)) ? dirname(path) : path;
}

/** Only a bundle or a host manifest will do, since a drop-in folder that is yet to be made may share a package's name. */
function packageMeant(name: string, folders: readonly string[]): string | undefined {
  try {
    const path = resolveNpm(`npm:${name}`, folders);
    const stats = statOf(path);
    return (stats?.isDirectory() ? isBundleFolder(path) : stats && isHostManifestName(path)) ? path : undefined;
  } catch {
    return undefined;
  }
}

function notSandboxable(path: string, location: Location | undefined): BundleError {
  return new BundleError("OPTION_INVALID", `${displayPath(path)} is a host manifest, which cannot be sandboxed`, {
    location,
    reason: "it could set the config and the grants of any bundle",
    fix: "list its bundles under sandboxed instead",
  });
}

export function notFound(path: string, location?: Location): BundleError {
  const names = entriesOf(dirname(path)).map(({ name }) => name);
  const meant = nearest(basename(path), names);
  const general = path.includes("*") ? "name the folder that holds the bundles, without *" : "check the path";
  const fix = meant && meant !== basename(path) ? `did you mean ${meant}?` : general;
  return new BundleError("SOURCE_NOT_FOUND", `there is no folder or archive ${displayPath(path)}`, { location, fix });
}
