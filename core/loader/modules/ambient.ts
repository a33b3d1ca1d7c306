import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { hostRequire } from "../../files/installation.js";
import { callerIn } from "../blame.js";
import { type Importer, withNodeCode } from "../errors.js";
import type { TimerFunctions } from "../timer-modules.js";
import type { Namespace } from "../types.js";
import { designType } from "./decorate.js";
import { evaluate, type Syntax } from "./evaluate.js";
import { Module, type OnExport } from "./module.js";
import type { External } from "./packages.js";

/** What a module's own code can ask of its revision. */
export interface Loader {
  /** Finds a module, and runs none of it. */
  resolve(specifier: string, from: Module, syntax: Syntax, importer: Importer, keepsQuery?: boolean): Module | External;
  /** What `import.meta.resolve` or `require.resolve` gives. */
  locate(specifier: string, from: Module, syntax: Syntax, importer: Importer): string;
  timers(module: Module): TimerFunctions;
}

/** The `module` objects of TypeScript files that have `export` statements too, with the `exports` that each began with. */
const hybrids = new WeakMap<Module, { readonly module: { exports: unknown }; readonly exports: unknown }>();

/** The `module` of the file that a thread was started with. */
let mainModule: object | undefined;

/** The values of the module's ambient names, and then the helper object that its compiled code calls. */
export function ambientValues(module: Module, loader: Loader, onExport: OnExport): unknown[] {
  const { file, compiled } = module;
  let timers: TimerFunctions | undefined;
  const valueFor = (name: string): unknown => {
    if (name === "require") return requireFor(module, loader);
    if (name === "__filename") return file;
    if (name === "__dirname") return dirname(file);
    if (name === "module" || name === "exports") {
      // tsc compiles a file outside a `"type": "module"` package to CommonJS, where `require.main === module` works.
      const commonjs = module.commonjs ?? (module.graph.files.isCommonjsToTsc(file) ? { exports: {} } : undefined);
      if (name === "exports" || !commonjs) return commonjs?.exports;
      if (!module.commonjs) hybrids.set(module, { module: commonjs, exports: commonjs.exports });
      if (file === process.argv[1]) mainModule = commonjs;
      const require = requireFor(module, loader);
      return Object.assign(commonjs, { id: file, filename: file, path: dirname(file), parent: {}, require });
    }
    timers ??= loader.timers(module);
    return timers[name as keyof TimerFunctions];
  };
  return [...compiled.ambient.map(valueFor), new Helpers(module, loader, onExport)];
}

/** Runs a module if it has not run, and gives what `require` gives for it. */
export function required(module: Module): unknown {
  evaluate(module, "require");
  if (module.commonjs) return module.commonjs.exports;
  const hybrid = hybrids.get(module);
  return hybrid && hybrid.module.exports !== hybrid.exports ? hybrid.module.exports : module.exportsForRequire;
}

class Helpers {
  readonly x: OnExport;
  readonly #module: Module;
  readonly #loader: Loader;
  #meta: object | undefined;

  constructor(module: Module, loader: Loader, onExport: OnExport) {
    this.#module = module;
    this.#loader = loader;
    this.x = onExport;
  }

  /** `import()`. Its name is short, so that it takes no more room than the keyword. */
  async i(specifier: unknown): Promise<Namespace> {
    try {
      const dependency = this.#loader.resolve(`${specifier}`, this.#module, "import", importerOf(this.#module), true);
      if (!(dependency instanceof Module)) return await dependency.import();
      // The importer's own statements run first.
      await undefined;
      await evaluate(dependency);
      return dependency.namespace;
    } catch (error) {
      throw withNodeCode(error, String(specifier), "import");
    }
  }

  get meta(): object {
    const module = this.#module;
    const { file, query } = module;
    this.#meta ??= {
      __proto__: null,
      url: pathToFileURL(file).href + query,
      filename: file,
      dirname: dirname(file),
      resolve: (specifier: string) => locate(this.#loader, `${specifier}`, module, "import"),
    };
    return this.#meta;
  }

  /** Stands in for an imported variable that is assigned to. */
  set constant(_value: unknown) {
    throw new TypeError("Assignment to constant variable.");
  }

  type(read: () => unknown): unknown {
    return designType(read);
  }

  name(type: object, value: string): void {
    if (typeof Object.getOwnPropertyDescriptor(type, "name")?.value === "string")
      Object.defineProperty(type, "name", { value });
  }
}

function requireFor(module: Module, loader: Loader): unknown {
  const require = (specifier: string): unknown => {
    try {
      const dependency = loader.resolve(specifier, module, "require", importerOf(module));
      return dependency instanceof Module ? required(dependency) : dependency.require();
    } catch (error) {
      throw withNodeCode(error, specifier, "require");
    }
  };
  Object.defineProperty(require, "main", { get: () => mainModule ?? hostRequire.main });
  return Object.assign(require, {
    resolve: (specifier: string) => locate(loader, specifier, module, "require"),
    // For code that clears its entries, which a reload does here.
    cache: {},
  });
}

function locate(loader: Loader, specifier: string, module: Module, syntax: Syntax): string {
  try {
    return loader.locate(specifier, module, syntax, importerOf(module));
  } catch (error) {
    throw withNodeCode(error, specifier, syntax);
  }
}

function importerOf({ file, graph }: Module): Importer {
  return {
    bundle: graph.bundle,
    // Read only for an error. The place of the `require` or `import()` is then on the stack.
    get location() {
      return callerIn(file);
    },
  };
}
