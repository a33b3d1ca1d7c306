import { Call } from "../services/call.js";
import type { Steps } from "../tasks/task.js";
import { activationOf } from "./bundles/activation.js";
import type { BundleRecord } from "./bundles/record.js";
import { Admission } from "./calls/admission.js";
import { Gate } from "./calls/gate.js";
import { Explainer } from "./explanations/explain.js";
import { type Environment, HostState } from "./host-state.js";
import { Operations } from "./operations.js";
import { Levels } from "./start-stop/levels.js";
import { Retired } from "./start-stop/retired.js";
import { Runner } from "./start-stop/runner.js";
import { Starter } from "./start-stop/starter.js";
import { Stopper } from "./start-stop/stopper.js";
import { Supervisor } from "./start-stop/supervisor.js";
import type { Bundle } from "./types.js";
import type { RecordChange } from "./updates/change.js";
import { Changes } from "./updates/changes.js";
import type { UpdateHost } from "./updates/transaction.js";
import { Wiring } from "./wiring/wiring.js";

/** The lifecycle of one host: makes its objects, and connects them. */
export class Lifecycle implements UpdateHost {
  readonly state: HostState;
  readonly wiring: Wiring;
  readonly gate: Gate;
  readonly runner: Runner;
  readonly starter: Starter;
  readonly stopper: Stopper;
  readonly retired: Retired;
  readonly explainer: Explainer;
  readonly changes: Changes;
  readonly operations: Operations;
  readonly levels: Levels;
  readonly supervisor: Supervisor = new Supervisor(this);

  constructor(environment: Environment, handle: (bundle: BundleRecord) => Bundle) {
    const state = new HostState(environment, {
      arrived: (record) => {
        if (record.isPrivate) return;
        this.gate.arrived(record);
        // What a starting bundle registers counts once that start has ended well.
        if (!record.owner || activationOf(record.owner)?.stage === "running") this.starter.offer(record.name);
      },
      withdraw: (record, remove) => this.operations.withdraw(record, remove),
      admit: (demand) => admission.admit(demand),
      missing: (name, filter, consumer) => this.explainer.missing(name, filter, consumer),
    });
    this.state = state;
    this.wiring = new Wiring(state, {
      handle,
      report: (error) => state.report(error),
      ready: (bundle) => this.starter.startSoon(bundle),
      crashed: (revision, error) => this.supervisor.crashed(revision, error),
      meterOf: (revision) => state.environment.observer?.meterOf(revision),
      currentCall: () => {
        const { current } = state.scheduler.context;
        return current instanceof Call ? current : undefined;
      },
      displace: (bundle, error) => {
        const uninstall = (): Promise<void> =>
          this.operations.change(bundle, "uninstall", () => ({ uninstall: [bundle] }));
        state.report(error);
        state.scheduler.context.outside(uninstall).catch(() => {});
      },
      uninstalled: (bundle) => {
        this.starter.forget(bundle);
        state.requests.delete(bundle);
        this.explainer.refusals.clear(bundle);
      },
    });
    this.gate = new Gate(state);
    this.runner = new Runner(state);
    this.starter = new Starter(state, this.runner);
    this.stopper = new Stopper(state, this.gate, this.runner);
    this.retired = new Retired(state, this.stopper, this.runner);
    this.explainer = new Explainer(state, this.wiring, this.starter);
    this.changes = new Changes(this);
    this.operations = new Operations(this, this.changes);
    this.levels = new Levels(this, this.wiring, () => this.changes.locks.untilFree());
    const admission = new Admission(state, this.starter, this.gate);
  }

  async apply(change: RecordChange): Promise<BundleRecord[]> {
    const configured = [...(change.config?.keys() ?? [])].flatMap((name) => this.state.catalog.named.get(name));
    const checkRuns = this.changes.watchForStop([...(change.update?.keys() ?? []), ...configured]);
    return (await this.#run(this.changes.apply(change, checkRuns))) ?? [];
  }

  async resolveAll(): Promise<void> {
    await this.#run(this.#resolveAll());
  }

  #run<T>(steps: Steps<T>): Promise<T | undefined> {
    const { scheduler } = this.state;
    return scheduler.outcome(scheduler.spawn(steps));
  }

  *#resolveAll(): Steps {
    yield* this.wiring.resolveInTurn(this.state.catalog.all());
  }
}
