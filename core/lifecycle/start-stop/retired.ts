import { onEnd } from "../../services/call.js";
import type { Steps, Task } from "../../tasks/task.js";
import type { Activation } from "../bundles/activation.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import type { HostState } from "../host-state.js";
import { isServedBy, type Stopper } from "./stopper.js";

/** The activations that one overlapping reload has replaced. */
interface Batch {
  readonly activations: Set<Activation>;
  /** The tracker callbacks that are letting go of their services. */
  readonly leaving: readonly Task[];
  /** Called when the last of them has stopped. */
  ended(): void;
}

/** Keeps the activations that an overlapping reload has replaced, and stops each when its last call has ended. */
export class Retired {
  readonly #state: HostState;
  readonly #stopper: Stopper;
  /** Oldest first. */
  readonly #batches = new Map<Activation, Batch>();

  constructor(state: HostState, stopper: Stopper) {
    this.#state = state;
    this.#stopper = stopper;
  }

  /** Gives the stops that have begun at once. */
  add(batch: Batch): Task[] {
    for (const activation of batch.activations) this.#batches.set(activation, batch);
    for (const activation of batch.activations) this.#stopWhenIdle(activation);
    return [...batch.activations].flatMap(({ task }) => task ?? NONE);
  }

  /** Those of these bundles, oldest first. The rollback of an overlapping reload leaves them alone. */
  of(bundles: ReadonlySet<BundleRecord>): Activation[] {
    return [...this.#batches.keys()].filter((activation) => {
      const bundle = this.#state.catalog.of(activation);
      return bundle && bundles.has(bundle) && !bundle.overlap;
    });
  }

  /** Stops it as any bundle is stopped: after its dependents, and with `drainTimeout` for its calls. */
  stop(activation: Activation): Task {
    if (activation.task) return activation.task;
    const batch = this.#batches.get(activation) as Batch;
    activation.task = this.#state.scheduler.spawn(this.#stop(activation, batch));
    for (const provider of batch.activations) if (dependsOn(activation, provider)) this.#stopWhenIdle(provider);
    return activation.task;
  }

  #stopWhenIdle(activation: Activation): void {
    if (activation.task) return;
    const calls = this.#state.calls.filter((call) => isServedBy(call, activation));
    if (calls.length > 0)
      onEnd(
        calls,
        ({ done }) => done,
        () => this.#stopWhenIdle(activation),
      );
    else if (this.#dependents(activation).every(({ task }) => task)) this.stop(activation);
  }

  #dependents(activation: Activation): Activation[] {
    return [...(this.#batches.get(activation)?.activations ?? NONE)].filter((other) => dependsOn(other, activation));
  }

  *#stop(activation: Activation, batch: Batch): Steps {
    yield [...batch.leaving, ...this.#dependents(activation).map((dependent) => this.stop(dependent))];
    const error = yield* this.#stopper.stop(activation);
    if (error) this.#state.report(error);
    this.#batches.delete(activation);
    batch.activations.delete(activation);
    if (batch.activations.size === 0) batch.ended();
  }
}

/** Only a younger activation counts as a dependent, so no circle can form. */
function dependsOn(dependent: Activation, provider: Activation): boolean {
  if (dependent.sequence <= provider.sequence) return false;
  if (dependent.revision.wires.get(provider.manifest.name) === provider.revision) return true;
  return [...provider.records].some(({ usages }) => [...(usages ?? NONE)].some(({ party }) => party === dependent));
}
