import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { callerIn } from "./blame.js";
import type { Compiled, StaticImport } from "./compile.js";
import { type Importer, missingExport, requiredAsync } from "./errors.js";
import { type External, emptyNamespace, namespaceOf, type Syntax } from "./packages.js";
import type { SourceFiles } from "./source-files.js";
import type { TimerFunctions } from "./timer-modules.js";
import type { Namespace } from "./types.js";

/** What a module needs of the revision that it belongs to. */
export interface Graph {
  readonly bundle: string;
  readonly files: SourceFiles;
  /** Finds a module, and runs none of it. */
  resolve(specifier: string, from: Module, syntax: Syntax, importer: Importer): Module | External;
  /** What `import.meta.resolve` or `require.resolve` gives. */
  locate(specifier: string, from: Module, syntax: Syntax, importer: Importer): string;
  timers(module: Module): TimerFunctions;
}

type Binder = (namespace: Namespace) => void;
type Steps = Generator<Promise<unknown>, void, unknown>;

/** Past this depth of imports, evaluation goes on from an empty stack. */
const MAX_DEPTH = 200;

/** The graph of the module whose top level is on the stack. */
let executing: Graph | undefined;

/** One file of one revision. */
export class Module {
  readonly file: string;
  readonly graph: Graph;
  readonly namespace: Namespace = emptyNamespace();
  readonly #compiled: Compiled;
  readonly #commonjs: { exports: unknown } | undefined;
  #body: (() => unknown) | undefined;
  #binders: readonly Binder[] = [];
  #dependencies: readonly (Module | External)[] | undefined;
  #state: "new" | "running" | "done" | { readonly error: unknown } = "new";
  #running: Promise<void> | undefined;
  #waitsFor: Module | undefined;
  /** Modules in a cycle with this one that `export *` from it, and so need the names that it has yet to gain. */
  #forwardsTo: Module[] = [];
  #shared = false;

  constructor(file: string, graph: Graph) {
    this.file = file;
    this.graph = graph;
    this.#compiled = graph.files.compiled(file);
    const { format, code, ambient } = this.#compiled;
    if (format === "json") {
      this.#commonjs = { exports: JSON.parse(code) };
      return;
    }

    const values = ambient ? this.#ambient() : [];
    const run = graph.files.factory(file)(...values);
    const dynamicImport = (specifier: unknown): Promise<Namespace> => this.#import(specifier);
    if (format === "commonjs") {
      const module = { exports: {}, id: file, filename: file, path: dirname(file), require: values[0] };
      this.#commonjs = module;
      this.#body = () => void run.call(module.exports, module.exports, module, dynamicImport);
      return;
    }

    const link = (getters: [string, () => unknown][], binders: Binder[]): void => {
      for (const [name, get] of getters) this.#export(name, get);
      this.#binders = binders;
    };
    const steps = run(link, dynamicImport, ambient && this.#meta()) as Iterator<void> | AsyncIterator<void>;
    steps.next();
    this.#body = () => steps.next();
  }

  /** Whether another bundle imports it, directly or not. */
  get shared(): boolean {
    return this.#shared;
  }

  /** Whether what runs now is part of loading it, or another module of its bundle. */
  get loading(): boolean {
    return this.#state === "running" || executing === this.graph;
  }

  share(): void {
    const modules = new Set<Module>([this]);
    for (const module of modules) {
      if (module.#shared) continue;
      module.#shared = true;
      for (const next of module.#dependencies ?? []) if (next instanceof Module) modules.add(next);
    }
  }

  /** Runs it once, after its imports. Gives a promise only if something has to be waited for. */
  evaluate(syntax: Syntax = "import", depth = 0): Promise<void> | undefined {
    if (typeof this.#state === "object") throw this.#state.error;
    if (this.#state === "new") {
      this.#link();
      this.#state = "running";
      this.#running = drive(this.#steps(syntax, depth));
    }
    if (this.#running && syntax === "require") throw requiredAsync(this.graph.bundle, this.file);
    return this.#running;
  }

  /** Compiles and connects all that it imports, so that a fault in any file is found before the first one runs. */
  #link(): void {
    const modules = new Set<Module>([this]);
    for (const module of modules) {
      if (module.#dependencies) continue;
      module.#dependencies = module.#compiled.imports.map((request, index) => {
        const dependency = module.#resolve(request.specifier, "import", request);
        if (dependency instanceof Module) {
          module.#binders[index]?.(dependency.namespace);
          modules.add(dependency);
        }
        return dependency;
      });
    }
  }

  *#steps(syntax: Syntax, depth: number): Steps {
    let ran = false;
    try {
      const isAsync = this.#compiled.format === "async";
      if (isAsync && syntax === "require") throw requiredAsync(this.graph.bundle, this.file);
      const isDeep = depth > MAX_DEPTH && syntax === "import";
      if (isDeep) yield Promise.resolve();
      for (const index of this.#compiled.imports.keys()) yield* this.#connect(index, syntax, isDeep ? 0 : depth + 1);
      ran = true;
      const result = this.#execute();
      if (isAsync) yield result as Promise<unknown>;
      if (this.#commonjs) this.#forwardAll(namespaceOf(this.#commonjs.exports, this.namespace));
      this.#state = "done";
      this.#forwardsTo = [];
    } catch (error) {
      // What never ran may be tried again: a missing package may have been installed by then.
      this.#state = ran ? { error } : "new";
      throw error;
    } finally {
      this.#running = undefined;
      this.#waitsFor = undefined;
      if (ran) this.#body = undefined;
    }
  }

  #execute(): unknown {
    const outer = executing;
    executing = this.graph;
    try {
      return this.#body?.();
    } finally {
      executing = outer;
    }
  }

  *#connect(index: number, syntax: Syntax, depth: number): Steps {
    const request = this.#compiled.imports[index] as StaticImport;
    const dependency = this.#dependencies?.[index] as Module | External;
    let namespace: Namespace;
    let complete = true;
    if (dependency instanceof Module) {
      if (!dependency.#leadsTo(this)) {
        this.#waitsFor = dependency;
        const running = dependency.evaluate(syntax, depth);
        if (running) yield running;
        this.#waitsFor = undefined;
      }
      namespace = dependency.namespace;
      if (dependency.#state !== "done") {
        complete = !dependency.#commonjs && !dependency.#compiled.imports.some(({ star }) => star);
        if (request.star) dependency.#forwardsTo.push(this);
      }
    } else {
      const loaded = syntax === "import" ? dependency.import() : namespaceOf(dependency.require());
      namespace = loaded instanceof Promise ? ((yield loaded) as Namespace) : loaded;
      this.#binders[index]?.(namespace);
    }

    const missing = complete ? request.names.find((name) => !(name in namespace)) : undefined;
    if (missing !== undefined)
      throw missingExport(this.#importer(request), request.specifier, missing, Object.keys(namespace));
    if (request.star) this.#exportAll(namespace);
  }

  /** Whether waiting for this module would mean waiting for that one, which is how a cycle shows. */
  #leadsTo(other: Module): boolean {
    let module: Module | undefined = this;
    while (module && module !== other) module = module.#waitsFor;
    return module === other;
  }

  #export(name: string, get: () => unknown): void {
    if (name in this.namespace) return;
    Object.defineProperty(this.namespace, name, { enumerable: true, get });
    for (const module of this.#forwardsTo) module.#export(name, get);
  }

  #exportAll(namespace: Namespace): void {
    for (const name of Object.keys(namespace)) if (name !== "default") this.#export(name, () => namespace[name]);
  }

  #forwardAll(namespace: Namespace): void {
    for (const module of this.#forwardsTo) module.#exportAll(namespace);
  }

  async #import(specifier: unknown): Promise<Namespace> {
    const dependency = this.#resolve(String(specifier), "import");
    if (!(dependency instanceof Module)) return dependency.import();
    // The importer's own statements run first.
    await undefined;
    await dependency.evaluate();
    return dependency.namespace;
  }

