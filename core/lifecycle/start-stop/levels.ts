import type { Steps, Task } from "../../tasks/task.js";
import { byLevel } from "../bundles/catalog.js";
import type { BundleRecord } from "../bundles/record.js";
import type { Wiring } from "../wiring/wiring.js";
import { Shutdown, type StartStop } from "./shutdown.js";

/** Starts and stops the host as a whole, one start level at a time. */
export class Levels {
  readonly #host: StartStop;
  readonly #wiring: Wiring;
  readonly #endOfUpdates: () => Steps;
  #last: Task | undefined;

  constructor(host: StartStop, wiring: Wiring, endOfUpdates: () => Steps) {
    this.#host = host;
    this.#wiring = wiring;
    this.#endOfUpdates = endOfUpdates;
  }

  moveTo(level: number): Promise<void> {
    return this.#queue(this.#move(level));
  }

  /** From this moment nothing starts, and the bundles that are starting are asked to give up. */
  interrupt(): void {
    const { state } = this.#host;
    state.halted = true;
    for (const bundle of state.catalog.bundles.values()) if (bundle.state === "STARTING") bundle.activation?.abort();
  }

  /** Stops every bundle. */
  halt(): Promise<void> {
    return this.#queue(this.#halt());
  }

  /** Starts again what `halt` stopped. */
  resume(): Promise<void> {
    return this.#queue(this.#resume());
  }

  async #queue(steps: Steps): Promise<void> {
    const { scheduler } = this.#host.state;
    const previous = this.#last;
    this.#last = scheduler.spawn(
      (function* (): Steps {
        if (previous) yield previous;
        yield* steps;
      })(),
    );
    await scheduler.outcome(this.#last);
  }

  *#move(target: number): Steps {
    const { state, starter } = this.#host;
    const groups = byLevel(state.catalog.all());
    for (const [level, bundles] of groups) {
      if (level <= state.level || level > target) continue;
      state.level = level;
      yield* this.#wiring.resolveInTurn(bundles.filter((bundle) => bundle.wanted));
      starter.start(bundles);
      yield* starter.finish();
    }
    for (const [level, bundles] of groups.reverse()) {
      if (level <= target || level > state.level) continue;
      state.level = level - 1;
      yield* this.#stop(bundles);
    }
    state.level = target;
    // Bundles may have been installed in the meantime.
    const due = state.catalog.all().filter((bundle) => bundle.wanted && state.allows(bundle));
    yield* this.#wiring.resolveInTurn(due);
    starter.start(due);
    yield* this.#stop(state.catalog.all().filter((bundle) => bundle.manifest.startLevel > target));
  }

  *#halt(): Steps {
    const { state } = this.#host;
    state.halted = true;
    yield* this.#endOfUpdates();
    for (const [, bundles] of byLevel(state.catalog.bundles.values()).reverse()) yield* this.#stop(bundles);
    for (const bundle of state.catalog.bundles.values()) {
      bundle.setWoken(false);
      bundle.revision?.linked?.dispose();
    }
    this.#host.runner.unrefOverdue();
  }

  *#resume(): Steps {
    const { state } = this.#host;
    if (!state.halted) return;
    const target = state.level;
    for (const bundle of state.catalog.bundles.values()) {
      bundle.setFailure(undefined);
      if (bundle.importers?.size) bundle.revision?.linked?.open();
    }
    state.level = Number.NEGATIVE_INFINITY;
    state.halted = false;
    yield* this.#move(target);
  }

  *#stop(bundles: readonly BundleRecord[]): Steps {
    if (bundles.length === 0) return;
    const shutdown = new Shutdown(this.#host, "stop");
    try {
      yield* shutdown.run(bundles);
    } finally {
      shutdown.end();
    }
  }
}
