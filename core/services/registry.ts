import type { BundleError } from "../errors/bundle-error.js";
import type { Task } from "../tasks/task.js";
import type { Calls, Demand } from "./call.js";
import { type Filter, type Properties, parseFilter } from "./filter.js";
import { Ranking } from "./ranking.js";
import { byRank, type Party, ServiceRecord, type Viewer } from "./record.js";
import type { ServiceEvent, ServiceFactory } from "./types.js";

/** What the registry leaves to the lifecycle. */
export interface RegistryHooks {
  readonly calls: Calls;
  /** Runs a callback of `party`. What it throws is reported; if it is async, the task lasts as long as it does. */
  guard(party: Party | undefined, what: string, callback: () => unknown): Task | undefined;
  /** Reports what a callback of `party` has thrown. */
  failed(party: Party | undefined, what: string, cause: unknown): void;
  arrived(record: ServiceRecord): void;
  /** Hides the service, and calls `remove` once those who depend on it have let go. */
  withdraw(record: ServiceRecord, remove: () => void): Promise<void>;
  /** Resolves when a call should ask again. Absent if it may go ahead, to the service that is then in `demand`. */
  admit(demand: Demand): Promise<unknown> | undefined;
  missing(name: string, filter: Filter | undefined, consumer: Party | undefined): BundleError;
}

export interface Watcher {
  readonly party: Party | undefined;
  /** `before` holds the old properties of a modified service. */
  changed(type: ServiceEvent["type"], record: ServiceRecord, before?: Properties): void;
  leaving?(record: ServiceRecord): Task | undefined;
  /** A service that was said to be leaving does not. */
  staying?(record: ServiceRecord): void;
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
  /** The services that are in no ranking: those being withdrawn, and the private ones of overlays. */
  readonly #hidden = new Set<ServiceRecord>();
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

  best(name: string, filter: Filter | undefined, viewer?: Viewer): ServiceRecord | undefined {
    return viewer?.overlay ? this.matching(name, filter, viewer)[0] : this.#rankings.get(name)?.best(filter);
  }

  /** Matches that are being withdrawn or are private, for those who have a reason to reach them still. */
  hidden(name: string, filter: Filter | undefined): ServiceRecord[] {
    return [...this.#hidden].filter((record) => record.matches(name, filter)).sort(byRank);
  }

  /** The live list: do not hold on to it. */
  named(name: string): readonly ServiceRecord[] {
    return this.#rankings.get(name)?.records ?? NONE;
  }

  names(): string[] {
    return [...this.#rankings.keys()];
  }

  /** Best first; without a name, oldest first. */
  matching(name: string | undefined, filter: Filter | undefined, viewer?: Viewer): ServiceRecord[] {
    const byId = (a: ServiceRecord, b: ServiceRecord): number => a.id - b.id;
    const open =
      name === undefined
        ? [...this.#rankings.values()].flatMap((ranking) => ranking.matching(filter)).sort(byId)
        : (this.#rankings.get(name)?.matching(filter) ?? []);
    if (!viewer?.overlay) return open;
    const own = [...this.#hidden].filter((one) => one.phase === "live" && one.matches(name ?? one.name, filter));
    return [...open, ...own].filter((one) => one.isVisibleTo(viewer)).sort(name === undefined ? byId : byRank);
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
    this.#hidden.add(record);
  }

  /** Tells the trackers, once, that a service is about to go. Gives the callbacks that are still at work. */
  announceLeaving(record: ServiceRecord): Task[] {
    const watchers = record.leaving ? [] : this.#watchersOf(record);
    record.leaving = true;
    return watchers.flatMap((watcher) => watcher.leaving?.(record) ?? []);
  }

  /** Takes back `announceLeaving`. To the trackers, the service goes and comes again. */
  announceStaying(record: ServiceRecord): void {
    if (!record.leaving || record.phase !== "live") return;
    record.leaving = false;
    for (const watcher of this.#watchersOf(record)) watcher.staying?.(record);
  }

  /**
   * Runs `change`, which gives parties other overlays, and so hides or shows these services. Watchers hear of the
   * losses first, as in any reload. Gives the `leaving` callbacks that are still at work.
   */
  changeOverlays(records: readonly ServiceRecord[], change: () => void): Task[] {
    const live = records.filter((record) => record.phase === "live");
    const before = live.map((record) => ({ record, saw: this.#watchersOf(record) }));
    for (const record of live) this.#hide(record);
    change();
    for (const record of live) this.#show(record);
    const changes = before.map(({ record, saw }) => {
      const sees = this.#watchersOf(record);
      return { record, lost: without(saw, sees), gained: without(sees, saw) };
    });
    const leaving = changes.flatMap(({ record, lost }) => lost.flatMap((one) => one.leaving?.(record) ?? []));
    for (const { record, lost } of changes) for (const one of lost) one.changed("UNREGISTERING", record);
    for (const { record, gained } of changes) for (const one of gained) one.changed("REGISTERED", record);
    for (const record of live) if (!record.isPrivate) this.hooks.arrived(record);
    return leaving;
  }

  remove(record: ServiceRecord): void {
    if (record.phase !== "live" && record.phase !== "withdrawn") return;
    this.#hide(record);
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

  invalidateAll(): void {
    for (const name of [...this.#memos.keys()]) this.invalidate(name);
  }

  #show(record: ServiceRecord): void {
    const ranking = this.#rankings.get(record.name);
    if (record.isPrivate) this.#hidden.add(record);
    else if (ranking) ranking.add(record);
    else this.#rankings.set(record.name, new Ranking(record));
    this.invalidate(record.name);
  }

  #hide(record: ServiceRecord): void {
    this.invalidate(record.name);
    if (this.#hidden.delete(record)) return;
    const ranking = this.#rankings.get(record.name);
    if (ranking && ranking.records.length > 1) ranking.remove(record);
    else this.#rankings.delete(record.name);
  }

  #watchersOf(record: ServiceRecord): Watcher[] {
    const watchers = [...(this.#watchers.get(undefined) ?? []), ...(this.#watchers.get(record.name) ?? [])];
    return watchers.filter(({ party }) => record.isVisibleTo(party));
  }

  #emit(type: ServiceEvent["type"], record: ServiceRecord, before?: Properties): void {
    if (this.#watchers.size > 0) for (const watcher of this.#watchersOf(record)) watcher.changed(type, record, before);
  }
}

function without<T>(items: readonly T[], others: readonly T[]): T[] {
  const excluded = new Set(others);
  return items.filter((item) => !excluded.has(item));
}

function addTo<K, V>(map: Map<K, Set<V>>, key: K, value: V): void {
  map.get(key)?.add(value) ?? map.set(key, new Set<V>().add(value));
}

function removeFrom<K, V>(map: Map<K, Set<V>>, key: K, value: V): void {
  const set = map.get(key);
  if (set?.delete(value) && set.size === 0) map.delete(key);
}
