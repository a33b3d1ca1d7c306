import { isDirect } from "../compiler/assemble.js";
import type { Compiled, Imported, ImportedVariable, Request } from "../compiler/types.js";
import { isTypeScript } from "../compiler/types.js";
import { ambiguousExport, missingExport } from "../errors.js";
import { factoryOf } from "../factories.js";
import type { SourceFiles } from "../source-files.js";
import type { Namespace } from "../types.js";
import {
  type Binding,
  type Exporting,
  exportedNames,
  type Resolution,
  resolveExport,
  resolveImport,
} from "./exports.js";
import {
  commonjsExports,
  completeCopy,
  emptyNamespace,
  type Getter,
  namespaceOf,
  readerOf,
  sealed,
} from "./namespace.js";
import type { External } from "./packages.js";

/** What a module needs of the revision that it belongs to. */
export interface Graph {
  readonly bundle: string;
  readonly files: Pick<SourceFiles, "hasFailed" | "isCommonjsToTsc">;
  /** Finds a module, and runs none of it. Gives nothing for a request that turns out to name only types. */
  resolveRequest(request: Request, from: Module): Module | External | undefined;
  /** The values of the names in `compiled.ambient`, and then the module's helper object. */
  argumentsFor(module: Module, onExport: OnExport): unknown[];
}

/** Called as a module begins, with the function that makes a getter for each of its exported variables. */
export type OnExport = (makeGetters: () => readonly Getter[]) => void;

/** `waiting`: for its own top-level await, or for that of a module which it imports. */
export type State = "new" | "running" | "waiting" | "done" | { readonly error: unknown };

/** An ES module's function, and the function that sets its imports. */
type Parts = readonly [run: () => unknown, bind: (values: readonly unknown[]) => void];

/** The modules that have been instantiated for the sake of another, and have yet to get their own imports. */
const unbound: Module[] = [];

/**
 * One file of one revision. An imported value that can no longer change is a plain variable of the importer, so that the
 * code runs as it was written. Any other is read through the exporter's own getter.
 */
export class Module implements Exporting<Module> {
  readonly file: string;
  /** What `import()` has added to its path, which makes it a module of its own. */
  readonly query: string;
  readonly graph: Graph;
  readonly compiled: Compiled;
  readonly isTypeScript: boolean;
  readonly ownExports: ReadonlyMap<string, number | Imported>;
  /** Present for CommonJS and JSON. */
  readonly commonjs: { exports: unknown } | undefined;
  state: State = "new";
  /** Whether its own code has begun to run, and not ended. */
  isExecuting = false;
  /** Whether another bundle imports it, directly or not. */
  shared = false;
  /** By request, once it is linked. */
  dependencies: readonly (Module | External | undefined)[] | undefined;
  /** By request, the namespaces of the external modules that have been loaded. */
  readonly loaded: Namespace[] = [];
  /** By variable. Few are ever needed: a variable that can no longer change has its value in `#values`. */
  #getters: readonly Getter[] | undefined;
  #makeGetters: (() => readonly Getter[]) | undefined;
  #values: readonly unknown[] | undefined;
  #instance: { readonly run: () => unknown; readonly bind: Parts[1]; readonly live: readonly boolean[] } | undefined;
  #namespace: Namespace | undefined;
  #forRequire: Namespace | undefined;
  #isChecked = false;

  constructor(file: string, graph: Graph, compiled: Compiled, query = "") {
    this.file = file;
    this.query = query;
    this.graph = graph;
    this.compiled = compiled;
    this.isTypeScript = isTypeScript(file);
    this.ownExports = new Map(compiled.exports);
    if (compiled.format === "json") this.commonjs = { exports: JSON.parse(compiled.code) };
    else if (compiled.hasCommonjsExports) this.commonjs = { exports: {} };
  }

  /** It must be linked. In a cycle, the namespace is there before the module has run. */
  get namespace(): Namespace {
    const namespace = this.#namespaceNow();
    Module.#bindAll();
    return namespace;
  }

