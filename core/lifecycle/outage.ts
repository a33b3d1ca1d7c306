import type { BundleError } from "../errors/bundle-error.js";
import type { ServiceRecord } from "../services/record.js";
import { every, within } from "../tasks/deadline.js";
import type { Steps, Task } from "../tasks/scheduler.js";
import { Stages } from "../tasks/stages.js";
import type { Admission } from "./admission.js";
import { stopOrder, withDependents } from "./dependents.js";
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

export interface LowerOptions extends Pick<StopOptions, "handovers"> {
  /** Its stop's error is returned; those of the others are reported. */
  readonly target?: Unit;
}

/** How soon a drain looks again, in milliseconds, as a call can turn out to await the operation itself. */
const FIRST_LOOK = 5;

/**
 * One operation's taking down of some bundles, and of all that cannot run without their services. Calls in flight
 * finish first, and new ones wait until `end`. Made inside the operation's task.
 */
export class Outage {
  /** The bundles that it keeps stopped, and of those, the ones that ran, with the services that they had at first. */
  readonly held = new Set<Unit>();
  readonly stopped = new Map<Unit, readonly ServiceRecord[]>();
  readonly gate: Gate;
  readonly #machinery: Machinery;
  readonly #owner: Task;
  readonly #reloading: boolean;
  /** The services whose calls have outlasted the deadline. */
  readonly #overdue = new Set<ServiceRecord>();

  constructor(machinery: Machinery, reloading = false) {
    this.#machinery = machinery;
    this.#owner = machinery.kernel.scheduler.current;
    this.#reloading = reloading;
    this.gate = new Gate(machinery.kernel, this.#owner, reloading);
    machinery.admission.gates.add(this.gate);
  }

  /** Stops the bundles, dependents first. */
  *lower(roots: Iterable<Unit>, options: LowerOptions = {}): Steps<BundleError | undefined> {
    const units = yield* this.#drain([...roots]);
    this.gate.draining = false;
    const running: Unit[] = [];
    for (const unit of units) {
      if (!this.held.has(unit)) unit.holds = [...unit.holds, this.#owner];
      this.held.add(unit);
      if (unit.activation) running.push(unit);
      else if (unit.sleeping) this.#dismiss(unit);
    }
    const result: { error?: BundleError } = {};
    this.#planFalls(running, units, (unit, after) => this.#fall(unit, after, options, result));
    // A stop that drags on may be waiting for a held call, as a server waits for its requests.
    const { drainTimeout, stopTimeout } = this.#machinery.kernel.environment.timeouts;
    const cancel = every(Math.min(drainTimeout, stopTimeout) / 2, () => this.gate.admit());
    yield running.flatMap((unit) => unit.falling ?? NONE);
    cancel();
    return result.error;
  }

  /** Waits, up to the deadline, for the calls in flight on these services. */
  *quiesce(records: readonly ServiceRecord[]): Steps {
    const began = performance.now();
    for (let busy = this.#busy(records); busy.length > 0; busy = this.#busy(records)) yield* this.#await(busy, began);
  }

  /** Lets the bundles start again, as far as they should, together with `others`. */
  release(others: readonly Unit[] = NONE): void {
    const { catalog } = this.#machinery.kernel;
    // One that is on its way out must not be started by anybody.
    this.#letGo(
      [...this.held].filter((unit) => catalog.has(unit)),
      others,
    );
  }

  end(): void {
    this.#letGo([...this.held], NONE);
    this.#machinery.admission.gates.delete(this.gate);
    this.gate.open();
  }

  #letGo(units: Unit[], others: readonly Unit[]): void {
    for (const unit of units) {
      this.held.delete(unit);
      unit.holds = unit.holds.length === 1 ? NONE : unit.holds.filter((task) => task !== this.#owner);
    }
    this.#machinery.starter.raise([...units.sort((a, b) => a.id - b.id), ...others]);
  }

  /** Waits until none of the bundles is starting or, up to the deadline, in a call. They may grow in number meanwhile. */
  *#drain(roots: readonly Unit[]): Steps<Set<Unit>> {
    const { kernel } = this.#machinery;
    let began: number | undefined;
    for (;;) {
      const units = withDependents(kernel, roots, this.#reloading);
      for (const unit of units) this.gate.cover(unit);
      const starting = [...units].flatMap((unit) => (unit.activation && unit.rising) ?? NONE);
      if (starting.length > 0) {
        yield starting;
        continue;
      }
      const busy = this.#busy([...units].flatMap((unit) => [...unit.records]));
      if (busy.length === 0) return units;
      began ??= performance.now();
      yield* this.#await(busy, began);
    }
  }

  #busy(records: readonly ServiceRecord[]): ServiceRecord[] {
    const { awaiters } = this.#machinery.kernel;
    return records.filter((record) => awaiters.isBusy(record, this.#owner) && !this.#overdue.has(record));
  }

  /** Waits until the calls have ended or it is time to look again. Past the deadline, gives up on them. */
  *#await(busy: readonly ServiceRecord[], began: number): Steps {
    const { timeouts, logger } = this.#machinery.kernel.environment;
    const limit = timeouts.drainTimeout;
    const elapsed = performance.now() - began;
    if (elapsed >= limit) {
      for (const record of busy) {
        const { name, calls, owner } = record;
        const message = `${calls} call(s) to ${name} still run after ${limit} ms; its provider stops all the same`;
        logger?.warn({ bundle: owner?.handle.name, service: name }, message);
        this.#overdue.add(record);
      }
      return;
    }
    // A call nested behind a callback or a shared promise looks like any other, and may be what the rest wait for.
    if (elapsed >= limit / 2 && this.gate.draining) this.gate.admit();
    const slice = Math.min(Math.max(FIRST_LOOK, elapsed / 2), limit / 20, limit - elapsed);
    yield within<unknown>(Promise.all(busy.map((record) => record.idle())), Math.ceil(slice), () => undefined);
  }

  /** Gives each bundle its `falling` task. A task waits only for older ones, so no cycle can form. */
  #planFalls(
    running: readonly Unit[],
    among: ReadonlySet<Unit>,
    fall: (unit: Unit, after: readonly Task[]) => Steps,
  ): void {
    const { kernel } = this.#machinery;
    const stages = new Stages(kernel.scheduler);
    const crowds = new Map<string, Task>();
    for (const [node, dependents] of stopOrder(kernel, running, among)) {
      const after = dependents.flatMap((one) => (typeof one === "string" ? crowds.get(one) : one.falling) ?? NONE);
      if (typeof node === "string") {
        crowds.set(node, kernel.scheduler.join(after));
        continue;
      }
      if (!this.stopped.has(node)) this.stopped.set(node, [...node.records]);
      stages.enter(node.manifest.startLevel);
      if (stages.barrier) after.push(stages.barrier);
      node.falling ??= kernel.scheduler.spawn(fall(node, after));
      stages.add(node.falling);
    }
  }

  *#fall(unit: Unit, after: readonly Task[], options: LowerOptions, result: { error?: BundleError }): Steps {
    const { kernel, transitions } = this.#machinery;
    if (after.length > 0) yield after;
    // Its dependents have been free to call it while they stopped.
    yield* this.quiesce([...unit.records]);
    const stopping = (): void => this.gate.stopping(unit);
    const error = unit.activation && (yield* transitions.stop(unit, unit.activation, { ...options, stopping }));
    unit.falling = undefined;
    // Its services will not be back, and another stop may be waiting for a call to fail.
    if (kernel.halted && unit.provided.length > 0) this.gate.open();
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
