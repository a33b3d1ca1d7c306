import { isBuiltin } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { hostRequire, resolveLibrary } from "../../files/installation.js";
import { tsyringeForBundles } from "../tsyringe.js";
import type { Namespace } from "../types.js";
import { adaptedHelper } from "./decorate.js";
import { namespaceOf } from "./namespace.js";

/** A module that is not ours to compile. */
export interface External {
  /** Its URL, or the name of a bundle. */
  readonly id: string;
  /** It is at hand synchronously, and loading it does nothing else. */
  readonly isBuiltIn?: boolean;
  import(): Namespace | Promise<Namespace>;
  require(): unknown;
}

const HOST_PACKAGE = /^(?:bundlehost|tsyringe|reflect-metadata|@oxc-project\/runtime)(?:\/|$)/;
const NEEDS_REFLECT_METADATA = /^tsyringe|\/decorateMetadata$/;

/** Node keeps these modules for ever anyway. Keeping them here too lets later imports finish synchronously. */
const externals = new Map<string, External>();

export function isHostModule(specifier: string): boolean {
  return isBuiltin(specifier) || specifier.startsWith("node:") || HOST_PACKAGE.test(specifier);
}

/** A built-in module, or the host's copy of a package that must exist once. Throws Node's error. */
export function hostModule(specifier: string): External {
  let external = externals.get(specifier);
  if (external) return external;
  if (HOST_PACKAGE.test(specifier)) {
    const file = resolveLibrary(specifier.replace(/\?context$/, ""));
    const url = pathToFileURL(file).href;
    external = specifier.startsWith("bundlehost") ? nodeModule(url) : builtIn(url, hostPackage(specifier, file));
  } else {
    external = builtIn(specifier.replace(/^(?:node:)?/, "node:"), hostRequire(specifier));
  }
  externals.set(specifier, external);
  return external;
}

function hostPackage(specifier: string, file: string): unknown {
  if (specifier === "tsyringe") return tsyringeForBundles();
  if (NEEDS_REFLECT_METADATA.test(specifier)) hostRequire("reflect-metadata");
  return adaptedHelper(specifier, hostRequire(file));
}

/** A module for Node's own loader. With `unwrapsDefault`, compiled CommonJS gives its `exports.default` as the default. */
export function nodeModule(url: string, unwrapsDefault = false): External {
  const key = unwrapsDefault ? `unwrapped ${url}` : url;
  let external = externals.get(key);
  if (external) return external;
  const require = (): unknown => hostRequire(url.startsWith("file:") ? fileURLToPath(url) : url);
  let namespace: Namespace | undefined;
  const load = async (): Promise<Namespace> => {
    namespace = withAllNames(url, (await import(url)) as Namespace, unwrapsDefault);
    return namespace;
  };
  const loadData = (): Namespace => {
    namespace = namespaceOf(require());
    return namespace;
  };
  const isData = /\.(?:json|node)$/.test(url);
  external = { id: url, require, import: () => namespace ?? (isData ? loadData() : load()) };
  externals.set(key, external);
  return external;
}

/** Node finds the names of a CommonJS module in its text, and misses those that it computes, such as all of lodash's. */
function withAllNames(url: string, namespace: Namespace, unwrapsDefault: boolean): Namespace {
  const commonjs = url.startsWith("file:") ? hostRequire.cache[fileURLToPath(url)] : undefined;
  return commonjs && commonjs.exports === namespace.default
    ? namespaceOf(
        commonjs.exports,
        unwrapsDefault,
        Object.keys(namespace).filter((name) => name !== "module.exports"),
      )
    : namespace;
}

export function builtIn(id: string, exports: unknown): External {
  let namespace: Namespace | undefined;
  return { id, isBuiltIn: true, require: () => exports, import: () => (namespace ??= namespaceOf(exports)) };
}
