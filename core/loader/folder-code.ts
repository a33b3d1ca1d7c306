import { dirname, isAbsolute, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { hideSecrets, secretsOf } from "../manifest/secrets.js";
import type { Manifest } from "../manifest/types.js";
import { locationInStack, realPath } from "./blame.js";
import { isTypeScript } from "./compile.js";
import {
  bundleUnavailable,
  foreignFile,
  type Importer,
  javaActivator,
  loadFailure,
  moduleNotFound,
  noExports,
  packageFailure,
  requiredAsync,
} from "./errors.js";
import { otherBundleOf } from "./foreign-files.js";
import { type Graph, Module } from "./module.js";
import { type External, hostModule, nodeModule, required, type Syntax } from "./packages.js";
import { isRelative, type SourceFiles, similarSpecifier } from "./source-files.js";
import { callbackTimers, promiseTimers, type TimerFunctions } from "./timer-modules.js";
import { Timers } from "./timers.js";
import type { Code, CodeHooks, Exporter, Namespace } from "./types.js";

interface Wired {
  readonly wires: ReadonlyMap<string, Exporter>;
}

const TIMER_MODULE = /^(?:node:)?timers(\/promises)?$/;

/** The module graph of one revision of a bundle that lies in a folder. */
export class FolderCode implements Code, Graph {
  readonly bundle: string;
  readonly files: SourceFiles;
  readonly #manifest: Manifest;
  readonly #folder: string;
  readonly #revision: Wired;
  readonly #modules = new Map<string, Module>();
  readonly #timers: Timers;

  constructor(
    manifest: Manifest,
    files: SourceFiles,
    revision: Wired,
    hooks: Pick<CodeHooks, "report" | "currentCall">,
  ) {
    this.bundle = manifest.name;
    this.files = files;
    this.#manifest = manifest;
    this.#folder = manifest.folder ?? process.cwd();
    this.#revision = revision;
    this.#timers = new Timers(
      (cause) =>
        hooks.report(
          new BundleError("TIMER_FAILED", `a timer of ${manifest.name} threw`, {
            bundle: manifest.name,
            location: locationInStack(cause, manifest),
            reason: hideSecrets(messageOf(cause), secretsOf(manifest)),
            cause,
          }),
        ),
      () => hooks.currentCall(),
    );
  }

  main(): Namespace | undefined | Promise<Namespace | undefined> {
    const { activator, javaClass } = this.#manifest;
    this.readExportsAhead();
    if (activator !== undefined) return this.#load(activator);
    if (javaClass !== undefined) throw javaActivator(this.#manifest);
    return undefined;
  }

  exports(): Namespace | undefined | Promise<Namespace> {
    const path = this.#manifest.exports;
    return path === undefined ? undefined : this.#load(path);
  }

  compile(): void {
    const { activator, exports } = this.#manifest;
    for (const path of [activator, exports]) {
      try {
        if (path !== undefined) this.#compileFrom(this.read(path));
      } catch (error) {
        throw loadFailure(this.#manifest, resolve(this.#folder, path as string), error);
      }
    }
  }

  async import(path: string): Promise<Namespace> {
    return this.#load(path);
  }

  open(): void {
    this.#timers.open();
  }

  close(overdue?: Promise<void>): void {
    this.#timers.end("closed", overdue);
  }

  dispose(overdue?: Promise<void>): void {
    this.#timers.end("disposed", overdue);
  }

  unref(): void {
    this.#timers.unref();
  }

  timers(module: Module): TimerFunctions {
    return this.#timers.functionsFor(module);
  }

  /** Reads and compiles a module that the manifest names, with all that it may import, and runs none of it. */
  read(path: string): string {
    const manifest = this.#manifest.file ?? this.#folder;
    const full = resolve(this.#folder, path);
    const file = this.files.find(full, manifest);
    if (file === undefined) {
      throw moduleNotFound({ bundle: this.bundle, location: { file: manifest } }, path, similarSpecifier(path, full));
    }
    this.files.compiled(file);
    this.files.readAhead(file);
    return file;
  }

  /** A bundle that imports this one later must get the exports that belong to the code that runs. */
  protected readExportsAhead(): void {
    const { exports, file } = this.#manifest;
    const found = exports && this.files.find(resolve(this.#folder, exports), file ?? this.#folder);
    if (found) this.files.readAhead(found);
  }

  resolve(specifier: string, from: Module, syntax: Syntax, importer: Importer): Module | External {
    const target = this.#find(specifier, from, syntax, importer);
    return typeof target === "string" ? this.#module(target) : target;
  }

  locate(specifier: string, from: Module, syntax: Syntax, importer: Importer): string {
    if (syntax === "import" && isRelative(specifier)) {
      const file = this.files.findRelative(specifier, from.file);
      return (file === undefined ? new URL(specifier, pathToFileURL(from.file)) : pathToFileURL(file)).href;
    }
    const target = this.#find(specifier, from, syntax, importer);
    const file = target instanceof Module ? target.file : target;
    const url = typeof file === "string" ? pathToFileURL(file).href : file.id;
    return syntax === "require" && url.startsWith("file:") ? fileURLToPath(url) : url;
  }

  #load(path: string): Namespace | Promise<Namespace> {
    const fail = (error: unknown): never => {
      throw loadFailure(this.#manifest, resolve(this.#folder, path), error);
    };
    try {
      const module = this.#module(this.read(path));
      return module.evaluate()?.then(() => module.namespace, fail) ?? module.namespace;
    } catch (error) {
      return fail(error);
    }
  }

  #compileFrom(entry: string): void {
    const files = new Set([entry]);
    for (const file of files) {
      const { format, imports } = this.files.compiled(file);
      if (format !== "json") this.files.factory(file);
      for (const { specifier, line, column } of imports.filter((request) => isRelative(request.specifier))) {
        const found = this.#findRelative(specifier, file, { bundle: this.bundle, location: { file, line, column } });
        if (!this.#isForNode(found)) files.add(found);
      }
    }
  }

  #findRelative(specifier: string, from: string, importer: Importer): string {
    const file = this.files.findRelative(specifier, from);
    if (file !== undefined) return file;
    throw moduleNotFound(importer, specifier, similarSpecifier(specifier, resolve(dirname(from), specifier)));
  }

  #module(file: string): Module {
    let module = this.#modules.get(file);
    if (!module) {
      module = new Module(file, this);
      this.#modules.set(file, module);
      this.files.readAhead(file);
    }
    return module;
  }

  /** A string is a file of this bundle. */
  #find(specifier: string, from: Module, syntax: Syntax, importer: Importer): string | Module | External {
    if (isRelative(specifier)) {
      const file = this.#findRelative(specifier, from.file, importer);
      const other = otherBundleOf(file, this.#folder);
      // A TypeScript package that holds a manifest too may import its own files.
      if (other && !from.file.startsWith(other + sep)) throw foreignFile(importer, specifier, other);
      return this.#isForNode(file) ? this.#nodeModule(pathToFileURL(file).href, from) : file;
    }
    if (isAbsolute(specifier)) return this.#findUrl(pathToFileURL(specifier).href, specifier, from, importer);

    const wire = this.#revision.wires.get(specifier);
    if (wire) return this.#exportsOf(wire, importer);
    if (specifier === this.bundle && this.#manifest.exports !== undefined) return this.read(this.#manifest.exports);
    const requirement = this.#manifest.requires.find(({ name }) => name === specifier);
    if (requirement) throw bundleUnavailable(importer, requirement);

    const timers = TIMER_MODULE.exec(specifier);
    if (timers) {
      const exports = (timers[1] ? promiseTimers : callbackTimers)(this.timers(from));
      return required(`node:timers${timers[1] ?? ""}`, () => exports);
    }

    let url: string;
    try {
      const shared = hostModule(specifier);
      if (shared) return shared;
      url = URL.canParse(specifier) ? specifier : this.files.findPackage(specifier, from.file, syntax);
    } catch (error) {
      const isFileBeside = this.files.findRelative(`./${specifier}`, from.file) !== undefined;
      throw packageFailure(importer, this.#manifest, specifier, error, isFileBeside);
    }
    return this.#findUrl(url, specifier, from, importer);
  }

  #findUrl(url: string, specifier: string, from: Module, importer: Importer): string | External {
    if (!url.startsWith("file:")) return nodeModule(url);
    const real = realPath(this.#folder) + sep;
    const given = fileURLToPath(url);
    const path = given.startsWith(real) ? resolve(this.#folder, given.slice(real.length)) : given;
    const file = this.files.find(path, from.file);
    if (file === undefined) throw moduleNotFound(importer, specifier, undefined);
    // Node would refuse TypeScript in a package, so even that is better compiled here.
    const isOurs = isTypeScript(file) || (file.startsWith(this.#folder + sep) && !this.#isForNode(file));
    return isOurs ? file : this.#nodeModule(file === given ? url : pathToFileURL(file).href, from);
  }

  #nodeModule(url: string, from: Module): External {
    return nodeModule(url, this.files.unwrapsDefaults(from.file));
  }

  #isForNode(file: string): boolean {
    const inPackage =
      file.startsWith(this.#folder + sep) && file.includes(`${sep}node_modules${sep}`, this.#folder.length);
    return file.endsWith(".node") || (inPackage && !isTypeScript(file));
  }

  #exportsOf({ source, code }: Exporter, importer: Importer): Module | External {
    if (!(code instanceof FolderCode)) return foreignExports(importer, source.manifest, code);
    const path = source.manifest.exports;
    if (path === undefined) throw noExports(importer, source.manifest);
    return code.#module(code.read(path));
  }
}

/** The exports of a bundle that is defined in memory. */
function foreignExports(importer: Importer, manifest: Manifest, code: Exporter["code"]): External {
  const checked = (exports: Namespace | undefined): Namespace => {
    if (exports === undefined) throw noExports(importer, manifest);
    return exports;
  };
  const load = (): Namespace | Promise<Namespace> => {
    const exports = code.exports();
    return exports instanceof Promise ? exports.then(checked) : checked(exports);
  };
  const require = (): Namespace => {
    const exports = load();
    if (exports instanceof Promise) throw requiredAsync(manifest.name, importer.location.file);
    return exports;
  };
  return { id: manifest.name, import: load, require };
}
