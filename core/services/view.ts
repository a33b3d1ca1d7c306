import { BundleError } from "../errors/bundle-error.js";
import { deferred } from "../tasks/deferred.js";
import type { Filter, Properties } from "./filter.js";
import { type Hold, Reference, type ServiceRecord } from "./record.js";
import { Registration } from "./registration.js";
import type { Demand, Obstacle, Registry } from "./registry.js";
import { Scope } from "./scope.js";
import { Tracker } from "./tracker.js";
import type {
  ServiceFactory,
  ServiceInstance,
  ServiceReference,
  ServiceRegistration,
  Services,
  ServiceTracker,
  ServiceTrackerOptions,
  Token,
} from "./types.js";
import { ServiceUsage } from "./usage.js";

/** Most bundles get a few services, once, and have no use for a memory. */
const REMEMBER_AFTER = 4;

/** The registry as one consumer sees it. It remembers its answers, so that asking again is one Map look-up. */
export class ServiceView implements Services {
  /** What this consumer has registered. */
  readonly records = new Set<ServiceRecord>();
  /** While true, the required services that it gets count as kept. */
  starting = true;
  readonly #registry: Registry;
  readonly #scope: Scope;
  readonly #required: readonly string[];
  #got: Map<string, unknown> | undefined;
  #gets = 0;
  #usable: Map<string, { readonly hold: Hold; readonly service: unknown }> | undefined;
  #usages: Map<ServiceRecord, ServiceUsage> | undefined;
  #delayed: Set<Promise<void>> | undefined;

  /** The `required` services stay within its reach while they are being withdrawn. */
  constructor(registry: Registry, scope: Scope, required: readonly string[] = []) {
    this.#registry = registry;
    this.#scope = scope;
    this.#required = required;
  }

  register<T>(name: Token<T>, service: T, properties?: Properties): ServiceRegistration<T> {
    if (service === undefined || service === null) throw this.#invalid(name, `the service is ${service}`);
    return this.#publish(name, service, undefined, properties);
  }

  registerFactory<T>(name: Token<T>, factory: ServiceFactory<T>, properties?: Properties): ServiceRegistration<T> {
    if (typeof factory?.create !== "function") throw this.#invalid(name, "a factory is { create(consumer) { … } }");
    return this.#publish(name, undefined, factory, properties);
  }

  get<T>(name: Token<T>, filter?: string | Filter): T {
    const known = filter === undefined ? this.#got?.get(name) : undefined;
    if (known !== undefined) return known as T;
    return this.#keep(this.#require(name, this.#registry.filter(filter)), filter) as T;
  }

