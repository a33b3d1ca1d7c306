import type { BundleError } from "../../errors/bundle-error.js";
import type { Call } from "../../services/call.js";
import type { Steps, Task } from "../../tasks/task.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import type { LinkedRevision } from "../bundles/revision.js";
import type { Explainer } from "../explanations/explain.js";
import { drainStalled, interrupted, rollbackFailed, serviceDropped } from "../explanations/refusals.js";
import { type LastRun, lastRunOf, Shutdown, type StartStop, type StopOptions } from "../start-stop/shutdown.js";
import { type Shape, type Wiring, withImporters } from "../wiring/wiring.js";
import type { RecordChange } from "./change.js";
import { Comeback } from "./comeback.js";
import { canOverlap, type Modes, Overlap, planOverlap } from "./overlap.js";
import type { Plan } from "./plan.js";
import { checkServices, faultOf, loadCode } from "./prepare.js";

/** How often a drain may let the held calls through and try again, before the update is refused. */
const MAX_ATTEMPTS = 10;

/** The bundles that ran or slept before the transaction. */
type Runs = Map<BundleRecord, LastRun>;
type Shapes = Map<BundleRecord, Shape>;

export interface UpdateHost extends StartStop {
  readonly wiring: Wiring;
  readonly explainer: Explainer;
}

/**
 * Replaces bundles, or leaves all as it was. The new code is evaluated while the old still runs; then calls are
 * drained, the old is stopped and the new started; if that fails, the old revisions start again, from memory.
 */
export class Transaction {
  readonly #host: UpdateHost;
  readonly #change: RecordChange;
  readonly #plan: Plan;
  /** Installed for this change; they may provide what the new revisions need. */
  readonly #added: readonly BundleRecord[];
  readonly #shutdown: Shutdown;
  readonly #handovers = new Map<BundleRecord, unknown>();
  #shapes: Shapes = new Map();
  /** The bundles that slept when they were stopped. */
  #sleepers: readonly BundleRecord[] = NONE;
  #overlap: Overlap | undefined;
  #frozen: Task | undefined;

  constructor(host: UpdateHost, change: RecordChange, plan: Plan, added: readonly BundleRecord[]) {
    this.#host = host;
    this.#change = change;
    this.#plan = plan;
    this.#added = added;
    this.#shutdown = new Shutdown(host, plan.reversible ? "reload" : "consequence");
  }

