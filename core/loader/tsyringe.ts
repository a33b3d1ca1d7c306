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
  resolve(token: unknown): unknown;
  resolveAll(token: unknown): unknown[];
  resolveRegistration(registration: Registration, context: unknown): unknown;
  construct(type: unknown, context: unknown): unknown;
  dispose(): Promise<void>;
}

const polyfill = lazyLibrary<unknown>("reflect-metadata");
const library = lazyLibrary<typeof Tsyringe>("tsyringe");
const core = lazyLibrary<{ typeInfo: Map<object, unknown> }>("tsyringe/dist/cjs/dependency-container.js");

/** The classes that bundles have marked with `@singleton()`. */
const singletons = new WeakSet<object>();

export const internalsOf = (container: object): ContainerInternals => container as ContainerInternals;

/** The host's copy of tsyringe. Its table of `@injectable` classes is made weak, or it would keep every revision. */
export function loadTsyringe(): typeof Tsyringe {
  polyfill();
  const { typeInfo } = core();
  if (!Object.hasOwn(typeInfo, "get")) {
    const weak = new WeakMap(typeInfo);
    typeInfo.clear();
    Object.assign(typeInfo, { get: weak.get.bind(weak), set: weak.set.bind(weak), has: weak.has.bind(weak) });
  }
  return library();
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
