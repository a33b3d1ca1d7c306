import type { Task } from "../tasks/task.js";
import type { Filter } from "./filter.js";
import { byRank, type ServiceRecord } from "./record.js";
import type { Registry } from "./registry.js";
import type { Scope } from "./scope.js";
import type { ServiceEvent, ServiceReference, Services, ServiceTracker, ServiceTrackerOptions } from "./types.js";

type Callback = "added" | "modified" | "leaving" | "removed";

/** Follows the services of one name, and holds each while it matches. */
export class Tracker<T> implements ServiceTracker<T> {
  readonly #options: ServiceTrackerOptions<T>;
  readonly #filter: Filter | undefined;
  readonly #services: Services;
  readonly #scope: Scope;
  readonly #registry: Registry;
  readonly #tracked = new Map<ServiceRecord, T>();
  readonly #unsubscribe: () => void;
  #sorted: readonly T[] | undefined;
  #closed = false;

  constructor(name: string, options: ServiceTrackerOptions<T>, services: Services, scope: Scope, registry: Registry) {
    this.#options = options;
    this.#filter = registry.filter(options.filter);
    this.#services = services;
    this.#scope = scope;
    this.#registry = registry;
    this.#unsubscribe = scope.subscribe(() => {
      const unwatch = registry.watch(name, {
        party: scope.party,
        changed: (type, record) => this.#changed(type, record),
        leaving: (record) => (this.#tracked.has(record) ? this.#notify("leaving", record) : undefined),
        staying: (record) => {
          if (this.#tracked.has(record)) this.#changed("UNREGISTERING", record);
          this.#changed("REGISTERED", record);
        },
      });
      return () => {
        unwatch();
        this.#releaseAll();
      };
    });
    for (const record of registry.matching(name, this.#filter, scope.party)) this.#changed("REGISTERED", record);
  }

  get services(): readonly T[] {
    this.#sorted ??= Object.freeze([...this.#tracked].sort(([a], [b]) => byRank(a, b)).map(([, service]) => service));
    return this.#sorted;
  }

  close(): void {
    this.#unsubscribe();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #changed(type: ServiceEvent["type"], record: ServiceRecord): void {
    if (this.#closed) return;
    this.#sorted = undefined;
    const isThere = type !== "UNREGISTERING" && record.phase === "live";
    const matches = isThere && (!this.#filter || this.#filter.matches(record.properties));
    if (!this.#tracked.has(record)) {
      if (matches && !record.leaving) this.#add(record);
    } else if (!matches) {
      const service = this.#tracked.get(record) as T;
      this.#tracked.delete(record);
      this.#notify("removed", record, service);
      this.#services.release(record.reference);
    } else if (type === "MODIFIED") this.#notify("modified", record);
  }

  #add(record: ServiceRecord): void {
    this.#registry.hooks.guard(this.#scope.party, `a tracker of ${record.name}`, () => {
      this.#tracked.set(record, this.#services.acquire(record.reference) as T);
    });
    if (this.#tracked.has(record)) this.#notify("added", record);
  }

  #notify(callback: Callback, record: ServiceRecord, service = this.#tracked.get(record) as T): Task | undefined {
    if (!this.#options[callback]) return undefined;
    return this.#registry.hooks.guard(this.#scope.party, `a tracker of ${record.name}`, () =>
      this.#options[callback]?.(service, record.reference as ServiceReference<T>),
    );
  }

  #releaseAll(): void {
    this.#closed = true;
    this.#sorted = undefined;
    for (const record of this.#tracked.keys()) this.#services.release(record.reference);
    this.#tracked.clear();
  }
}
