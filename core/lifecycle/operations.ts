import { BundleError } from "../errors/bundle-error.js";
import type { ServiceRecord } from "../services/record.js";
import type { Steps, Task } from "../tasks/task.js";
import { activationOf } from "./bundles/activation.js";
import type { BundleRecord } from "./bundles/record.js";
import { drain } from "./calls/drain.js";
import { notRunnable, uninstalled } from "./explanations/failures.js";
import type { Request } from "./explanations/refusals.js";
import { Shutdown } from "./start-stop/shutdown.js";
import type { RecordChange } from "./updates/change.js";
import type { Changes } from "./updates/changes.js";
import type { UpdateHost } from "./updates/transaction.js";

type Prepare = () => RecordChange | Promise<RecordChange>;

/** What can be asked of one bundle or one service. Requests on a bundle take effect in the order in which they came. */
export class Operations {
  readonly #host: UpdateHost;
  readonly #changes: Changes;
  readonly #latest: Map<BundleRecord, Task>;

  constructor(host: UpdateHost, changes: Changes) {
    this.#host = host;
    this.#changes = changes;
    this.#latest = host.state.requests;
  }

  start(bundle: BundleRecord): Promise<void> {
    const task = this.#queue(bundle, this.#start(bundle, this.#latest.get(bundle), false));
    return this.#host.state.scheduler.outcome(task);
  }

