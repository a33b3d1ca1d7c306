import { BundleError } from "../errors/bundle-error.js";
import { type Call, callsAround, type Demand } from "./call.js";
import { type Filter, ParsedFilter, type Properties } from "./filter.js";
import { Gatherer, MAX_REMEMBERED_FILTERS, type Targets } from "./gatherer.js";
import { Reference, type ServiceRecord } from "./record.js";
import { Registration } from "./registration.js";
import type { Registry } from "./registry.js";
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

/** Where a `use` call goes. */
interface Target {
  readonly record: ServiceRecord;
  readonly service: unknown;
}

/** The registry as one consumer sees it. It remembers its answers, so that asking again is one Map look-up. */
export class ServiceView implements Services {
  /** What this consumer has registered. */
  readonly records = new Set<ServiceRecord>();
  /** While true, the services that it gets count as got in its start. */
  starting = true;
  readonly #registry: Registry;
  readonly #scope: Scope;
  readonly #required: readonly string[];
  #got: Map<string, unknown> | undefined;
  #gets = 0;
  /** By name, then by filter. */
  #targets: Map<string, Map<string | Filter | undefined, Target>> | undefined;
  #usages: Map<ServiceRecord, ServiceUsage> | undefined;
  #gatherer: Gatherer | undefined;

  /** The `required` services stay within its reach while they are being withdrawn. */
  constructor(registry: Registry, scope: Scope, required: readonly string[] = []) {
    this.#registry = registry;
    this.#scope = scope;
    this.#required = required;
  }

  get gatherer(): Gatherer {
    this.#gatherer ??= new Gatherer(this.#registry, this.#scope, (records) => {
      const standIn = this.#standIn();
      const services = records.map((record) => (standIn ?? this).#pin(record));
      return { services, release: standIn && (() => standIn.close()) };
    });
    return this.#gatherer;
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
    this.#scope.check("get a service");
    const record = this.#best(name, this.#registry.filter(filter));
    return record && (this.#keep(record, filter) as T);
  }

  all<T>(name: Token<T>, filter?: string | Filter): T[] {
    return this.#matching(name, filter).map((record) => this.#pin(record) as T);
  }

