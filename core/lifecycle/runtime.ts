import type { Steps } from "../tasks/scheduler.js";
import { Admission } from "./admission.js";
import { Changes } from "./changes.js";
import { Explainer } from "./explain.js";
import { type Environment, Kernel } from "./kernel.js";
import { Levels } from "./levels.js";
import { Operations } from "./operations.js";
import type { UnitChange } from "./plan.js";
import { Starter } from "./starter.js";
import { Supervisor } from "./supervisor.js";
import type { Parts } from "./transaction.js";
import { Transitions } from "./transitions.js";
import type { Bundle } from "./types.js";
import type { Unit } from "./unit.js";
import { Wiring } from "./wiring.js";

/** The lifecycle of one host: joins its parts. */
export class Runtime implements Parts {
  readonly kernel: Kernel;
  readonly wiring: Wiring;
  readonly transitions: Transitions;
  readonly starter: Starter;
  readonly admission: Admission;
  readonly explainer: Explainer;
  readonly changes: Changes = new Changes(this);
  readonly operations: Operations = new Operations(this, this.changes);
  readonly levels: Levels = new Levels(this, this.changes);
  readonly supervisor: Supervisor = new Supervisor(this);

  constructor(environment: Environment, handle: (unit: Unit) => Bundle) {
    this.kernel = new Kernel(environment, {
      arrived: ({ name, owner }) => {
        // What a starting bundle registers counts once that start has ended well.
        if (!owner || (owner as Unit).state === "ACTIVE") this.starter.offer(name);
      },
      withdraw: (record, remove) => this.operations.withdraw(record, remove),
      obstacle: (demand) => this.admission.obstacle(demand),
      missing: (name, filter, consumer) => this.explainer.missing(name, filter, consumer),
    });
    this.wiring = new Wiring(this.kernel, {
      handle,
      report: (error) => this.kernel.report(error),
      ready: (unit) => this.starter.raiseSoon(unit),
      crashed: (unit, revision, error) => this.supervisor.crashed(unit, revision, error),
    });
    this.transitions = new Transitions(this.kernel);
    this.starter = new Starter(this.kernel, this.transitions);
    this.admission = new Admission(this.kernel, this.starter);
    this.explainer = new Explainer(this.kernel, this.wiring);
  }

  async apply(change: UnitChange): Promise<Unit[]> {
    return (await this.#run(this.#apply(change))) ?? [];
  }

  async resolveAll(): Promise<void> {
    await this.#run(this.#resolveAll());
  }

  #run<T>(steps: Steps<T>): Promise<T | undefined> {
    return this.kernel.scheduler.call(this.kernel.scheduler.spawn(steps));
  }

  *#apply(change: UnitChange): Steps<Unit[]> {
    yield* this.changes.turn();
    return yield* this.changes.apply(change);
  }

  *#resolveAll(): Steps {
    yield* this.wiring.thaw();
    this.wiring.resolve(this.kernel.catalog.all());
  }
}
