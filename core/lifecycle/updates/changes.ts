import type { BundleError } from "../../errors/bundle-error.js";
import type { Source } from "../../loader/types.js";
import type { Config } from "../../manifest/types.js";
import type { World } from "../../resolver/resolve.js";
import type { Steps } from "../../tasks/task.js";
import { byLevel } from "../bundles/catalog.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import { interrupted } from "../explanations/refusals.js";
import type { RecordChange } from "./change.js";
import { Locks } from "./locks.js";
import { Plan } from "./plan.js";
import { Transaction, type UpdateHost } from "./transaction.js";

/** Installs bundles, and runs a transaction for every other change. */
export class Changes {
  readonly locks: Locks;
  /** Config set at run time, by bundle name, which bundles installed later get too. */
  readonly #configured = new Map<string, Config>();
  readonly #host: UpdateHost;

  constructor(host: UpdateHost) {
    this.#host = host;
    this.locks = new Locks(host.state);
  }

  /** Installs without starting. */
  install(source: Source): BundleRecord {
    const { state, wiring } = this.#host;
    const known = source.location === undefined ? undefined : state.catalog.located.get(source.location)[0];
    if (known) return known;
    const bundle = wiring.install(source, wiring.world, this.#configured.get(source.manifest.name));
    if (wiring.waiting.size > 0) state.scheduler.spawn(this.#retry());
    return bundle;
  }

  /** Gives a function that throws if the host has since stopped one of these, which would then take an update untried. */
  watchForStop(bundles: readonly BundleRecord[]): () => void {
    const { state, starter } = this.#host;
    const isBusy = (bundle: BundleRecord): boolean =>
      bundle.isUp || bundle.blockers.length > 0 || starter.startOf(bundle) !== undefined;
    const running = bundles.filter((bundle) => isBusy(bundle) && bundle.state !== "SLEEPING");
    return () => {
      const stopped = running.find((bundle) => !bundle.activation && bundle.wanted && !state.allows(bundle));
      if (stopped) throw interrupted(stopped, state.halted);
    };
  }

  /** Gives the bundles that it installed. `check` may throw, when the change's turn has come. */
  *apply(change: RecordChange, check: () => void): Steps<BundleRecord[]> {
    const { state, wiring } = this.#host;
    const { update, uninstall, refresh, config, triesInstalls } = change;
    if (!triesInstalls && !update?.size && !uninstall?.length && !refresh?.length && !config?.size) {
      const added = this.#installAll(change, wiring.world);
      this.#startByLevel(added.filter(({ wanted }) => wanted !== false));
      wiring.retry(added.length === 0);
      return added;
    }
    try {
      for (;;) {
        const added = yield* this.#attempt(change, check);
        if (added) return added;
      }
    } finally {
      // What the transaction has set off, such as a component's restart, ends before it does, and holds no lock.
      const task = state.scheduler.current;
      while (task.group && task.group.members.size > 1) yield [...task.group.members].filter((other) => other !== task);
    }
  }

  *#attempt(change: RecordChange, check: () => void): Steps<BundleRecord[] | undefined> {
    const { state, wiring, explainer } = this.#host;
    const release = yield* this.locks.take(change);
    const plan = new Plan(state, wiring, change);
    try {
      check();
      for (const { source } of (change.triesInstalls && change.install) || NONE) wiring.checkUnique(source, plan.world);
      const added = this.#installAll(change, plan.world);
      if (!(yield* new Transaction(this.#host, change, plan, added).run())) return undefined;
      for (const bundle of change.update?.keys() ?? NONE) explainer.refusals.clear(bundle, "update", "refresh");
      for (const [name, values] of change.config ?? NONE) {
        this.#configured.set(name, values);
        for (const bundle of state.catalog.named.get(name)) explainer.refusals.clear(bundle, "configure");
      }
      return added;
    } finally {
      release();
      wiring.retry(!change.install?.length && !plan.reversible);
    }
  }

  #installAll({ install, config }: RecordChange, world: World<BundleRecord>): BundleRecord[] {
    const { state, wiring } = this.#host;
    const added: BundleRecord[] = [];
    for (const { source, stopped } of install ?? NONE) {
      const { name } = source.manifest;
      try {
        const bundle = wiring.install(source, world, config?.get(name) ?? this.#configured.get(name));
        bundle.markDeployed();
        if (stopped) bundle.want(false);
        added.push(bundle);
      } catch (error) {
        state.report(error as BundleError);
      }
    }
    return added;
  }

  #startByLevel(bundles: readonly BundleRecord[]): void {
    const { state, wiring } = this.#host;
    const [first, ...later] = byLevel(bundles).map(([, group]) => group);
    wiring.resolve(bundles);
    if (first) this.#want(first);
    if (later.length > 0) state.scheduler.spawn(this.#startLater(later));
  }

  *#startLater(groups: readonly BundleRecord[][]): Steps {
    for (const group of groups) {
      yield* this.#host.starter.finish();
      const bundles = group.filter((bundle) => bundle.wanted === undefined && bundle.state !== "UNINSTALLED");
      this.#host.wiring.resolve(bundles);
      this.#want(bundles);
    }
  }

  #want(bundles: readonly BundleRecord[]): void {
    const { wiring, starter } = this.#host;
    for (const bundle of bundles) {
      bundle.want(true);
      wiring.review(bundle);
    }
    wiring.retry();
    starter.start(bundles);
  }

  // biome-ignore lint/correctness/useYield: a task's body is a generator
  *#retry(): Steps {
    this.#host.wiring.retry(true);
  }
}
