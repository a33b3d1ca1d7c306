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
  readonly #stopping = new Set<Unit>();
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
    // What the operation waits for may be waiting for any of these, and the old revision can still answer.
    const admitted = [...(demand.passed ?? NONE)].some((passed) => this.#admitted?.has(passed as Task));
    if (!this.draining) return this.#stillRuns(found) && (admitted || this.#isNested()) ? undefined : latch;
    return demand.every || admitted || this.#kernel.scheduler.caller || this.#isNested() ? undefined : latch;
  }

  /** Lets the calls that are held now go to the old revision. */
  admit(): void {
    this.#admitted = new Set(this.#latches.values());
    this.open();
  }

  /** A covered bundle has become STOPPING: the held calls that its stop may be waiting for ask again. */
  stopping(unit: Unit): void {
    this.#stopping.add(unit);
    if (usedBy(unit).some(({ calls }) => calls > 0)) this.open();
    else this.#release(unit);
  }

  open(): void {
    for (const party of this.#latches.keys()) this.#release(party);
  }

  #release(party: Unit | undefined): void {
    const latch = this.#latches.get(party);
    this.#latches.delete(party);
    if (latch) this.#kernel.scheduler.finish(latch);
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
    if (!found && this.#kernel.halted) return false;
    // In a reload any service can be missing for a moment, as components follow their providers.
    if (!found) return records !== undefined || (this.#reloading && !this.draining);
    if (this.#units.has(found.owner as Unit)) return true;
    if (!records) return false;
    if (every || records.size === 0) return true;
    return [...records].some((record) => byRank(record, found) < 0 && (!filter || filter.matches(record.properties)));
  }

  /** Whether this is one of the covered services, and its provider's turn to stop has not come. */
  #stillRuns(record: ServiceRecord | undefined): boolean {
    if (!record || !this.#records.get(record.name)?.has(record)) return false;
    return (record.owner as Unit).state === "ACTIVE";
  }

  /** Whether the running code is awaited by a call in flight that the operation may be waiting for. */
  #isNested(): boolean {
    const frames = new Set(functionsOnStack());
    const groups: Iterable<ServiceRecord>[] = [...this.#records.values(), this.#kernel.registry.withdrawing];
    for (const unit of this.#stopping) {
      if (unit.state === "STOPPING") groups.push(usedBy(unit));
      else this.#stopping.delete(unit);
    }
    for (const records of groups) {
      for (const { calls, frame } of records) if (calls > 0 && frame && frames.has(frame)) return true;
    }
    return false;
  }
}

function usedBy({ activation }: Unit): ServiceRecord[] {
  return activation?.services.used ?? [];
}