  /** Its namespace with `__esModule`, the mark by which compiled CommonJS finds a default export. */
  get exportsForRequire(): Namespace {
    this.#forRequire ??= Object.defineProperty(emptyNamespace(), "__esModule", { value: true });
    completeCopy(this.#forRequire, this.namespace);
    return this.#forRequire;
  }

  isModule(value: Module | Namespace): value is Module {
    return value instanceof Module;
  }

  requested(request: number): Module | Namespace | "unknown" | undefined {
    const dependency = this.dependencies?.[request];
    if (!(dependency instanceof Module)) return dependency && (this.loaded[request] ?? "unknown");
    if (!dependency.commonjs) return dependency;
    return dependency.state === "done" ? dependency.#namespaceNow() : "unknown";
  }

  /** Throws if a name that it imports does not exist. What depends on modules that are not loaded yet is let be. */
  checkImports(): void {
    if (this.#isChecked) return;
    const { imports, exports, requests } = this.compiled;
    let isComplete = true;
    for (const imported of [...imports, ...exports.map(([, value]) => value)]) {
      if (typeof imported === "number" || imported.mayBeType || imported.name === undefined) continue;
      const resolution = resolveImport<Module>(this, imported);
      isComplete &&= resolution !== "unknown";
      if (resolution !== undefined && resolution !== "ambiguous") continue;
      const { specifier, line, column } = requests[imported.request] as Request;
      const importer = { bundle: this.graph.bundle, location: { file: this.file, line, column } };
      if (resolution === "ambiguous") throw ambiguousExport(importer, specifier, imported.name);
      const from = this.requested(imported.request) as Module | Namespace;
      throw missingExport(
        importer,
        specifier,
        imported.name,
        from instanceof Module ? exportedNames(from).names : Object.keys(from),
      );
    }
    this.#isChecked = isComplete;
  }

  /** Runs its own code. Gives a promise if that awaits. */
  execute(): unknown {
    const { format } = this.compiled;
    if (format === "json") return undefined;
    if (format === "commonjs") {
      const run = factoryOf(this.graph.bundle, this.file, this.compiled, { live: [], isEarly: false });
      return void run.apply(
        this.commonjs?.exports,
        this.graph.argumentsFor(this, () => {}),
      );
    }
    // In a cycle, getting its imports ready may show that its own exports are needed first.
    for (const imported of this.#instance ? [] : this.compiled.imports) {
      const resolution = resolveImport<Module>(this, imported);
      if (typeof resolution !== "object" || !resolution.module) continue;
      if (resolution.variable === undefined) resolution.module.#namespaceNow();
      else Module.#getterOf(resolution);
    }
    Module.#bindAll();
    const { run } = this.#instance ?? this.#instantiate(false);
    this.#bind();
    Module.#bindAll();
    if (this.#namespace && !this.commonjs) void (this.#forRequire ? this.exportsForRequire : this.namespace);
    return run();
  }

  /** It has run: drops what only that needed. */
  finish(): void {
    this.state = "done";
    this.#instance = undefined;
    if (this.#namespace) void (this.#forRequire ? this.exportsForRequire : this.namespace);
  }

  #instantiate(isEarly: boolean): { run: () => unknown } {
    const { compiled, graph } = this;
    const live = compiled.imports.map((imported) => !this.#isSettled(resolveImport<Module>(this, imported)));
    const onExport: OnExport = (makeGetters) => {
      this.#makeGetters = makeGetters;
      const anonymous = compiled.variables.findIndex(({ isAnonymous }) => isAnonymous);
      if (anonymous >= 0) Object.defineProperty(makeGetters()[anonymous]?.(), "name", { value: "default" });
    };
    const factory = factoryOf(graph.bundle, this.file, compiled, { live, isEarly });
    const values = graph.argumentsFor(this, onExport);
    if (isDirect(compiled, { live, isEarly })) {
      const run = (): void => {
        this.#values = factory(...values) as unknown[];
        this.#getters = this.#makeGetters = undefined;
      };
      this.#instance = { run, bind: (imports) => void values.push(...imports), live };
      return this.#instance;
    }
    const [body, bind] = factory(...values) as Parts;
    // A stack trace shows a module's top level without a name.
    Object.defineProperty(body, "name", { value: "" });
    const steps = isEarly ? (body() as Iterator<void> | AsyncIterator<void>) : undefined;
    steps?.next();
    this.#instance = { run: steps ? () => steps.next() : body, bind, live };
    return this.#instance;
  }

  /** Whether the binding has its last value by now. */
  #isSettled(resolution: Resolution<Module>): boolean {
    if (typeof resolution !== "object") return resolution !== "unknown";
    if (resolution.module) {
      const kind =
        resolution.variable === undefined ? "hoisted" : resolution.module.compiled.variables[resolution.variable]?.kind;
      return kind === "hoisted" || (kind === "constant" && resolution.module.state === "done");
    }
    const { via, request, name, namespace } = resolution;
    const from = via.dependencies?.[request];
    const isData = from instanceof Module && from.compiled.format === "json";
    return name === undefined || isData || (name === "default" && commonjsExports(namespace) !== undefined);
  }

  #bind(): void {
    const { bind, live } = this.#instance ?? {};
    const valueFor = (imported: ImportedVariable, index: number): unknown => {
      const getter = this.#getterFor(imported);
      if (live?.[index]) return getter;
      const value = getter();
      const exports = imported.isCalled ? commonjsExports(value as Namespace) : undefined;
      return typeof exports === "function" ? exports : value;
    };
    bind?.(this.compiled.imports.map(valueFor));
  }

  static #bindAll(): void {
    for (let module = unbound.pop(); module; module = unbound.pop()) module.#bind();
  }

  #getterFor(imported: Imported): Getter {
    const resolution = resolveImport<Module>(this, imported);
    if (typeof resolution === "object") return Module.#getterOf(resolution);
    if (resolution !== "unknown") return () => undefined;
    let getter: Getter | undefined;
    return () => {
      if (!getter && resolveImport<Module>(this, imported) !== "unknown") {
        getter = this.#getterFor(imported);
        Module.#bindAll();
      }
      if (getter) return getter();
      // CommonJS that is still running shows what it has so far.
      const from = this.dependencies?.[imported.request];
      if (from instanceof Module && from.commonjs)
        return imported.name === undefined ? from.namespace : from.namespace[imported.name];
      throw new ReferenceError(`${this.file} uses an import of a module that has not run yet`);
    };
  }

