import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { BundleError, messageOf, workingFolder } from "../errors/bundle-error.js";
import { hideSecrets, secretsOf } from "../manifest/secrets.js";
import type { Manifest } from "../manifest/types.js";
import { locationInStack } from "./blame.js";
import {
  bundleUnavailable,
  type Importer,
  javaActivator,
  loadFailure,
  moduleNotFound,
  noExports,
  requiredAsync,
} from "./errors.js";
import { ModuleGraph } from "./module-graph.js";
import { evaluate } from "./modules/evaluate.js";
import type { Module } from "./modules/module.js";
import type { External } from "./modules/packages.js";
import { similarSpecifier } from "./resolution/paths.js";
import type { SourceFiles } from "./source-files.js";
import { Timers } from "./timers.js";
import type { Code, Exporter, Namespace } from "./types.js";
import { type Hooks, WorkspaceImports } from "./workspaces.js";

interface Wired {
  readonly wires: ReadonlyMap<string, Exporter>;
}

/** The code of one revision of a bundle that lies in a folder. */
export class FolderCode implements Code {
  readonly bundle: string;
  readonly files: SourceFiles;
  readonly #manifest: Manifest;
  readonly #folder: string;
  readonly #revision: Wired;
  readonly #timers: Timers;
  readonly #workspaces: WorkspaceImports;
  readonly #graph: ModuleGraph;

  constructor(manifest: Manifest, files: SourceFiles, revision: Wired, hooks: Hooks) {
    this.bundle = manifest.name;
    this.files = files;
    this.#manifest = manifest;
    this.#folder = manifest.folder ?? workingFolder() ?? "/";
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
    this.#workspaces = new WorkspaceImports(hooks);
    this.#graph = new ModuleGraph(files, this.#timers, {
      bundle: (specifier, importer) => this.#bundleNamed(specifier, importer),
      workspace: (other) => this.#workspaces.graphOf(other),
    });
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
        if (path !== undefined) this.#graph.compile(this.read(path));
      } catch (error) {
        throw loadFailure(this.#manifest, resolve(this.#folder, path as string), error);
      }
    }
  }

  async import(path: string): Promise<Namespace> {
    return this.#load(path);
  }

  open(): void {
    this.#graph.open();
    this.#workspaces.hold();
  }

  close(overdue?: Promise<void>): void {
    this.#timers.end("closed", overdue);
  }

  dispose(overdue?: Promise<void>): void {
    this.#graph.dispose(overdue);
    this.#workspaces.release(overdue);
  }

  unref(): void {
    this.#timers.unref();
  }

  /** Reads and compiles a module that the manifest names, with all that it may import, and runs none of it. */
  read(path: string): string {
    const file = this.#fileAt(path);
    if (file === undefined) {
      const importer = { bundle: this.bundle, location: { file: this.#manifest.file ?? this.#folder } };
      throw moduleNotFound(importer, path, similarSpecifier(path, resolve(this.#folder, path)));
    }
    this.files.compiled(file);
    this.files.readAhead(file);
    return file;
  }

  /** A bundle that imports this one later must get the exports that belong to the code that runs. */
  protected readExportsAhead(): void {
    const { exports } = this.#manifest;
    const found = exports && this.#fileAt(exports);
    if (found) this.files.readAhead(found);
  }

  /** What the manifest names is ours to compile, wherever it lies. */
  #fileAt(path: string): string | undefined {
    const target = this.files.find(resolve(this.#folder, path), this.#manifest.file ?? this.#folder, "import");
    return target && (target.file ?? fileURLToPath(target.url));
  }

  #load(path: string): Namespace | Promise<Namespace> {
    const fail = (error: unknown): never => {
      throw loadFailure(this.#manifest, resolve(this.#folder, path), error);
    };
    try {
      const module = this.#graph.module(this.read(path));
      return evaluate(module)?.then(() => module.namespace, fail) ?? module.namespace;
    } catch (error) {
      return fail(error);
    }
  }

  #bundleNamed(name: string, importer: Importer): Module | External | undefined {
    const wire = this.#revision.wires.get(name);
    if (wire) return wire.source.manifest.shared ? undefined : this.#exportsOf(wire, importer);
    const { exports, requires } = this.#manifest;
    if (name === this.bundle && exports !== undefined) return this.#graph.module(this.read(exports));
    const requirement = requires.find((one) => one.name === name);
    if (requirement) throw bundleUnavailable(importer, requirement);
    return undefined;
  }

  #exportsOf({ source, code }: Exporter, importer: Importer): Module | External {
    if (!(code instanceof FolderCode)) return foreignExports(importer, source.manifest, code);
    const path = source.manifest.exports;
    if (path === undefined) throw noExports(importer, source.manifest);
    return code.#graph.module(code.read(path));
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
