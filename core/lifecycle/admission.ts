import type { Demand, Obstacle } from "../services/registry.js";
import type { Task } from "../tasks/scheduler.js";
import type { Gate } from "./gate.js";
import type { Kernel } from "./kernel.js";
import type { Starter } from "./starter.js";
import type { Unit } from "./unit.js";

/** Decides whether a `use` call goes ahead, or waits: for a reload to end, or for a provider to start. */
export class Admission {
  readonly gates = new Set<Gate>();
  readonly #kernel: Kernel;
  readonly #starter: Starter;

  constructor(kernel: Kernel, starter: Starter) {
    this.#kernel = kernel;
    this.#starter = starter;
  }

  obstacle(demand: Demand): Obstacle | undefined {
    const { name, filter } = demand;
    const found = this.#kernel.registry.best(name, filter);
    demand.fleeting = this.gates.size > 0;
    for (const gate of this.gates) {
      const latch = gate.holds(demand, found);
      if (latch) return latch;
    }
    const declared = this.#kernel.catalog.providers.get(name);
    if (declared.some((unit) => unit.sleeping)) this.#starter.wake(name);
    const owner = found?.owner as Unit | undefined;
    return (
      (owner && this.#rising(owner, demand)) ??
      // An eager provider that is slow to start does not hold up the calls that another can answer.
      this.#firstRising(declared, demand, found !== undefined && !demand.every) ??
      this.#returning(demand) ??
      (found ? undefined : (this.#comeback(demand) ?? this.#expected(declared, demand)))
    );
  }

  /** A start that has been asked for and has not begun: a provider's, or for the app's own calls, the host's. */
  #expected(declared: readonly Unit[], { name, party, passed }: Demand): Obstacle | undefined {
    const { scheduler, opening } = this.#kernel;
    for (const { asked, activation } of declared) {
      if (asked && !asked.done && !activation && !passed?.has(asked)) return asked;
    }
    return party || scheduler.caller ? undefined : opening.news(name);
  }

  /**
   * What may bring a missing service back: a tracker's callback, as when a component takes another provider; and then
   * the starts of the bundles that had to stop for that.
   */
  #comeback({ name, passed }: Demand): Task | undefined {
    const { callbacks, scheduler, catalog } = this.#kernel;
    const isNew = (task: Task): boolean => task !== scheduler.caller && !passed?.has(task);
    const callback = [...callbacks].find(isNew);
    if (callback || this.#starter.rising.size === 0) return callback;
    for (const unit of catalog.units.values()) {
      const isAway = unit.provided.includes(name) && unit.wanted && unit.state !== "ACTIVE" && !unit.failure;
      if (!isAway) continue;
      return (unit.rising ? [unit.rising] : [...this.#starter.rising]).find(isNew);
    }
    return undefined;
  }

  /** For an activator that takes part in a reload, and needs a provider that is still to start. */
  #returning(demand: Demand): Task | undefined {
    for (const gate of this.gates) {
      const task = demand.passed && this.#firstRising(gate.providers(demand.name), demand, false);
      if (task) return task;
    }
    return undefined;
  }

  #firstRising(units: readonly Unit[], demand: Demand, lazyOnly: boolean): Task | undefined {
    for (const unit of units) {
      const task = lazyOnly && unit.manifest.activation === "eager" ? undefined : this.#rising(unit, demand);
      if (task) return task;
    }
    return undefined;
  }

  #rising({ rising }: Unit, demand: Demand): Task | undefined {
    if (!rising) return undefined;
    demand.fleeting = true;
    return rising === this.#kernel.scheduler.caller || demand.passed?.has(rising) ? undefined : rising;
  }
}
