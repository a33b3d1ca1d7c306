import type { BundleError } from "../errors/bundle-error.js";
import { agesOf } from "../services/record.js";
import { settle } from "../tasks/deadline.js";
import type { Steps, Task } from "../tasks/scheduler.js";
import type { Explainer } from "./explain.js";
import { failureOf, timedOut } from "./failures.js";
import { type Machinery, Outage } from "./outage.js";
import { isUp, type Plan } from "./plan.js";
import { type LinkedRevision, NONE, type Trial, type Unit } from "./unit.js";
import { type Shape, type Wiring, withImporters } from "./wiring.js";

export interface Parts extends Machinery {
  readonly wiring: Wiring;
  readonly explainer: Explainer;
}

/**
 * Replaces bundles, or leaves all as it was. The new code is evaluated while the old still runs; then calls are
 * drained, the old is stopped and the new started; if that fails, the old revisions start again, from memory.
 */
export class Transaction {
  readonly #parts: Parts;
  readonly #plan: Plan;
  /** Installed for this change; they may provide what the new revisions need. */
  readonly #added: readonly Unit[];
  readonly #handovers = new Map<Unit, unknown>();
  /** The async callbacks that were at work before, and so are none of its business. */
  readonly #foreign: ReadonlySet<Task>;
  #shapes = new Map<Unit, Shape>();

  constructor(parts: Parts, plan: Plan, added: readonly Unit[]) {
    this.#parts = parts;
    this.#plan = plan;
    this.#added = added;
    this.#foreign = new Set(parts.kernel.callbacks);
  }