  #require(specifier: string): unknown {
    const dependency = this.#resolve(specifier, "require");
    if (!(dependency instanceof Module)) return dependency.require();
    dependency.evaluate("require");
    if (dependency.#commonjs) return dependency.#commonjs.exports;
    // The mark by which compiled CommonJS finds a default export.
    return Object.defineProperty(dependency.namespace, "__esModule", { value: true });
  }

  #resolve(specifier: string, syntax: Syntax, request?: StaticImport): Module | External {
    const dependency = this.graph.resolve(specifier, this, syntax, this.#importer(request));
    if (dependency instanceof Module && (this.#shared || dependency.graph !== this.graph)) dependency.share();
    return dependency;
  }

  #importer(request?: StaticImport): Importer {
    const { file } = this;
    return {
      bundle: this.graph.bundle,
      // Read only for an error. The place of a `require` or an `import()` is then on the stack.
      get location() {
        return request ? { file, line: request.line, column: request.column } : callerIn(file);
      },
    };
  }

  #locate(specifier: string, syntax: Syntax): string {
    return this.graph.locate(specifier, this, syntax, this.#importer());
  }

  /** In the order of `AMBIENT`. */
  #ambient(): unknown[] {
    const require = Object.assign((specifier: string) => this.#require(specifier), {
      resolve: (specifier: string) => this.#locate(specifier, "require"),
      // For code that clears its entries, which a reload does here.
      cache: {},
    });
    const { setTimeout, setInterval, setImmediate } = this.graph.timers(this);
    return [require, this.file, dirname(this.file), setTimeout, setInterval, setImmediate];
  }

  #meta(): object {
    const { file } = this;
    return {
      __proto__: null,
      get url(): string {
        return pathToFileURL(file).href;
      },
      filename: file,
      dirname: dirname(file),
      resolve: (specifier: string) => this.#locate(String(specifier), "import"),
    };
  }
}

/** Runs steps as an async function would, but synchronously for as long as they wait for nothing. */
function drive(steps: Steps, step: IteratorResult<Promise<unknown>, void> = steps.next()): Promise<void> | undefined {
  if (step.done) return undefined;
  return step.value.then(
    (value) => drive(steps, steps.next(value)),
    (error) => drive(steps, steps.throw(error)),
  );
}
