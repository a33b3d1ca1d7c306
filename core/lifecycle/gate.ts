import { byRank, type ServiceRecord } from "../services/record.js";
import type { Demand } from "../services/registry.js";
import type { Task } from "../tasks/scheduler.js";
import { functionsOnStack } from "../tasks/stack.js";
import type { Kernel } from "./kernel.js";
import { NONE, type Unit } from "./unit.js";

/** Holds back the `use` calls that would reach bundles which are about to stop. */
export class Gate {
  /** While true, the bundles still run, and the calls in flight are finishing. */
  draining = true;
  readonly #kernel: Kernel;
  readonly #owner: Task;
  readonly #reloading: boolean;
  readonly #units = new Set<Unit>();
  /** By name, the services that those bundles had. A name that they only declare has none. */
  readonly #records = new Map<string, Set<ServiceRecord>>();
  /** What held calls wait for: those of a covered bundle that still runs have a latch of their own. */
  readonly #latches = new Map<Unit | undefined, Task>();
  #admitted: ReadonlySet<Task> | undefined;

  /** `owner` is the operation that opens it again. If `reloading`, the services are expected back. */
  constructor(kernel: Kernel, owner: Task, reloading: boolean) {
    this.#kernel = kernel;
    this.#owner = owner;
    this.#reloading = reloading;
  }

  cover(unit: Unit): void {
    this.#units.add(unit);
    for (const name of unit.manifest.services.provides) this.#coverName(name);
    for (const record of unit.records) this.#coverName(record.name).add(record);
  }

  names(): Iterable<string> {
    return this.#records.keys();
  }

  /** The bundles that provided the name when the gate closed. */
  providers(name: string): Unit[] {
    return [...(this.#records.get(name) ?? NONE)].map((record) => record.owner as Unit);
  }

  /** What the call has to wait for; `found` is the service that it would get now. */
  holds(demand: Demand, found: ServiceRecord | undefined): Task | undefined {
    if (!this.#concerns(demand, found)) return undefined;
    const party = this.#units.has(demand.party as Unit) ? (demand.party as Unit) : undefined;
    // Its stop may be waiting for this call, and what it depends on stops later.
    if (party?.state === "STOPPING" && found && (!found.leaving || found.owner === party)) return undefined;
    const latch = this.#latchOf(party?.state === "ACTIVE" ? party : undefined);
    if (demand.passed?.has(latch)) return undefined;
    if (!this.draining) return latch;
    // A call in flight may be waiting for any of these, and the old revision can still answer.
    const admitted = [...(demand.passed ?? NONE)].some((passed) => this.#admitted?.has(passed as Task));
    return demand.every || admitted || this.#kernel.scheduler.caller || this.#isNested() ? undefined : latch;
  }

  /** Lets the calls that are held now go to the old revision. */
  admit(): void {
    this.#admitted = new Set(this.#latches.values());
    this.open();
  }

  /** Has the held calls of one bundle, or with `undefined` those of all others, ask again. */
  review(party: Unit | undefined): void {
    const latch = this.#latches.get(party);
    this.#latches.delete(party);
    if (latch) this.#kernel.scheduler.finish(latch);
  }

  open(): void {
    for (const party of this.#latches.keys()) this.review(party);
  }

  #latchOf(party: Unit | undefined): Task {
    const latch = this.#latches.get(party) ?? this.#kernel.scheduler.latch(this.#owner);
    this.#latches.set(party, latch);
    return latch;
  }

  #coverName(name: string): Set<ServiceRecord> {
    const records = this.#records.get(name) ?? new Set();
    this.#records.set(name, records);
    this.#kernel.registry.invalidate(name);
    return records;
  }

  #concerns({ name, filter, every }: Demand, found: ServiceRecord | undefined): boolean {
    const records = this.#records.get(name);
    // In a reload any service can be missing for a moment, as components follow their providers.
    if (!found) return records !== undefined || (this.#reloading && !this.draining);
    if (this.#units.has(found.owner as Unit)) return true;
    if (!records) return false;
    if (every || records.size === 0) return true;
    return [...records].some((record) => byRank(record, found) < 0 && (!filter || filter.matches(record.properties)));
  }

  /** Whether a call in flight awaits the running code. */
  #isNested(): boolean {
    const frames = new Set(functionsOnStack());
    for (const records of this.#records.values()) {
      for (const { calls, frame } of records) if (calls > 0 && frame && frames.has(frame)) return true;
    }
    return false;
  }
}
