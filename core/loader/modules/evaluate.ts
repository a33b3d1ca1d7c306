import { requiredAsync } from "../errors.js";
import { resolveImport } from "./exports.js";
import { type Graph, Module } from "./module.js";
import { namespaceOf } from "./namespace.js";

/** Which conditions of a package's `exports` apply, and whether the caller can wait. */
export type Syntax = "import" | "require";

type Steps = Generator<Promise<unknown>, void, unknown>;

/** A module that waits for a top-level await: its own, or that of one which it imports. */
interface Waiting {
  readonly module: Module;
  /** Modules that become ready together run in the order in which they began to wait. */
  readonly order: number;
  readonly importers: Waiting[];
  readonly promise: Promise<void>;
  awaited: number;
  resolve(): void;
  reject(error: unknown): void;
}

const waiting = new WeakMap<Module, Waiting>();
/** For a module in a cycle, the one at which the cycle was entered, and which ends last. */
const cycleRoots = new WeakMap<Module, Module>();
let lastOrder = 0;
/** For each evaluation on the stack, the modules whose imports it is running. */
const paths: (readonly { readonly module: Module }[])[] = [];
/** The graph of the module whose top level is on the stack. */
let executing: Graph | undefined;

/** Whether what runs now is part of loading this module, or another of its bundle. */
export function isLoading(module: Module): boolean {
  return module.isExecuting || executing === module.graph;
}

/** Runs a module once, after its imports, in the order that Node would. Gives a promise only if it has to wait. */
export function evaluate(root: Module, syntax: Syntax = "import"): Promise<void> | undefined {
  if (root.state === "done") return undefined;
  link(root);
  return drive(steps(root, syntax));
}

/** Marks the module, and all that it imports, as imported by another bundle. */
export function share(root: Module): void {
  const modules = new Set([root]);
  for (const module of modules) {
    if (module.shared) continue;
    module.shared = true;
    for (const next of module.dependencies ?? []) if (next instanceof Module) modules.add(next);
  }
}

/** Compiles and connects all that it imports, so that a fault in any file is found before the first one runs. */
function link(root: Module): void {
  const modules = new Set([root]);
  for (const module of modules) {
    if (module.state !== "new") continue;
    module.dependencies ??= module.compiled.requests.map((request) => module.graph.resolveRequest(request, module));
    for (const [index, dependency] of module.dependencies.entries()) {
      if (dependency instanceof Module) modules.add(dependency);
      else if (dependency?.isBuiltIn) module.loaded[index] = dependency.import() as Module["loaded"][number];
    }
  }
  for (const module of modules) if (module.state === "new") module.checkImports();
}

function* steps(root: Module, syntax: Syntax): Steps {
  const seen = new Set<Module>();
  // Tarjan's algorithm: `low` is the earliest place in `open` that a module leads back to.
  const open = new Map<Module, number>();
  const path: { readonly module: Module; next: number; low: number }[] = [];
  const enter = (module: Module): void => {
    if (typeof module.state === "object") throw module.state.error;
    if (module.state !== "new" || seen.has(module)) return;
    // A `require` of a module that is waiting for the caller to end gets what there is so far, as in CommonJS.
    if (syntax === "require" && paths.some((other) => other.some((entry) => entry.module === module))) return;
    seen.add(module);
    path.push({ module, next: 0, low: open.size });
    open.set(module, open.size);
  };

  enter(root);
  for (let top = path.at(-1); top; top = path.at(-1)) {
    const { module } = top;
    const index = top.next++;
    const dependency = module.dependencies?.[index];
    if (index >= module.compiled.requests.length) {
      paths.push(path);
      try {
        if (module.state === "new") schedule(module, syntax);
      } finally {
        paths.pop();
      }
      path.pop();
      const importer = path.at(-1);
      if (importer) importer.low = Math.min(importer.low, top.low);
      if (top.low === open.get(module)) closeCycle(open, module);
      enter(module);
    } else if (dependency instanceof Module) {
      if (bringsOnlyTypes(module, index)) continue;
      top.low = Math.min(top.low, open.get(dependency) ?? top.low);
      enter(dependency);
    } else if (dependency && !module.loaded[index]) {
      // Node would run a package here without a pause, so nothing else runs meanwhile.
      const loaded = syntax === "import" ? dependency.import() : namespaceOf(dependency.require());
      module.loaded[index] = (loaded instanceof Promise ? yield loaded : loaded) as Module["loaded"][number];
    }
  }
  if (root.state !== "waiting") return;
  if (syntax === "require") throw requiredAsync(root.graph.bundle, root.file);
  yield (waiting.get(root) as Waiting).promise;
}

