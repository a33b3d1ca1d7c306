import type { BundleError } from "../errors/bundle-error.js";
import { postOrder } from "../tasks/post-order.js";
import type { Steps, Task } from "../tasks/scheduler.js";
import type { Kernel } from "./kernel.js";
import type { Transitions } from "./transitions.js";
import { NONE, type Unit } from "./unit.js";

/** Starts the bundles that should run and can: providers first, and independent ones side by side. */
export class Starter {
  /** The starts that are planned or under way. */
  readonly rising = new Set<Task>();
  readonly #kernel: Kernel;
  readonly #transitions: Transitions;
  #batch: { readonly units: Unit[]; readonly task: Task } | undefined;

  constructor(kernel: Kernel, transitions: Transitions) {
    this.#kernel = kernel;
    this.#transitions = transitions;
  }

  /** Gives each bundle that is due to start, and each provider of it that is, its `rising` task. */
  raise(units: Iterable<Unit>): void {
    const roots: Unit[] = [];
    for (const unit of units) this.#consider(unit, roots);
    if (roots.length === 0) return;
    for (const [unit] of postOrder(roots, (unit) => this.#dueProviders(unit))) {
      // A task waits only for older ones, so no cycle can form.
      unit.rising = this.#kernel.scheduler.spawn(this.#rise(unit, this.#risingProviders(unit)));
      this.rising.add(unit.rising);
    }
  }

  /** As `raise`, together with the other bundles that are asked to start at this moment, so that their order holds. */
  raiseSoon(unit: Unit): Task {
    this.#batch ??= { units: [], task: this.#kernel.scheduler.spawn(this.#raiseBatch()) };
    this.#batch.units.push(unit);
    return this.#batch.task;
  }

  /** Starts the lazy bundles that provide a service. */
  wake(name: string): void {
    const sleepers = this.#kernel.catalog.providers.get(name).filter((unit) => unit.sleeping && !unit.woken);
    for (const unit of sleepers) unit.woken = true;
    this.raise(sleepers);
  }

  /** Starts the bundles that waited for a service. */
  offer(name: string): void {
    this.raise(this.#kernel.catalog.consumers.get(name));
  }

  /** Waits until no start is planned or under way. */
  *finish(): Steps {
    while (this.rising.size > 0) yield [...this.rising];
  }

  // biome-ignore lint/correctness/useYield: a task's body is a generator
  *#raiseBatch(): Steps {
    const units = this.#batch?.units ?? NONE;
    this.#batch = undefined;
    this.raise(units);
  }

  #isDue(unit: Unit): boolean {
    return (
      unit.state === "RESOLVED" &&
      unit.wanted === true &&
      unit.holds.length === 0 &&
      !unit.failure &&
      !unit.trial?.error &&
      !unit.manifest.fragmentHost &&
      this.#kernel.allows(unit)
    );
  }

  /** Adds a bundle that needs a task to `due`. A lazy one that nobody has used needs none: it is put to sleep. */
  #consider(unit: Unit, due: Unit[]): void {
    if (unit.rising || !this.#isDue(unit)) return;
    if (unit.manifest.activation === "eager" || unit.woken) due.push(unit);
    else if (!unit.sleeping && this.#sleep(unit)) {
      for (const name of unit.manifest.services.provides) {
        this.#kernel.registry.invalidate(name);
        for (const consumer of this.#kernel.catalog.consumers.get(name)) {
          const waits = consumer.manifest.activation === "eager" || consumer.woken;
          if (waits && !consumer.rising && this.#isDue(consumer)) this.raiseSoon(consumer);
        }
      }
    }
  }

  #sleep(unit: Unit): boolean {
    const { config } = unit.manifest;
    try {
      // Bad config is told now, not at first use. Where it cannot be bad, the schema checker stays unloaded.
      if (config && (config.required || Object.keys(unit.values).length > 0)) void unit.config;
    } catch (error) {
      this.#fail(unit, error as BundleError);
      return false;
    }
    unit.sleeping = true;
    this.#kernel.events.emit("LAZY_ACTIVATION", unit.handle);
    return true;
  }

  #dueProviders(unit: Unit): readonly Unit[] {
    const { requires } = unit.manifest.services;
    if (unit.wires.length === 0 && requires.length === 0) return NONE;
    const due: Unit[] = [];
    for (const name of requires) {
      for (const provider of this.#kernel.catalog.providers.get(name)) {
        if (provider.wanted) provider.woken = true;
        this.#consider(provider, due);
      }
    }
    for (const provider of unit.wires) this.#consider(provider, due);
    return due;
  }

  #risingProviders(unit: Unit): Task[] {
    const tasks: Task[] = [];
    for (const name of unit.manifest.services.requires) {
      for (const { rising } of this.#kernel.catalog.providers.get(name)) if (rising) tasks.push(rising);
    }
    for (const { rising } of unit.wires) if (rising) tasks.push(rising);
    return tasks;
  }

  *#rise(unit: Unit, providers: readonly Task[]): Steps {
    if (providers.length > 0) yield providers;
    let failure: BundleError | undefined;
    if (this.#isDue(unit) && (unit.manifest.activation === "eager" || unit.woken)) {
      unit.sleeping = false;
      if (this.#kernel.lacking(unit) === undefined) failure = yield* this.#transitions.start(unit);
    }
    this.rising.delete(unit.rising as Task);
    unit.rising = undefined;
    if (failure) this.#fail(unit, failure);
    else if (unit.activation) for (const { name } of unit.records) this.offer(name);
    // It may have become lazy, or been stopped and started, while this task waited.
    else if (unit.manifest.activation === "lazy" && !unit.woken) this.raise([unit]);
  }

  #fail(unit: Unit, error: BundleError): void {
    unit.failure = error;
    if (unit.trial && !unit.trial.error) unit.trial.error = error;
    else if (unit.claims === 0 && !unit.trial) this.#kernel.report(error);
  }
}
