import type { BundleError } from "../errors/bundle-error.js";
import type { Source } from "../loader/types.js";
import type { Config } from "../manifest/types.js";
import type { Steps, Task } from "../tasks/scheduler.js";
import { Plan, type UnitChange } from "./plan.js";
import { type Parts, Transaction } from "./transaction.js";
import { NONE, type Unit } from "./unit.js";

/** Installs bundles, and runs transactions one at a time. */
export class Changes {
  /** Config set at run time, by bundle name, which bundles installed later get too. */
  readonly #configured = new Map<string, Config>();
  readonly #parts: Parts;
  #last: Task | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Installs without starting. */
  install(source: Source): Unit {
    const { kernel, wiring } = this.#parts;
    const known = source.location === undefined ? undefined : kernel.catalog.located.get(source.location)[0];
    if (known) return known;
    const unit = wiring.install(source, wiring.world, this.#configured.get(source.manifest.name));
    if (wiring.waiting.size > 0) kernel.scheduler.spawn(this.#retry());
    return unit;
  }

  /** Waits until the transactions that were asked for earlier have ended. Later ones wait for the running task. */
  *turn(): Steps {
    const { scheduler } = this.#parts.kernel;
    const previous = this.#last;
    this.#last = scheduler.current;
    if (previous) yield previous;
  }

  /** Gives the bundles that it installed. Call `turn` first. */
  *apply(change: UnitChange): Steps<Unit[]> {
    const { kernel, wiring } = this.#parts;
    const plan = new Plan(kernel, wiring, change);
    const added: Unit[] = [];
    for (const { source, stopped } of change.install ?? NONE) {
      const { name } = source.manifest;
      try {
        const unit = wiring.install(source, plan.world, change.config?.get(name) ?? this.#configured.get(name));
        unit.insistent = true;
        if (stopped) unit.wanted = false;
        added.push(unit);
      } catch (error) {
        kernel.report(error as BundleError);
      }
    }
    const starting = added.filter((unit) => unit.wanted !== false);
    try {
      if (plan.reversible || change.uninstall?.length) {
        for (const unit of starting) unit.wanted = true;
        yield* new Transaction(this.#parts, plan, added).run();
      } else if (starting.length > 0) this.#startByLevel(starting);
    } finally {
      wiring.retry(added.length === 0 && !plan.reversible);
    }
    for (const [name, values] of change.config ?? NONE) this.#configured.set(name, values);
    return added;
  }

  #startByLevel(units: readonly Unit[]): void {
    const { kernel, wiring } = this.#parts;
    const [first = [], ...later] = byLevel(units).map(([, group]) => group);
    wiring.resolve(units);
    this.#want(first);
    if (later.length > 0) kernel.scheduler.spawn(this.#startLater(later));
  }

  *#startLater(groups: readonly Unit[][]): Steps {
    for (const group of groups) {
      yield* this.#parts.starter.finish();
      yield* this.#parts.wiring.thaw();
      const units = group.filter((unit) => unit.wanted === undefined && unit.state !== "UNINSTALLED");
      this.#parts.wiring.resolve(units);
      this.#want(units);
    }
  }

  #want(units: readonly Unit[]): void {
    const { wiring, starter } = this.#parts;
    for (const unit of units) {
      unit.wanted = true;
      wiring.review(unit);
    }
    wiring.retry();
    starter.raise(units);
  }

  *#retry(): Steps {
    yield* this.#parts.wiring.thaw();
    this.#parts.wiring.retry(true);
  }
}

/** Groups bundles by start level, lowest first. */
export function byLevel(units: Iterable<Unit>): [level: number, units: Unit[]][] {
  const groups = new Map<number, Unit[]>();
  for (const unit of units) {
    const level = unit.manifest.startLevel;
    groups.get(level)?.push(unit) ?? groups.set(level, [unit]);
  }
  return [...groups].sort(([a], [b]) => a - b);
}