  use<T, R>(name: Token<T>, fn: (service: T) => R, filter?: string | Filter): Promise<Awaited<R>> {
    const { calls } = this.#registry.hooks;
    const call = calls.begin(name, filter, fn, this.#scope.party);
    const known = this.#targets?.get(name)?.get(filter);
    return (known ? calls.run(call, known.record, known.service) : this.#useSlowly(call)) as Promise<Awaited<R>>;
  }

  useAll<T, R>(name: Token<T>, fn: (services: T[]) => R, filter?: string | Filter): Promise<Awaited<R>> {
    const body = async (call: Call, { records, services }: Targets): Promise<unknown> => {
      const { authors } = call.calls.context;
      const callback = (): R => fn([...services] as T[]);
      return await (authors ? authors.runAll(records, call.caller, callback) : callback());
    };
    return this.gatherer.call(name, filter, false, body, fn) as Promise<Awaited<R>>;
  }

  async wake(name: string): Promise<void> {
    this.#scope.check("wake a service");
    const { hooks } = this.#registry;
    const demand: Demand = { name, filter: undefined, caller: this.#scope.party, parent: hooks.calls.context.current };
    for (let wait = hooks.admit(demand); wait; wait = hooks.admit(demand)) await wait;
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
    this.#targets?.delete(name);
  }

  /** The names of the services that it has got or called; or only of those that its start got. */
  used(inStartOnly = false): string[] {
    return [...(this.#usages ?? [])].flatMap(([{ name }, { gotInStart }]) =>
      gotInStart || !inStartOnly ? [name] : [],
    );
  }

  /** Lets go of every service, once the scope has closed. */
  close(): void {
    for (const memo of [this.#got, this.#targets])
      for (const name of memo?.keys() ?? []) this.#registry.dismiss(name, this);
    this.#got = this.#targets = undefined;
    this.#gatherer?.forgetAll();
    if (this.#usages) for (const usage of this.#usages.values()) usage.end();
  }

  #publish<T>(name: string, service: unknown, factory?: ServiceFactory<T>, properties?: Properties): Registration<T> {
    if (typeof name !== "string" || name === "")
      throw this.#invalid(String(name), "its name is not a string or a token");
    if (this.#scope.phase !== "open") throw this.#scope.refusal(`register the service ${name}`);
    const record = this.#registry.create(name, this.#scope.party, service, factory);
    record.isLate = !this.starting;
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

  async #useSlowly(call: Call): Promise<unknown> {
    const { hooks } = this.#registry;
    const { name, caller, parent } = call;
    let standIn: ServiceView | undefined;
    try {
      // A call that has outlived its bundle's stop can still nest others.
      if (!callsAround(parent).some((outer) => outer.involves(caller))) this.#scope.check("use a service");
      const demand: Demand = { name, filter: this.#registry.filter(call.filter), caller, parent, call };
      call.demand = demand;
      let wait = hooks.admit(demand);
      const since = wait && hooks.calls.now;
      for (; wait; wait = hooks.admit(demand)) await wait;
      const record = demand.service ?? this.#best(name, demand.filter);
      if (!record) throw hooks.missing(name, demand.filter, caller);
      if (since) hooks.calls.held([record], since);
      standIn = this.#standIn();
      const service = (standIn ?? this).#pin(record);
      if (demand.isRepeatable && !standIn) this.#rememberTarget(call, demand, { record, service });
      return await hooks.calls.run(call, record, service);
    } finally {
      hooks.calls.end(call);
      standIn?.close();
    }
  }

  /** For a call that was made in good time, although its bundle has stopped since. */
  #standIn(): ServiceView | undefined {
    return this.#scope.phase === "closed" ? new ServiceView(this.#registry, new Scope(this.#scope.party)) : undefined;
  }

  #rememberTarget({ name, filter }: Call, demand: Demand, target: Target): void {
    // A filter of the user's own making may answer differently each time.
    if (demand.filter && !(demand.filter instanceof ParsedFilter)) return;
    if (!this.#isWorthRemembering(target.record, demand.filter)) return;
    this.#targets ??= new Map();
    const targets = this.#targets.get(name) ?? new Map();
    if (targets.size >= MAX_REMEMBERED_FILTERS) targets.clear();
    this.#targets.set(name, targets.set(filter, target));
    this.#registry.remember(name, this);
  }

  /** A factory may have changed the registry since the service was found. */
  #isWorthRemembering(record: ServiceRecord, filter?: Filter): boolean {
    return ++this.#gets > REMEMBER_AFTER && this.#registry.best(record.name, filter, this.#scope.party) === record;
  }

  #best(name: string, filter: Filter | undefined): ServiceRecord | undefined {
    const { party } = this.#scope;
    const record = this.#registry.best(name, filter, party);
    if (record || !this.#required.includes(name)) return record;
    return this.#registry.hidden(name, filter).find((one) => one.isVisibleTo(party));
  }

  #require(name: string, filter: Filter | undefined): ServiceRecord {
    this.#scope.check("get a service");
    const record = this.#best(name, filter);
    if (!record) throw this.#registry.hooks.missing(name, filter, this.#scope.party);
    return record;
  }

  #matching(name: string | undefined, filter: string | Filter | undefined): ServiceRecord[] {
    this.#scope.check("look for services");
    return this.#registry.matching(name, this.#registry.filter(filter), this.#scope.party);
  }

  #keep(record: ServiceRecord, filter: string | Filter | undefined): unknown {
    if (this.starting && this.#scope.party) this.#usage(record).gotInStart = true;
    const service = this.#pin(record);
    if (filter === undefined && this.#isWorthRemembering(record)) {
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
