import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, sep } from "node:path";
import { realPath } from "../blame.js";
import { readTsconfig, type Tsconfig } from "./tsconfig.js";

const MANY = 8;

export interface PackageJson {
  readonly name?: unknown;
  readonly version?: unknown;
  readonly type?: unknown;
  readonly main?: unknown;
  readonly dependencies?: unknown;
  readonly optionalDependencies?: unknown;
}

/** Gives `undefined` where the folder has none that parses. */
export function packageJsonIn(folder: string): PackageJson | undefined {
  const file = `${folder}${sep}package.json`;
  try {
    return existsSync(file) ? Object(JSON.parse(readFileSync(file, "utf8").trim())) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * What the folders above a file say about it. The bundles that are read together share one, and each reload has a new
 * one, so that nothing in it outlives an edit.
 */
export class Lookups {
  readonly #packages = new Map<string, { readonly folder: string; readonly json: PackageJson } | undefined>();
  /** By folder, the `tsconfig.json` files in it and above it, nearest first. */
  readonly #above = new Map<string, readonly string[]>();
  readonly #siblings = new Map<string, { count: number; real?: ReadonlyMap<string, string> }>();
  readonly #tsconfigs = new Map<string, Tsconfig>();

  /** The path without links. Where many bundles lie side by side, one look at their parent tells which are links. */
  realFolder(folder: string): string {
    const parent = dirname(folder);
    const siblings = this.#siblings.get(parent) ?? { count: 0 };
    this.#siblings.set(parent, siblings);
    if (++siblings.count === MANY) siblings.real = realFoldersIn(parent);
    return siblings.real?.get(basename(folder)) ?? realPath(folder);
  }

  /** The nearest `package.json`. */
  packageAround(folder: string): { readonly folder: string; readonly json: PackageJson } | undefined {
    if (this.#packages.has(folder)) return this.#packages.get(folder);
    const json = packageJsonIn(folder);
    const found = json ? { folder, json } : isTop(folder) ? undefined : this.packageAround(dirname(folder));
    this.#packages.set(folder, found);
    return found;
  }

  /**
   * The nearest that includes the file, itself or through a project that it refers to. Failing that, the nearest within
   * `root`: an app's own settings do not reach the bundles that it leaves out.
   */
  tsconfigFor(file: string, root: string): Tsconfig | undefined {
    const paths = this.#tsconfigsAbove(dirname(file));
    for (const path of paths) {
      const candidates = new Set([path]);
      for (const candidate of candidates) {
        const tsconfig = this.#read(candidate);
        if (tsconfig.includes(file)) return tsconfig;
        for (const reference of tsconfig.references) candidates.add(reference);
      }
    }
    return paths[0]?.startsWith(root + sep) ? this.#read(paths[0]) : undefined;
  }

  #tsconfigsAbove(folder: string): readonly string[] {
    let paths = this.#above.get(folder);
    if (!paths) {
      const own = `${folder}${sep}tsconfig.json`;
      paths = isTop(folder) ? [] : this.#tsconfigsAbove(dirname(folder));
      if (existsSync(own)) paths = [own, ...paths];
      this.#above.set(folder, paths);
    }
    return paths;
  }

  #read(path: string): Tsconfig {
    const tsconfig = this.#tsconfigs.get(path) ?? readTsconfig(path);
    this.#tsconfigs.set(path, tsconfig);
    return tsconfig;
  }
}

function realFoldersIn(parent: string): Map<string, string> | undefined {
  try {
    const real = realPath(parent);
    const folders = readdirSync(real, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    return new Map(folders.map(({ name }) => [name, real.endsWith(sep) ? real + name : real + sep + name]));
  } catch {
    return undefined;
  }
}

/** An installed package has nothing to do with the project that installed it. */
function isTop(folder: string): boolean {
  return folder.endsWith(sep) || folder.endsWith(`${sep}node_modules`);
}
