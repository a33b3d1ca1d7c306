import { statSync } from "node:fs";
import { dirname, extname, join } from "node:path";
import { formatLocation, workingFolder } from "../errors/bundle-error.js";
import type { Cache } from "../files/cache.js";
import { isWithin, liesIn, liesInPackages } from "../files/containment.js";
import { decodeText } from "../files/decode.js";
import { hashAt, hashOf } from "../files/hash.js";
import { readBytes } from "../files/read.js";
import type { Manifest } from "../manifest/types.js";
import { compile } from "./compiler/compile.js";
import { compileJson } from "./compiler/json.js";
import { type Compiled, type CompileOptions, isTypeScript } from "./compiler/types.js";
import { type Owner, unsupportedFile } from "./errors.js";
import { builtIn, type External, isHostModule } from "./modules/packages.js";
import { Finder, type Target } from "./resolution/finder.js";
import type { Lookups } from "./resolution/lookups.js";
import { CODE, isFile } from "./resolution/paths.js";
import { stalePackages } from "./resolution/stale-packages.js";
import type { Tsconfig } from "./resolution/tsconfig.js";
import type { SharedModule, Source } from "./types.js";

/** What reading files takes from the host. */
export interface Surroundings {
  readonly lookups: Lookups;
  /** Keeps compiled code between runs. */
  readonly cache?: Cache | undefined;
  /** By name. */
  readonly shared?: ReadonlyMap<string, SharedModule>;
  readonly sandboxes?: Sandboxes;
  warn(message: string): void;
  /** Gives the files of the workspace package in that folder, which other bundles import too. */
  workspace?(folder: string, importer: SourceFiles, surroundings: Surroundings): SourceFiles;
  /** Told when `outside` or `workspaces` of these files has grown. */
  reachedOut?(files: SourceFiles): void;
}

export interface Sandboxes {
  /** Whether what lies there has to run in the sandbox. */
  covers(location: string): boolean;
  /** `packages` are the folders, outside its own, that hold packages of its own. */
  open(manifest: Manifest, location: string, surroundings: Surroundings, packages: readonly string[]): Promise<Source>;
}

const MAX_KEPT_BYTES = 8 * 2 ** 20;

const externals = new WeakMap<SharedModule, External>();

/** Finds, reads and compiles the files of one source, each once, so that they outlive changes on disk. */
export class SourceFiles {
  readonly owner: Owner;
  readonly folder: string;
  /** By folder, the workspace packages that it imports. */
  readonly workspaces = new Map<string, SourceFiles>();
  /** The hashes of the files that it has read outside a bundle's folder. That of a file which it missed is empty. */
  readonly outside = new Map<string, string>();
  readonly isWorkspace: boolean;
  /** Whether one of its modules has thrown. */
  hasFailed = false;
  readonly #surroundings: Surroundings;
  /** By folder, whether it takes the shared instance of a package. That is decided once, when the first file is needed. */
  readonly #shares = new Map<string, boolean>();
  readonly #finder: Finder;
  readonly #targets = new Map<string, Target>();
  readonly #modules = new Map<string, Compiled>();
  readonly #readAhead = new Set<string>();
  /** The content of files that were copied into memory, and are not compiled yet. */
  #kept: Map<string, Buffer> | undefined;
  /** The files of packages that it has imported. */
  #checked: Set<string> | undefined;
  #tsconfigs: Set<Tsconfig> | undefined;
  /** While one specifier is being looked for, the paths that had no file. */
  #missed: string[] | undefined;

  constructor(owner: Owner, surroundings: Surroundings, isWorkspace = false) {
    this.owner = owner;
    this.folder = owner.folder ?? workingFolder() ?? "/";
    this.#surroundings = surroundings;
    this.isWorkspace = isWorkspace;
    const exists = (file: string): boolean => {
      const isThere = this.#kept?.has(file) || this.#modules.has(file) || isFile(file);
      if (!isThere) this.#missed?.push(file);
      return isThere;
    };
    this.#finder = new Finder(this.folder, isWorkspace, surroundings.lookups, exists, (file) => this.#tsconfigOf(file));
    if (isWorkspace) this.#noteIfOutside(join(this.folder, "package.json"));
  }

  /** As `Finder.find`. */
  find(specifier: string, importer: string, syntax: "import" | "require"): Target | undefined {
    const key = `${syntax}\0${importer}\0${specifier}`;
    let target = this.#targets.get(key);
    if (target) return target;
    target = this.#look(specifier, importer, syntax);
    if (target) this.#targets.set(key, target);
    if (target?.file === undefined || target.home === undefined || !target.isShared || this.workspaces.has(target.home))
      return target;
    const files = this.#surroundings.workspace?.(target.home, this, this.#surroundings);
    if (files) this.workspaces.set(target.home, files);
    this.#surroundings.reachedOut?.(this);
    return target;
  }

  get shared(): ReadonlyMap<string, SharedModule> | undefined {
    return this.#surroundings.shared;
  }

