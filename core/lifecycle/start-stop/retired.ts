import { onEnd } from "../../services/call.js";
import type { BundleIdentity } from "../../services/types.js";
import type { Steps, Task } from "../../tasks/task.js";
import type { Activation } from "../bundles/activation.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import type { LinkedRevision } from "../bundles/revision.js";
import type { HostState } from "../host-state.js";
import type { Runner } from "./runner.js";
import type { Stopper } from "./stopper.js";

/** The activations that one overlapping reload has replaced. A call to one may come to need any other, so they stop together. */
export interface Batch {
  readonly activations: Set<Activation>;
  /** Under this they see each other's services, in place of their successors'. */
  readonly overlay: Set<BundleIdentity>;
  /** The tracker callbacks that are letting go of their services. */
  readonly leaving: readonly Task[];
}

/** Keeps the activations that overlapping reloads have replaced, and all that they run on, until their calls have ended. */
export class Retired {
  readonly #state: HostState;
  readonly #stopper: Stopper;
  readonly #runner: Runner;
  /** Oldest first, each with the function that ends its wait for calls. */
  readonly #batches = new Map<Batch, (() => void) | undefined>();
  /** Replaced revisions whose code one of these may still run, with the activations that ran them. */
  readonly #kept = new Map<LinkedRevision, readonly Activation[]>();

  constructor(state: HostState, stopper: Stopper, runner: Runner) {
    this.#state = state;
    this.#stopper = stopper;
    this.#runner = runner;
  }

  /** Gives the stops that have begun at once. */
  add(batch: Batch): Task[] {
    this.#batches.set(batch, undefined);
    this.#stopWhenIdle(batch);
    return [...batch.activations].flatMap(({ task }) => task ?? NONE);
  }

  /** Those of these bundles, oldest first. The rollback of an overlapping reload leaves them alone. */
  of(bundles: ReadonlySet<BundleRecord>): Activation[] {
    return this.#all().filter((activation) => {
      const bundle = this.#state.catalog.of(activation);
      return bundle && bundles.has(bundle) && !bundle.overlap;
    });
  }

  /** Stops it as any bundle is stopped: after its dependents, and with `drainTimeout` for its calls. */
  stop(activation: Activation): Task {
    activation.task ??= this.#state.scheduler.spawn(this.#stop(activation));
    return activation.task;
  }

  /** Ends the code of a replaced revision, as soon as none of these imports it. */
  dispose(revision: LinkedRevision, activations: readonly Activation[]): void {
    if (this.#all().some((activation) => activation.revision.reaches(revision))) this.#kept.set(revision, activations);
    else this.#runner.endCode(revision, "dispose", activations);
  }

  #all(): Activation[] {
    return [...this.#batches.keys()].flatMap(({ activations }) => [...activations]);
  }

  #stopWhenIdle(batch: Batch): void {
    const members: ReadonlySet<unknown> = batch.activations;
    const calls = this.#state.calls.filter(
      ({ held, caller }) => held.some(({ owner }) => members.has(owner)) && !members.has(caller),
    );
    this.#batches.get(batch)?.();
    if (calls.length > 0) {
      const again = (): void => this.#stopWhenIdle(batch);
      this.#batches.set(
        batch,
        onEnd(calls, ({ done }) => done, again),
      );
      return;
    }
    // What an earlier reload has replaced may have kept a service of these. Its end brings us back here.
    const all = this.#all();
    const earlier = all.slice(
      0,
      all.findIndex((one) => members.has(one)),
    );
    if (earlier.some((one) => [...batch.activations].some((provider) => uses(one, provider)))) return;
    for (const activation of [...batch.activations]) this.stop(activation);
  }

  *#stop(activation: Activation): Steps {
    const { catalog, registry } = this.#state;
    const batch = [...this.#batches.keys()].find(({ activations }) => activations.has(activation)) as Batch;
    const dependents = this.#all().filter((other) => dependsOn(other, activation));
    yield [...batch.leaving, ...dependents.map((dependent) => this.stop(dependent))];
    const error = yield* this.#stopper.stop(activation);
    if (error) this.#state.report(error);

    batch.activations.delete(activation);
    if (batch.activations.size === 0) {
      this.#batches.get(batch)?.();
      this.#batches.delete(batch);
    } else if ([...batch.activations].some(({ task }) => !task)) {
      const successors = [...(catalog.of(activation)?.activation?.records ?? NONE)];
      registry.changeOverlays(successors, () => batch.overlay.delete(activation.handle));
    }
    const kept = [...this.#kept];
    this.#kept.clear();
    for (const [revision, activations] of kept) this.dispose(revision, activations);
    for (const other of [...this.#batches.keys()]) if (this.#batches.has(other)) this.#stopWhenIdle(other);
  }
}

/** Only a younger activation counts as a dependent, so no circle can form. */
function dependsOn(dependent: Activation, provider: Activation): boolean {
  return dependent.sequence > provider.sequence && uses(dependent, provider);
}

function uses(user: Activation, provider: Activation): boolean {
  if (user.revision.wires.get(provider.manifest.name) === provider.revision) return true;
  return [...provider.records].some(({ usages }) => [...(usages ?? NONE)].some(({ party }) => party === user));
}
