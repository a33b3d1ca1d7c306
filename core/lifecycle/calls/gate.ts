import { type Call, callsAround, type Demand } from "../../services/call.js";
import { asksForId } from "../../services/filter.js";
import { byRank, type ServiceRecord } from "../../services/record.js";
import type { Task, TaskGroup } from "../../tasks/task.js";
import { activationOf } from "../bundles/activation.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import type { HostState } from "../host-state.js";

/** One operation's holding of the calls to one bundle, or to one service that is expected back. */
export class Hold {
  readonly group: TaskGroup;
  readonly bundle: BundleRecord | undefined;
  /** By name, the services as they were. A name that the bundle only declares has none. */
  readonly services = new Map<string, Set<ServiceRecord>>();
  /** The provider has stopped, so whatever runs in its place is its successor. */
  hasStopped = false;
  /** That successor is being stopped in turn. What it lacks, the provider that comes back will have. */
  isRollingBack = false;

  constructor(group: TaskGroup, bundle: BundleRecord | undefined) {
    this.group = group;
    this.bundle = bundle;
  }

  /** Whether a call that would get `found` can be answered without waiting for the provider's return. */
  canAnswer(found: ServiceRecord | undefined): boolean {
    const stage = this.bundle?.activation?.stage;
    if (stage === "closed") return false;
    return !this.hasStopped || (this.isRollingBack && stage !== undefined && found !== undefined);
  }
}

/** Lets some of the calls that one operation holds go to the old providers. */
interface Exception {
  readonly group: TaskGroup;
  admits(call: Call): boolean;
}

/** Holds the `use` calls that would reach a provider which is about to stop, or has not come back yet. */
export class Gate {
  readonly #state: HostState;
  readonly #byName = new Map<string, Set<Hold>>();
  readonly #byBundle = new Map<BundleRecord, Set<Hold>>();
  /** What the held calls wait for. When one ends, they ask again. */
  readonly #latches = new Map<Hold, Task>();
  readonly #exceptions = new Set<Exception>();

  constructor(state: HostState) {
    this.#state = state;
  }

  on(name: string): Iterable<Hold> {
    return this.#byName.get(name) ?? NONE;
  }

  covers(name: string): boolean {
    return this.#byName.has(name);
  }

  /** Holds the calls to the services that the bundle has or declares. Given an earlier hold, brings that up to date. */
  holdBundle(group: TaskGroup, bundle: BundleRecord, hold = new Hold(group, bundle)): Hold {
    // Its old revision serves on, and no caller sees the new one.
    if (bundle.overlap) return hold;
    this.#byBundle.set(bundle, (this.#byBundle.get(bundle) ?? new Set()).add(hold));
    if (bundle.wanted || bundle.isUp) for (const name of bundle.manifest.services.provides) this.#cover(hold, name);
    for (const record of bundle.activation?.records ?? NONE) this.#cover(hold, record.name).add(record);
    return hold;
  }

  /** Holds the calls to a service until its owner registers that name again, or the group is done. */
  holdService(group: TaskGroup, record: ServiceRecord): Hold {
    const hold = new Hold(group, undefined);
    this.#cover(hold, record.name).add(record);
    group.onEnd(() => this.open(hold));
    return hold;
  }

