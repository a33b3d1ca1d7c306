import { byRank, type ServiceRecord } from "../services/record.js";
import type { Demand } from "../services/registry.js";
import type { Task } from "../tasks/scheduler.js";
import type { Kernel } from "./kernel.js";
import { NONE, type Unit } from "./unit.js";

const MAX_FRAMES = 500;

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
  /** What held calls wait for. */
  #latch: Task;
  #admitted: Task | undefined;

  /** `owner` is the operation that opens it again. If `reloading`, the services are expected back. */
  constructor(kernel: Kernel, owner: Task, reloading: boolean) {
    this.#kernel = kernel;
    this.#owner = owner;
    this.#reloading = reloading;
    this.#latch = kernel.scheduler.latch(owner);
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
    if (demand.passed?.has(this.#latch) || !this.#concerns(demand, found)) return undefined;
    if (!this.draining) return this.#latch;
    // A call in flight may be waiting for any of these, and the old revision can still answer.
    const admitted = this.#admitted && demand.passed?.has(this.#admitted);
    return demand.every || admitted || this.#kernel.scheduler.caller || this.#isNested() ? undefined : this.#latch;
  }

  /** Lets the calls that are held now go to the old revision. */
  admit(): void {
    this.#admitted = this.#latch;
    this.#latch = this.#kernel.scheduler.latch(this.#owner);
    this.#kernel.scheduler.finish(this.#admitted);
  }

  open(): void {
    this.#kernel.scheduler.finish(this.#latch);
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

  /**
   * Whether a call in flight awaits the running code. V8's async stack trace tells, at no cost to calls outside a
   * reload, where an AsyncLocalStorage would tax every promise of the app.
   */
  #isNested(): boolean {
    const frames = new Set(functionsOnStack());
    for (const records of this.#records.values()) {
      for (const { calls, frame } of records) if (calls > 0 && frame && frames.has(frame)) return true;
    }
    return false;
  }
}

function functionsOnStack(): (string | null)[] {
  const { stackTraceLimit, prepareStackTrace } = Error;
  const holder: { stack?: (string | null)[] } = {};
  try {
    Error.stackTraceLimit = MAX_FRAMES;
    Error.prepareStackTrace = (_error, sites) => sites.map((site) => site.getFunctionName());
    Error.captureStackTrace(holder);
    return holder.stack ?? [];
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
    Error.prepareStackTrace = prepareStackTrace;
  }
}
