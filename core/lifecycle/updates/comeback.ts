import type { BundleError } from "../../errors/bundle-error.js";
import { agesOf, type Overlay, type ServiceRecord } from "../../services/record.js";
import { after } from "../../tasks/deadline.js";
import type { Steps, Task } from "../../tasks/task.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import type { LastRun, Shutdown, StartStop } from "../start-stop/shutdown.js";

/**
 * Milliseconds for which the calls to a bundle that has started again still wait for the rest of the transaction. Most
 * failures come sooner, and no caller then sees a revision that is rolled back.
 */
const GRACE = 250;

export interface ComebackOptions {
  /** The bundles that ran or slept before, as they were then. */
  readonly expected: ReadonlyMap<BundleRecord, LastRun>;
  readonly handovers: ReadonlyMap<BundleRecord, unknown>;
  /** Whether the first failure ends it, and is the transaction's to report. */
  readonly isTrial: boolean;
  /** Whether the added bundles are waited for, and part of the trial. */
  readonly triesAdded?: boolean | undefined;
  readonly overlay?: Overlay | undefined;
  /** Those of the expected and the added whose failure is their own, even in a trial. */
  readonly untried?: ReadonlySet<BundleRecord>;
}

/** Starts the bundles that a transaction has stopped, and waits until they are back or cannot be. */
export class Comeback {
  readonly trial: { error?: BundleError } = {};
  readonly #host: StartStop;
  readonly #shutdown: Shutdown;
  readonly #options: ComebackOptions;
  /** The bundles that have started, and whose calls are still held. */
  readonly #early = new Set<BundleRecord>();
  readonly #undo: (() => void)[] = [];

  constructor(host: StartStop, shutdown: Shutdown, options: ComebackOptions) {
    this.#host = host;
    this.#shutdown = shutdown;
    this.#options = options;
  }

  /** `added` are started too. Unless they are tried, they are waited for only if an expected bundle lacks a service. */
  *run(added: readonly BundleRecord[], gone: readonly BundleRecord[]): Steps {
    const { starter, state } = this.#host;
    const { expected, handovers, isTrial, triesAdded, overlay, untried } = this.#options;
    const { group } = this.#shutdown;
    const trialOf = (bundle: BundleRecord): Comeback["trial"] | undefined =>
      isTrial && !untried?.has(bundle) ? this.trial : undefined;
    for (const [bundle, { services }] of expected) {
      const ages = agesOf(services);
      const started = (): void => this.#started(bundle);
      this.#undo.push(
        starter.expect(bundle, {
          group,
          trial: trialOf(bundle),
          overlay,
          ages,
          started,
          handover: handovers.get(bundle),
        }),
      );
      this.#undo.push(() => ages.clear());
    }
    for (const bundle of added)
      this.#undo.push(starter.expect(bundle, { trial: triesAdded ? trialOf(bundle) : undefined, overlay }));
    const awaited = [...expected.keys(), ...(triesAdded ? added : NONE)];
    const unrelated = new Set(starter.starts);
    this.#shutdown.unblock(added);
    // One that is on its way out must not be started by anybody.
    for (const bundle of gone) this.#shutdown.block(bundle);

    let lateUntil: number | undefined;
    for (;;) {
      let pending = awaited.flatMap((bundle) => starter.startOf(bundle) ?? NONE);
      if (pending.length === 0 && !this.trial.error) pending = this.#whatMayHelp(unrelated);
      if (pending.length > 0) {
        yield pending;
        continue;
      }
      lateUntil ??= performance.now() + state.environment.timeouts.drainTimeout;
      if (this.trial.error || state.halted || !(yield* this.#awaitLateService(lateUntil))) return;
    }
  }

  /** Whether the bundle should be back, and is not. */
  isMissing(bundle: BundleRecord): boolean {
    const { isUp, failure, wanted, manifest } = bundle;
    return !isUp && !failure && wanted === true && !manifest.fragmentHost && this.#host.state.allows(bundle);
  }

  /** The services that the bundle had, and has not registered again under their name. */
  absentServices(bundle: BundleRecord): ServiceRecord[] {
    if (!bundle.activation) return [];
    const present = new Set([...bundle.activation.records].map(({ name }) => name));
    return (this.#options.expected.get(bundle)?.services ?? NONE).filter(({ name }) => !present.has(name));
  }

  end(): void {
    for (const undo of this.#undo.splice(0)) undo();
  }

  /** A service that the bundle had and still declares, and has not registered again. */
  dueService(bundle: BundleRecord): ServiceRecord | undefined {
    if (this.#options.untried?.has(bundle)) return undefined;
    return this.absentServices(bundle).find(({ name }) => bundle.manifest.services.provides.includes(name));
  }

  #started(bundle: BundleRecord): void {
    if (!this.#options.isTrial || !bundle.activation) {
      this.#open(bundle);
      return;
    }
    if (this.#early.size === 0) this.#undo.push(after(GRACE, () => this.#openEarly()));
    this.#early.add(bundle);
  }

  /** A call that is let in now and needs a bundle that then fails could not end, and the rollback would cut it off. */
  #openEarly(): void {
    const { expected } = this.#options;
    const bundles = [...this.#early];
    this.#early.clear();
    if (this.trial.error || [...expected.keys()].some((bundle) => this.dueService(bundle))) {
      for (const bundle of this.trial.error ? NONE : bundles) this.#started(bundle);
      return;
    }
    const pending = [...expected].filter(([bundle]) => this.#host.starter.startOf(bundle) && !bundle.overlap);
    const awaited = new Set(pending.flatMap(([, { services }]) => services.map(({ name }) => name)));
    for (const bundle of bundles) {
      if (expected.get(bundle)?.used.some((name) => awaited.has(name))) this.#started(bundle);
      else this.#open(bundle);
    }
  }

  #open(bundle: BundleRecord): void {
    this.#shutdown.open(bundle, new Set(this.absentServices(bundle).map(({ name }) => name)));
  }

  #whatMayHelp(unrelated: ReadonlySet<Task>): Task[] {
    const { starter, state } = this.#host;
    const bundles = [...this.#options.expected.keys()];
    const missing = bundles.filter((bundle) => this.isMissing(bundle));
    if (missing.length === 0 && bundles.every((bundle) => this.absentServices(bundle).length === 0)) return [];
    // Components register their services from tracker callbacks.
    const own = [...this.#shutdown.group.members].filter((task) => task !== state.scheduler.current);
    if (missing.length === 0 || own.length > 0) return own;
    // Which start will bring a missing service is not always declared.
    return [...missing.flatMap(({ blockers }) => blockers), ...starter.starts.filter((task) => !unrelated.has(task))];
  }

  /** Code that registers a declared service some time after its start gets that time again. False if none is due. */
  *#awaitLateService(until: number): Steps<boolean> {
    const { registry, scheduler } = this.#host.state;
    for (const bundle of performance.now() < until ? this.#options.expected.keys() : NONE) {
      const { provides } = bundle.manifest.services;
      const late = this.absentServices(bundle).find(({ name, isLate }) => isLate && provides.includes(name));
      if (!late) continue;
      const news = scheduler.latch();
      const end = (): void => scheduler.finish(news);
      const cancel = after(Math.ceil(until - performance.now()), end);
      const unwatch = registry.watch(late.name, { party: bundle.activation, changed: end });
      yield news;
      cancel();
      unwatch();
      this.#started(bundle);
      return true;
    }
    return false;
  }
}