  arrived(record: ServiceRecord): void {
    if (this.#byName.size === 0 && this.#byBundle.size === 0) return;
    const bundle = this.#state.catalog.of(record.owner);
    for (const hold of (bundle && this.#byBundle.get(bundle)) ?? NONE) this.#cover(hold, record.name).add(record);
    const isReplaced = ({ bundle, services }: Hold): boolean =>
      !bundle && [...(services.get(record.name) ?? NONE)].some(({ owner }) => owner === record.owner);
    const replaced = [...this.on(record.name)].find(isReplaced);
    if (replaced) this.open(replaced);
  }

  /** Ends the hold, but for the names in `except`. */
  open(hold: Hold, except?: ReadonlySet<string>): void {
    for (const name of hold.services.keys()) {
      if (except?.has(name)) continue;
      hold.services.delete(name);
      remove(this.#byName, name, hold);
    }
    if (hold.bundle) remove(this.#byBundle, hold.bundle, hold);
    this.#wake(hold);
  }

  /** Until the function that this gives is called, calls that pass the test go to the providers that still serve. */
  admit(group: TaskGroup, admits: (call: Call) => boolean): () => void {
    const exception = { group, admits };
    this.#exceptions.add(exception);
    this.recheck();
    return () => void this.#exceptions.delete(exception);
  }

  /** Has the held calls ask again. */
  recheck(): void {
    for (const hold of this.#latches.keys()) this.#wake(hold);
  }

  /** The hold that keeps the call waiting, if there is one. `found` is the service that it would get now. */
  holdOf(demand: Demand, found: ServiceRecord | undefined): Hold | undefined {
    if (demand.all) return this.holdsOnAll(demand).find(([hold, own]) => !this.#passes(hold, demand, own))?.[0];
    if (found?.isPrivate || !this.covers(demand.name)) return undefined;
    const holds = [...this.on(demand.name)].filter((hold) => concerns(hold, demand, found));
    // Of several providers that are away, it waits for those that could answer it before, if any could.
    const answered = found || !demand.call ? NONE : holds.filter((hold) => recordsFor(hold, demand).length > 0);
    return (answered.length > 0 || (!found && asksForId(demand.filter)) ? answered : holds).find(
      (hold) => !this.#passes(hold, demand, found),
    );
  }

  /** The holds that concern a call to all providers, each with the service of its bundle that the call would get now. */
  holdsOnAll(demand: Demand): (readonly [Hold, ServiceRecord | undefined])[] {
    const { name, filter, caller } = demand;
    const present = this.covers(name) ? this.#state.registry.matching(name, filter, caller) : NONE;
    return [...this.on(name)]
      .filter((hold) => !hold.services.get(name)?.size || recordsFor(hold, demand).length > 0)
      .map((hold) => [hold, hold.bundle && present.find(({ owner }) => owner?.handle === hold.bundle?.handle)] as const)
      .filter(([, own]) => !own?.isPrivate);
  }

  latchOf(hold: Hold): Task {
    const latch = this.#latches.get(hold) ?? this.#state.scheduler.latch(hold.group);
    this.#latches.set(hold, latch);
    return latch;
  }

  #passes(hold: Hold, demand: Demand, found: ServiceRecord | undefined): boolean {
    const { call } = demand;
    if (demand.skipped?.has(this.#latches.get(hold) as Task)) return true;
    if (!call) return hold.canAnswer(found) && hold.bundle !== undefined;
    const provider = hold.bundle?.activation;
    const around = callsAround(demand.parent);
    const callers = [call, ...around].map(({ caller }) => activationOf(caller));
    if (!hold.canAnswer(found))
      return provider?.takesOwnCalls === true && found?.owner === provider && callers.includes(provider);

    // Holding these would keep a drain from ending, or a dependent from finishing its own calls.
    if (around.some(({ drain }) => drain?.isAwaited)) return true;
    if (provider?.isAborted) return false;
    if (callers.some((one) => one !== provider && (one?.stage === "finishing" || one?.stage === "closed"))) return true;
    return [...this.#exceptions].some(({ group, admits }) => group === hold.group && admits(call));
  }

  #cover(hold: Hold, name: string): Set<ServiceRecord> {
    const records = hold.services.get(name) ?? new Set();
    hold.services.set(name, records);
    this.#byName.set(name, (this.#byName.get(name) ?? new Set()).add(hold));
    this.#state.registry.invalidate(name);
    return records;
  }

  #wake(hold: Hold): void {
    const latch = this.#latches.get(hold);
    this.#latches.delete(hold);
    if (latch) this.#state.scheduler.finish(latch);
  }
}

/** A call is none of the hold's business if another provider would have answered it anyway. */
function concerns(hold: Hold, demand: Demand, found?: ServiceRecord): boolean {
  if (!found || !demand.call || (hold.bundle && found.owner?.handle === hold.bundle.handle)) return true;
  return !hold.services.get(demand.name)?.size || recordsFor(hold, demand).some((record) => byRank(record, found) < 0);
}

function recordsFor({ services }: Hold, { name, filter }: Demand): ServiceRecord[] {
  return [...(services.get(name) ?? NONE)].filter((record) => record.matches(name, filter));
}

function remove<K>(index: Map<K, Set<Hold>>, key: K, hold: Hold): void {
  const holds = index.get(key);
  if (holds?.delete(hold) && holds.size === 0) index.delete(key);
}
