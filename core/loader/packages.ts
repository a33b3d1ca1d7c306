import { createRequire, isBuiltin } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import type * as Resolver from "import-meta-resolve";
import { lazyLibrary } from "../files/lazy.js";
import { realPath } from "./blame.js";
import { type Decorate, refusingStandardDecorators } from "./decorate.js";
import { tsyringeForBundles } from "./tsyringe.js";
import type { Namespace } from "./types.js";

/** A module that is not ours to compile. */
export interface External {
  /** Its URL, or the name of a bundle. */
  readonly id: string;
  import(): Namespace | Promise<Namespace>;
  require(): unknown;
}

/** Which conditions of a package's `exports` apply. */
export type Syntax = "import" | "require";

const HOST_PACKAGE = /^(?:bundlehost|tsyringe|reflect-metadata|@oxc-project\/runtime)(?:\/|$)/;
const NEEDS_REFLECT_METADATA = /^tsyringe|\/decorateMetadata$/;

const hostRequire = createRequire(import.meta.url);
const resolver = lazyLibrary<typeof Resolver>("import-meta-resolve");

/** Node keeps these modules for ever anyway. Keeping them here too lets later imports finish synchronously. */
const externals = new Map<string, External>();

/** A built-in module, or the host's copy of a package that must exist once. */
export function hostModule(specifier: string): External | undefined {
  let external = externals.get(specifier);
  if (external) return external;
  if (isBuiltin(specifier) || specifier.startsWith("node:")) {
    const exports: unknown = hostRequire(specifier);
    external = required(specifier.replace(/^(?:node:)?/, "node:"), () => exports);
  } else if (HOST_PACKAGE.test(specifier)) {
    const file = hostRequire.resolve(specifier);
    const url = pathToFileURL(file).href;
    external = specifier.startsWith("bundlehost")
      ? nodeModule(url)
      : required(url, () => {
          if (specifier === "tsyringe") return tsyringeForBundles();
          if (NEEDS_REFLECT_METADATA.test(specifier)) hostRequire("reflect-metadata");
          const exports: unknown = hostRequire(file);
          return specifier.endsWith("/helpers/decorate") ? refusingStandardDecorators(exports as Decorate) : exports;
        });
  } else return undefined;
  externals.set(specifier, external);
  return external;
}

/** A module for Node's own loader. With `unwrapDefault`, compiled CommonJS gives its `exports.default` as the default. */
export function nodeModule(url: string, unwrapDefault = false): External {
  const key = unwrapDefault ? `unwrapped ${url}` : url;
  let external = externals.get(key);
  if (external) return external;
  const require = (): unknown => hostRequire(url.startsWith("file:") ? fileURLToPath(url) : url);
  let namespace: Namespace | undefined;
  const load = async (): Promise<Namespace> => {
    namespace = withAllNames(url, (await import(url)) as Namespace, unwrapDefault);
    return namespace;
  };
  external = /\.(?:json|node)$/.test(url)
    ? required(url, require)
    : { id: url, require, import: () => namespace ?? load() };
  externals.set(key, external);
  return external;
}

/** Node finds the names of a CommonJS module in its text, and misses those that it computes, such as all of lodash's. */
function withAllNames(url: string, namespace: Namespace, unwrapDefault: boolean): Namespace {
  const commonjs = url.startsWith("file:") ? hostRequire.cache[fileURLToPath(url)] : undefined;
  if (!commonjs || commonjs.exports !== namespace.default) return namespace;
  const all = namespaceOf(commonjs.exports);
  const members = Object.getOwnPropertyDescriptors(all);
  if (!unwrapDefault) members.default = { enumerable: true, value: commonjs.exports };
  for (const [name, value] of Object.entries(namespace)) members[name] ??= { enumerable: true, value };
  return Object.create(null, members);
}

/** The URL that Node would give a package's name in that file. Throws Node's error. */
export function resolvePackage(specifier: string, importer: string, syntax: Syntax): string {
  const from = (file: string): string =>
    syntax === "import"
      ? resolver().resolve(specifier, pathToFileURL(file).href)
      : pathToFileURL(createRequire(file).resolve(specifier)).href;
  const real = realPath(importer);
  try {
    return from(real);
  } catch (error) {
    // A linked bundle may also use the packages around the link.
    if (real === importer) throw error;
    return from(importer);
  }
}

/** An external whose value is at hand synchronously. */
export function required(id: string, load: () => unknown): External {
  let namespace: Namespace | undefined;
  return { id, require: load, import: () => (namespace ??= namespaceOf(load())) };
}

export function emptyNamespace(): Namespace {
  return Object.defineProperty(Object.create(null), Symbol.toStringTag, { value: "Module" });
}

/** How an ES module sees what `require` gave. */
export function namespaceOf(exports: unknown, namespace: Namespace = emptyNamespace()): Namespace {
  const members = Object(exports) as Namespace;
  const isModule = members.__esModule === true || Reflect.get(members, Symbol.toStringTag) === "Module";
  const names = members === exports && !Array.isArray(exports) ? Object.keys(members) : [];
  for (const name of names) {
    if (name === "default" || name === "__esModule") continue;
    Object.defineProperty(namespace, name, { enumerable: true, get: () => members[name] });
  }
  const value = isModule && "default" in members ? members.default : exports;
  return Object.defineProperty(namespace, "default", { enumerable: true, value });
}
