import type { BundleError } from "../../errors/bundle-error.js";
import type { BundleIdentity } from "../../services/types.js";
import type { Steps, Task } from "../../tasks/task.js";
import type { Activation } from "../bundles/activation.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import type { HostState } from "../host-state.js";
import { keepersOf, withDependents } from "../start-stop/dependents.js";
import type { Batch } from "../start-stop/retired.js";
import { Shutdown, type StartStop } from "../start-stop/shutdown.js";
import { type Shape, withImporters } from "../wiring/wiring.js";

/** Of one bundle, the running one included. */
const MAX_LIVE_REVISIONS = 10;

export interface Modes {
  readonly overlapping: readonly BundleRecord[];
  readonly restarting: readonly BundleRecord[];
}

/** Whether the bundle can go on serving while its successor starts. */
export function canOverlap({ state, manifest, blockers }: BundleRecord): boolean {
  return state === "ACTIVE" && manifest.reload === "overlap" && blockers.length === 0;
}

/** Sorts a transaction's bundles by how they are replaced, and makes room for the revisions that will overlap. */
export function* planOverlap(host: StartStop, shapes: ReadonlyMap<BundleRecord, Shape>): Steps<Modes> {
  const asking = [...shapes.keys()].filter(({ manifest }) => manifest.reload === "overlap");
  if (asking.length === 0) return { overlapping: NONE, restarting: [...shapes.keys()] };
  // Only an ACTIVE bundle can serve on.
  yield asking.flatMap(({ activation }) => activation?.task ?? NONE);
  yield* makeRoom(host, sortByMode(host.state, shapes).overlapping);
  return sortByMode(host.state, shapes);
}

/** A bundle that asks for overlap has to restart all the same if what it runs on stops. */
function sortByMode(state: HostState, shapes: ReadonlyMap<BundleRecord, Shape>): Modes {
  const asksForIt = ([bundle, { source, revision }]: [BundleRecord, Shape]): boolean =>
    canOverlap(bundle) &&
    source.manifest.reload === "overlap" &&
    state.allows(source) &&
    !!revision &&
    revision !== bundle.revision;
  const overlapping = new Set([...shapes].filter(asksForIt).map(([bundle]) => bundle));
  for (;;) {
    const keepers = [...overlapping].flatMap(({ activation }) => keepersOf(state, activation as Activation));
    const restarting = [...shapes.keys(), ...keepers].filter((bundle) => !overlapping.has(bundle));
    const stopping = [...withDependents(state, restarting, true)];
    // A library without an activator has nothing that its importers could miss.
    const inNeed = [...stopping, ...withImporters(stopping.filter(({ activation }) => activation?.activator))];
    if (inNeed.filter((bundle) => overlapping.delete(bundle)).length === 0)
      return { overlapping: [...overlapping], restarting };
  }
}

/** Stops the oldest revisions of these bundles, as far as that is needed to make room for one more. */
function* makeRoom({ state, retired }: StartStop, bundles: readonly BundleRecord[]): Steps {
  for (const bundle of bundles) {
    const { name } = bundle.manifest;
    for (const oldest of retired.of(new Set([bundle])).slice(0, 2 - MAX_LIVE_REVISIONS)) {
      const message = `${name} has ${MAX_LIVE_REVISIONS} revisions with calls in flight, which is the limit; the oldest stops within drainTimeout`;
      if (!oldest.task) state.environment.logger?.warn({ bundle: name }, message);
      yield retired.stop(oldest);
    }
  }
}

/** The bundles of one transaction whose old revisions serve on while the new ones start. Made inside its task. */
export class Overlap {
  /** The activations that serve on. */
  readonly serving = new Map<BundleRecord, Activation>();
  /** Under this, the new revisions register services that only the transaction's bundles see. */
  readonly overlay: ReadonlySet<BundleIdentity>;
  readonly #host: StartStop;
  readonly #decided: Task;

  constructor(host: StartStop, bundles: readonly BundleRecord[]) {
    const { scheduler } = host.state;
    this.#host = host;
    this.#decided = scheduler.latch(scheduler.current);
    this.overlay = new Set(bundles.map(({ handle }) => handle));
    for (const bundle of bundles) {
      this.serving.set(bundle, bundle.activation as Activation);
      bundle.setWoken(true);
      bundle.beginOverlap(this.#decided);
    }
  }

  /** Says who would be left without a required service by the switch. */
  check(awaited: (bundle: BundleRecord, service: string) => BundleError): BundleError | undefined {
    const { state } = this.#host;
    for (const { name } of [...this.serving.values()].flatMap(({ records }) => [...records])) {
      const consumer = state.catalog.consumers.get(name).find(({ activation }) => activation);
      if (consumer && !state.offers(name, this.overlay)) return awaited(consumer, name);
    }
    return undefined;
  }

  /** Call it once the old revisions are wired again. */
  cancel(): void {
    const { events, scheduler } = this.#host.state;
    for (const bundle of this.serving.keys()) bundle.cancelOverlap();
    for (const { handle } of this.serving.keys()) events.emit("STARTED", handle);
    scheduler.finish(this.#decided);
  }

  /** After a rollback: a service that only the old revision requires may have gone in the meantime. */
  *stopStranded(): Steps {
    const { state } = this.#host;
    const isAbsent = (name: string): boolean => state.registry.named(name).length === 0;
    const stranded = [...this.serving.keys()].filter(
      ({ activation, manifest }) => activation && manifest.services.requires.some(isAbsent),
    );
    yield* this.#stopAndLetRestart(stranded);
  }

  /** Sends new calls to the new revisions, at one instant. */
  switchOver(started: Iterable<BundleRecord>): Batch {
    const { registry, scheduler } = this.#host.state;
    const old = [...this.serving.values()];
    const fresh = [...started].flatMap(({ activation }) => activation ?? NONE);
    const records = [...old, ...fresh.filter(({ handle }) => this.overlay.has(handle))].flatMap((one) => [
      ...one.records,
    ]);
    scheduler.finish(this.#decided);
    const overlay = new Set(this.overlay);
    const leaving = registry.changeOverlays(records, () => {
      for (const activation of old) activation.overlay = overlay;
      for (const activation of fresh) activation.overlay = undefined;
      for (const bundle of this.serving.keys()) bundle.endOverlap();
    });
    return { activations: new Set(old), overlay, leaving };
  }

  /** Lets the old revisions stop as their calls end. */
  *retire(batch: Batch): Steps {
    const { state, retired } = this.#host;
    // These have started in the meantime, and got the old revision's services.
    const latecomers = [...batch.activations].flatMap((activation) => keepersOf(state, activation));
    yield* this.#stopAndLetRestart(latecomers);
    for (const stop of retired.add(batch)) state.scheduler.groupOf(state.scheduler.current).add(stop);
  }

  *#stopAndLetRestart(bundles: readonly BundleRecord[]): Steps {
    const shutdown = new Shutdown(this.#host, "consequence");
    if (bundles.length > 0) yield* shutdown.run(bundles);
    shutdown.end();
  }
}
