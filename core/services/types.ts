import type { Filter, Properties } from "./filter.js";

declare const serviceType: unique symbol;

/** A service's name, with its type. At run time it is the name itself. */
export type Token<T = unknown> = string & { readonly [serviceType]?: T };

/**
 * Gives a name a type.
 *
 * @example
 * export const Clock = token<{ now(): number }>("clock");
 * context.services.get(Clock).now();
 */
export function token<T>(name: string): Token<T> {
  return name;
}

/** The bundle that provides or uses a service. */
export interface BundleIdentity {
  readonly id: number;
  readonly name: string;
  readonly version: string;
}

/** What can be known of a service without getting it. */
export interface ServiceReference<T = unknown> {
  readonly id: number;
  readonly name: Token<T>;
  /** As registered, and `service.id`, `service.scope` and `objectClass` (the name). */
  readonly properties: Properties;
  /** The provider; `undefined` for the embedding app, and once the service is gone. */
  readonly bundle: BundleIdentity | undefined;
  /** The bundles that have got it since they started. */
  readonly users: readonly BundleIdentity[];
}

export interface ServiceRegistration<T = unknown> extends Disposable, AsyncDisposable {
  readonly reference: ServiceReference<T>;
  /** Replaces the properties. */
  setProperties(properties: Properties): void;
  /**
   * Hides the service at once. The promise resolves when bundles that cannot do without it have stopped and `use`
   * calls on it have ended. Throws if the service is already gone; disposing does not.
   */
  unregister(): Promise<void>;
}

export interface ServiceFactory<T> {
  /** `bundle` (the default): one object for each consumer. `prototype`: consumers can also `create` more. */
  readonly scope?: "bundle" | "prototype";
  /** `consumer` is `undefined` for the embedding app. */
  create(consumer: BundleIdentity | undefined): T;
  release?(service: T, consumer: BundleIdentity | undefined): unknown;
}

/** An object of one's own from a prototype factory. */
export interface ServiceInstance<T> extends Disposable {
  readonly service: T;
  /** Throws if it is already released; disposing does not. */
  release(): void;
}

export interface ServiceEvent<T = unknown> {
  readonly type: "REGISTERED" | "MODIFIED" | "MODIFIED_ENDMATCH" | "UNREGISTERING";
  readonly reference: ServiceReference<T>;
}

/** A callback may return a promise: `host.settled()` waits for it, and so does an update that has caused it. */
export interface ServiceTrackerOptions<T> {
  readonly filter?: string | Filter;
  /** Also called, best first, for the services that are there already. */
  added?(service: T, reference: ServiceReference<T>): unknown;
  modified?(service: T, reference: ServiceReference<T>): unknown;
  /** The service is about to go, and still works: its provider waits for this before it stops. */
  leaving?(service: T, reference: ServiceReference<T>): unknown;
  /** Not called when the tracker closes. */
  removed?(service: T, reference: ServiceReference<T>): unknown;
}

export interface ServiceTracker<T> extends Disposable {
  /** The matching services right now, best first. */
  readonly services: readonly T[];
  close(): void;
}

/** The registry, as the app or one bundle sees it. The best service has the highest `service.ranking`, then is oldest. */
export interface Services {
  register<T>(name: Token<T>, service: T, properties?: Properties): ServiceRegistration<T>;
  registerFactory<T>(name: Token<T>, factory: ServiceFactory<T>, properties?: Properties): ServiceRegistration<T>;
  /** The best match. Throws, saying why, if there is none. Does not wake lazy bundles. */
  get<T = unknown>(name: Token<T>, filter?: string | Filter): T;
  find<T = unknown>(name: Token<T>, filter?: string | Filter): T | undefined;
  /** Every match, best first. */
  all<T = unknown>(name: Token<T>, filter?: string | Filter): T[];
  /**
   * Calls `fn` with the best match, and keeps its provider from stopping until `fn` settles. Waits out a reload, and
   * wakes the lazy bundles that provide the name.
   *
   * @example
   * const text = await host.services.use(Greeter, (greeter) => greeter.greet("you"));
   */
  use<T = unknown, R = unknown>(name: Token<T>, fn: (service: T) => R, filter?: string | Filter): Promise<Awaited<R>>;
  /**
   * Calls `fn` with every match, best first, and keeps their providers from stopping until `fn` settles. Waits for those
   * that are in a reload, and wakes the lazy ones.
   *
   * @example
   * await host.services.useAll(Exporter, (exporters) => Promise.all(exporters.map((one) => one.flush())));
   */
  useAll<T = unknown, R = unknown>(
    name: Token<T>,
    fn: (services: T[]) => R,
    filter?: string | Filter,
  ): Promise<Awaited<R>>;
  /** Does what `use` does before it looks: afterwards `get`, `all` and `references` see every provider of the name. */
  wake(name: string): Promise<void>;
  track<T = unknown>(name: Token<T>, options?: ServiceTrackerOptions<T>): ServiceTracker<T>;
  /** Matches, best first; without a name, those of every name, oldest first. */
  references<T = unknown>(name?: Token<T>, filter?: string | Filter): ServiceReference<T>[];
  /** Gets that very service, or `undefined` if it is gone, and counts the use. */
  acquire<T>(reference: ServiceReference<T>): T | undefined;
  /** Undoes one `acquire`; after the last, a factory's object is released. False if there was none to undo. */
  release(reference: ServiceReference): boolean;
  /** A new object from the best match, if that is a prototype factory; otherwise what `get` gives. */
  create<T = unknown>(name: Token<T>, filter?: string | Filter): ServiceInstance<T>;
}
