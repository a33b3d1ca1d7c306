import type { BundleError } from "../../errors/bundle-error.js";
import { Call } from "../../services/call.js";
import type { ServiceRecord } from "../../services/record.js";
import { Stages } from "../../tasks/stages.js";
import type { Steps, Task, TaskGroup } from "../../tasks/task.js";
import { type Activation, activationOf } from "../bundles/activation.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import { type DrainOptions, drain } from "../calls/drain.js";
import type { Gate, Hold } from "../calls/gate.js";
import type { HostState } from "../host-state.js";
import { stopOrder, withDependents } from "./dependents.js";
import type { Retired } from "./retired.js";
import type { Runner } from "./runner.js";
import type { Starter } from "./starter.js";
import { type Handover, isServedBy, type Stopper } from "./stopper.js";

/** What it takes to start and stop bundles. */
export interface StartStop {
  readonly state: HostState;
  readonly gate: Gate;
  readonly runner: Runner;
  readonly starter: Starter;
  readonly stopper: Stopper;
  readonly retired: Retired;
}

/**
 * `stop`: calls to a bundle are let go as soon as it has stopped. `reload`: the caller lets them go. `consequence`: a
 * service has gone in the course of another operation, and calls wait for the bundle's return while that lasts.
 */
export type Reason = "stop" | "reload" | "consequence";

/** What an activation had and did, which its stop would erase. A bundle that slept has no activation. */
export interface LastRun {
  readonly activation: Activation | undefined;
  readonly services: readonly ServiceRecord[];
  /** The names of the services that it used. */
  readonly used: readonly string[];
}

export function lastRunOf(activation?: Activation): LastRun {
  return { activation, services: [...(activation?.records ?? NONE)], used: activation?.services.used() ?? NONE };
}

export interface StopOptions {
  /** Its stop's error is returned; those of the others are reported. */
  readonly target?: BundleRecord;
  handover?(bundle: BundleRecord, activation: Activation): Handover | undefined;
  /** Once this is true, the bundles that still run are left running. */
  isCalledOff?(): boolean;
}

/** One operation's stopping of some bundles, and of all that cannot run without them. Made inside its task. */
export class Shutdown {
  /** The bundles that it keeps from starting. */
  readonly blocked = new Set<BundleRecord>();
  /** The bundles that ran when it first came to stop them. */
  readonly stopped = new Map<BundleRecord, LastRun>();
  readonly group: TaskGroup;
  readonly #host: StartStop;
  readonly #reason: Reason;
  readonly #holds = new Map<BundleRecord, Hold>();
  #blocker: Task | undefined;

  constructor(host: StartStop, reason: Reason) {
    const { scheduler } = host.state;
    this.#host = host;
    this.#reason = reason;
    this.group = scheduler.groupOf(scheduler.current);
  }

  /** Drains and stops. Gives the error of the target's stop. */
  *run(roots: Iterable<BundleRecord>, options?: StopOptions): Steps<BundleError | undefined> {
    return yield* this.stop(yield* this.drain([...roots]), options);
  }

