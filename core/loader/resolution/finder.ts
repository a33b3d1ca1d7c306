import { dirname, extname, isAbsolute, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { isWithin, liesIn, liesInPackages } from "../../files/containment.js";
import { realPath } from "../blame.js";
import { isTypeScript } from "../compiler/types.js";
import { otherBundleOf } from "./foreign-files.js";
import type { Lookups } from "./lookups.js";
import { hasTypes, resolvePackage } from "./npm.js";
import { CODE, firstFile, isDeclaration, isRelative, unescaped } from "./paths.js";
import type { Tsconfig } from "./tsconfig.js";

/** Where a specifier leads. Plain data, so that it can be sent to a worker. */
export type Target =
  /**
   * A file for us to compile. One that lies elsewhere may have a `home`, the folder of its package or project. With
   * `isShared`, this import makes that a workspace package.
   */
  | { readonly file: string; readonly home?: string; readonly isShared?: boolean; readonly url?: undefined }
  /** A module for Node to load. */
  | { readonly url: string; readonly file?: undefined };

/** Finds what the files in one folder, a bundle's or a workspace package's, import. */
export class Finder {
  readonly #folder: string;
  readonly #lookups: Lookups;
  readonly #isWorkspace: boolean;
  readonly #exists: (file: string) => boolean;
  readonly #tsconfigOf: (file: string) => Tsconfig | undefined;
  #realFolder: string | undefined;

  constructor(
    folder: string,
    isWorkspace: boolean,
    lookups: Lookups,
    exists: (file: string) => boolean,
    tsconfigOf: (file: string) => Tsconfig | undefined,
  ) {
    this.#folder = folder;
    this.#isWorkspace = isWorkspace;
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
      return file === undefined ? undefined : this.#target(file, importer, "path");
    }
    if (isAbsolute(specifier) || specifier.startsWith("file:")) {
      const file = this.#first([this.#inward(isAbsolute(specifier) ? specifier : fileURLToPath(specifier))], importer);
      return file === undefined ? undefined : this.#target(file, importer, "url");
    }
    if (URL.canParse(specifier)) return { url: specifier };

    const aliased = this.#aliased(specifier, importer);
    // Nothing but Node has ever run a JavaScript file, so there a package comes first.
    if (aliased && isTypeScript(importer)) return aliased;
    try {
      const { path, query } = resolvePackage(specifier, importer, syntax);
      if (!isAbsolute(path)) return { url: path };
      const file = this.#inward(path);
      const isOwn = this.isInside(file) && !this.#isInPackages(file);
      const target = this.#target((isOwn && this.#first([file], importer)) || file, importer, "package");
      return target.url === undefined ? target : { url: target.url + query };
    } catch (error) {
      if (aliased) return aliased;
      throw error;
    }
  }

  /** Where the name of a module leads that the app shares as a file: to one instance for all bundles. */
  sharedFile(file: string): Target {
    if (!isTypeScript(file)) return { url: pathToFileURL(file).href };
    const home = this.#lookups.packageAround(dirname(file))?.folder ?? dirname(file);
    return home === this.#folder ? { file } : { file, home, isShared: true };
  }

  /** Whether a specifier that leads to no code leads to types. */
  hasTypes(specifier: string, importer: string): boolean {
    if (isRelative(specifier)) return this.#relativePaths(specifier, importer).some(isDeclaration);
    return this.#tsconfigOf(importer)?.candidates(specifier).some(isDeclaration) || hasTypes(specifier, importer);
  }

  isInside(file: string): boolean {
    return liesIn(file, this.#folder);
  }

  #aliased(specifier: string, importer: string): Target | undefined {
    const paths =
      this.#tsconfigOf(importer)
        ?.candidates(specifier)
        .map((path) => this.#inward(path)) ?? [];
    const file = this.#first(paths, importer);
    if (file === undefined || (!CODE.test(extname(file)) && !paths.includes(file))) return undefined;
    // `paths` is also used to point tsc at a package, at its declarations, or at a bundle, which has to be required.
    const isForTypes =
      /\.d\.[cm]?ts$/.test(file) || this.#isInPackages(file) || otherBundleOf(file, this.#folder) !== undefined;
    return isForTypes ? undefined : this.#target(file, importer, "alias");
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
    return realFolder !== this.#folder && liesIn(path, realFolder)
      ? this.#folder + path.slice(realFolder.length)
      : path;
  }

  #isInPackages(file: string): boolean {
    return liesInPackages(file, this.isInside(file) ? this.#folder : "");
  }

  #target(file: string, importer: string, reachedBy: "path" | "url" | "alias" | "package"): Target {
    const isInside = this.isInside(file);
    // Node would refuse TypeScript, even in a package.
    const isOurs =
      isTypeScript(file) || (isInside ? !this.#isInPackages(file) : reachedBy === "path" || reachedBy === "alias");
    if (!isOurs || file.endsWith(".node")) return { url: pathToFileURL(file).href };
    if (isInside && !this.#isWorkspace) return { file };

    const project = this.#tsconfigOf(importer)?.folder;
    const isInProject = project !== undefined && liesIn(file, project);
    const around = this.#lookups.packageAround(dirname(file))?.folder;
    // A project's folder may hold packages, and lie in none.
    if (isInside && !(around && liesIn(around, this.#folder))) return { file };
    const home = around ?? (isInProject ? project : reachedBy === "alias" ? dirname(file) : undefined);
    const isForeign = home !== undefined && !isWithin(this.realFolder, home);
    const isNamed = reachedBy === "alias" || reachedBy === "package";
    return { file, home, isShared: isNamed || (isForeign && isTypeScript(file)) };
  }
}
