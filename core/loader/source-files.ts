import { statSync } from "node:fs";
import { dirname, extname, join, sep } from "node:path";
import { constants } from "node:vm";
import { formatLocation, messageOf } from "../errors/bundle-error.js";
import type { Cache } from "../files/cache.js";
import { decodeText } from "../files/decode.js";
import { hashAt, hashOf } from "../files/hash.js";
import { readBytes } from "../files/read.js";
import { assemble, type Linkage } from "./compiler/assemble.js";
import { compile } from "./compiler/compile.js";
import { compileCollectable } from "./compiler/compile-function.js";
import { compileJson } from "./compiler/json.js";
import { type Compiled, type CompileOptions, isTypeScript } from "./compiler/types.js";
import { reportCoverageOf } from "./coverage/tools.js";
import { type Owner, syntaxError, unsupportedFile } from "./errors.js";
import { isHostModule } from "./modules/packages.js";
import { Finder, type Target } from "./resolution/finder.js";
import type { Lookups } from "./resolution/lookups.js";
import { CODE, isFile } from "./resolution/paths.js";
import type { Tsconfig } from "./resolution/tsconfig.js";

export type Factory = (...ambient: unknown[]) => unknown;

/** What reading files takes from the host. */
export interface Surroundings {
  readonly lookups: Lookups;
  /** Keeps compiled code between runs. */
  readonly cache?: Cache | undefined;
  warn(message: string): void;
  /** Gives the files of the workspace package in that folder, which other bundles import too. */
  workspace?(folder: string, importer: SourceFiles, surroundings: Surroundings): SourceFiles;
  /** Told when `outside` or `workspaces` of these files has grown. */
  reachedOut?(files: SourceFiles): void;
}

const MAX_KEPT_BYTES = 8 * 2 ** 20;

/** Finds, reads and compiles the files of one source, each once, so that they outlive changes on disk. */
export class SourceFiles {
  readonly owner: Owner;
  readonly folder: string;
  /** By folder, the workspace packages that it imports. */
  readonly workspaces = new Map<string, SourceFiles>();
  /** The hashes of the files that it has read outside a bundle's folder. That of a file which it missed is empty. */
  readonly outside = new Map<string, string>();
  readonly #surroundings: Surroundings;
  readonly #isWorkspace: boolean;
  readonly #finder: Finder;
  readonly #targets = new Map<string, Target>();
  readonly #modules = new Map<string, Compiled>();
  readonly #factories = new Map<string, Factory>();
  readonly #readAhead = new Set<string>();
  /** The content of files that were copied into memory, and are not compiled yet. */
  #kept: Map<string, Buffer> | undefined;
  #tsconfigs: Set<Tsconfig> | undefined;
  /** While one specifier is being looked for, the paths that had no file. */
  #missed: string[] | undefined;

  constructor(owner: Owner, surroundings: Surroundings, isWorkspace = false) {
    this.owner = owner;
    this.folder = owner.folder ?? process.cwd();
    this.#surroundings = surroundings;
    this.#isWorkspace = isWorkspace;
    const exists = (file: string): boolean => {
      const isThere = this.#kept?.has(file) || this.#modules.has(file) || isFile(file);
      if (!isThere) this.#missed?.push(file);
      return isThere;
    };
    this.#finder = new Finder(this.folder, surroundings.lookups, exists, (file) => this.#tsconfigOf(file));
    if (isWorkspace) this.#noteIfOutside(join(this.folder, "package.json"));
  }

  /** As `Finder.find`. */
  find(specifier: string, importer: string, syntax: "import" | "require"): Target | undefined {
    const key = `${syntax}:${importer}:${specifier}`;
    let target = this.#targets.get(key);
    if (!target) {
      target = this.#finder.find(specifier, importer, syntax);
      if (target?.file !== undefined && target.workspace !== undefined && !this.#shares(target.file, target.workspace))
        target = { file: target.file };
      if (target) this.#targets.set(key, target);
    }
    return target;
  }

  /** The files of the workspace package that a found file belongs to, if it does. */
  workspaceOf(target: Target | undefined): SourceFiles | undefined {
    return target?.file !== undefined && target.workspace !== undefined
      ? this.workspaces.get(target.workspace)
      : undefined;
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
    this.#noteIfOutside(file, bytes);
    if (extension === ".json") return compileJson(file, decodeText(bytes, file), name);

    const { cache } = this.#surroundings;
    const options: CompileOptions = {
      isInModulePackage: this.#isInModulePackage(file),
      typescript: this.#tsconfigOf(file)?.options,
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
        if (target?.file !== undefined && target.workspace === undefined) files.add(target.file);
      }
    }
  }

  /** False for the names of required bundles and of the host's modules, which come before any file or package. */
  namesFile(specifier: string): boolean {
    if (specifier.startsWith(".")) return true;
    return !isHostModule(specifier) && !this.owner.requires.some(({ name }) => name === specifier);
  }

  factory(file: string, compiled: Compiled, linkage: Linkage): Factory {
    const key = `${linkage.isEarly} ${linkage.live.map(Number).join("")} ${file}`;
    const isRemembered = this.#modules.get(file) === compiled;
    let factory = isRemembered ? this.#factories.get(key) : undefined;
    if (factory) return factory;
    try {
      const { parameters, body } = assemble(compiled, linkage);
      reportCoverageOf(file, body);
      factory = compileCollectable(body, parameters, {
        filename: file,
        lineOffset: -1,
        // For an `import()` in code that the file evaluates.
        importModuleDynamically: compiled.evaluates ? constants.USE_MAIN_CONTEXT_DEFAULT_LOADER : undefined,
      }) as Factory;
    } catch (error) {
      // Syntax that oxc passes on and this version of Node lacks. The stack begins with the place.
      const line = Number(/:(\d+)\n/.exec(String((error as Error).stack))?.[1]) || undefined;
      throw syntaxError(this.owner.name, { file, line }, messageOf(error));
    }
    if (isRemembered) this.#factories.set(key, factory);
    return factory;
  }

  /** It and the workspace packages that it imports, directly or not. */
  withWorkspaces(): Set<SourceFiles> {
    const all = new Set<SourceFiles>([this]);
    for (const files of all) for (const next of files.workspaces.values()) all.add(next);
    return all;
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

  /** A package that imports one of this bundle's required bundles can only be compiled as a part of this one. */
  #shares(file: string, folder: string): boolean {
    const files = this.workspaces.get(folder) ?? this.#surroundings.workspace?.(folder, this, this.#surroundings);
    if (!files) return false;
    this.workspaces.set(folder, files);
    this.#surroundings.reachedOut?.(this);
    files.readAhead(file);
    const required = new Set(this.owner.requires.map(({ name }) => name));
    const imported = required.size > 0 ? [...files.#modules.values()].flatMap(specifiersOf) : [];
    return !imported.some(([specifier]) => required.has(specifier));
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
    for (const path of tsconfig.files) this.#noteIfOutside(path);
    return tsconfig;
  }

  #noteIfOutside(file: string, content?: Buffer): void {
    const isInside = this.#finder.isInside(file) || file.startsWith(this.#finder.realFolder + sep);
    if ((isInside && !this.#isWorkspace) || file.includes(`${sep}node_modules${sep}`)) return;
    if (this.outside.get(file)) return;
    this.outside.set(file, content ? hashOf(content) : hashAt(file));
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
