import type * as Tsyringe from "tsyringe";
import { lazyLibrary } from "../files/lazy.js";

export interface Registration {
  readonly provider: { readonly useValue?: unknown; readonly useFactory?: unknown };
  readonly options: { readonly lifecycle: number };
}

/** The members of a tsyringe 4 container that we rely on, private ones included. */
export interface ContainerInternals {
  readonly parent?: ContainerInternals;
  readonly _registry: { readonly _registryMap: Map<unknown, Registration[]> };
  readonly disposables: Set<unknown>;
  createChildContainer(): ContainerInternals;
  register(token: unknown, provider: unknown, options?: unknown): unknown;
  isRegistered(token: unknown, recursive?: boolean): boolean;
  getRegistration(token: unknown): Registration | null;
  getAllRegistrations(token: unknown): Registration[] | null;
  resolve(token: unknown, ...rest: unknown[]): unknown;
  resolveAll(token: unknown): unknown[];
  resolveRegistration(registration: Registration, context: unknown): unknown;
  construct(type: unknown, context: unknown): unknown;
  dispose(): Promise<void>;
}

const polyfill = lazyLibrary<unknown>("reflect-metadata");
const library = lazyLibrary<typeof Tsyringe>("tsyringe");
const core = lazyLibrary<{ typeInfo: Map<unknown, unknown> }>("tsyringe/dist/cjs/dependency-container.js");

/** The classes that bundles have marked with `@singleton()`. */
const singletons = new WeakSet<object>();

export const internalsOf = (container: object): ContainerInternals => container as ContainerInternals;

/** The host's copy of tsyringe. Its table of `@injectable` classes is made weak, or it would keep every revision. */
export function loadTsyringe(): typeof Tsyringe {
  polyfill();
  const { typeInfo } = core();
  if (!Object.hasOwn(typeInfo, "get")) {
    const weak = new WeakMap(typeInfo as Map<object, unknown>);
    typeInfo.clear();
    Object.assign(typeInfo, { get: weak.get.bind(weak), set: weak.set.bind(weak), has: weak.has.bind(weak) });
  }
  return library();
}

/**
 * A child of the app's container, or a new root. The app may have another copy of tsyringe than the bundles get, and a
 * copy knows only its own `@injectable` classes and `delay()` tokens, so each of those is left to the copy that made it.
 */
export function childContainer(app: object | undefined): ContainerInternals {
  const { container, delay } = loadTsyringe();
  if (!app) return new (container.constructor as new () => ContainerInternals)();
  const child = internalsOf(app).createChildContainer();
  const ours = Object.getPrototypeOf(container) as ContainerInternals;
  if (child instanceof container.constructor) return child;
  const theirs = Object.getPrototypeOf(child) as ContainerInternals;
  const Delayed = delay(() => Object).constructor;
  const copyFor = (token: unknown): ContainerInternals =>
    token instanceof Delayed || core().typeInfo.has(token) ? ours : theirs;
  const both: ContainerInternals = Object.assign(Object.create(theirs), {
    resolve(token, ...rest) {
      return copyFor(token).resolve.call(this, token, ...rest);
    },
    construct(type, context) {
      return copyFor(type).construct.call(this, type, context);
    },
    createChildContainer() {
      return Object.setPrototypeOf(theirs.createChildContainer.call(this), both);
    },
  } satisfies Partial<ContainerInternals>);
  return Object.setPrototypeOf(child, both);
}

/** What `import "tsyringe"` gives a bundle: the same objects, but we learn which singletons are not the app's. */
export function tsyringeForBundles(): typeof Tsyringe {
  const tsyringe = loadTsyringe();
  const singleton: typeof Tsyringe.singleton = () => (type) => {
    singletons.add(type);
    tsyringe.singleton()(type);
  };
  return { ...tsyringe, singleton };
}

/** Whether this is a bundle's `@singleton()`. If so, it leaves the global container, which cannot unregister. */
export function claimSingleton(type: object): boolean {
  if (!singletons.has(type)) return false;
  internalsOf(library().container)._registry._registryMap.delete(type);
  return true;
}
