import { dirname, extname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { liesIn, liesInPackages } from "../files/containment.js";
import { isTypeScript, type Request } from "./compiler/types.js";
import { foreignFile, type Importer, moduleNotFound, packageFailure } from "./errors.js";
import { factoryOf } from "./factories.js";
import { ambientValues, type Loader, required } from "./modules/ambient.js";
import { isLoading, type Syntax, share } from "./modules/evaluate.js";
import { type Graph, Module, type OnExport } from "./modules/module.js";
import { type Requirable, servePackages, stopServingPackages } from "./modules/package-requires.js";
import { builtIn, type External, hostModule, isHostModule, nodeModule } from "./modules/packages.js";
import { workerThreads } from "./modules/threads.js";
import type { Target } from "./resolution/finder.js";
import { otherBundleOf } from "./resolution/foreign-files.js";
import { CODE, isRelative, similarSpecifier } from "./resolution/paths.js";
import type { SourceFiles } from "./source-files.js";
import { callbackTimers, promiseTimers, type TimerFunctions } from "./timer-modules.js";
import type { Timers } from "./timers.js";

/** What a graph's modules can import that is none of its own files, and no npm package. */
export interface Neighbours {
  /** Gives nothing unless the specifier names a bundle. */
  bundle(specifier: string, importer: Importer): Module | External | undefined;
  workspace(files: SourceFiles): ModuleGraph;
}

const TIMER_MODULE = /^(?:node:)?timers(\/promises)?$/;
const THREADS_MODULE = /^(?:node:)?worker_threads$/;

/** The modules of one revision of a bundle, or of a workspace package, and what each of their imports means. */
export class ModuleGraph implements Graph, Loader, Requirable {
  readonly bundle: string;
  readonly files: SourceFiles;
  readonly #timers: Timers;
  readonly #neighbours: Neighbours;
  /** By file and query. */
  readonly #modules = new Map<string, Module>();
  /** The folders of the linked packages that it imports, which lie in no `node_modules`. */
  readonly #linked = new Set<string>();
  #threads: External | undefined;
  #usesPackages = false;
  #isDisposed = false;

  constructor(files: SourceFiles, timers: Timers, neighbours: Neighbours) {
    this.bundle = files.owner.name;
    this.files = files;
    this.#timers = timers;
    this.#neighbours = neighbours;
  }

  open(): void {
    this.#isDisposed = false;
    this.#timers.open();
    if (this.#usesPackages) servePackages(this);
  }

  dispose(overdue: Promise<void> | undefined): void {
    this.#isDisposed = true;
    this.#timers.end("disposed", overdue);
    if (this.#usesPackages) stopServingPackages(this);
  }

  /** With a query, the file is read again. */
  module(file: string, query = ""): Module {
    let module = this.#modules.get(file + query);
    if (!module) {
      module = new Module(file, this, query ? this.files.read(file) : this.files.compiled(file), query);
      this.#modules.set(file + query, module);
      this.files.readAhead(file);
    }
    return module;
  }

  /** Compiles a file with those that it imports by path, and runs none. */
  compile(entry: string): void {
    const files = new Set([entry]);
    for (const file of files) {
      const compiled = this.files.compiled(file);
      if (compiled.format !== "json") factoryOf(this.bundle, file, compiled, { live: [], isEarly: false });
      for (const request of compiled.requests) {
        if (!isRelative(request.specifier)) continue;
        const find = (importer: Importer): Target => this.#findFile(request.specifier, file, "import", importer);
        const found = this.#unlessTypes(request, file, find)?.file;
        if (found !== undefined) files.add(found);
      }
    }
  }

  resolveRequest(request: Request, from: Module): Module | External | undefined {
    return this.#unlessTypes(request, from.file, (importer) =>
      this.resolve(request.specifier, from, "import", importer),
    );
  }

  argumentsFor(module: Module, onExport: OnExport): unknown[] {
    return ambientValues(module, this, onExport);
  }

  resolve(specifier: string, from: Module, syntax: Syntax, importer: Importer, keepsQuery = false): Module | External {
    const found = this.#findNamed(specifier, from, importer) ?? this.#findFile(specifier, from.file, syntax, importer);
    const query = keepsQuery && /^(\.|file:)/.test(specifier) ? (/[?#].*/.exec(specifier)?.[0] ?? "") : "";
    const dependency = "id" in found || found instanceof Module ? found : this.#load(found, from, query);
    if (dependency instanceof Module && (from.shared || dependency.graph !== this)) share(dependency);
    return dependency;
  }

  locate(specifier: string, from: Module, syntax: Syntax, importer: Importer): string {
    const isMissingPath =
      syntax === "import" && isRelative(specifier) && !this.files.find(specifier, from.file, syntax);
    if (isMissingPath) return new URL(specifier, pathToFileURL(from.file)).href;
    const found = this.#findNamed(specifier, from, importer) ?? this.#findFile(specifier, from.file, syntax, importer);
    const url = "id" in found ? found.id : found.file === undefined ? found.url : pathToFileURL(found.file).href;
    return syntax === "require" && url.startsWith("file:") ? fileURLToPath(url) : url;
  }

  timers(module: Module): TimerFunctions {
    return this.#timers.functionsFor({
      get shared() {
        return module.shared;
      },
      get loading() {
        return isLoading(module);
      },
    });
  }

  requireForPackage(path: string, parent: string): { readonly exports: unknown } | undefined {
    const isPackage = liesInPackages(parent) || [...this.#linked].some((folder) => liesIn(parent, folder));
    for (const files of isPackage ? this.files.withWorkspaces() : []) {
      const file = fileIn(files, path);
      // Node can load a JavaScript file that the bundle does not use itself, and the package may want it in Node's cache.
      if (file === undefined || !(isTypeScript(file) || (files.knows(file) && CODE.test(extname(file))))) continue;
      return { exports: required((files === this.files ? this : this.#neighbours.workspace(files)).module(file)) };
    }
    return undefined;
  }

  /** tsc drops an import of types, so there need not be any code behind it. */
  #unlessTypes<T>(
    { specifier, mayBeTypes, line, column }: Request,
    file: string,
    find: (importer: Importer) => T,
  ): T | undefined {
    try {
      return find({ bundle: this.bundle, location: { file, line, column } });
    } catch (error) {
      const isMissing = /^(MODULE_NOT_FOUND|IMPORT_NOT_REQUIRED|IMPORT_FAILED)$/.test(
        String((error as { code?: unknown }).code),
      );
      if (mayBeTypes && isMissing && this.files.hasTypes(specifier, file)) return undefined;
      throw error;
    }
  }

  /** A required bundle, a shared object, or a module of Node or of the host. These come before any file or package. */
  #findNamed(specifier: string, from: Module, importer: Importer): Module | External | undefined {
    if (isRelative(specifier)) return undefined;
    const bundle = this.#neighbours.bundle(specifier, importer) ?? this.files.sharedObject(specifier);
    if (bundle || !isHostModule(specifier)) return bundle;
    const timers = TIMER_MODULE.exec(specifier);
    if (timers)
      return builtIn(`node:timers${timers[1] ?? ""}`, (timers[1] ? promiseTimers : callbackTimers)(this.timers(from)));
    if (THREADS_MODULE.test(specifier)) {
      const entryFor: Parameters<typeof workerThreads>[0] = (path) => {
        const file = fileIn(this.files, path) ?? (this.#modules.has(path) ? path : undefined);
        return file !== undefined && isTypeScript(file)
          ? {
              bundle: this.bundle,
              folder: this.files.folder,
              requires: this.files.owner.requires.map(({ name }) => name),
              file,
            }
          : undefined;
      };
      this.#threads ??= builtIn("node:worker_threads", workerThreads(entryFor));
      return this.#threads;
    }
    try {
      return hostModule(specifier);
    } catch (error) {
      throw packageFailure(importer, this.files.owner, specifier, error, false);
    }
  }

  #findFile(specifier: string, from: string, syntax: Syntax, importer: Importer): Target {
    let target: Target | undefined;
    try {
      target = this.files.find(specifier, from, syntax);
    } catch (error) {
      const isFileBeside = this.files.find(`./${specifier}`, from, syntax) !== undefined;
      throw packageFailure(importer, this.files.owner, specifier, error, isFileBeside);
    }
    if (!isRelative(specifier)) {
      if (target) return target;
      throw moduleNotFound(importer, specifier, undefined);
    }
    if (!target)
      throw moduleNotFound(importer, specifier, similarSpecifier(specifier, resolve(dirname(from), specifier)));
    const other = otherBundleOf(target.file ?? fileURLToPath(target.url), this.files.folder);
    // A TypeScript package that holds a manifest too may import its own files.
    if (other && !liesIn(from, other)) throw foreignFile(importer, specifier, other);
    return target;
  }

  #load(target: Target, from: Module, query: string): Module | External {
    if (target.file === undefined) {
      if (isHostModule(target.url)) return hostModule(target.url);
      this.#usesPackages = true;
      if (target.url.startsWith("file:")) this.files.warnIfStale(fileURLToPath(target.url));
      const isLinked = target.url.startsWith("file:") && !target.url.includes("/node_modules/");
      const folder = isLinked
        ? (this.files.packageAround(fileURLToPath(target.url)) ?? dirname(fileURLToPath(target.url)))
        : undefined;
      if (folder !== undefined && !liesIn(this.files.realFolder, folder)) this.#linked.add(folder);
      if (!this.#isDisposed) servePackages(this);
      return nodeModule(target.url + query, this.files.isCommonjsToTsc(from.file));
    }
    const workspace = this.files.workspaceOf(target);
    return (workspace ? this.#neighbours.workspace(workspace) : this).module(target.file, query);
  }
}

/** The file that an absolute path means, if it lies among these and is theirs to compile. */
function fileIn(files: SourceFiles, path: string): string | undefined {
  if (!liesIn(path, files.folder) && !liesIn(path, files.realFolder)) return undefined;
  const target = files.find(path, resolve(files.folder, "index.js"), "require");
  return files.workspaceOf(target) ? undefined : target?.file;
}
