import { existsSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, isAbsolute, join, resolve, sep } from "node:path";
import type * as Oxc from "oxc-resolver";
import { BundleError } from "../../errors/bundle-error.js";
import { isWithin, liesInPackages } from "../../files/containment.js";
import { resolveLibrary } from "../../files/installation.js";
import { lazyLibrary } from "../../files/lazy.js";
import { realPath } from "../../loader/blame.js";
import { isTypeScript } from "../../loader/compiler/types.js";
import type { Syntax } from "../../loader/modules/evaluate.js";
import { Lookups, packageJsonIn } from "../../loader/resolution/lookups.js";
import { firstFile, isDeclaration, isFile, isRelative, similarSpecifier } from "../../loader/resolution/paths.js";
import type { Tsconfig } from "../../loader/resolution/tsconfig.js";
import type { Manifest } from "../../manifest/types.js";
import type { RelayData } from "../protocol.js";

/** A file, by its real path, and the folder that its imports by path must stay in. */
export interface Place {
  readonly file: string;
  readonly root: string;
}

interface Dependencies {
  readonly dependencies?: object;
  readonly peerDependencies?: object;
  readonly peerDependenciesMeta?: object;
}

const oxc = lazyLibrary<typeof Oxc>("oxc-resolver");

const HELPER = /^@oxc-project\/runtime\/helpers\/\w+$/;
const PACKAGE_NAME = /^(?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*/;

/** What to use in place of Node's modules. */
const INSTEAD: readonly (readonly [modules: RegExp, advice: string])[] = [
  [/^(fs|sqlite)/, "keep data in context.storage, with the permission storage, and import JSON files of its own"],
  [/^(http|net|tls|dns|dgram)/, "use fetch, with the origin under permissions.fetch"],
  [/^crypto/, "use the global crypto, which has randomUUID, getRandomValues and subtle"],
  [/^timers/, "use the globals setTimeout and setInterval"],
  [/^(url|querystring)/, "use the globals URL and URLSearchParams"],
  [/^(buffer|string_decoder)/, "use Uint8Array, TextEncoder and TextDecoder"],
  [/^(process|os)/, "take what it needs to know from context.config"],
  [
    /^(child_process|worker_threads|cluster|vm)/,
    "have a trusted bundle do that, and ask for its service under permissions.services",
  ],
];

/** What a sandboxed bundle can import: its own files, and its own packages. */
export class Reach {
  readonly root: string;
  readonly lookups: Lookups = new Lookups();
  readonly #manifest: Manifest;
  readonly #packages: readonly string[];
  readonly #exists: (file: string) => boolean;
  readonly #resolvers = new Map<Syntax, Oxc.ResolverFactory>();

  constructor({ manifest, kept, packages }: RelayData) {
    this.#packages = packages.map(realPath);
    this.#manifest = manifest;
    this.root = realPath(manifest.folder as string);
    this.#exists = (file) => kept.has(file) || isFile(file);
  }

  /** Without `from`, the specifier is a path from the bundle's folder. No error tells what exists out of reach. */
  find(specifier: string, from: Place | undefined, syntax: Syntax, mayBeTypes: boolean): Place | undefined {
    if (!from || isRelative(specifier)) {
      const root = from?.root ?? this.root;
      const path = resolve(from ? dirname(from.file) : root, specifier) + (specifier.endsWith("/") ? "/" : "");
      if (!isWithin(resolve(path), root)) return this.#outOfReach(specifier);
      const found = this.#inside(path, root, from);
      if (found || (mayBeTypes && isDeclaration(path))) return found;
      const similar = realPath(dirname(path)) === dirname(path) ? similarSpecifier(specifier, path) : undefined;
      throw new BundleError("MODULE_NOT_FOUND", `${this.#manifest.name} needs "${specifier}", but has no such file`, {
        bundle: this.#manifest.name,
        fix:
          similar && similar !== specifier
            ? `did you mean "${similar}"?`
            : "create the file, or correct the path; a link out of the bundle does not count",
      });
    }
    if (HELPER.test(specifier)) {
      const file = realPath(resolveLibrary(specifier));
      return { file, root: dirname(file) };
    }
    const aliases = isTypeScript(from.file) ? (this.tsconfigOf(from)?.candidates(specifier) ?? []) : [];
    for (const path of aliases) {
      const found = isWithin(path, from.root) ? this.#inside(path, from.root, from) : undefined;
      if (found) return found;
    }
    const found = isAbsolute(specifier) || specifier.includes(":") ? undefined : this.#package(specifier, from, syntax);
    return found ?? this.#outOfReach(specifier);
  }

  /** Only the bundle's own counts. What is wrong with it is not passed on, as it may quote a file that it extends. */
  tsconfigOf({ file, root }: Place): Tsconfig | undefined {
    try {
      const tsconfig = existsSync(join(root, "tsconfig.json")) ? this.lookups.tsconfigFor(file, root) : undefined;
      return tsconfig && isWithin(tsconfig.folder, root) ? tsconfig : undefined;
    } catch {
      return undefined;
    }
  }

  #inside(path: string, root: string, from: Place | undefined): Place | undefined {
    const found = firstFile(path, isTypeScript(from?.file ?? ""), this.#exists);
    const file = found === undefined ? undefined : realPath(found);
    return file !== undefined && isWithin(file, root) ? { file, root } : undefined;
  }

  #package(specifier: string, from: Place, syntax: Syntax): Place | undefined {
    const name = PACKAGE_NAME.exec(specifier)?.[0];
    const root = (name && this.#rootOf(name, from)) || from.root;
    const { path, error } = this.#resolver(syntax).sync(dirname(from.file), specifier);
    // A package's `browser` key can leave a module out.
    if (path === undefined && error?.startsWith("Path is ignored")) return { file: "", root };
    return path !== undefined && isWithin(path, root) ? { file: path, root } : undefined;
  }

  /**
   * The folder of a package that lies outside the importer's, and is its own all the same: one that it links to, as pnpm
   * does; one that the host has fetched for it; or one that was installed beside it because it depends on that.
   */
  #rootOf(name: string, { file, root }: Place): string | undefined {
    for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
      const candidate = join(folder, "node_modules", name);
      if (!existsSync(candidate)) continue;
      const real = realPath(candidate);
      const isOwn =
        isWithin(candidate, root) ||
        this.#packages.some((one) => isWithin(real, one)) ||
        (installOf(real) === installOf(root) && this.#dependsOn(file, name));
      return isOwn && !isWithin(real, root) && liesInPackages(real) && packageJsonIn(real) ? real : undefined;
    }
    return undefined;
  }

  #dependsOn(file: string, name: string): boolean {
    for (
      let found = this.lookups.packageAround(dirname(file));
      found;
      found = this.lookups.packageAround(dirname(found.folder))
    ) {
      const { dependencies, peerDependencies, peerDependenciesMeta } = found.json as Dependencies;
      const has = (table: object | undefined): boolean => Object.hasOwn(Object(table), name);
      if (has(dependencies) || (has(peerDependencies) && !has(peerDependenciesMeta))) return true;
      if (found.json.name !== undefined) break;
    }
    return false;
  }

  /** A package's build for browsers is the one that does without Node. */
  #resolver(syntax: Syntax): Oxc.ResolverFactory {
    const resolver =
      this.#resolvers.get(syntax) ??
      new (oxc().ResolverFactory)({
        conditionNames: ["worker", "browser", syntax],
        mainFields: ["browser", "main", "module"],
        aliasFields: [["browser"]],
        extensions: [".js", ".json", ".ts", ".tsx"],
        extensionAlias: { ".js": [".js", ".ts", ".tsx"] },
        nodePath: false,
      });
    this.#resolvers.set(syntax, resolver);
    return resolver;
  }

  #outOfReach(specifier: string): never {
    const { name: bundle } = this.#manifest;
    const head = `${bundle} imports "${specifier}"`;
    if (isBuiltin(specifier) || specifier.startsWith("node:")) {
      const advice = INSTEAD.find(([modules]) => modules.test(specifier.replace(/^node:/, "")))?.[1];
      const fix = advice ?? "use an npm package that is plain JavaScript";
      throw new BundleError("SANDBOX_IMPORT", `${head}, but the sandbox has none of Node's modules`, { bundle, fix });
    }
    throw new BundleError("SANDBOX_IMPORT", `${head}, which is out of the sandbox's reach`, {
      bundle,
      reason: "a sandboxed bundle can import only its own files, its own packages, and bundlehost",
      fix: "install a package in its own node_modules; from another bundle or the app, take only types, with import type, and use their services by name",
    });
  }
}

/** The outermost `node_modules` that a path lies in. */
function installOf(path: string): string | undefined {
  const at = path.indexOf(`${sep}node_modules${sep}`);
  return at < 0 ? undefined : path.slice(0, at);
}
