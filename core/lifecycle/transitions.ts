import type { BundleError } from "../errors/bundle-error.js";
import { isThenable, settle, within } from "../tasks/deadline.js";
import { type Steps, Task } from "../tasks/scheduler.js";
import { Activation } from "./activation.js";
import type { ActivatorFactory } from "./activator.js";
import { Context } from "./context.js";
import { callbackFailed } from "./events.js";
import { activatorFailed, failureOf, type Phase, timedOut } from "./failures.js";
import type { Kernel } from "./kernel.js";
import type { Activator, BundleContext } from "./types.js";
import type { LinkedRevision, Unit } from "./unit.js";

type Loaded = ActivatorFactory | undefined;

export interface StopOptions {
  /** Gets the state that the bundle hands over. */
  readonly handovers?: Map<Unit, unknown>;
  /** Called when the bundle has become STOPPING. */
  stopping(): void;
}

/** Takes one bundle from RESOLVED to ACTIVE and back. When to do so is decided elsewhere. */
export class Transitions {
  readonly #kernel: Kernel;
  #started = 0;

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
  }

  /** Gives the error, if the bundle is RESOLVED again. */
  *start(unit: Unit): Steps<BundleError | undefined> {
    const { registry, events, environment } = this.#kernel;
    const revision = unit.revision as LinkedRevision;
    const activation = new Activation(unit, registry, unit.manifest.services.requires);
    try {
      activation.context = new Context(unit, activation, environment);
    } catch (error) {
      return failureOf(unit.manifest, "start", error);
    }
    unit.activation = activation;
    unit.state = "STARTING";
    events.emit("STARTING", unit.handle);
    try {
      revision.code.open();
      const loaded = this.load(revision);
      activation.activator = (loaded instanceof Promise ? ((yield loaded) as Loaded) : loaded)?.();
      const rest = this.#call(unit, activation, "start");
      if (rest) yield* rest;
    } catch (error) {
      const failure = failureOf(unit.manifest, "start", error);
      unit.state = "STOPPING";
      events.emit("STOPPING", unit.handle);
      activation.abort();
      yield this.#announceLeaving(unit);
      yield* this.#release(unit, activation);
      return failure;
    }
    activation.duration = performance.now() - activation.began;
    activation.services.starting = false;
    activation.sequence = ++this.#started;
    unit.state = "ACTIVE";
    events.emit("STARTED", unit.handle);
    return undefined;
  }

  /** Gives the error of the activator's `stop`; the bundle is RESOLVED either way. */
  *stop(unit: Unit, activation: Activation, { handovers, stopping }: StopOptions): Steps<BundleError | undefined> {
    yield this.#announceLeaving(unit);
    if (handovers && activation.handOver) {
      handovers.set(unit, yield* this.#tolerate(unit, "the handover", activation.handOver));
    }
    unit.state = "STOPPING";
    this.#kernel.events.emit("STOPPING", unit.handle);
    stopping();
    activation.abort();
    let failure: BundleError | undefined;
    try {
      const rest = this.#call(unit, activation, "stop");
      if (rest) yield* rest;
    } catch (error) {
      failure = failureOf(unit.manifest, "stop", error);
    }
    yield* this.#release(unit, activation);
    return failure;
  }

  /** Evaluates the revision's activator module, unless that is done. */
  load({ code, source: { manifest } }: LinkedRevision): Loaded | Promise<Loaded> {
    const { environment } = this.#kernel;
    const main = code.main();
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

  /** Calls the activator. Gives what is left to do, unless it has returned at once and without an error. */
  #call(unit: Unit, { activator, context }: Activation, phase: Phase): Steps | undefined {
    if (!activator?.[phase]) return undefined;
    try {
      const result = this.#run(() => activator[phase]?.(context as BundleContext));
      return isThenable(result) ? this.#await(unit, activator, phase, result) : undefined;
    } catch (error) {
      return this.#await(unit, activator, phase, Promise.reject(error));
    }
  }

  /** Offers what the activator throws to `handleException`. A timeout is not the hook's to excuse. */
  *#await(unit: Unit, activator: Activator, phase: Phase, result: PromiseLike<unknown>): Steps {
    const { scheduler, environment } = this.#kernel;
    const task = scheduler.current;
    let late: BundleError | undefined;
    try {
      const limit = environment.timeouts[`${phase}Timeout`];
      yield* settle(result, limit, () => {
        late = timedOut(unit.manifest, phase, `its ${phase}`, limit, this.#awaitedBundles(unit, task));
        scheduler.abandon(task);
        return late;
      });
    } catch (error) {
      if (late) throw late;
      const handled = yield* this.#tolerate(unit, "handleException", () => activator.handleException?.(error), phase);
      if (handled !== true) throw activatorFailed(unit.manifest, phase, error);
    }
  }

  /** The other bundles whose start or stop the task is waiting for. */
  #awaitedBundles(unit: Unit, task: Task): string[] {
    const { scheduler, catalog } = this.#kernel;
    const awaited: ReadonlySet<Task | undefined> = scheduler.awaitedBy(task);
    if (awaited.size === 1) return [];
    const others = catalog.all().filter((other) => other !== unit && other.activation && other.state !== "ACTIVE");
    return others.filter(({ rising, falling }) => awaited.has(rising ?? falling)).map(String);
  }

  #announceLeaving(unit: Unit): Task[] {
    const tasks: Task[] = [];
    for (const record of unit.records) tasks.push(...this.#kernel.registry.announceLeaving(record));
    return tasks;
  }

  /** Releases all that the bundle acquired, newest first, and makes it RESOLVED. */
  *#release(unit: Unit, { scope, services }: Activation): Steps {
    const records = [...services.records];
    unit.provided = records.map((record) => record.name);
    scope.phase = "closing";
    while (scope.resources.size > 0) {
      for (const resource of [...scope.resources].reverse()) {
        if (!scope.resources.delete(resource)) continue;
        const result = yield* this.#tolerate(unit, "a clean-up", () => resource.end());
        if (result instanceof Task) yield result;
      }
    }
    scope.phase = "closed";
    services.close();
    const busy = [...records.filter((record) => record.calls > 0).map((record) => record.idle()), ...services.delayed];
    unit.overdue = busy.length > 0 ? Promise.all(busy).then(() => undefined) : undefined;
    unit.revision?.linked?.close(unit.overdue);
    unit.activation = undefined;
    unit.state = "RESOLVED";
    this.#kernel.events.emit("STOPPED", unit.handle);
  }

  /** Runs a callback whose failure, or hanging, is reported and stops nothing else. */
  *#tolerate(unit: Unit, what: string, callback: () => unknown, phase: Phase = "stop"): Steps<unknown> {
    let late: BundleError | undefined;
    try {
      const result = this.#run(callback);
      if (!isThenable(result)) return result;
      const limit = this.#kernel.environment.timeouts[`${phase}Timeout`];
      return yield* settle(result, limit, () => {
        late = timedOut(unit.manifest, phase, what, limit);
        return late;
      });
    } catch (error) {
      this.#kernel.report(late ?? callbackFailed(unit, what, error));
      return undefined;
    }
  }

  #run(code: () => unknown): unknown {
    const { scheduler } = this.#kernel;
    return scheduler.runAs(scheduler.current, code);
  }
}
