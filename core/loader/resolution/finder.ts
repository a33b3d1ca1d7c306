import { dirname, isAbsolute, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { realPath } from "../blame.js";
import { isTypeScript } from "../compiler/types.js";
import { otherBundleOf } from "./foreign-files.js";
import type { Lookups } from "./lookups.js";
import { hasTypes, resolvePackage } from "./npm.js";
import { firstFile, isDeclaration, isRelative, unescaped } from "./paths.js";
import type { Tsconfig } from "./tsconfig.js";

/** Where a specifier leads. Plain data, so that it can be sent to a worker. */
export type Target =
  /** A file for us to compile. With a `workspace`, it is part of the TypeScript package in that folder. */
  | { readonly file: string; readonly workspace?: string; readonly url?: undefined }
  /** A module for Node to load. */
  | { readonly url: string; readonly file?: undefined };

const PACKAGES = `${sep}node_modules${sep}`;

/** Finds what the files in one folder, a bundle's or a workspace package's, import. */
export class Finder {
  readonly #folder: string;
  readonly #lookups: Lookups;
  readonly #exists: (file: string) => boolean;
  readonly #tsconfigOf: (file: string) => Tsconfig | undefined;
  #realFolder: string | undefined;

  constructor(
    folder: string,
    lookups: Lookups,
    exists: (file: string) => boolean,
    tsconfigOf: (file: string) => Tsconfig | undefined,
  ) {
    this.#folder = folder;
    this.#lookups = lookups;
    this.#exists = exists;
    this.#tsconfigOf = tsconfigOf;
  }

  get realFolder(): string {
    this.#realFolder ??= this.#lookups.realFolder(this.#folder);
    return this.#realFolder;
  }

  /** Gives nothing for a path that has no file. Throws, with Node's code, for a package that is not found. */
  find(specifier: string, importer: string, syntax: "import" | "require"): Target | undefined {
    if (isRelative(specifier)) {
      const file = this.#first(this.#relativePaths(specifier, importer), importer);
      return file === undefined ? undefined : this.#target(file, "path");
    }
    if (isAbsolute(specifier) || specifier.startsWith("file:")) {
      const file = this.#first([this.#inward(isAbsolute(specifier) ? specifier : fileURLToPath(specifier))], importer);
      return file === undefined ? undefined : this.#target(file, "url");
    }
    if (URL.canParse(specifier)) return { url: specifier };

    const aliased = this.#first(
      this.#tsconfigOf(importer)
        ?.candidates(specifier)
        .map((path) => this.#inward(path)) ?? [],
      importer,
    );
    // `paths` is also used to point tsc at a package, at its declarations, or at a bundle, which has to be required.
    const isForTypes = (path: string): boolean =>
      /\.d\.[cm]?ts$/.test(path) || this.#isInPackages(path) || otherBundleOf(path, this.#folder) !== undefined;
    if (aliased !== undefined && !isForTypes(aliased)) return this.#target(aliased, "alias");
    const file = this.#inward(resolvePackage(specifier, importer, syntax));
    const isOwn = this.isInside(file) && !this.#isInPackages(file);
    return this.#target((isOwn && this.#first([file], importer)) || file, "package");
  }

  /** Whether a specifier that leads to no code leads to types. */
  hasTypes(specifier: string, importer: string): boolean {
    if (isRelative(specifier)) return this.#relativePaths(specifier, importer).some(isDeclaration);
    return this.#tsconfigOf(importer)?.candidates(specifier).some(isDeclaration) || hasTypes(specifier, importer);
  }

  isInside(file: string): boolean {
    return file.startsWith(this.#folder + sep);
  }

  #relativePaths(specifier: string, importer: string): string[] {
    const slash = /(?:^|\/)\.{0,2}$/.test(specifier) ? "/" : "";
    const spellings = /[%?#]/.test(specifier) ? [specifier, unescaped(specifier)] : [specifier];
    const paths = (folder: string): string[] => spellings.map((one) => resolve(folder, one) + slash);
    const written = paths(dirname(importer));
    if (this.isInside(written[0] as string)) return written;
    // As for Node and tsc, what lies beside a linked folder is what lies beside its real one.
    return [...paths(dirname(realPath(importer))).map((path) => this.#inward(path)), ...written];
  }

  #first(paths: readonly string[], importer: string): string | undefined {
    for (const path of paths) {
      const file = firstFile(path, isTypeScript(importer), this.#exists);
      if (file !== undefined) return file;
    }
    return undefined;
  }

  /** A file of a linked folder goes by one path, the link's, however it was reached. */
  #inward(path: string): string {
    const { realFolder } = this;
    return realFolder !== this.#folder && path.startsWith(realFolder + sep)
      ? this.#folder + path.slice(realFolder.length)
      : path;
  }

  #isInPackages(file: string): boolean {
    return file.includes(PACKAGES, this.isInside(file) ? this.#folder.length : 0);
  }

  #target(file: string, reachedBy: "path" | "url" | "alias" | "package"): Target {
    const isInside = this.isInside(file);
    // Node would refuse TypeScript, even in a package.
    const isOurs =
      isTypeScript(file) || (isInside ? !this.#isInPackages(file) : reachedBy === "path" || reachedBy === "alias");
    if (!isOurs || file.endsWith(".node")) return { url: pathToFileURL(file).href };
    if (isInside) return { file };

    const around = this.#lookups.packageAround(dirname(file))?.folder;
    const isOwnPackage = around !== undefined && `${this.realFolder}${sep}`.startsWith(around + sep);
    if (reachedBy === "alias" || reachedBy === "package") return { file, workspace: around ?? dirname(file) };
    return around === undefined || isOwnPackage || !isTypeScript(file) ? { file } : { file, workspace: around };
  }
}
