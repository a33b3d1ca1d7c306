import { clearTimeout, setTimeout } from "node:timers";
import { BundleError } from "../errors/bundle-error.js";
import type { Steps } from "../tasks/scheduler.js";
import { type Machinery, Outage } from "./outage.js";
import type { LinkedRevision, Unit } from "./unit.js";

const FIRST_DELAY = 100;
const MAX_DELAY = 30_000;
/** A bundle that has run this long has its crashes forgiven. */
const STABLE_AFTER = 60_000;

/** Stops a bundle whose code has died, and starts it again, each time after twice the delay. */
export class Supervisor {
  readonly #machinery: Machinery;
  readonly #crashes = new WeakMap<LinkedRevision, number>();
  readonly #timers = new Set<NodeJS.Timeout>();

  constructor(machinery: Machinery) {
    this.#machinery = machinery;
  }

  crashed(unit: Unit, revision: LinkedRevision, error: BundleError): void {
    this.#machinery.kernel.scheduler.spawn(this.#recover(unit, revision, error));
  }

  cancel(): void {
    for (const timer of this.#timers) clearTimeout(timer);
    this.#timers.clear();
  }

  *#recover(unit: Unit, revision: LinkedRevision, error: BundleError): Steps {
    const { kernel } = this.#machinery;
    const { activation } = unit;
    // A crash during the start fails that start, which has its own report.
    if (unit.rising) yield unit.rising;
    if (!activation || unit.activation !== activation || unit.revision !== revision || unit.falling) return;
    if (performance.now() - activation.began > STABLE_AFTER) this.#crashes.delete(revision);
    const outage = new Outage(this.#machinery);
    try {
      yield* outage.lower([unit], { target: unit });
      if (unit.revision === revision && unit.wanted) unit.failure = error;
    } finally {
      outage.end();
    }
    kernel.report(error);
    if (unit.failure === error) this.#backOff(unit, revision, error);
  }

  #backOff(unit: Unit, revision: LinkedRevision, error: BundleError): void {
    const { kernel } = this.#machinery;
    if (kernel.halted) return;
    const earlier = this.#crashes.get(revision) ?? 0;
    if (earlier >= unit.manifest.worker.restarts) {
      this.#crashes.delete(revision);
      unit.failure = new BundleError("RESTART_LIMIT", `${unit} has crashed ${earlier + 1} times, and stays stopped`, {
        bundle: unit.manifest.name,
        reason: error.summary,
        fix: "correct it and save, start it by hand, or raise worker.restarts in its manifest",
        cause: error,
      });
      kernel.report(unit.failure);
      return;
    }
    this.#crashes.set(revision, earlier + 1);
    const restart = (): void => {
      this.#timers.delete(timer);
      kernel.scheduler.spawn(this.#restart(unit, revision, error));
    };
    const timer = setTimeout(restart, Math.min(FIRST_DELAY * 2 ** earlier, MAX_DELAY));
    this.#timers.add(timer);
  }

  *#restart(unit: Unit, revision: LinkedRevision, error: BundleError): Steps {
    // A start, stop or update since then has cleared the failure.
    if (unit.failure !== error) return;
    unit.failure = undefined;
    yield this.#machinery.starter.raiseSoon(unit);
    if (unit.rising) yield unit.rising;
    if (unit.failure && unit.revision === revision) this.#backOff(unit, revision, unit.failure);
  }
}
