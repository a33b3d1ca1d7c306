import { clearTimeout, setTimeout } from "node:timers";
import { BundleError } from "../../errors/bundle-error.js";
import type { Steps } from "../../tasks/task.js";
import type { BundleRecord } from "../bundles/record.js";
import type { LinkedRevision } from "../bundles/revision.js";
import { Shutdown, type StartStop } from "./shutdown.js";

const FIRST_DELAY = 100;
const MAX_DELAY = 30_000;
/** A bundle that has run this long has its crashes forgiven. */
const STABLE_AFTER = 60_000;

/** Stops a bundle whose code has died, and starts it again, each time after twice the delay. */
export class Supervisor {
  readonly #host: StartStop;
  readonly #crashes = new WeakMap<LinkedRevision, number>();
  readonly #timers = new Set<NodeJS.Timeout>();

  constructor(host: StartStop) {
    this.#host = host;
  }

  crashed(revision: LinkedRevision, error: BundleError): void {
    const { scheduler, catalog } = this.#host.state;
    const bundle = catalog.of(revision);
    if (bundle) scheduler.spawn(this.#recover(bundle, revision, error));
  }

  cancel(): void {
    for (const timer of this.#timers) clearTimeout(timer);
    this.#timers.clear();
  }

  *#recover(bundle: BundleRecord, revision: LinkedRevision, error: BundleError): Steps {
    const { state, starter } = this.#host;
    // A failed overlapping reload brings the crashed revision back.
    if (bundle.overlap) yield bundle.overlap.decided;
    if (bundle.revision !== revision) return state.report(error);
    const { activation } = bundle;
    // A crash during the start fails that start, which has its own report.
    yield starter.startOf(bundle) ?? [];
    if (!activation || bundle.activation !== activation || activation.task) return;
    if (Date.now() - activation.startedAt > STABLE_AFTER) this.#crashes.delete(revision);
    const shutdown = new Shutdown(this.#host, "stop");
    try {
      yield* shutdown.run([bundle], { target: bundle });
      if (bundle.revision === revision && bundle.wanted) bundle.setFailure(error);
    } finally {
      shutdown.end();
    }
    state.report(error);
    if (bundle.failure === error) this.#backOff(bundle, revision, error);
  }

  #backOff(bundle: BundleRecord, revision: LinkedRevision, error: BundleError): void {
    const { state } = this.#host;
    if (state.halted) return;
    const earlier = this.#crashes.get(revision) ?? 0;
    if (earlier >= bundle.manifest.worker.restarts) {
      this.#crashes.delete(revision);
      const limit = new BundleError("RESTART_LIMIT", `${bundle} has crashed ${earlier + 1} times, and stays stopped`, {
        bundle: bundle.manifest.name,
        reason: error.summary,
        fix: "correct it and save, start it by hand, or raise worker.restarts in its manifest",
        cause: error,
      });
      bundle.setFailure(limit);
      state.report(limit);
      return;
    }
    this.#crashes.set(revision, earlier + 1);
    const restart = (): void => {
      this.#timers.delete(timer);
      state.scheduler.spawn(this.#restart(bundle, revision, error));
    };
    const timer = setTimeout(restart, Math.min(FIRST_DELAY * 2 ** earlier, MAX_DELAY));
    this.#timers.add(timer);
  }

  *#restart(bundle: BundleRecord, revision: LinkedRevision, error: BundleError): Steps {
    // A start, stop or update since then has cleared the failure.
    if (bundle.failure !== error) return;
    bundle.setFailure(undefined);
    this.#host.state.environment.observer?.restarting(bundle);
    yield this.#host.starter.startSoon(bundle);
    yield this.#host.starter.startOf(bundle) ?? [];
    if (bundle.failure && bundle.revision === revision) this.#backOff(bundle, revision, bundle.failure);
  }
}
