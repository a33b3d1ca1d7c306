import type { BundleError } from "../../errors/bundle-error.js";
import type { Code } from "../../loader/types.js";
import { endOf } from "../../services/call.js";
import type { Party } from "../../services/record.js";
import { isThenable, settle, within } from "../../tasks/deadline.js";
import { type Steps, Task } from "../../tasks/task.js";
import { Activation, activationOf } from "../bundles/activation.js";
import type { BundleRecord } from "../bundles/record.js";
import type { LinkedRevision } from "../bundles/revision.js";
import {
  activatorFailed,
  callbackFailed,
  failureOf,
  handoverFailed,
  type Phase,
  timedOut,
} from "../explanations/failures.js";
import type { HostState } from "../host-state.js";
import type { Activator, BundleContext } from "../types.js";
import type { ActivatorFactory } from "./activator.js";
import { Context } from "./context.js";

type Loaded = ActivatorFactory | undefined;

/** What a bundle's start takes over in a reload. */
export type Inheritance = Partial<Pick<Activation, "ages" | "overlay">> & { readonly handover?: unknown };

/** Runs a bundle's own code: its activator, its handover and its clean-ups. When to do so is decided elsewhere. */
export class Runner {
  readonly #state: HostState;
  /** Code that has stopped, and in which overdue calls still run. */
  readonly #lingering = new Set<{ readonly code: Code }>();
  #started = 0;

  constructor(state: HostState) {
    this.#state = state;
  }

  /** Gives the error, if the bundle is RESOLVED again. */
  *start(bundle: BundleRecord, inheritance?: Inheritance): Steps<BundleError | undefined> {
    const { registry, events, environment, scheduler } = this.#state;
    // In seconds. `performance` would have to be loaded first, which takes as long as twenty starts.
    const began = process.uptime();
    const revision = bundle.revision as LinkedRevision;
    const activation = new Activation(revision, registry);
    activation.task = scheduler.current;
    activation.ages = inheritance?.ages;
    activation.overlay = inheritance?.overlay;
    try {
      activation.context = new Context(bundle, activation, environment, inheritance?.handover);
    } catch (error) {
      return failureOf(bundle.manifest, "start", error);
    }
    bundle.beginStart(activation);
    environment.observer?.starting(activation);
    events.emit("STARTING", bundle.handle);
    try {
      revision.code.open();
      const loaded = this.load(revision);
      const factory = loaded instanceof Promise ? ((yield loaded) as Loaded) : loaded;
      environment.observer?.loaded(activation);
      activation.activator = factory && scheduler.context.runAs(activation, factory, []);
      const rest = this.#call(activation, "start");
      if (rest) yield* rest;
    } catch (error) {
      const failure = failureOf(activation.manifest, "start", error);
      environment.observer?.started(activation, failure);
      this.#beginStop(activation);
      yield this.announceLeaving(activation);
      yield* this.release(activation);
      return failure;
    }
    activation.duration = (process.uptime() - began) * 1000;
    activation.startedAt = Date.now();
    activation.services.starting = false;
    activation.sequence = ++this.#started;
    activation.stage = "running";
    activation.task = undefined;
    bundle.endStart();
    environment.observer?.started(activation);
    events.emit("STARTED", bundle.handle);
    return undefined;
  }

  /** Evaluates the revision's activator module, unless that is done. */
  load(revision: LinkedRevision): Loaded | Promise<Loaded> {
    const { environment, scheduler } = this.#state;
    const { manifest } = revision.source;
    const main = scheduler.context.runAs(revision, mainOf, [revision.code]);
    const factory =
      main instanceof Promise
        ? main.then((module) => module && environment.activatorOf(module, manifest))
        : main && environment.activatorOf(main, manifest);
    if (!(factory instanceof Promise)) return factory;
    const limit = environment.timeouts.startTimeout;
    return within<Loaded>(factory, limit, () => {
      throw timedOut(manifest, "start", "loading its code", limit);
    });
  }

  /** Gives the tracker callbacks that are still at work. */
  announceLeaving({ records }: Activation): Task[] {
    return [...records].flatMap((record) => this.#state.registry.announceLeaving(record));
  }

  /** Gives the state that the bundle hands over, or throws. */
  *handOver(activation: Activation): Steps<unknown> {
    const { handOver, manifest } = activation;
    const limit = this.#state.environment.timeouts.stopTimeout;
    let late: BundleError | undefined;
    try {
      const state = yield* settle(handOver && this.#run(activation, handOver), limit, () => {
        late = timedOut(manifest, "stop", "the handover", limit);
        return late;
      });
      this.#state.environment.observer?.handedOver(activation, state);
      return state;
    } catch (error) {
      throw late ?? handoverFailed(manifest, error);
    }
  }

  /** Calls the activator's `stop`, and gives its error. `release` comes next either way. */
  *stop(activation: Activation): Steps<BundleError | undefined> {
    this.#beginStop(activation);
    try {
      const rest = this.#call(activation, "stop");
      if (rest) yield* rest;
      return undefined;
    } catch (error) {
      return failureOf(activation.manifest, "stop", error);
    }
  }