  /** The object that the app shares under that name. A module that it shares as a file is found like any file. */
  sharedObject(name: string): External | undefined {
    const module = this.shared?.get(name);
    if (!module?.exports) return undefined;
    return externals.get(module) ?? externals.set(module, builtIn(name, module.exports)).get(module);
  }

  /** The files of the workspace package that a found file belongs to, if it does. */
  workspaceOf(target: Target | undefined): SourceFiles | undefined {
    const home = target?.file === undefined ? undefined : target.home;
    if (home === undefined) return undefined;
    const files = this.workspaces.get(home);
    if (!this.#shares.has(home)) this.#shares.set(home, files !== undefined && !this.#needsThisBundle(home, files));
    return this.#shares.get(home) ? files : undefined;
  }

  /** Warns, once, if Node will answer an import of this file with older code than is on disk. */
  warnIfStale(file: string): void {
    this.#checked ??= new Set();
    if (this.#checked.has(file)) return;
    this.#checked.add(file);
    const stale = stalePackages(file, this.#surroundings.lookups);
    if (stale.length === 0) return;
    const fix =
      "restart the host, or install the bundle with `bundlehost add`, which gives new dependencies a folder of their own";
    this.#surroundings.warn(
      `${this.owner.name} runs on ${stale.join("; ")}: Node loads a path only once. To run the new code, ${fix}`,
    );
  }

  /** Whether a package's name would lead elsewhere now, as after an upgrade. */
  findsOtherPackages(): boolean {
    return [...this.#targets].some(([key, { url }]) => {
      const [syntax, importer = "", specifier = ""] = key.split("\0");
      return url !== undefined && attempt(() => this.#look(specifier, importer, syntax as "import"))?.url !== url;
    });
  }

  get realFolder(): string {
    return this.#finder.realFolder;
  }

  /** Whether it has read the file. */
  knows(file: string): boolean {
    return this.#modules.has(file);
  }

  packageAround(file: string): string | undefined {
    return this.#surroundings.lookups.packageAround(dirname(file))?.folder;
  }

  hasTypes(specifier: string, importer: string): boolean {
    return this.#finder.hasTypes(specifier, importer);
  }

  /** Whether tsc compiles this file to CommonJS, and so types a package's default import as its `exports.default`. */
  isCommonjsToTsc(file: string): boolean {
    return isTypeScript(file) && !file.endsWith(".mts") && (file.endsWith(".cts") || !this.#isInModulePackage(file));
  }

  compiled(file: string): Compiled {
    let compiled = this.#modules.get(file);
    if (!compiled) {
      compiled = this.read(file);
      this.#modules.set(file, compiled);
      this.#kept?.delete(file);
    }
    return compiled;
  }

  /** Compiles the file, and remembers nothing of it. */
  read(file: string): Compiled {
    const { name } = this.owner;
    const extension = extname(file).toLowerCase();
    if (extension !== ".json" && !CODE.test(extension)) throw unsupportedFile(name, file);
    const bytes = this.#kept?.get(file) ?? readBytes(file);
    this.#noteIfOutside(file, () => hashOf(bytes));
    if (extension === ".json") return compileJson(file, decodeText(bytes, file), name);

    const { cache } = this.#surroundings;
    const options: CompileOptions = {
      isInModulePackage: this.#isInModulePackage(file),
      typescript: this.#typescriptOptionsOf(file),
    };
    const kind = `module${extension} ${options.isInModulePackage} ${JSON.stringify(options.typescript)}`;
    const cached = cache?.get(kind, bytes);
    const compiled =
      cached === undefined ? compile(file, decodeText(bytes, file), name, options) : (JSON.parse(cached) as Compiled);
    if (cached === undefined) cache?.set(kind, bytes, JSON.stringify(compiled));
    for (const { message, ...place } of compiled.warnings)
      this.#surroundings.warn(`${formatLocation({ file, ...place })}  ${message}`);
    return compiled;
  }

  /** Copies the modules among these files into memory, uncompiled, as far as `MAX_KEPT_BYTES` goes. */
  keep(files: Iterable<string>): void {
    const all = [...files].filter((file) => !this.#modules.has(file));
    let room = MAX_KEPT_BYTES;
    this.#kept ??= new Map();
    // Code comes first, as JSON files may be data that nothing imports.
    for (const file of [
      ...all.filter((one) => CODE.test(extname(one))),
      ...all.filter((one) => /\.json$/i.test(one)),
    ]) {
      try {
        const { size } = statSync(file);
        if (size > room) continue;
        room -= size;
        this.#kept.set(file, readBytes(file));
      } catch {}
    }
  }

  /** Reads all that a file may come to import. A fault in one of those is raised when it is imported. */
  readAhead(entry: string): void {
    const files = new Set([entry]);
    for (const file of files) {
      if (this.#readAhead.has(file)) continue;
      this.#readAhead.add(file);
      for (const [specifier, syntax] of attempt(() => specifiersOf(this.compiled(file))) ?? []) {
        const target = this.namesFile(specifier) ? this.#findOrNote(specifier, file, syntax) : undefined;
        if (target?.file === undefined) continue;
        const workspace =
          target.home === undefined || this.#shares.get(target.home) === false
            ? undefined
            : this.workspaces.get(target.home);
        if (workspace) workspace.readAhead(target.file);
        else files.add(target.file);
      }
    }
  }

  /** False for the names of required bundles, of shared objects and of the host's modules, which come before any file or package. */
  namesFile(specifier: string): boolean {
    if (specifier.startsWith(".")) return true;
    if (this.shared?.has(specifier)) return !this.shared.get(specifier)?.exports;
    return !isHostModule(specifier) && !this.owner.requires.some(({ name }) => name === specifier);
  }

  /** It and the workspace packages that it imports, directly or not. */
  withWorkspaces(): Set<SourceFiles> {
    const all = new Set<SourceFiles>([this]);
    for (const files of all) for (const next of files.workspaces.values()) all.add(next);
    return all;
  }

  #look(specifier: string, importer: string, syntax: "import" | "require"): Target | undefined {
    const file = this.shared?.get(specifier)?.file;
    return file === undefined ? this.#finder.find(specifier, importer, syntax) : this.#finder.sharedFile(file);
  }

  /** The arrival of a file that an import has missed is a change too. */
  #findOrNote(specifier: string, importer: string, syntax: "import" | "require"): Target | undefined {
    const missed: string[] = [];
    this.#missed = missed;
    const target = attempt(() => this.find(specifier, importer, syntax));
    this.#missed = undefined;
    if (!target) for (const path of missed) this.#noteIfOutside(path);
    return target;
  }

  /** A package that imports a file of this bundle, or a bundle that it requires, can only run as a part of this one. */
  #needsThisBundle(home: string, workspace: SourceFiles): boolean {
    const required = new Set(this.owner.requires.flatMap(({ name }) => (this.shared?.has(name) ? [] : name)));
    if (this.isWorkspace || (required.size === 0 && !liesIn(this.realFolder, home))) return false;
    const entries = [...this.#targets.values()].flatMap((target) =>
      target.file !== undefined && target.home === home ? [target.file] : [],
    );
    const reached = new Map(entries.map((file) => [file, workspace]));
    for (const [file, files] of reached) {
      if (liesIn(file, this.realFolder)) return true;
      for (const [specifier, syntax] of attempt(() => specifiersOf(files.compiled(file))) ?? []) {
        if (required.has(specifier)) return true;
        const target = files.namesFile(specifier) ? attempt(() => files.find(specifier, file, syntax)) : undefined;
        if (target?.file !== undefined && !reached.has(target.file))
          reached.set(target.file, files.workspaceOf(target) ?? files);
      }
    }
    return false;
  }

  /** An app's `tsconfig.json` that takes all below it was not written with a dropped-in bundle's decorators in mind. */
  #typescriptOptionsOf(file: string): CompileOptions["typescript"] {
    const tsconfig = this.#tsconfigOf(file);
    const isMeant = !tsconfig || tsconfig.namesItsFiles || isWithin(tsconfig.folder, this.realFolder);
    return isMeant || tsconfig.options.experimentalDecorators
      ? tsconfig?.options
      : { ...tsconfig.options, experimentalDecorators: undefined };
  }

  /** Lookups go by where a file really lies, as Node's and tsc's do. */
  #real(file: string): string {
    const { realFolder } = this.#finder;
    return realFolder !== this.folder && this.#finder.isInside(file)
      ? realFolder + file.slice(this.folder.length)
      : file;
  }

