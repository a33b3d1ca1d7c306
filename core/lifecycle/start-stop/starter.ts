import type { BundleError } from "../../errors/bundle-error.js";
import type { ServiceRecord } from "../../services/record.js";
import { postOrder } from "../../tasks/post-order.js";
import { Stages } from "../../tasks/stages.js";
import type { Steps, Task, TaskGroup } from "../../tasks/task.js";
import { CROWD } from "../bundles/catalog.js";
import type { BundleRecord } from "../bundles/record.js";
import type { HostState } from "../host-state.js";
import type { Inheritance, Runner } from "./runner.js";

/** An operation that has stopped a bundle, and expects it back. */
export interface Restart extends Inheritance {
  /** The start becomes a part of this. */
  readonly group?: TaskGroup;
  /** In a reload on trial: the first failure, after which the rest do not start. It is the reload's to report. */
  readonly trial?: { error?: BundleError } | undefined;
  /** It is ACTIVE again, or asleep. */
  started?(): void;
}

interface Batch {
  readonly bundles: BundleRecord[];
  /** Their consumers are started too. */
  readonly services: Set<string>;
  readonly task: Task;
}

/** Starts the bundles that should run and can: providers first, then level by level, and independent ones side by side. */
export class Starter {
  /** The bundles whose failure a caller of `start()` will throw, so that it needs no report. */
  readonly awaited = new Set<BundleRecord>();
  readonly #state: HostState;
  readonly #runner: Runner;
  /** The starts that are planned or under way. */
  readonly #starts = new Map<BundleRecord, Task>();
  readonly #restarts = new Map<BundleRecord, Restart>();
  /** Their last turn to start found a service lacking, and nothing has since been started that could bring it. */
  readonly #stalled = new Set<BundleRecord>();
  #batch: Batch | undefined;
  /** During one `start`: by service name, the end of the starts of a crowd of providers. */
  #crowds: Map<string, Task> | undefined;

  constructor(state: HostState, runner: Runner) {
    this.#state = state;
    this.#runner = runner;
  }

