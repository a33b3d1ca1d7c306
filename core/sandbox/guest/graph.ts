import { component, inject } from "../../components/declare.js";
import { BundleError, messageOf } from "../../errors/bundle-error.js";
import { BaseActivator } from "../../lifecycle/start-stop/activator.js";
import type { Request } from "../../loader/compiler/types.js";
import { type Importer, loadFailure } from "../../loader/errors.js";
import { ambientValues, type Loader, required } from "../../loader/modules/ambient.js";
import { adaptedHelper } from "../../loader/modules/decorate.js";
import { evaluate, type Syntax } from "../../loader/modules/evaluate.js";
import { type Graph, Module, type OnExport } from "../../loader/modules/module.js";
import { namespaceOf } from "../../loader/modules/namespace.js";
import type { External } from "../../loader/modules/packages.js";
import type { TimerFunctions } from "../../loader/timer-modules.js";
import { tsyringeForBundles } from "../../loader/tsyringe.js";
import type { Namespace } from "../../loader/types.js";
import type { Manifest } from "../../manifest/types.js";
import { parseFilter } from "../../services/filter.js";
import { hook } from "../../services/hook-types.js";
import { token } from "../../services/types.js";
import { ask, errorOf } from "./bridge.js";
import { pathToFileURL, requireLibrary } from "./node.js";

/** The modules that every bundle gets from the host. */
const GIVEN = new Map<string, () => unknown>([
  ["bundlehost", () => ({ BaseActivator, BundleError, component, hook, inject, messageOf, parseFilter, token })],
  ["tsyringe", tsyringeForBundles],
  ["reflect-metadata", () => requireLibrary("reflect-metadata")],
]);

/** The modules of the bundle and of its packages, linked and run by the loader's own code. */
export class GuestGraph implements Graph, Loader {
  readonly bundle: string;
  readonly files: Graph["files"] = { hasFailed: false, isCommonjsToTsc: () => false };
  readonly #manifest: Manifest;
  readonly #modules = new Map<string, Module>();
  readonly #externals = new Map<string, External>();

  constructor(manifest: Manifest) {
    this.bundle = manifest.name;
    this.#manifest = manifest;
  }

  async main(): Promise<Namespace> {
    const { activator = "", folder, locations } = this.#manifest;
    try {
      const importer = { bundle: this.bundle, location: locations?.activator ?? { file: folder as string } };
      const module = this.#find(activator, "", "import", importer) as Module;
      await evaluate(module);
      return module.namespace;
    } catch (error) {
      throw loadFailure(this.#manifest, activator, error);
    }
  }

  resolveRequest({ specifier, mayBeTypes, line, column }: Request, { file }: Module): Module | External | undefined {
    return this.#find(specifier, file, "import", { bundle: this.bundle, location: { file, line, column } }, mayBeTypes);
  }

  resolve(specifier: string, from: Module, syntax: Syntax, importer: Importer): Module | External {
    return this.#find(specifier, from.file, syntax, importer) as Module | External;
  }

  locate(specifier: string, from: Module, syntax: Syntax, importer: Importer): string {
    const found = this.resolve(specifier, from, syntax, importer);
    if (!(found instanceof Module)) return found.id;
    return syntax === "require" ? found.file : pathToFileURL(found.file).href;
  }

  argumentsFor(module: Module, onExport: OnExport): unknown[] {
    return ambientValues(module, this, onExport);
  }

  timers(): TimerFunctions {
    return globalThis as unknown as TimerFunctions;
  }

  #find(
    specifier: string,
    from: string,
    syntax: Syntax,
    importer: Importer,
    mayBeTypes = false,
  ): Module | External | undefined {
    const given = GIVEN.get(specifier);
    if (given) return this.#external(specifier, given);
    const isHelper = specifier.startsWith("@oxc-project/runtime/");
    let file: string | undefined;
    try {
      file = ask("resolve", isHelper ? specifier.replace("?context", "") : specifier, from, syntax, mayBeTypes);
    } catch (error) {
      const { code, summary, reason, fix } = error as BundleError;
      throw errorOf({ code, summary, reason, fix, bundle: this.bundle, location: importer.location });
    }
    if (!file) return file === undefined ? undefined : this.#external(specifier, () => ({}));
    const module = this.#modules.get(file) ?? new Module(file, this, JSON.parse(ask("compiled", file)));
    this.#modules.set(file, module);
    if (!isHelper) return module;
    if (specifier.endsWith("/decorateMetadata")) requireLibrary("reflect-metadata");
    return this.#external(specifier, () => adaptedHelper(specifier, required(module)));
  }

  #external(id: string, load: () => unknown): External {
    if (!this.#externals.has(id)) {
      const exports = load();
      const namespace = namespaceOf(exports);
      this.#externals.set(id, { id, isBuiltIn: true, require: () => exports, import: () => namespace });
    }
    return this.#externals.get(id) as External;
  }
}