  static #getterOf(binding: Binding<Module>): Getter {
    if (!binding.module) {
      const { namespace, name } = binding;
      return name === undefined ? () => namespace : readerOf(namespace, name);
    }
    const { module, variable } = binding;
    if (variable === undefined) return () => module.namespace;
    const values = module.#values;
    if (values)
      return module.compiled.variables[variable]?.kind === "mutable"
        ? (values[variable] as Getter)
        : () => values[variable];
    if (!module.#makeGetters) {
      module.#instantiate(true);
      unbound.push(module);
    }
    module.#getters ??= module.#makeGetters?.();
    return module.#getters?.[variable] as Getter;
  }

  #namespaceNow(): Namespace {
    if (this.commonjs) {
      if (this.state !== "done") return namespaceOf(this.commonjs.exports);
      this.#namespace ??= namespaceOf(this.commonjs.exports);
      return this.#namespace;
    }
    if (this.#namespace && !Object.isExtensible(this.#namespace)) return this.#namespace;
    const { names, isComplete } = exportedNames<Module>(this);
    const resolutions = names.map((name) => resolveExport<Module>(this, name));
    const isKnown = isComplete && !resolutions.includes("unknown");
    const isFinal = (resolution: Resolution<Module>): boolean =>
      typeof resolution === "object" &&
      "variable" in resolution &&
      resolution.module.state === "done" &&
      this.#isSettled(resolution);
    this.#namespace ??= emptyNamespace(!isKnown || !resolutions.every(isFinal));
    const namespace = this.#namespace;
    for (const [index, resolution] of resolutions.entries()) {
      const name = names[index] as string;
      if (typeof resolution !== "object" || Object.hasOwn(namespace, name)) continue;
      const get = Module.#getterOf(resolution);
      Object.defineProperty(
        namespace,
        name,
        isFinal(resolution) ? { enumerable: true, value: get() } : { enumerable: true, get },
      );
    }
    return isKnown ? sealed(namespace) : namespace;
  }
}