  /** Releases all that the activation acquired, newest first. */
  *release(activation: Activation): Steps {
    const { scope, services } = activation;
    const provided = [...services.records].map((record) => record.name);
    scope.phase = "closing";
    while (scope.resources.size > 0) {
      for (const resource of [...scope.resources].reverse()) {
        if (!scope.resources.delete(resource)) continue;
        const result = yield* this.#tolerate(activation, "a clean-up", () => resource.end());
        if (result instanceof Task) yield result;
      }
    }
    scope.phase = "closed";
    services.close();
    activation.stage = "stopped";
    this.endCode(activation.revision, "close", [activation]);
    const bundle = this.#bundleRunning(activation);
    bundle?.endStop(provided);
    if (bundle) this.#state.events.emit("STOPPED", bundle.handle);
  }

  /** Ends a revision's timers, but for those that the unfinished calls of these activations, or of its importers, need. */
  endCode(revision: LinkedRevision, how: "close" | "dispose", activations: readonly Activation[]): void {
    const code = revision.linked;
    if (!code) return;
    const isImporter = (party: Party | undefined): boolean => {
      const other = activationOf(party)?.revision;
      return other !== undefined && other !== revision && other.reaches(revision);
    };
    const calls = this.#state.calls.filter(
      (call) =>
        activations.some((one) => call.involves(one)) ||
        isImporter(call.caller) ||
        call.held.some(({ owner }) => isImporter(owner)),
    );
    const overdue = calls.length > 0 ? endOf(calls) : undefined;
    code[how](overdue);
    this.#state.environment.observer?.[how === "close" ? "stopped" : "dropped"](revision, overdue);
    if (!overdue) return;
    const entry = { code };
    this.#lingering.add(entry);
    void overdue.then(() => this.#lingering.delete(entry));
  }

  /** Once the host has stopped, an overdue call no longer keeps the process alive. */
  unrefOverdue(): void {
    for (const { code } of this.#lingering) code.unref();
  }

  #beginStop(activation: Activation): void {
    const bundle = this.#bundleRunning(activation);
    activation.stage = "closed";
    bundle?.beginStop();
    if (bundle) this.#state.events.emit("STOPPING", bundle.handle);
    this.#state.scheduler.context.runAs(activation, () => activation.abort(), []);
  }

  /** Absent if an overlapping reload has replaced the activation, whose stop then changes no state. */
  #bundleRunning(activation: Activation): BundleRecord | undefined {
    const bundle = this.#state.catalog.of(activation);
    return bundle?.activation === activation ? bundle : undefined;
  }

  /** Calls the activator. Gives what is left to do, unless it has returned at once and without an error. */
  #call(activation: Activation, phase: Phase): Steps | undefined {
    const { activator, context } = activation;
    if (!activator?.[phase]) return undefined;
    try {
      const result = this.#run(activation, () => activator[phase]?.(context as BundleContext));
      return isThenable(result) ? this.#await(activation, activator, phase, result) : undefined;
    } catch (error) {
      return this.#await(activation, activator, phase, Promise.reject(error));
    }
  }

  /** Offers what the activator throws to `handleException`. A timeout is not the hook's to excuse. */
  *#await(activation: Activation, activator: Activator, phase: Phase, result: PromiseLike<unknown>): Steps {
    const { scheduler, environment } = this.#state;
    const task = scheduler.current;
    let late: BundleError | undefined;
    try {
      const limit = environment.timeouts[`${phase}Timeout`];
      const expire = (): Promise<unknown> => {
        // The time for which a stop's call is held by another bundle's reload is not the stop's own.
        if (phase === "stop" && scheduler.waits.isHeldElsewhere(task)) return within(result, limit, expire);
        late = timedOut(activation.manifest, phase, `its ${phase}`, limit, this.#awaitedBundles(task));
        scheduler.waits.abandon(task);
        throw late;
      };
      yield within(result, limit, expire);
    } catch (error) {
      if (late) throw late;
      const hook = (): unknown => activator.handleException?.(error);
      const handled = yield* this.#tolerate(activation, "handleException", hook, phase);
      if (handled !== true) throw activatorFailed(activation.manifest, phase, error);
    }
  }

  /** The other bundles whose start or stop the task is waiting for. */
  #awaitedBundles(task: Task): string[] {
    const { scheduler, catalog } = this.#state;
    const awaited = scheduler.waits.awaitedBy(task);
    awaited.delete(task);
    if (awaited.size === 0) return [];
    const isAwaited = ({ activation, state }: BundleRecord): boolean =>
      state !== "ACTIVE" && activation?.task !== undefined && awaited.has(activation.task);
    return catalog.all().filter(isAwaited).map(String);
  }

  /** Runs a callback whose failure, or hanging, is reported and stops nothing else. */
  *#tolerate(activation: Activation, what: string, callback: () => unknown, phase: Phase = "stop"): Steps<unknown> {
    let late: BundleError | undefined;
    try {
      const result = this.#run(activation, callback);
      if (!isThenable(result)) return result;
      const limit = this.#state.environment.timeouts[`${phase}Timeout`];
      return yield* settle(result, limit, () => {
        late = timedOut(activation.manifest, phase, what, limit);
        return late;
      });
    } catch (error) {
      this.#state.report(late ?? callbackFailed(activation, what, error));
      return undefined;
    }
  }

  #run(activation: Activation, code: () => unknown): unknown {
    const { context, current } = this.#state.scheduler;
    return context.run(current, context.authors ? () => context.runAs(activation, code, []) : code);
  }
}

function mainOf(code: Code): ReturnType<Code["main"]> {
  return code.main();
}