function closeCycle(open: Map<Module, number>, root: Module): void {
  const first = open.get(root) as number;
  for (const [member, place] of open.size > first + 1 ? open : []) {
    if (place <= first) continue;
    cycleRoots.set(member, root);
    open.delete(member);
  }
  open.delete(root);
}

/** tsc drops such a statement, so the module does not run, and closes no cycle. */
function bringsOnlyTypes(module: Module, request: number): boolean {
  const { requests, imports, exports } = module.compiled;
  if (!requests[request]?.mayBeTypes) return false;
  return [...imports, ...exports.map(([, value]) => value)].every(
    (one) => typeof one === "number" || one.request !== request || resolveImport(module, one) === undefined,
  );
}

/** Runs a module whose imports have all begun: now, or when those that wait have ended. */
function schedule(module: Module, syntax: Syntax): void {
  const awaited = new Set<Module>();
  for (const dependency of module.dependencies ?? []) {
    const last = dependency instanceof Module ? (cycleRoots.get(dependency) ?? dependency) : undefined;
    if (last?.state === "waiting") awaited.add(last);
    else if (dependency instanceof Module && dependency.state === "waiting") awaited.add(dependency);
  }
  if (awaited.size === 0 && module.compiled.format !== "async") return void run(module);
  if (syntax === "require") throw requiredAsync(module.graph.bundle, module.file);

  let settle: Pick<Waiting, "resolve" | "reject"> | undefined;
  const promise = new Promise<void>((resolve, reject) => {
    settle = { resolve, reject };
  });
  // Only the promise of an evaluation's root is awaited.
  promise.catch(() => {});
  const entry = { module, order: ++lastOrder, importers: [], promise, awaited: awaited.size, ...settle } as Waiting;
  module.state = "waiting";
  waiting.set(module, entry);
  for (const dependency of awaited) waiting.get(dependency)?.importers.push(entry);
  if (awaited.size === 0) resume([entry]);
}

/** Gives a promise if the module awaits. One that never began may be tried again, as a package may have come by then. */
function run(module: Module): Promise<unknown> | undefined {
  const outer = executing;
  const isAsync = module.compiled.format === "async";
  module.state = "new";
  module.checkImports();
  module.state = isAsync ? "waiting" : "running";
  module.isExecuting = true;
  executing = module.graph;
  try {
    const result = module.execute();
    if (isAsync) return result as Promise<unknown>;
    end(module);
    return undefined;
  } catch (error) {
    end(module, { error });
    throw error;
  } finally {
    executing = outer;
  }
}

function end(module: Module, failure?: { readonly error: unknown }): void {
  module.isExecuting = false;
  if (failure) {
    module.state = failure;
    module.graph.files.hasFailed = true;
  } else module.finish();
}

/** Runs modules that wait for nothing more, and then those that waited only for these. */
function resume(ready: Waiting[]): void {
  for (let entry = ready.shift(); entry; entry = ready.shift()) {
    const current = entry;
    try {
      const running = run(entry.module);
      if (!running) ready.push(...succeed(entry));
      running?.then(
        () => {
          end(current.module);
          resume(succeed(current));
        },
        (error: unknown) => {
          end(current.module, { error });
          fail(current, error);
        },
      );
    } catch (error) {
      fail(entry, error);
    }
    ready.sort((a, b) => a.order - b.order);
  }
}

/** Gives the importers that are ready now. */
function succeed(entry: Waiting): Waiting[] {
  waiting.delete(entry.module);
  entry.resolve();
  return entry.importers.filter((importer) => --importer.awaited === 0 && waiting.get(importer.module) === importer);
}

function fail(first: Waiting, error: unknown): void {
  const entries = new Set([first]);
  for (const entry of entries) {
    if (waiting.get(entry.module) !== entry) continue;
    waiting.delete(entry.module);
    if (entry.module.state === "waiting") entry.module.state = "new";
    entry.reject(error);
    for (const importer of entry.importers) entries.add(importer);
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