  /** False if other bundles were wired to these in the meantime: nothing has changed, and it takes a new plan. */
  *run(): Steps<boolean> {
    const { wiring } = this.#host;
    const sources = [...(this.#change.update ?? NONE)].flatMap(([bundle, source]) => [bundle.source, source]);
    const reserved = [...sources, ...(this.#change.uninstall ?? NONE).map(({ source }) => source)];
    let before: Shapes | undefined;
    wiring.reserved.add(reserved);
    this.#freeze(this.#added);
    const reloaded = this.#host.state.environment.observer?.reloading(this.#reloaded());
    let failure: unknown;
    try {
      if (!(yield* this.#stopOld())) return false;
      const failures = new Map([...this.#shutdown.blocked].map((bundle) => [bundle, bundle.failure]));
      const expected = this.#expected();
      before = wiring.commit(this.#shapes);
      const error = yield* this.#startNew(expected, before);
      if (error) throw yield* this.#rollBack(error, expected, before, failures);
      return true;
    } catch (error) {
      failure = error;
      throw error;
    } finally {
      reloaded?.(failure);
      if (!before) this.#withdrawAdded();
      this.#discard(this.#shapes);
      wiring.reserved.delete(reserved);
      this.#thaw();
      this.#shutdown.end();
    }
  }

  /** Those that were asked to change, and not the bundles that restart with them. */
  #reloaded(): BundleRecord[] {
    const { update, refresh = NONE, config } = this.#change;
    const configured = [...(config?.keys() ?? NONE)].flatMap((name) => this.#host.state.catalog.named.get(name));
    return [...new Set([...(update?.keys() ?? NONE), ...refresh, ...configured])];
  }

  *#stopOld(): Steps<boolean> {
    const host = this.#host;
    const plan = this.#plan;
    const shapes = plan.shapes();
    this.#shapes = shapes;
    let modes: Modes = { overlapping: NONE, restarting: [...shapes.keys()] };
    if (plan.reversible) {
      this.#checkHost();
      if (this.#added.length === 0) checkServices(host, host.explainer, shapes);
      yield* loadCode(host, shapes);
      modes = yield* planOverlap(host, shapes);
    }
    const { overlapping, restarting } = modes;
    const check = (reopenings: number, calls: readonly Call[]): void => {
      this.#checkHost();
      if (reopenings >= MAX_ATTEMPTS) throw drainStalled(this.#subject, calls, reopenings);
    };
    const bundles = yield* this.#shutdown.drain(restarting, plan.reversible ? check : undefined);
    if (plan.reversible) this.#checkHost();
    if (!plan.isStillRight() || overlapping.some((bundle) => bundles.has(bundle))) return false;

    this.#freeze(shapes.keys());
    this.#sleepers = [...bundles].filter(({ state }) => state === "SLEEPING");
    let failure: BundleError | undefined;
    const options: StopOptions = {
      isCalledOff: () => failure !== undefined,
      handover: (bundle) => ({
        isWanted: shapes.get(bundle)?.installed !== false,
        keep: (state) => void this.#handovers.set(bundle, state),
        failed: (error) => {
          if (plan.reversible && !failure) failure = error;
          else host.state.report(error);
          return plan.reversible;
        },
      }),
    };
    yield* this.#shutdown.stop(bundles, options);
    // Another operation may have stopped one of these meanwhile, or be about to.
    const lost = (): BundleRecord[] =>
      overlapping.filter((bundle) => !canOverlap(bundle) && !this.#shutdown.blocked.has(bundle));
    while (!failure && lost().length > 0) yield* this.#shutdown.run(lost(), options);
    if (failure) throw yield* this.#restartOld(failure, this.#expected());

    const serving = overlapping.filter(canOverlap);
    if (serving.length > 0) this.#overlap = new Overlap(host, serving);
    for (const bundle of serving) this.#shutdown.block(bundle);
    return true;
  }

  /** Gives what went wrong, if the change has to be rolled back. */
  *#startNew(expected: Runs, before: Shapes): Steps<BundleError | undefined> {
    const { wiring, state, starter } = this.#host;
    const overlap = this.#overlap;
    const names = [...expected.values()].flatMap(({ services }) => services.map(({ name }) => name));
    for (const bundle of this.#shapes.keys()) names.push(...this.#shutdown.hold(bundle).services.keys());
    // What failed for want of a working provider gets another chance.
    const retried = [...new Set(names)]
      .flatMap((name) => state.catalog.consumers.get(name))
      .filter(({ failure }) => failure);
    for (const bundle of [...this.#shutdown.blocked, ...retried]) bundle.setFailure(undefined);
    const gone = [...this.#shapes].filter(([, { installed }]) => !installed).map(([bundle]) => bundle);
    const resolved = new Map([...expected].filter(([bundle]) => bundle.revision));
    const untried = this.#untried(resolved);
    const options = {
      untried,
      expected: resolved,
      handovers: this.#handovers,
      isTrial: this.#plan.reversible,
      triesAdded: this.#change.triesInstalls,
      overlay: overlap?.overlay,
    };
    const comeback = new Comeback(this.#host, this.#shutdown, options);
    const added = this.#added.filter(({ wanted }) => wanted !== false);
    for (const bundle of added) bundle.want(true);
    this.#thaw();
    wiring.resolve(this.#added);
    yield* comeback.run(added, gone);
    const tried = new Map([...resolved].filter(([bundle]) => !untried.has(bundle)));
    const error = this.#plan.reversible ? this.#verdict(comeback, tried, before) : undefined;
    comeback.end();
    if (error) return error;

    const replaced = overlap?.switchOver([...expected.keys(), ...added]);
    for (const bundle of gone) wiring.finishUninstall(bundle);
    for (const bundle of [...expected.keys(), ...this.#shapes.keys()]) this.#shutdown.open(bundle);
    starter.start(retried);
    if (overlap && replaced) yield* overlap.retire(replaced);
    this.#discard(before);
    return undefined;
  }

  /** A stranger's bundle cannot veto the change of another by failing. One that is new may wait for approval. */
  #untried(expected: Runs): Set<BundleRecord> {
    const { update, config } = this.#change;
    const isBystander = (bundle: BundleRecord): boolean => !update?.has(bundle) && !config?.has(bundle.manifest.name);
    return new Set([
      ...[...expected.keys()].filter((bundle) => bundle.source.sandbox && isBystander(bundle)),
      ...this.#added.filter(({ source }) => source.sandbox?.unapproved),
    ]);
  }

  #verdict(comeback: Comeback, expected: Runs, before: Shapes): BundleError | undefined {
    const { state, explainer } = this.#host;
    if (comeback.trial.error) return comeback.trial.error;
    for (const bundle of this.#change.triesInstalls ? this.#added : NONE) {
      const fault = state.halted ? interrupted(bundle, true) : faultOf(this.#host.wiring, bundle);
      if (fault) return fault;
    }
    for (const [bundle, { activation }] of expected) {
      const old = before.get(bundle);
      if (!activation || !old) continue;
      // A start that the host's stop has cut short proves nothing.
      const isAllowed = state.allows(old.source) && bundle.wanted;
      if (state.halted || (!bundle.isUp && !isAllowed)) return interrupted(bundle, state.halted);
      if (bundle.failure) return bundle.failure;
      const dropped = old.source === bundle.source ? undefined : comeback.dueService(bundle);
      if (dropped) return serviceDropped(bundle, dropped.name);
    }
    for (const bundle of expected.keys()) {
      const lacking = comeback.isMissing(bundle) ? state.lacking(bundle, this.#overlap?.overlay) : undefined;
      if (lacking !== undefined && !this.#plan.mayStrand(bundle)) return explainer.awaited(bundle, lacking);
    }
    return this.#overlap?.check((bundle, service) => explainer.awaited(bundle, service));
  }

  /** Gives the error to throw. */
  *#rollBack(
    error: BundleError,
    expected: Runs,
    before: Shapes,
    failures: ReadonlyMap<BundleRecord, BundleError | undefined>,
  ): Steps<BundleError> {
    const { wiring, state } = this.#host;
    // Bundles that were wired to a new revision in the meantime lose their wires; those added for it go.
    const rewired = [...before]
      .filter(([bundle, shape]) => bundle.revision !== shape.revision)
      .map(([bundle]) => bundle);
    for (const bundle of withImporters([...rewired, ...this.#added])) {
      const installed = !this.#added.includes(bundle);
      if (!installed || !before.has(bundle))
        before.set(bundle, { ...wiring.shapeOf(bundle), revision: undefined, wires: NONE, installed });
    }
    this.#freeze(before.keys());
    // A new revision that has acknowledged calls hands their effects back.
    const handover: StopOptions["handover"] = (bundle, { hasServed }) => ({
      isWanted: hasServed,
      keep: (kept) => void this.#handovers.set(bundle, kept),
      failed: (failure) => Boolean(void state.report(failure)),
    });
    yield* this.#shutdown.run(new Set([...before.keys(), ...expected.keys()]), { handover });
    this.#discard(wiring.commit(before, true));
    this.#overlap?.cancel();
    for (const [bundle, failure] of failures) bundle.setFailure(failure);
    for (const bundle of this.#added) wiring.finishUninstall(bundle);
    const thrown = yield* this.#restartOld(error, new Map([...this.#expected(), ...expected]));
    yield* this.#overlap?.stopStranded() ?? NONE;
    return thrown;
  }

  /** Gives the error to throw. */
  *#restartOld(error: BundleError, expected: Runs): Steps<BundleError> {
    const comeback = new Comeback(this.#host, this.#shutdown, { expected, handovers: this.#handovers, isTrial: false });
    this.#thaw();
    yield* comeback.run(NONE, NONE);
    comeback.end();
    const down = [...expected.keys()].filter((bundle) => bundle.failure || comeback.isMissing(bundle));
    const problems = down.flatMap((bundle) => this.#host.explainer.problem(bundle) ?? NONE);
    return problems.length > 0 ? rollbackFailed(error, problems) : error;
  }

  #expected(): Runs {
    const runs: Runs = new Map([
      ...this.#sleepers.map((bundle) => [bundle, lastRunOf()] as const),
      ...this.#shutdown.stopped,
    ]);
    for (const [bundle, activation] of this.#overlap?.serving ?? NONE) runs.set(bundle, lastRunOf(activation));
    return runs;
  }

  /** The bundle that an error of the whole transaction is put down to. */
  get #subject(): BundleRecord {
    const bundles = [...this.#shapes.keys()];
    return bundles.find(({ activation }) => activation) ?? (bundles[0] as BundleRecord);
  }

  /** New code could not be tried in a host that is stopping. */
  #checkHost(): void {
    if (this.#host.state.halted && this.#subject?.activation) throw interrupted(this.#subject, true);
  }

  /** Takes out the bundles that were installed for a change that never began. */
  #withdrawAdded(): void {
    const { wiring } = this.#host;
    const shapes = this.#added.map((bundle) => [bundle, { ...wiring.shapeOf(bundle), installed: false }] as const);
    if (shapes.length > 0) wiring.commit(new Map(shapes));
    for (const bundle of this.#added) wiring.finishUninstall(bundle);
  }

  /** Ends the revisions of these shapes that are not in use. */
  #discard(shapes: Iterable<readonly [BundleRecord, { readonly revision: LinkedRevision | undefined }]>): void {
    const activations = [...this.#expected().values()].flatMap(({ activation }) => activation ?? NONE);
    for (const [bundle, { revision }] of shapes)
      if (revision && revision !== bundle.revision) this.#host.retired.dispose(revision, activations);
  }

  #freeze(bundles: Iterable<BundleRecord>): void {
    const { wiring, state } = this.#host;
    this.#frozen ??= state.scheduler.latch(state.scheduler.current);
    for (const { manifest } of bundles) wiring.frozen.set(manifest.name, this.#frozen);
  }

  #thaw(): void {
    const { wiring, state } = this.#host;
    for (const [name, latch] of wiring.frozen) if (latch === this.#frozen) wiring.frozen.delete(name);
    if (this.#frozen) state.scheduler.finish(this.#frozen);
    this.#frozen = undefined;
  }
}
