import { BundleError } from "../errors/bundle-error.js";
import type { ServiceRecord } from "../services/record.js";
import type { Steps, Task } from "../tasks/scheduler.js";
import type { Changes } from "./changes.js";
import { notRunnable, uninstalled } from "./failures.js";
import { Outage } from "./outage.js";
import type { UnitChange } from "./plan.js";
import type { Parts } from "./transaction.js";
import type { Unit } from "./unit.js";

/** What can be asked of one bundle or one service. Calls on a bundle take effect in the order in which they came. */
export class Operations {
  readonly #parts: Parts;
  readonly #changes: Changes;

  constructor(parts: Parts, changes: Changes) {
    this.#parts = parts;
    this.#changes = changes;
  }

  start(unit: Unit): Promise<void> {
    const done = this.#queue(unit, this.#start(unit, unit.lastCall, false));
    unit.asked = unit.lastCall;
    return done;
  }

  /** Starts the bundle, lazy or not, unless it was stopped on request or has failed. */
  async activate(unit: Unit): Promise<void> {
    const { kernel, explainer } = this.#parts;
    if (unit.state === "ACTIVE" && unit.holds.length === 0) return;
    if (unit.activation && kernel.scheduler.caller === (unit.rising ?? unit.falling)) return;
    await this.#queue(unit, this.#start(unit, unit.lastCall, true));
    if (unit.activation) return;
    const { name } = unit.manifest;
    const reason = explainer.explain(name);
    throw new BundleError("BUNDLE_NOT_ACTIVE", `${unit} cannot be activated`, { bundle: name, reason });
  }

  stop(unit: Unit): Promise<void> {
    const done = this.#queue(unit, this.#stop(unit, unit.lastCall));
    return this.#parts.kernel.awaiters.watch(done, unit.lastCall);
  }

  /** Runs a transaction on behalf of one bundle. `prepare` is called when its turn has come. */
  async change(unit: Unit, prepare: () => UnitChange | Promise<UnitChange>): Promise<void> {
    const { awaiters, scheduler } = this.#parts.kernel;
    const done = this.#queue(unit, this.#change(unit, unit.lastCall, prepare));
    await awaiters.watch(done, unit.lastCall);
    // The start of a bundle that did not run before is no part of the transaction.
    if (unit.rising && unit.rising !== scheduler.caller) await scheduler.call(unit.rising);
  }

  /** Unregisters a service, after the bundles that cannot do without it have stopped. */
  async withdraw(record: ServiceRecord, remove: () => void): Promise<void> {
    const { registry, scheduler, awaiters } = this.#parts.kernel;
    registry.withdraw(record);
    const leaving = registry.announceLeaving(record);
    const stranded = this.#stranded(record.name);
    if (leaving.length === 0 && stranded.length === 0 && record.calls === 0) return remove();
    const task = scheduler.spawn(this.#withdraw(record, leaving, stranded, remove));
    await awaiters.watch(scheduler.call(task), task);
  }

  #queue(unit: Unit, steps: Steps): Promise<void> {
    const { scheduler } = this.#parts.kernel;
    unit.lastCall = scheduler.spawn(steps);
    return scheduler.call(unit.lastCall) as Promise<void>;
  }

  *#start(unit: Unit, previous: Task | undefined, onUse: boolean): Steps {
    const { kernel, wiring, starter } = this.#parts;
    if (previous) yield previous;
    do {
      while (unit.holds.length > 0 || (wiring.frozen && !unit.revision)) yield unit.holds[0] ?? (wiring.frozen as Task);
      checkRunnable(unit);
      if (onUse && unit.wanted === false) return;
      if (onUse && unit.failure) throw unit.failure;
      this.#want(unit, true);
      // Whoever starts a Java plug-in by hand should learn now that it cannot run.
      unit.woken ||= onUse || unit.manifest.javaClass !== undefined;
      if (!kernel.allows(unit)) return;
      if (!unit.revision) wiring.resolveOne(unit);
      if (!unit.revision) throw wiring.unresolved(unit);
      wiring.retry();
      unit.claims++;
      yield starter.raiseSoon(unit);
      if (unit.rising) yield unit.rising;
      unit.claims--;
      if (unit.failure) throw unit.failure;
    } while (unit.holds.length > 0 && !unit.activation);
  }

  *#stop(unit: Unit, previous: Task | undefined): Steps {
    if (previous) yield previous;
    checkRunnable(unit);
    this.#want(unit, false);
    const outage = new Outage(this.#parts);
    try {
      const error = yield* outage.lower([unit], { target: unit });
      if (error) throw error;
    } finally {
      unit.woken = false;
      outage.end();
    }
  }

  #want(unit: Unit, wanted: boolean): void {
    const wasStopped = unit.wanted === false;
    unit.wanted = wanted;
    unit.failure = undefined;
    if (!wanted) this.#parts.wiring.waiting.delete(unit);
    if (wasStopped === wanted) this.#parts.kernel.environment.rewired([unit]);
  }

  *#change(unit: Unit, previous: Task | undefined, prepare: () => UnitChange | Promise<UnitChange>): Steps {
    if (previous) yield previous;
    yield* this.#changes.turn();
    if (unit.state === "UNINSTALLED") throw uninstalled(unit.manifest);
    const change = prepare();
    yield* this.#changes.apply(change instanceof Promise ? ((yield change) as UnitChange) : change);
  }

  #stranded(name: string): Unit[] {
    const { kernel } = this.#parts;
    const running = kernel.catalog.consumers.get(name).filter((unit) => unit.activation);
    return running.length === 0 || kernel.offers(name) ? [] : running;
  }

  *#withdraw(record: ServiceRecord, leaving: readonly Task[], stranded: readonly Unit[], remove: () => void): Steps {
    const outage = new Outage(this.#parts);
    try {
      yield* outage.lower(stranded);
      yield leaving;
      yield* outage.quiesce([record]);
    } finally {
      remove();
      outage.end();
    }
  }
}

function checkRunnable(unit: Unit): void {
  if (unit.state === "UNINSTALLED") throw uninstalled(unit.manifest);
  if (unit.manifest.fragmentHost) throw notRunnable(unit.manifest);
}