  *run(): Steps {
    this.#freeze();
    try {
      this.#shapes = this.#plan.shapes();
      this.#checkServices();
      yield* this.#evaluate();
    } catch (error) {
      this.#discard(this.#shapes);
      this.#remove(this.#added);
      this.#thaw();
      throw error;
    }
    const outage = new Outage(this.#parts, this.#plan.reversible);
    try {
      yield* this.#replace(outage);
    } finally {
      this.#thaw();
      for (const unit of this.#handovers.keys()) unit.handover = undefined;
      for (const unit of outage.stopped.keys()) unit.ages = undefined;
      outage.end();
    }
  }

  /** Throws if a running bundle would come to require a service that is certain to be missing. */
  #checkServices(): void {
    const { kernel, starter, explainer } = this.#parts;
    const changed = [...this.#shapes].filter(
      ([unit, { source, values }]) => source !== unit.source || values !== unit.values,
    );
    // Any other new code may register the service, declared or not.
    if (changed.length !== 1 || this.#added.length > 0 || starter.rising.size > 0 || kernel.callbacks.size > 0) return;
    if ([...this.#shapes.keys()].some((other) => other.wanted && !isUp(other))) return;
    const [unit, { source }] = changed[0] as [Unit, Shape];
    const { manifest } = source;
    if (!unit.activation || (manifest.activation === "lazy" && !unit.woken) || manifest.startLevel > kernel.level)
      return;
    const mayStart = (other: Unit): boolean => other.wanted === true && !other.failure;
    const absent = manifest.services.requires.find(
      (name) => kernel.registry.named(name).length === 0 && !kernel.catalog.providers.get(name).some(mayStart),
    );
    if (absent !== undefined) throw explainer.awaited(unit, absent, manifest);
  }

  *#evaluate(): Steps {
    const { transitions, kernel } = this.#parts;
    const limit = kernel.environment.timeouts.startTimeout;
    for (const [unit, { revision, source }] of this.#plan.reversible ? this.#shapes : NONE) {
      if (!revision || revision === unit.revision || !unit.activation) continue;
      const { manifest } = source;
      try {
        const loaded = transitions.load(revision);
        if (loaded instanceof Promise) yield loaded;
        // Nobody may import it today; a mistake in it should still not go live.
        if (manifest.exports === undefined || manifest.isolation === "worker" || source === unit.source) continue;
        const exports = revision.code.exports();
        if (exports instanceof Promise)
          yield* settle(exports, limit, () => timedOut(manifest, "start", "loading its exports", limit));
      } catch (error) {
        throw failureOf(manifest, "start", error);
      }
    }
  }

  *#replace(outage: Outage): Steps {
    const { wiring, kernel } = this.#parts;
    const sleepers = [...this.#shapes.keys()].filter((unit) => unit.sleeping);
    yield* outage.lower(this.#shapes.keys(), { handovers: this.#handovers });
    const failures = new Map([...outage.held].map((unit) => [unit, unit.failure]));
    const before = wiring.commit(this.#shapes);
    for (const unit of this.#shapes.keys()) outage.gate.cover(unit);
    // What failed for want of a working provider gets another chance.
    const consumers = [...outage.gate.names()].flatMap((name) => kernel.catalog.consumers.get(name));
    const retried = consumers.filter((unit) => unit.failure);
    for (const unit of [...outage.held, ...retried]) unit.failure = undefined;
    const expected = [...new Set([...outage.stopped.keys(), ...sleepers])].filter((unit) => unit.revision);
    const error = yield* this.#restart(outage, expected, this.#plan.reversible ? {} : undefined, this.#added);
    if (error) {
      yield* this.#rollBack(outage, before, failures);
      throw error;
    }
    this.#discard(before);
    for (const [unit, { installed }] of this.#shapes) if (!installed) wiring.bury(unit);
    this.#parts.starter.raise(retried);
  }

  /** Starts what the outage holds, and waits for the bundles that ran before. With a trial, gives what went wrong. */
  *#restart(
    outage: Outage,
    expected: readonly Unit[],
    trial: Trial | undefined,
    added: readonly Unit[],
  ): Steps<BundleError | undefined> {
    const { kernel, starter, wiring, explainer } = this.#parts;
    for (const [unit, state] of this.#handovers) unit.handover = state;
    for (const [unit, records] of outage.stopped) unit.ages = agesOf(records);
    for (const unit of expected) unit.trial = trial;
    wiring.resolve(added);
    this.#thaw();
    outage.release(added);
    const isMissing = (unit: Unit): boolean =>
      !isUp(unit) && !unit.failure && unit.wanted === true && unit.holds.length === 0 && kernel.allows(unit);
    for (;;) {
      const pending = expected.flatMap((unit) => unit.rising ?? NONE);
      for (const task of kernel.callbacks) if (!this.#foreign.has(task)) pending.push(task);
      // Which start will bring a missing service is not always declared.
      if (pending.length === 0 && !trial?.error && expected.some(isMissing)) pending.push(...starter.rising);
      if (pending.length === 0) break;
      yield pending;
    }
    for (const unit of expected) unit.trial = undefined;
    if (!trial || trial.error) return trial?.error;
    const stranded = expected.find(
      (unit) => isMissing(unit) && !unit.manifest.fragmentHost && !this.#plan.mayStrand(unit),
    );
    return stranded && explainer.problem(stranded);
  }

  *#rollBack(outage: Outage, before: Map<Unit, Shape>, failures: ReadonlyMap<Unit, BundleError | undefined>): Steps {
    const { wiring } = this.#parts;
    const expected = [...outage.stopped.keys()];
    this.#freeze();
    // Bundles that were wired to a new revision in the meantime lose their wires; those added for it go.
    const rewired = [...before].filter(([unit, shape]) => unit.revision !== shape.revision).map(([unit]) => unit);
    for (const unit of withImporters([...rewired, ...this.#added])) {
      const installed = !this.#added.includes(unit);
      if (!installed || !before.has(unit))
        before.set(unit, { ...wiring.shapeOf(unit), revision: undefined, wires: NONE, installed });
    }
    yield* outage.lower(new Set([...before.keys(), ...expected]));
    this.#discard(wiring.commit(before, true));
    for (const [unit, failure] of failures) unit.failure = failure;
    for (const unit of this.#added) wiring.bury(unit);
    yield* this.#restart(outage, expected, undefined, NONE);
  }

  /** Takes out bundles that have never been resolved. */
  #remove(units: readonly Unit[]): void {
    const { wiring } = this.#parts;
    if (units.length > 0)
      wiring.commit(new Map(units.map((unit) => [unit, { ...wiring.shapeOf(unit), installed: false }])));
    for (const unit of units) wiring.bury(unit);
  }

  /** Ends the revisions of these shapes that are not in use. */
  #discard(shapes: ReadonlyMap<Unit, { readonly revision: LinkedRevision | undefined }>): void {
    for (const [unit, { revision }] of shapes) if (revision !== unit.revision) revision?.linked?.dispose(unit.overdue);
  }

  #freeze(): void {
    const { scheduler } = this.#parts.kernel;
    this.#parts.wiring.frozen = scheduler.latch(scheduler.current);
  }

  #thaw(): void {
    const { wiring, kernel } = this.#parts;
    const latch = wiring.frozen;
    wiring.frozen = undefined;
    if (latch) kernel.scheduler.finish(latch);
  }
}