  /** Holds new calls, and waits until none of the bundles is starting or in a call. Gives them, with their dependents. */
  *drain(roots: readonly BundleRecord[], check?: DrainOptions["check"]): Steps<Set<BundleRecord>> {
    const { state, gate, retired } = this.#host;
    let outgoing: ReadonlySet<Call> | undefined;
    for (;;) {
      const bundles = withDependents(state, roots, this.#reason === "reload");
      const changing = [...bundles].flatMap((bundle) => this.#changeOf(bundle) ?? NONE);
      // Calls need not be held through somebody else's start: they wait for that anyway, or have the old revision.
      if (changing.length > 0) {
        yield changing;
        continue;
      }
      for (const hold of [...bundles].map((bundle) => this.hold(bundle))) hold.isRollingBack = hold.hasStopped;
      if (state.calls.isEmpty) return bundles;
      const running = new Set([
        ...[...bundles].flatMap(({ activation }) => activation ?? NONE),
        ...retired.of(bundles),
      ]);
      outgoing ??= new Set(state.calls.filter(({ caller, service }) => !!service && running.has(caller as Activation)));
      const matters = (call: Call): boolean => {
        const caller = activationOf(call.caller);
        // It may last until its bundle's signal aborts, which is in that bundle's turn to stop.
        if (
          caller &&
          !(call.parent instanceof Call) &&
          running.has(caller) &&
          caller.isSignalAwaited &&
          !caller.isAborted
        )
          return false;
        const providers = call.held.flatMap(({ owner }) => activationOf(owner) ?? NONE);
        return outgoing?.has(call) || providers.some((provider) => running.has(provider) && isServedBy(call, provider));
      };
      if (state.calls.filter((call) => matters(call) && !call.drain?.isGivenUp).length === 0) return bundles;
      yield* drain(state, gate, matters, { isFirst: true, check });
    }
  }

  /** Stops bundles that have just been drained, dependents first. */
  *stop(bundles: ReadonlySet<BundleRecord>, options: StopOptions = {}): Steps<BundleError | undefined> {
    const { retired } = this.#host;
    for (const bundle of bundles) {
      this.block(bundle);
      if (!bundle.activation) this.#dismiss(bundle);
    }
    yield retired.of(bundles).map((activation) => retired.stop(activation));
    const result: { error?: BundleError } = {};
    // Another operation may be stopping one of them already, and may then leave it running.
    for (;;) {
      const running = [...bundles].filter((bundle) => bundle.activation);
      if (running.length === 0 || options.isCalledOff?.()) return result.error;
      yield this.#planStops(running, bundles, (bundle, after) => this.#stopOne(bundle, after, options, result));
    }
  }

  hold(bundle: BundleRecord): Hold {
    const hold = this.#host.gate.holdBundle(this.group, bundle, this.#holds.get(bundle));
    this.#holds.set(bundle, hold);
    return hold;
  }

  /** Lets the calls to this bundle go, but for those to the services named in `except`. */
  open(bundle: BundleRecord, except?: ReadonlySet<string>): void {
    const hold = this.#holds.get(bundle);
    if (hold) this.#host.gate.open(hold, except);
  }

  block(bundle: BundleRecord): void {
    this.#blocker ??= this.#host.state.scheduler.latch(this.#host.state.scheduler.current);
    if (!this.blocked.has(bundle)) bundle.block(this.#blocker);
    this.blocked.add(bundle);
  }

  /** Lets the bundles start again, as far as they should, together with `others`. */
  unblock(others: readonly BundleRecord[] = NONE): void {
    const { state, starter } = this.#host;
    const bundles = [...this.blocked].sort((a, b) => a.id - b.id);
    const blocker = this.#blocker as Task;
    for (const bundle of bundles) bundle.unblock(blocker);
    this.blocked.clear();
    this.#blocker = undefined;
    if (blocker) state.scheduler.finish(blocker);
    starter.start([...bundles, ...others]);
  }

  end(): void {
    const { starter } = this.#host;
    for (const bundle of this.#holds.keys()) {
      const open = (): void => this.open(bundle);
      if (this.#reason !== "consequence" || starter.restartOf(bundle)) open();
      else {
        this.group.onEnd(starter.expect(bundle, { group: this.group, started: open }));
        this.group.onEnd(open);
      }
    }
    this.unblock();
  }

  /** The start or the overlapping reload that the bundle is in the middle of, unless that reload is this operation. */
  #changeOf({ activation, overlap }: BundleRecord): Task | undefined {
    if (activation && activation.sequence === 0) return activation.task;
    return overlap && (overlap.decided.waitingOn as Task).group !== this.group ? overlap.decided : undefined;
  }

  /** Gives each bundle a task that stops it. A task waits only for older ones, so no circle can form. */
  #planStops(
    running: readonly BundleRecord[],
    among: ReadonlySet<BundleRecord>,
    stop: (bundle: BundleRecord, after: readonly Task[]) => Steps,
  ): Task[] {
    const { state } = this.#host;
    const { scheduler, catalog } = state;
    // A bundle with unfinished calls of its own goes before its siblings, which those calls may need.
    const callers = new Set(
      state.calls.filter(({ drain }) => !drain?.isGivenUp).map(({ caller }) => catalog.of(caller)),
    );
    const stageOf = (bundle: BundleRecord): number => 2 * bundle.manifest.startLevel + Number(callers.has(bundle));
    const stages = new Stages(scheduler);
    const tasks = new Map<BundleRecord | string, Task>();
    for (const [node, dependents] of stopOrder(state, running, among, stageOf)) {
      const after = dependents.flatMap((dependent) => tasks.get(dependent) ?? NONE);
      if (typeof node === "string") {
        tasks.set(node, scheduler.join(after));
        continue;
      }
      const activation = node.activation as Activation;
      if (!this.stopped.has(node)) this.stopped.set(node, lastRunOf(activation));
      stages.enter(stageOf(node));
      if (stages.barrier) after.push(stages.barrier);
      activation.task ??= scheduler.adopt(scheduler.spawn(stop(node, after)));
      stages.add(activation.task);
      tasks.set(node, activation.task);
    }
    return [...tasks.values()];
  }

  *#stopOne(
    bundle: BundleRecord,
    after: readonly Task[],
    options: StopOptions,
    result: { error?: BundleError },
  ): Steps {
    const { state, stopper } = this.#host;
    const activation = bundle.activation as Activation;
    if (after.length > 0) yield after;
    const error = options.isCalledOff?.()
      ? undefined
      : yield* stopper.stop(activation, options.handover?.(bundle, activation));
    activation.task = undefined;
    if (!bundle.activation) this.#dismiss(bundle);
    if (error && bundle === options.target) result.error = error;
    else if (error) state.report(error);
  }

  /** For a bundle that does not run, or no longer. */
  #dismiss(bundle: BundleRecord): void {
    const { events, halted } = this.#host.state;
    Object.assign(this.hold(bundle), { hasStopped: true, isRollingBack: false });
    // Another stop may be awaiting a held call, which has nothing more to wait for.
    if (this.#reason === "stop" || halted) this.open(bundle);
    if (bundle.state !== "SLEEPING") return;
    bundle.beginStop();
    events.emit("STOPPING", bundle.handle);
    bundle.endStop();
    events.emit("STOPPED", bundle.handle);
  }
}
