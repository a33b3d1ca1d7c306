import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type * as Oxc from "oxc-resolver";
import { lazyLibrary } from "../../files/lazy.js";
import { realPath } from "../blame.js";

const oxc = lazyLibrary<typeof Oxc>("oxc-resolver");

const resolvers = new Map<string, Oxc.ResolverFactory>();

/**
 * The file or built-in module that Node would give a package's name in that file. Throws an error with Node's code. Node's own resolvers
 * remember every `package.json` for the life of the process, even one that was missing; this one looks afresh.
 */
export function resolvePackage(
  specifier: string,
  importer: string,
  syntax: "import" | "require",
): { path: string; query: string } {
  const resolver = resolvers.get(syntax) ?? createResolver(syntax);
  resolvers.set(syntax, resolver);
  resolver.clearCache();
  const real = realPath(importer);
  const [name = "", query = ""] = syntax === "import" ? specifier.split(/(?=\?)/, 2) : [specifier];
  const { path, builtin, error = "" } = resolver.sync(dirname(real), name);
  // A linked bundle may also use the packages around the link.
  const found =
    path ?? builtin?.resolved ?? (real === importer ? undefined : resolver.sync(dirname(importer), name).path);
  if (found !== undefined) return { path: found, query };
  throw Object.assign(new Error(error), { code: codeOf(error, specifier) });
}

/** Whether a package of this name is installed, or its types are, although it may have nothing to run. */
export function hasTypes(specifier: string, importer: string): boolean {
  const name = /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? specifier;
  const names = [name, `@types/${name.replace(/^@(.*)\//, "$1__")}`];
  for (let folder = dirname(realPath(importer)); ; folder = dirname(folder)) {
    if (names.some((one) => existsSync(join(folder, "node_modules", one)))) return true;
    if (dirname(folder) === folder) return false;
  }
}

function createResolver(syntax: string): Oxc.ResolverFactory {
  const flags = [...(process.env.NODE_OPTIONS?.split(/\s+/) ?? []), ...process.execArgv].map((flag) =>
    flag.replaceAll('"', ""),
  );
  const given = flags.flatMap((flag, index) =>
    flag === "-C" || flag === "--conditions" ? (flags[index + 1] ?? []) : (/^--conditions=(.*)/.exec(flag)?.[1] ?? []),
  );
  const addons = flags.includes("--no-addons") ? [] : ["node-addons"];
  const sync = Reflect.get(process.features, "require_module") ? ["module-sync"] : [];
  return new (oxc().ResolverFactory)({
    conditionNames: ["node", syntax, ...addons, ...sync, ...given],
    extensions: [".js", ".json", ".node", ".ts", ".tsx"],
    extensionAlias: {
      ".js": [".js", ".ts", ".tsx"],
      ".jsx": [".jsx", ".tsx"],
      ".mjs": [".mjs", ".mts"],
      ".cjs": [".cjs", ".cts"],
    },
    symlinks: !flags.includes("--preserve-symlinks"),
    builtinModules: true,
    nodePath: syntax === "require",
  });
}

function codeOf(message: string, specifier: string): string {
  if (message.startsWith("Cannot find module")) return "MODULE_NOT_FOUND";
  if (specifier.startsWith("#")) return "ERR_PACKAGE_IMPORT_NOT_DEFINED";
  return /is not (defined|exported)/.test(message) ? "ERR_PACKAGE_PATH_NOT_EXPORTED" : "ERR_INVALID_PACKAGE_CONFIG";
}