  find<T>(name: Token<T>, filter?: string | Filter): T | undefined {
    const known = filter === undefined ? this.#got?.get(name) : undefined;
    if (known !== undefined) return known as T;
    const record = this.#best(name, this.#registry.filter(filter));
    return record && (this.#keep(record, filter) as T);
  }

  all<T>(name: Token<T>, filter?: string | Filter): T[] {
    return this.#matching(name, filter).map((record) => this.#pin(record) as T);
  }

  use<T, R>(name: Token<T>, fn: (service: T) => R, filter?: string | Filter): Promise<Awaited<R>> {
    const known = filter === undefined ? this.#usable?.get(name) : undefined;
    return (known ? known.hold(known.service, fn) : this.#useSlowly(name, fn, filter)) as Promise<Awaited<R>>;
  }

  async wake(name: string): Promise<void> {
    this.#scope.check("wake a service");
    const demand: Demand = { name, filter: undefined, every: true, party: this.#scope.party };
    for (let next = this.#obstacle(demand); next; next = this.#obstacle(demand)) await this.#pass(next, demand);
  }

  track<T>(name: Token<T>, options: ServiceTrackerOptions<T> = {}): ServiceTracker<T> {
    return new Tracker(name, options, this, this.#scope, this.#registry);
  }

  references<T>(name?: Token<T>, filter?: string | Filter): ServiceReference<T>[] {
    return this.#matching(name, filter).map((record) => record.reference as ServiceReference<T>);
  }

  acquire<T>(reference: ServiceReference<T>): T | undefined {
    this.#scope.check("get a service");
    const record = Reference.recordOf(reference);
    if (record.phase === "gone") return undefined;
    const usage = this.#usage(record);
    const service = usage.service;
    usage.count++;
    return service as T;
  }

  release(reference: ServiceReference): boolean {
    return this.#usages?.get(Reference.recordOf(reference))?.release() ?? false;
  }

  create<T>(name: Token<T>, filter?: string | Filter): ServiceInstance<T> {
    return this.#usage(this.#require(name, this.#registry.filter(filter))).instance() as ServiceInstance<T>;
  }

  forget(name: string): void {
    this.#got?.delete(name);
    this.#usable?.delete(name);
  }

  /** The services that it has got, if it is a bundle. */
  get used(): ServiceRecord[] {
    return [...(this.#usages?.keys() ?? [])];
  }

  /** The ends of its `use` calls that had to wait, and are not over. */
  get delayed(): Iterable<Promise<void>> {
    return this.#delayed ?? [];
  }

  /** Lets go of every service, once the scope has closed. */
  close(): void {
    if (this.#got) for (const name of this.#got.keys()) this.#registry.dismiss(name, this);
    this.#got = this.#usable = undefined;
    if (this.#usages) for (const usage of this.#usages.values()) usage.end();
  }

  #publish<T>(name: string, service: unknown, factory?: ServiceFactory<T>, properties?: Properties): Registration<T> {
    if (typeof name !== "string" || name === "")
      throw this.#invalid(String(name), "its name is not a string or a token");
    if (this.#scope.phase !== "open") throw this.#scope.refusal(`register the service ${name}`);
    const record = this.#registry.create(name, this.#scope.party, service, factory);
    if (properties) record.describe(properties);
    const resource = {
      end: (): void => {
        this.records.delete(record);
        this.#scope.resources.delete(resource);
        this.#registry.remove(record);
      },
    };
    this.records.add(record);
    this.#scope.resources.add(resource);
    this.#registry.publish(record);
    return new Registration(record, this.#registry, resource.end);
  }

  async #useSlowly(name: string, fn: (service: never) => unknown, text: string | Filter | undefined): Promise<unknown> {
    this.#scope.check("use a service");
    const demand: Demand = { name, filter: this.#registry.filter(text), every: false, party: this.#scope.party };
    const obstacle = this.#obstacle(demand);
    return await (obstacle ? this.#useLater(demand, fn, obstacle) : this.#call(demand, fn));
  }

  async #useLater(demand: Demand, fn: (service: never) => unknown, first: Obstacle): Promise<unknown> {
    const ended = deferred();
    this.#delayed ??= new Set();
    this.#delayed.add(ended.promise);
    let standIn: ServiceView | undefined;
    try {
      for (let next: Obstacle | undefined = first; next; next = this.#obstacle(demand)) await this.#pass(next, demand);
      // The call was made in good time, although its bundle has stopped since.
      if (this.#scope.phase === "closed") standIn = new ServiceView(this.#registry, new Scope(demand.party));
      return await (standIn ?? this).#call(demand, fn);
    } finally {
      standIn?.close();
      this.#delayed.delete(ended.promise);
      ended.resolve();
    }
  }

  #call({ name, filter, fleeting }: Demand, fn: (service: never) => unknown): Promise<unknown> {
    const record = this.#require(name, filter);
    const service = this.#take(record, filter);
    if (!fleeting && !filter && this.#got?.has(name)) {
      this.#usable ??= new Map();
      this.#usable.set(name, { hold: record.hold, service });
      // A loop of calls can keep the scheduler's own tick from coming.
      this.#registry.hooks.scheduler.relax();
    }
    return record.hold(service, fn);
  }

  #obstacle(demand: Demand): Obstacle | undefined {
    return this.#registry.hooks.obstacle(demand);
  }

  #pass(obstacle: Obstacle, demand: Demand): Promise<unknown> {
    demand.passed ??= new Set();
    demand.passed.add(obstacle);
    return obstacle instanceof Promise ? obstacle : this.#registry.hooks.scheduler.call(obstacle);
  }

  #best(name: string, filter: Filter | undefined): ServiceRecord | undefined {
    this.#scope.check("get a service");
    const record = this.#registry.best(name, filter);
    return record ?? (this.#required.includes(name) ? this.#registry.withdrawn(name, filter) : undefined);
  }

  #require(name: string, filter: Filter | undefined): ServiceRecord {
    const record = this.#best(name, filter);
    if (!record) throw this.#registry.hooks.missing(name, filter, this.#scope.party);
    return record;
  }

  #matching(name: string | undefined, filter: string | Filter | undefined): ServiceRecord[] {
    this.#scope.check("look for services");
    return this.#registry.matching(name, this.#registry.filter(filter));
  }

  #keep(record: ServiceRecord, filter: string | Filter | undefined): unknown {
    if (this.starting && this.#required.includes(record.name)) this.#usage(record).kept = true;
    return this.#take(record, filter);
  }

  #take(record: ServiceRecord, filter: string | Filter | undefined): unknown {
    const service = this.#pin(record);
    // A factory may have changed the registry.
    if (filter === undefined && ++this.#gets > REMEMBER_AFTER && this.#registry.named(record.name)[0] === record) {
      this.#got ??= new Map();
      this.#got.set(record.name, service);
      this.#registry.remember(record.name, this);
    }
    return service;
  }

  #pin(record: ServiceRecord): unknown {
    // Only bundles are listed as users, and only factories have something to give back.
    if (!record.factory && !this.#scope.party) return record.service;
    const usage = this.#usage(record);
    usage.pinned = true;
    return usage.service;
  }

  #usage(record: ServiceRecord): ServiceUsage {
    this.#usages ??= new Map();
    return this.#usages.get(record) ?? new ServiceUsage(record, this.#scope, this.#registry, this.#usages);
  }

  #invalid(name: string, reason: string): BundleError {
    return new BundleError("SERVICE_INVALID", `the service ${name} cannot be registered`, {
      bundle: this.#scope.party?.handle.name,
      reason,
      fix: 'write register("name", service) or registerFactory("name", { create })',
    });
  }
}
