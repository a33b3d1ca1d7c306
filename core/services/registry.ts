import type { BundleError } from "../errors/bundle-error.js";
import type { Scheduler, Task } from "../tasks/scheduler.js";
import { type Filter, type Properties, parseFilter } from "./filter.js";
import { Ranking } from "./ranking.js";
import { type Party, ServiceRecord } from "./record.js";
import type { ServiceEvent, ServiceFactory } from "./types.js";

export type Obstacle = Task | Promise<void>;

/** What a call wants. With `every`, it wants all providers of the name, not only the best match. */
export interface Demand {
  readonly name: string;
  readonly filter: Filter | undefined;
  readonly every: boolean;
  readonly party: Party | undefined;
  /** What it has already waited for. */
  passed?: Set<Obstacle>;
  /** Set when the answer holds only for this call. */
  fleeting?: boolean;
}

/** What the registry leaves to the lifecycle. */
export interface RegistryHooks {
  readonly scheduler: Scheduler;
  /** Runs a callback of `party`. What it throws is reported; if it is async, the task lasts as long as it does. */
  guard(party: Party | undefined, what: string, callback: () => unknown): Task | undefined;
  arrived(record: ServiceRecord): void;
  /** Hides the service, and calls `remove` once those who depend on it have let go. */
  withdraw(record: ServiceRecord, remove: () => void): Promise<void>;
  /** What a `use` call has to wait for, if anything. */
  obstacle(demand: Demand): Obstacle | undefined;
  missing(name: string, filter: Filter | undefined, consumer: Party | undefined): BundleError;
}

export interface Watcher {
  /** `before` holds the old properties of a modified service. */
  changed(type: ServiceEvent["type"], record: ServiceRecord, before?: Properties): void;
  leaving?(record: ServiceRecord): Task | undefined;
}

/** Remembers answers by name. */
export interface Memo {
  forget(name: string): void;
}

const MAX_PARSED_FILTERS = 20_000;
const MAX_PARSED_LENGTH = 200;
const NONE: readonly ServiceRecord[] = [];

/** Every service of one host, and who watches them. */
export class Registry {
  readonly hooks: RegistryHooks;
  readonly #rankings = new Map<string, Ranking>();
  readonly #withdrawn = new Set<ServiceRecord>();
  readonly #memos = new Map<string, Set<Memo>>();
  /** By name; under `undefined`, those that watch every name. */
  readonly #watchers = new Map<string | undefined, Set<Watcher>>();
  readonly #filters = new Map<string, Filter>();
  #lastId = 0;

  constructor(hooks: RegistryHooks) {
    this.hooks = hooks;
  }

  filter(filter: string | Filter | undefined): Filter | undefined {
    if (filter === undefined || (typeof filter === "object" && typeof filter?.matches === "function")) return filter;
    const text = filter as string;
    let parsed = this.#filters.get(text);
    if (parsed) return parsed;
    parsed = parseFilter(text);
    if (this.#filters.size >= MAX_PARSED_FILTERS) this.#filters.clear();
    if (text.length <= MAX_PARSED_LENGTH) this.#filters.set(text, parsed);
    return parsed;
  }

  best(name: string, filter: Filter | undefined): ServiceRecord | undefined {
    return this.#rankings.get(name)?.best(filter);
  }

  get withdrawing(): ReadonlySet<ServiceRecord> {
    return this.#withdrawn;
  }

  /** A withdrawn service, for the bundles that need it while they stop. */
  withdrawn(name: string, filter: Filter | undefined): ServiceRecord | undefined {
    for (const record of this.#withdrawn) {
      if (record.name === name && (!filter || filter.matches(record.properties))) return record;
    }
    return undefined;
  }

  /** The live list: do not hold on to it. */
  named(name: string): readonly ServiceRecord[] {
    return this.#rankings.get(name)?.records ?? NONE;
  }

  names(): string[] {
    return [...this.#rankings.keys()];
  }

  matching(name: string | undefined, filter: Filter | undefined): ServiceRecord[] {
    if (name !== undefined) return this.#rankings.get(name)?.matching(filter) ?? [];
    return [...this.#rankings.values()].flatMap((ranking) => ranking.matching(filter)).sort((a, b) => a.id - b.id);
  }

  create(name: string, owner: Party | undefined, service: unknown, factory?: ServiceFactory<unknown>): ServiceRecord {
    return new ServiceRecord(++this.#lastId, name, owner, service, factory);
  }

  publish(record: ServiceRecord): void {
    this.#show(record);
    this.#emit("REGISTERED", record);
    this.hooks.arrived(record);
  }

  modify(record: ServiceRecord, properties: Properties): void {
    const before = record.properties;
    this.#hide(record);
    record.describe(properties);
    this.#show(record);
    this.#emit("MODIFIED", record, before);
  }

  withdraw(record: ServiceRecord): void {
    this.#hide(record);
    record.phase = "withdrawn";
    this.#withdrawn.add(record);
  }

  /** Tells the trackers, once, that a service is about to go. Gives the callbacks that are still at work. */
  announceLeaving(record: ServiceRecord): Task[] {
    const watchers = record.leaving ? undefined : this.#watchers.get(record.name);
    record.leaving = true;
    return watchers ? [...watchers].flatMap((watcher) => watcher.leaving?.(record) ?? []) : [];
  }

  remove(record: ServiceRecord): void {
    if (record.phase === "live") this.#hide(record);
    else if (record.phase === "withdrawn") this.#withdrawn.delete(record);
    else return;
    record.phase = "unregistering";
    this.#emit("UNREGISTERING", record);
    if (record.usages) for (const usage of record.usages) usage.end();
    record.phase = "gone";
    record.service = record.factory = undefined;
  }

  watch(name: string | undefined, watcher: Watcher): () => void {
    addTo(this.#watchers, name, watcher);
    return () => removeFrom(this.#watchers, name, watcher);
  }

  /** Has `memo` forget the name when its answer may change. */
  remember(name: string, memo: Memo): void {
    addTo(this.#memos, name, memo);
  }

  dismiss(name: string, memo: Memo): void {
    removeFrom(this.#memos, name, memo);
  }

  invalidate(name: string): void {
    const memos = this.#memos.get(name);
    if (!memos) return;
    this.#memos.delete(name);
    for (const memo of memos) memo.forget(name);
  }

  #show(record: ServiceRecord): void {
    const ranking = this.#rankings.get(record.name);
    if (ranking) ranking.add(record);
    else this.#rankings.set(record.name, new Ranking(record));
    this.invalidate(record.name);
  }

  #hide(record: ServiceRecord): void {
    const ranking = this.#rankings.get(record.name);
    if (ranking && ranking.records.length > 1) ranking.remove(record);
    else this.#rankings.delete(record.name);
    this.invalidate(record.name);
  }

  #emit(type: ServiceEvent["type"], record: ServiceRecord, before?: Properties): void {
    if (this.#watchers.size === 0) return;
    const watchers = [...(this.#watchers.get(undefined) ?? []), ...(this.#watchers.get(record.name) ?? [])];
    for (const watcher of watchers) watcher.changed(type, record, before);
  }
}

function addTo<K, V>(map: Map<K, Set<V>>, key: K, value: V): void {
  map.get(key)?.add(value) ?? map.set(key, new Set<V>().add(value));
}

function removeFrom<K, V>(map: Map<K, Set<V>>, key: K, value: V): void {
  const set = map.get(key);
  if (set?.delete(value) && set.size === 0) map.delete(key);
}