  #isInModulePackage(file: string): boolean {
    return this.#surroundings.lookups.packageAround(dirname(this.#real(file)))?.json.type === "module";
  }

  #tsconfigOf(file: string): Tsconfig | undefined {
    const real = this.#real(file);
    const tsconfig = this.#surroundings.lookups.tsconfigFor(real, this.#finder.realFolder);
    if (!tsconfig || this.#tsconfigs?.has(tsconfig)) return tsconfig;
    this.#tsconfigs = (this.#tsconfigs ?? new Set()).add(tsconfig);
    for (const warning of tsconfig.warnings) this.#surroundings.warn(warning);
    for (const [path, hash] of tsconfig.files) this.#noteIfOutside(path, () => hash);
    return tsconfig;
  }

  #noteIfOutside(file: string, hash = (): string => hashAt(file)): void {
    const isInside = this.#finder.isInside(file) || liesIn(file, this.#finder.realFolder);
    if (!this.isWorkspace && (isInside || liesInPackages(file))) return;
    if (this.outside.get(file)) return;
    this.outside.set(file, hash());
    this.#surroundings.reachedOut?.(this);
  }
}

function specifiersOf({ requests, later }: Compiled): Compiled["later"] {
  return [...requests.map(({ specifier }) => [specifier, "import"] as const), ...later];
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