  get starts(): Task[] {
    return [...this.#starts.values()];
  }

  startOf(bundle: BundleRecord): Task | undefined {
    return this.#starts.get(bundle);
  }

  restartOf(bundle: BundleRecord): Restart | undefined {
    return this.#restarts.get(bundle);
  }

  /** The bundle's starts belong to this restart, until the function that this gives is called. */
  expect(bundle: BundleRecord, restart: Restart): () => void {
    this.#restarts.set(bundle, restart);
    return () => void (this.#restarts.get(bundle) === restart && this.#restarts.delete(bundle));
  }

  /** Drops what is known of a bundle that is uninstalled. */
  forget(bundle: BundleRecord): void {
    this.#stalled.delete(bundle);
  }

  /** Plans the start of each bundle that is due, and of each provider of it that is. */
  start(bundles: readonly BundleRecord[]): void {
    // Most offers find every consumer with its start planned already.
    if (bundles.every(this.#isPlanned)) return;
    if (this.#stalled.size > 0) this.#unstall(bundles);
    this.#crowds = undefined;
    const stages = mixesLevels(bundles) ? new Stages(this.#state.scheduler) : undefined;
    for (const root of stages ? bundles.toSorted((a, b) => a.manifest.startLevel - b.manifest.startLevel) : bundles) {
      if (!this.#needsTask(root)) continue;
      stages?.enter(root.manifest.startLevel);
      const providers: Task[] = [];
      if (this.#dueProviders(root, providers).length === 0) this.#plan(root, providers, stages);
      else
        for (const bundle of postOrder([root], (one) => this.#dueProviders(one, [])).keys())
          this.#planAfterProviders(bundle, stages);
    }
  }

  /** As `start`, together with the other bundles that are asked to start at this moment, so that their order holds. */
  startSoon(bundle: BundleRecord): Task {
    const batch = this.#soon();
    batch.bundles.push(bundle);
    return batch.task;
  }

  /** Starts the lazy bundles that provide a service. */
  wake(name: string): void {
    const sleepers = this.#state.catalog.providers
      .get(name)
      .filter((bundle) => bundle.state === "SLEEPING" && !bundle.woken);
    for (const bundle of sleepers) bundle.setWoken(true);
    this.start(sleepers);
  }

  /** Starts the bundles that waited for a service. */
  offer(name: string): void {
    this.#state.hostStart.announce(name);
    this.start(this.#state.catalog.consumers.get(name));
  }

  readonly #offerRecord = ({ name }: ServiceRecord): void => this.offer(name);

  /** Waits until no start is planned or under way. */
  *finish(): Steps {
    while (this.#starts.size > 0) yield this.starts;
  }

  #soon(): Batch {
    this.#batch ??= { bundles: [], services: new Set(), task: this.#state.scheduler.spawn(this.#startBatch()) };
    return this.#batch;
  }

  // biome-ignore lint/correctness/useYield: a task's body is a generator
  *#startBatch(): Steps {
    const { bundles, services } = this.#batch as Batch;
    this.#batch = undefined;
    for (const name of services) for (const consumer of this.#state.catalog.consumers.get(name)) bundles.push(consumer);
    this.start(bundles);
  }

  readonly #isPlanned = (bundle: BundleRecord): boolean => this.#starts.has(bundle);

  #isDue(bundle: BundleRecord): boolean {
    return (
      (bundle.state === "RESOLVED" || bundle.state === "SLEEPING") &&
      bundle.wanted === true &&
      bundle.blockers.length === 0 &&
      !bundle.failure &&
      (this.#restarts.size === 0 || !this.#restarts.get(bundle)?.trial?.error) &&
      !bundle.manifest.fragmentHost &&
      this.#state.allows(bundle)
    );
  }

  /** A lazy bundle that nobody has used needs no task: it is put to sleep. */
  #needsTask(bundle: BundleRecord): boolean {
    if (this.#starts.has(bundle) || !this.#isDue(bundle)) return false;
    if (isAwake(bundle)) return true;
    if (bundle.state === "SLEEPING" || !this.#sleep(bundle)) return false;
    for (const name of bundle.manifest.services.provides) {
      this.#state.registry.invalidate(name);
      this.#state.hostStart.announce(name);
      if (this.#state.catalog.consumers.get(name).length > 0) this.#soon().services.add(name);
    }
    return false;
  }

  #sleep(bundle: BundleRecord): boolean {
    const { config } = bundle.manifest;
    try {
      // Bad config is told now, not at first use. Where it cannot be bad, the schema checker stays unloaded.
      if (config && (config.required || Object.keys(bundle.values).length > 0)) void bundle.config;
    } catch (error) {
      this.#fail(bundle, error as BundleError);
      return false;
    }
    bundle.sleep();
    this.#state.events.emit("LAZY_ACTIVATION", bundle.handle);
    this.#restarts.get(bundle)?.started?.();
    return true;
  }

  /** The bundle's providers that need a task. The tasks of those that have one are added to `planned`. */
  #dueProviders(bundle: BundleRecord, planned: Task[]): readonly BundleRecord[] {
    const due: BundleRecord[] = [];
    const sort = (provider: BundleRecord): void => {
      const start = this.#starts.get(provider);
      if (start) planned.push(start);
      else if (!this.#stalled.has(provider) && this.#needsTask(provider)) due.push(provider);
    };
    const { requires } = bundle.manifest.services;
    for (let at = 0; at < requires.length; at++) {
      const name = requires[at] as string;
      const crowd = this.#crowds?.get(name);
      if (crowd) {
        planned.push(crowd);
        continue;
      }
      const providers = this.#state.catalog.providers.get(name);
      const first = planned.length;
      for (const provider of providers) {
        if (provider.wanted) provider.setWoken(true);
        sort(provider);
      }
      if (providers.length > CROWD && due.length === 0) planned.push(this.#join(name, planned.splice(first)));
    }
    bundle.wires.forEach(sort);
    return due;
  }

  #join(name: string, starts: readonly Task[]): Task {
    const task = this.#state.scheduler.join(starts);
    this.#crowds ??= new Map();
    this.#crowds.set(name, task);
    return task;
  }

  /** The start of these bundles may bring what stalled ones lack, so that it is worth waiting for those again. */
  #unstall(roots: readonly BundleRecord[]): void {
    const bundles = roots.filter((bundle) => !this.#starts.has(bundle) && this.#isDue(bundle));
    for (const bundle of bundles) {
      this.#stalled.delete(bundle);
      for (const name of bundle.manifest.services.provides) {
        for (const consumer of this.#state.catalog.consumers.get(name)) {
          if (this.#stalled.delete(consumer)) bundles.push(consumer);
        }
      }
    }
  }

  #planAfterProviders(bundle: BundleRecord, stages: Stages | undefined): void {
    const providers: Task[] = [];
    this.#dueProviders(bundle, providers);
    this.#plan(bundle, providers, stages);
  }

  /** A task waits only for older ones, so no cycle can form. */
  #plan(bundle: BundleRecord, providers: Task[], stages: Stages | undefined): void {
    // A listener may have got there first.
    if (this.#starts.has(bundle)) return;
    // A lazy bundle starts when it is needed, whatever the level.
    if (stages?.barrier && bundle.manifest.activation === "eager") providers.push(stages.barrier);
    const task = this.#state.scheduler.spawn(this.#run(bundle, providers));
    this.#starts.set(bundle, task);
    this.#restarts.get(bundle)?.group?.add(task);
    stages?.add(task);
  }

  *#run(bundle: BundleRecord, providers: readonly Task[]): Steps {
    if (providers.length > 0) yield providers;
    const restart = this.#restarts.get(bundle);
    let failure: BundleError | undefined;
    if (this.#isDue(bundle) && isAwake(bundle)) {
      if (bundle.state === "SLEEPING") bundle.endSleep();
      if (this.#state.lacking(bundle, restart?.overlay) !== undefined) this.#stalled.add(bundle);
      else {
        this.#stalled.delete(bundle);
        failure = yield* this.#runner.start(bundle, restart);
      }
    }
    this.#starts.delete(bundle);
    if (failure) this.#fail(bundle, failure);
    else if (bundle.activation) {
      restart?.started?.();
      bundle.activation.records.forEach(this.#offerRecord);
    }
    // It may have become lazy, or been stopped and started, while this task waited.
    else if (!isAwake(bundle)) this.start([bundle]);
  }

  #fail(bundle: BundleRecord, error: BundleError): void {
    const trial = this.#restarts.get(bundle)?.trial;
    bundle.setFailure(error);
    if (trial) trial.error ??= error;
    else if (!this.awaited.has(bundle)) this.#state.report(error);
  }
}

function mixesLevels(bundles: readonly BundleRecord[]): boolean {
  const level = bundles[0]?.manifest.startLevel;
  for (let at = 1; at < bundles.length; at++) if (bundles[at]?.manifest.startLevel !== level) return true;
  return false;
}

function isAwake(bundle: BundleRecord): boolean {
  return bundle.woken || bundle.manifest.activation === "eager";
}
