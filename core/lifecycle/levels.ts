import type { Steps, Task } from "../tasks/scheduler.js";
import { byLevel, type Changes } from "./changes.js";
import { Outage } from "./outage.js";
import type { Parts } from "./transaction.js";
import type { Unit } from "./unit.js";

/** Starts and stops the host as a whole, one start level at a time. */
export class Levels {
  readonly #parts: Parts;
  readonly #changes: Changes;
  #last: Task | undefined;

  constructor(parts: Parts, changes: Changes) {
    this.#parts = parts;
    this.#changes = changes;
  }

  moveTo(level: number): Promise<void> {
    return this.#queue(this.#move(level));
  }

  /** From this moment nothing starts, and the bundles that are starting are asked to give up. */
  interrupt(): void {
    const { kernel } = this.#parts;
    kernel.halted = true;
    for (const unit of kernel.catalog.units.values()) if (unit.state === "STARTING") unit.activation?.abort();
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
    const { scheduler } = this.#parts.kernel;
    const previous = this.#last;
    this.#last = scheduler.spawn(
      (function* (): Steps {
        if (previous) yield previous;
        yield* steps;
      })(),
    );
    await scheduler.call(this.#last);
  }

  *#move(target: number): Steps {
    const { kernel, wiring, starter } = this.#parts;
    const groups = byLevel(kernel.catalog.all());
    for (const [level, units] of groups) {
      if (level <= kernel.level || level > target) continue;
      yield* wiring.thaw();
      kernel.level = level;
      wiring.resolve(units.filter((unit) => unit.wanted));
      starter.raise(units);
      yield* starter.finish();
    }
    for (const [level, units] of groups.reverse()) {
      if (level <= target || level > kernel.level) continue;
      kernel.level = level - 1;
      yield* this.#stop(units);
    }
    kernel.level = target;
    // Bundles may have been installed in the meantime.
    yield* wiring.thaw();
    const due = kernel.catalog.all().filter((unit) => unit.wanted && kernel.allows(unit));
    wiring.resolve(due);
    starter.raise(due);
    yield* this.#stop(kernel.catalog.all().filter((unit) => unit.manifest.startLevel > target));
  }

  *#halt(): Steps {
    const { kernel } = this.#parts;
    kernel.halted = true;
    yield* this.#changes.turn();
    for (const [, units] of byLevel(kernel.catalog.units.values()).reverse()) yield* this.#stop(units);
    for (const unit of kernel.catalog.units.values()) {
      unit.woken = false;
      unit.revision?.linked?.dispose(unit.overdue);
    }
  }

  *#resume(): Steps {
    const { kernel } = this.#parts;
    if (!kernel.halted) return;
    const target = kernel.level;
    for (const unit of kernel.catalog.units.values()) {
      unit.failure = undefined;
      if (unit.importers?.size) unit.revision?.linked?.open();
    }
    kernel.level = Number.NEGATIVE_INFINITY;
    kernel.halted = false;
    yield* this.#move(target);
  }

  *#stop(units: readonly Unit[]): Steps {
    if (units.length === 0) return;
    const outage = new Outage(this.#parts);
    try {
      yield* outage.lower(units);
    } finally {
      outage.end();
    }
  }
}
