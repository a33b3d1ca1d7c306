import type { BundleError } from "../errors/bundle-error.js";
import { postOrder } from "../tasks/post-order.js";
import type { Steps, Task } from "../tasks/scheduler.js";
import { Stages } from "../tasks/stages.js";
import { CROWD } from "./catalog.js";
import type { Kernel } from "./kernel.js";
import type { Transitions } from "./transitions.js";
import type { Unit } from "./unit.js";

interface Batch {
  readonly units: Unit[];
  /** Their consumers are raised too. */
  readonly services: Set<string>;
  readonly task: Task;
}

/** Starts the bundles that should run and can: providers first, then level by level, and independent ones side by side. */
export class Starter {
  /** The starts that are planned or under way. */
  readonly rising = new Set<Task>();
  readonly #kernel: Kernel;
  readonly #transitions: Transitions;
  #batch: Batch | undefined;
  /** During one `raise`: by service name, the end of the starts of a crowd of providers. */
  #crowds: Map<string, Task> | undefined;
  #hasStalled = false;

  constructor(kernel: Kernel, transitions: Transitions) {
    this.#kernel = kernel;
    this.#transitions = transitions;
  }

  /** Gives each bundle that is due to start, and each provider of it that is, its `rising` task. */
  raise(units: readonly Unit[]): void {
    if (units.length === 0) return;
    if (this.#hasStalled) this.#unstall(units);
    this.#crowds = undefined;
    const stages = mixesLevels(units) ? new Stages(this.#kernel.scheduler) : undefined;
    for (const root of stages ? units.toSorted((a, b) => a.manifest.startLevel - b.manifest.startLevel) : units) {
      if (!this.#needsTask(root)) continue;
      stages?.enter(root.manifest.startLevel);
      const providers: Task[] = [];
      if (this.#dueProviders(root, providers).length === 0) this.#plan(root, providers, stages);
      else
        for (const unit of postOrder([root], (one) => this.#dueProviders(one, [])).keys())
          this.#planAfterProviders(unit, stages);
    }
  }

  /** As `raise`, together with the other bundles that are asked to start at this moment, so that their order holds. */
  raiseSoon(unit: Unit): Task {
    const batch = this.#soon();
    batch.units.push(unit);
    return batch.task;
  }

  /** Starts the lazy bundles that provide a service. */
  wake(name: string): void {
    const sleepers = this.#kernel.catalog.providers.get(name).filter((unit) => unit.sleeping && !unit.woken);
    for (const unit of sleepers) unit.woken = true;
    this.raise(sleepers);
  }

  /** Starts the bundles that waited for a service. */
  offer(name: string): void {
    this.#kernel.opening.announce(name);
    this.raise(this.#kernel.catalog.consumers.get(name));
  }

  /** Waits until no start is planned or under way. */
  *finish(): Steps {
    while (this.rising.size > 0) yield [...this.rising];
  }

  #soon(): Batch {
    this.#batch ??= { units: [], services: new Set(), task: this.#kernel.scheduler.spawn(this.#raiseBatch()) };
    return this.#batch;
  }

  // biome-ignore lint/correctness/useYield: a task's body is a generator
  *#raiseBatch(): Steps {
    const { units, services } = this.#batch as Batch;
    this.#batch = undefined;
    for (const name of services) for (const consumer of this.#kernel.catalog.consumers.get(name)) units.push(consumer);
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

  /** A lazy bundle that nobody has used needs no task: it is put to sleep. */
  #needsTask(unit: Unit): boolean {
    if (unit.rising || !this.#isDue(unit)) return false;
    if (isAwake(unit)) return true;
    if (unit.sleeping || !this.#sleep(unit)) return false;
    for (const name of unit.manifest.services.provides) {
      this.#kernel.registry.invalidate(name);
      this.#kernel.opening.announce(name);
      if (this.#kernel.catalog.consumers.get(name).length > 0) this.#soon().services.add(name);
    }
    return false;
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

  /** The bundle's providers that need a task. The tasks of those that have one are added to `planned`. */
  #dueProviders(unit: Unit, planned: Task[]): readonly Unit[] {
    const due: Unit[] = [];
    const sort = (provider: Unit): void => {
      if (provider.rising) planned.push(provider.rising);
      else if (!provider.stalled && this.#needsTask(provider)) due.push(provider);
    };
    for (const name of unit.manifest.services.requires) {
      const crowd = this.#crowds?.get(name);
      if (crowd) {
        planned.push(crowd);
        continue;
      }
      const providers = this.#kernel.catalog.providers.get(name);
      const first = planned.length;
      for (const provider of providers) {
        if (provider.wanted) provider.woken = true;
        sort(provider);
      }
      if (providers.length > CROWD && due.length === 0) planned.push(this.#join(name, planned.splice(first)));
    }
    unit.wires.forEach(sort);
    return due;
  }

  #join(name: string, starts: readonly Task[]): Task {
    const task = this.#kernel.scheduler.join(starts);
    this.#crowds ??= new Map();
    this.#crowds.set(name, task);
    return task;
  }

  /** The start of these bundles may bring what stalled ones lack, so that it is worth waiting for those again. */
  #unstall(roots: readonly Unit[]): void {
    const units = roots.filter((unit) => !unit.rising && this.#isDue(unit));
    for (const unit of units) {
      unit.stalled = false;
      for (const name of unit.manifest.services.provides) {
        for (const consumer of this.#kernel.catalog.consumers.get(name)) {
          if (consumer.stalled) units.push(consumer);
          consumer.stalled = false;
        }
      }
    }
  }

  #planAfterProviders(unit: Unit, stages: Stages | undefined): void {
    const providers: Task[] = [];
    this.#dueProviders(unit, providers);
    this.#plan(unit, providers, stages);
  }

  /** A task waits only for older ones, so no cycle can form. */
  #plan(unit: Unit, providers: Task[], stages: Stages | undefined): void {
    // A listener may have got there first.
    if (unit.rising) return;
    // A lazy bundle starts when it is needed, whatever the level.
    if (stages?.barrier && unit.manifest.activation === "eager") providers.push(stages.barrier);
    unit.rising = this.#kernel.scheduler.spawn(this.#rise(unit, providers));
    this.rising.add(unit.rising);
    stages?.add(unit.rising);
  }

  *#rise(unit: Unit, providers: readonly Task[]): Steps {
    if (providers.length > 0) yield providers;
    let failure: BundleError | undefined;
    if (this.#isDue(unit) && isAwake(unit)) {
      unit.sleeping = false;
      unit.stalled = this.#kernel.lacking(unit) !== undefined;
      if (unit.stalled) this.#hasStalled = true;
      else failure = yield* this.#transitions.start(unit);
    }
    this.rising.delete(unit.rising as Task);
    unit.rising = undefined;
    if (failure) this.#fail(unit, failure);
    else if (unit.activation) for (const { name } of unit.records) this.offer(name);
    // It may have become lazy, or been stopped and started, while this task waited.
    else if (!isAwake(unit)) this.raise([unit]);
  }

  #fail(unit: Unit, error: BundleError): void {
    unit.failure = error;
    if (unit.trial && !unit.trial.error) unit.trial.error = error;
    else if (unit.claims === 0 && !unit.trial) this.#kernel.report(error);
  }
}

function mixesLevels(units: readonly Unit[]): boolean {
  const level = units[0]?.manifest.startLevel;
  for (let at = 1; at < units.length; at++) if (units[at]?.manifest.startLevel !== level) return true;
  return false;
}

function isAwake(unit: Unit): boolean {
  return unit.woken || unit.manifest.activation === "eager";
}
