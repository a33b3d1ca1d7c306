import type { BundleError } from "../errors/bundle-error.js";
import type { ServiceRecord } from "../services/record.js";
import { within } from "../tasks/deadline.js";
import { postOrder } from "../tasks/post-order.js";
import type { Steps, Task } from "../tasks/scheduler.js";
import type { Admission } from "./admission.js";
import { Gate } from "./gate.js";
import type { Kernel } from "./kernel.js";
import type { Starter } from "./starter.js";
import type { StopOptions, Transitions } from "./transitions.js";
import { NONE, type Unit } from "./unit.js";

export interface Machinery {
  readonly kernel: Kernel;
  readonly transitions: Transitions;
  readonly starter: Starter;
  readonly admission: Admission;
}

export interface LowerOptions extends StopOptions {
  /** Its stop's error is returned; those of the others are reported. */
  readonly target?: Unit;
}

/**
 * One operation's taking down of some bundles, and of all that cannot run without their services. Calls in flight
 * finish first, and new ones wait until `end`. Made inside the operation's task.
 */
export class Outage {
  /** The bundles that it keeps stopped, and of those, the ones that ran. */
  readonly held = new Set<Unit>();
  readonly stopped = new Set<Unit>();
  readonly gate: Gate;
  readonly #machinery: Machinery;
  readonly #owner: Task;

  constructor(machinery: Machinery, reloading = false) {
    this.#machinery = machinery;
    this.#owner = machinery.kernel.scheduler.current;
    this.gate = new Gate(machinery.kernel, this.#owner, reloading);
    machinery.admission.gates.add(this.gate);
  }

  /** Stops the bundles, dependents first. */
  *lower(roots: Iterable<Unit>, options: LowerOptions = {}): Steps<BundleError | undefined> {
    const { kernel } = this.#machinery;
    const units = yield* this.#drain([...roots]);
    this.gate.draining = false;
    const running: Unit[] = [];
    for (const unit of units) {
      if (!this.held.has(unit)) unit.holds = [...unit.holds, this.#owner];
      this.held.add(unit);
      if (unit.activation) running.push(unit);
      else if (unit.sleeping) this.#dismiss(unit);
    }
    running.sort((a, b) => sequenceOf(b) - sequenceOf(a));
    const result: { error?: BundleError } = {};
    for (const [unit, dependents] of postOrder(running, (unit) => this.#dependents(unit, units))) {
      this.stopped.add(unit);
      const after = dependents.flatMap((dependent) => dependent.falling ?? NONE);
      unit.falling ??= kernel.scheduler.spawn(this.#fall(unit, after, options, result));
    }
    yield running.flatMap((unit) => unit.falling ?? NONE);
    return result.error;
  }

  /** Lets the bundles start again, as far as they should. */
  release(): void {
    const units = [...this.held].sort((a, b) => a.id - b.id);
    this.held.clear();
    for (const unit of units) unit.holds = unit.holds.length === 1 ? NONE : unit.holds.filter((t) => t !== this.#owner);
    this.#machinery.starter.raise(units);
  }

  end(): void {
    this.release();
    this.#machinery.admission.gates.delete(this.gate);
    this.gate.open();
  }

  /** Waits until none of the bundles is starting or, up to the deadline, in a call. They may grow in number meanwhile. */
  *#drain(roots: readonly Unit[]): Steps<Set<Unit>> {
    const limit = this.#machinery.kernel.environment.timeouts.drainTimeout;
    let began: number | undefined;
    for (;;) {
      const units = this.#withDependents(roots);
      const starting: Task[] = [];
      const busy: ServiceRecord[] = [];
      for (const unit of units) {
        this.gate.cover(unit);
        if (unit.activation && unit.rising) starting.push(unit.rising);
        for (const record of unit.records) if (record.calls > 0) busy.push(record);
      }
      if (starting.length > 0) {
        yield starting;
        continue;
      }
      if (busy.length === 0) return units;
      began ??= performance.now();
      const elapsed = performance.now() - began;
      if (elapsed >= limit) {
        this.#warnOverdue(busy, limit);
        return units;
      }
      // A call nested behind a callback or a shared promise looks like any other, and may be what the rest wait for.
      if (elapsed >= limit / 2 && this.gate.draining) this.gate.admit();
      const slice = elapsed < limit / 2 ? limit / 2 - elapsed : Math.min(limit / 20, limit - elapsed);
      yield within<unknown>(Promise.all(busy.map((record) => record.idle())), Math.ceil(slice), () => undefined);
    }
  }

  #warnOverdue(busy: readonly ServiceRecord[], limit: number): void {
    for (const { name, calls, owner } of busy) {
      const message = `${calls} call(s) to ${name} still run after ${limit} ms; its provider stops all the same`;
      this.#machinery.kernel.environment.logger?.warn({ bundle: owner?.handle.name, service: name }, message);
    }
  }

  /** Adds the running bundles that would lose the last provider of a service that they require. */
  #withDependents(roots: readonly Unit[]): Set<Unit> {
    const { kernel } = this.#machinery;
    const units = new Set(roots);
    let wave: readonly Unit[] = roots;
    while (wave.length > 0) {
      const names = new Set<string>();
      for (const unit of wave) for (const record of unit.records) names.add(record.name);
      const next: Unit[] = [];
      for (const name of names) {
        const consumers = kernel.catalog.consumers.get(name);
        if (consumers.length === 0 || kernel.offers(name, units)) continue;
        for (const consumer of consumers) {
          if (consumer.activation && !units.has(consumer)) next.push(consumer);
          if (consumer.activation) units.add(consumer);
        }
      }
      wave = next;
    }
    return units;
  }

  /** The bundles that stop before this one. Where two depend on each other, the order of their starts decides. */
  #dependents(unit: Unit, among: ReadonlySet<Unit>): Unit[] {
    const dependents: Unit[] = [];
    const add = (other: Unit | undefined, certain: boolean): void => {
      if (!other?.activation || other === unit || !among.has(other)) return;
      if (certain || sequenceOf(other) > sequenceOf(unit)) dependents.push(other);
    };
    for (const record of unit.records) {
      for (const consumer of this.#machinery.kernel.catalog.consumers.get(record.name)) add(consumer, true);
      for (const { party } of record.usages ?? NONE) add(party as Unit | undefined, false);
    }
    for (const importer of unit.importers ?? NONE) {
      add(importer, unit.manifest.services.requires.length === 0 && !unit.wires.includes(importer));
    }
    return dependents;
  }

  *#fall(unit: Unit, after: readonly Task[], options: LowerOptions, result: { error?: BundleError }): Steps {
    const { kernel, transitions } = this.#machinery;
    if (after.length > 0) yield after;
    const error = unit.activation && (yield* transitions.stop(unit, unit.activation, options));
    unit.falling = undefined;
    if (error && unit === options.target) result.error = error;
    else if (error) kernel.report(error);
  }

  #dismiss(unit: Unit): void {
    const { events } = this.#machinery.kernel;
    unit.sleeping = false;
    unit.state = "STOPPING";
    events.emit("STOPPING", unit.handle);
    unit.state = "RESOLVED";
    events.emit("STOPPED", unit.handle);
  }
}

function sequenceOf(unit: Unit): number {
  return unit.activation?.sequence ?? 0;
}
