import { dirname, join, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BundleError, displayPath, type Location, messageOf, workingFolder } from "../errors/bundle-error.js";
import { ownUrl } from "../files/installation.js";
import { isTypeScript } from "../loader/compiler/types.js";
import { isHostModule } from "../loader/modules/packages.js";
import { Lookups } from "../loader/resolution/lookups.js";
import { resolvePackage } from "../loader/resolution/npm.js";
import type { SharedModule } from "../loader/types.js";
import type { SharedEntry } from "../manifest/host-manifest.js";
import { parseSemver } from "../manifest/version.js";
import { findInNodeModules, realPathOf, statOf } from "./paths.js";

const IMPORT_NAME = /^(?:@[\w.~-]+\/)?[\w#~$][^\s\\]*$/;
const PACKAGE_OF_NAME = /^(?:@[^/]+\/)?[^/]+/;

/** Finds the modules that the app shares, and their versions. Runs none of them. The options beat the host manifests. */
export function findShared(
  fromManifests: ReadonlyMap<string, SharedEntry>,
  fromOptions: Readonly<Record<string, object | string>> = {},
): Map<string, SharedModule> {
  const modules = new Map<string, SharedModule>();
  for (const [name, { source, location }] of fromManifests) {
    if (!Object.hasOwn(fromOptions, name)) modules.set(name, moduleOf(name, source, location));
  }
  for (const [name, given] of Object.entries(fromOptions)) modules.set(name, moduleOf(name, given));
  return modules;
}

/**
 * Where Node itself can load a module in TypeScript, as under tsx, the app may have it already, and bundles must get
 * that instance. Where Node cannot, the loader compiles it, and reports whatever is wrong with it.
 */
export async function adoptTypeScript(modules: Iterable<SharedModule>): Promise<void> {
  for (const module of modules) {
    if (module.exports || !isTypeScript(module.file ?? "")) continue;
    module.exports = await import(pathToFileURL(module.file as string).href).catch(() => undefined);
  }
}

function moduleOf(name: string, given: object | string, location?: Location): SharedModule {
  if (!IMPORT_NAME.test(name) || isHostModule(name)) {
    throw new BundleError("SHARED_INVALID", `the app cannot share a module as ${JSON.stringify(name)}`, {
      location,
      reason: isHostModule(name) ? "every bundle gets that from Node or the host" : "that is no name to import",
      fix: "give it a name like a package's, such as @acme/sdk",
    });
  }
  const folders = location ? [dirname(location.file)] : [workingFolder() ?? sep, ...mainFolder()];
  if (typeof given === "string" || given instanceof URL) {
    const file = fileOf(name, String(given), folders, location);
    return { name, file, version: semverOr(packageAround(dirname(file)).version) };
  }
  const packageName = PACKAGE_OF_NAME.exec(name)?.[0] as string;
  const installed = folders.map((folder) => findInNodeModules(folder, packageName)).find(Boolean);
  const stated = "version" in given ? semverOr(given.version) : undefined;
  return { name, exports: given, version: stated ?? (installed && semverOr(packageAround(installed).version)) };
}

function fileOf(name: string, source: string, folders: readonly string[], location?: Location): string {
  const written = source.startsWith("file:") ? fileURLToPath(source) : source.replace(/^npm:/, "");
  const path = resolve(folders[0] as string, written);
  const own = statOf(join(path, "package.json")) ? packageAround(path) : {};
  const attempts: (readonly [specifier: string, folder: string])[] = [
    ...(/^[./]/.test(written) ? [] : folders.map((folder) => [written, folder] as const)),
    // Node reads a package's `exports` only when it is asked by name.
    own.exports && typeof own.name === "string" ? [own.name, path] : [path, dirname(path)],
  ];
  let cause: unknown;
  for (const [specifier, folder] of attempts) {
    try {
      return resolvePackage(specifier, join(folder, "package.json"), "import").path;
    } catch (error) {
      cause ??= error;
    }
  }
  const isMissing = (cause as { code?: string }).code === "MODULE_NOT_FOUND";
  throw new BundleError("SHARED_INVALID", `the shared module ${name} is not found`, {
    location,
    reason: isMissing
      ? `${written} is no file or installed package, seen from ${displayPath(folders[0] as string)}`
      : messageOf(cause),
    fix: "correct the path, or install and build the package",
    cause,
  });
}

/** Where the app's packages and `.npmrc` are looked for. `manifests` are the folders of its host manifests, the outermost last. */
export function appFolders(manifests: readonly string[]): string[] {
  const shipped = fileURLToPath(new URL("../manifests", ownUrl));
  const own = manifests.filter((folder) => folder !== shipped).slice(-1);
  return [...new Set([...own, workingFolder() ?? sep, ...mainFolder()])];
}

/** An app is not always started from its own folder. */
function mainFolder(): string[] {
  return process.argv[1] ? [dirname(realPathOf(process.argv[1]))] : [];
}

function packageAround(folder: string): { name?: unknown; version?: unknown; exports?: unknown } {
  const lookups = new Lookups();
  let found = lookups.packageAround(folder);
  // A build may put a package.json that holds only "type" beside its output.
  while (found && found.json.name === undefined && found.json.version === undefined) {
    found = dirname(found.folder) === found.folder ? undefined : lookups.packageAround(dirname(found.folder));
  }
  return found?.json ?? {};
}

function semverOr(version: unknown): string | undefined {
  return typeof version === "string" && parseSemver(version) ? version : undefined;
}