  /** Starts the bundle, lazy or not, unless it was stopped on request or has failed. */
  async activate(bundle: BundleRecord): Promise<void> {
    const { state, explainer } = this.#host;
    if (bundle.state === "ACTIVE" && bundle.blockers.length === 0) return;
    if (bundle.activation?.task && state.scheduler.caller === bundle.activation.task) return;
    await state.scheduler.outcome(this.#queue(bundle, this.#start(bundle, this.#latest.get(bundle), true)));
    if (bundle.activation) return;
    const { name } = bundle.manifest;
    const reason = explainer.explain(name);
    throw new BundleError("BUNDLE_NOT_ACTIVE", `${bundle} cannot be activated`, { bundle: name, reason });
  }

  stop(bundle: BundleRecord): Promise<void> {
    return this.#host.state.scheduler.outcome(this.#queue(bundle, this.#stop(bundle, this.#latest.get(bundle))));
  }

  /** Runs a transaction on behalf of one bundle. `prepare` is called when its turn has come. */
  async change(bundle: BundleRecord, request: Request | "uninstall", prepare: Prepare): Promise<void> {
    const { state, starter } = this.#host;
    const checkRuns = this.#changes.watchForStop(request === "uninstall" ? [] : [bundle]);
    const steps = this.#change(bundle, this.#latest.get(bundle), request, prepare, checkRuns);
    await state.scheduler.outcome(this.#queue(bundle, steps));
    // The start of a bundle that did not run before is no part of the transaction.
    const start = starter.startOf(bundle);
    if (start && start !== state.scheduler.caller) await state.scheduler.outcome(start);
  }

  /** Unregisters a service, after the bundles that cannot do without it have stopped. */
  withdraw(record: ServiceRecord, remove: () => void): Promise<void> {
    const { state, gate } = this.#host;
    const { registry, scheduler, calls } = state;
    // A component unregisters its service from a tracker callback when it has to restart, and will register it again.
    const cause = scheduler.caller;
    const owner = activationOf(record.owner);
    const mayReturn = cause && !state.halted && !record.isPrivate && owner?.stage === "running";
    const hold = mayReturn ? gate.holdService(scheduler.groupOf(cause), record) : undefined;
    const end = (): void => {
      if (hold) hold.hasStopped = true;
      remove();
    };
    registry.withdraw(record);
    const leaving = registry.announceLeaving(record);
    const running = state.catalog.consumers.get(record.name).filter(({ activation, overlap }) => activation || overlap);
    const stranded = running.length === 0 || state.offers(record.name) || record.isPrivate ? [] : running;
    const isUnused = calls.filter(({ held }) => held.includes(record)).length === 0;
    if (leaving.length === 0 && stranded.length === 0 && isUnused) return Promise.resolve(end());
    const task = scheduler.adopt(scheduler.spawn(this.#withdraw(record, leaving, stranded, end)));
    return scheduler.offer(scheduler.outcome(task));
  }

  #queue(bundle: BundleRecord, steps: Steps): Task<void> {
    const task = this.#host.state.scheduler.spawn(steps);
    if (bundle.state !== "UNINSTALLED") this.#latest.set(bundle, task);
    return task;
  }

  *#start(bundle: BundleRecord, previous: Task | undefined, onUse: boolean): Steps {
    const { state, wiring, starter } = this.#host;
    if (previous) yield previous;
    do {
      while (bundle.blockers.length > 0) yield bundle.blockers;
      checkRunnable(bundle);
      if (onUse && bundle.wanted === false) return;
      if (onUse && bundle.failure) throw bundle.failure;
      this.#want(bundle, true);
      // Whoever starts a Java plug-in by hand should learn now that it cannot run.
      if (onUse || bundle.manifest.javaClass !== undefined) bundle.setWoken(true);
      if (!state.allows(bundle)) return;
      const frozen = bundle.revision ? undefined : wiring.resolveOne(bundle);
      if (frozen) yield* wiring.resolveInTurn([bundle]);
      if (frozen) checkRunnable(bundle);
      if (!bundle.revision) throw wiring.unresolved(bundle);
      wiring.retry();
      starter.awaited.add(bundle);
      yield starter.startSoon(bundle);
      const start = starter.startOf(bundle);
      if (start) yield start;
      starter.awaited.delete(bundle);
      if (bundle.failure) throw bundle.failure;
    } while (bundle.blockers.length > 0 && !bundle.activation);
  }

  *#stop(bundle: BundleRecord, previous: Task | undefined): Steps {
    if (previous) yield previous;
    checkRunnable(bundle);
    this.#want(bundle, false);
    const shutdown = new Shutdown(this.#host, "stop");
    try {
      const error = yield* shutdown.run([bundle], { target: bundle });
      if (error) throw error;
    } finally {
      bundle.setWoken(false);
      shutdown.end();
    }
  }

  #want(bundle: BundleRecord, wanted: boolean): void {
    const wasStopped = bundle.wanted === false;
    bundle.want(wanted);
    if (!wanted) this.#host.wiring.waiting.delete(bundle);
    if (wasStopped === wanted) this.#host.state.environment.rewired([bundle]);
  }

  *#change(
    bundle: BundleRecord,
    previous: Task | undefined,
    request: Request | "uninstall",
    prepare: Prepare,
    checkRuns: () => void,
  ): Steps {
    const { explainer } = this.#host;
    const check = (): void => {
      if (bundle.state === "UNINSTALLED") throw uninstalled(bundle.manifest);
      checkRuns();
    };
    if (previous) yield previous;
    try {
      check();
      const change = prepare();
      yield* this.#changes.apply(change instanceof Promise ? ((yield change) as RecordChange) : change, check);
      if (request !== "uninstall") explainer.refusals.clear(bundle, request);
    } catch (error) {
      const isLasting = error instanceof BundleError && request !== "uninstall" && bundle.state !== "UNINSTALLED";
      if (isLasting) explainer.refusals.add(bundle, request, error);
      throw error;
    }
  }

  *#withdraw(
    record: ServiceRecord,
    leaving: readonly Task[],
    stranded: readonly BundleRecord[],
    end: () => void,
  ): Steps {
    const { state, gate } = this.#host;
    const shutdown = new Shutdown(this.#host, "consequence");
    try {
      if (stranded.length > 0) yield* shutdown.run(stranded);
      yield leaving;
      yield* drain(state, gate, ({ held }) => held.includes(record), { isFirst: true });
    } finally {
      end();
      shutdown.end();
    }
  }
}

function checkRunnable(bundle: BundleRecord): void {
  if (bundle.state === "UNINSTALLED") throw uninstalled(bundle.manifest);
  if (bundle.manifest.fragmentHost) throw notRunnable(bundle.manifest);
}
