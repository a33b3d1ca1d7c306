import type { BundleError } from "../errors/bundle-error.js";
import type { OperatorAction } from "../lifecycle/change.js";
import type { Runtime } from "../lifecycle/runtime.js";
import type { Bundle, BundleCondition, BundleDefinition, BundleState } from "../lifecycle/types.js";
import type { Unit } from "../lifecycle/unit.js";
import type { Source } from "../loader/types.js";
import { keepSecrets, maskSecrets } from "../manifest/config.js";
import type { Descriptor } from "../manifest/descriptor.js";
import type { Config } from "../manifest/types.js";

export interface Controls {
  readonly runtime: Runtime;
  descriptor(unit: Unit): Descriptor;
  open(source: string | BundleDefinition): Source | Promise<Source>;
  /** Settles as `done` does, once the action is stored, if the host stores such things. */
  record(done: Promise<void>, action: OperatorAction): Promise<void>;
}

/** A bundle as users see it. All its state is the unit's. */
export class BundleHandle implements Bundle {
  readonly #unit: Unit;
  readonly #controls: Controls;

  constructor(unit: Unit, controls: Controls) {
    this.#unit = unit;
    this.#controls = controls;
  }

  static unitOf(bundle: Bundle): Unit {
    return (bundle as BundleHandle).#unit;
  }

  get id(): number {
    return this.#unit.id;
  }

  get name(): string {
    return this.#unit.manifest.name;
  }

  get version(): string {
    return this.#unit.manifest.version;
  }

  get state(): BundleState {
    return this.#unit.sleeping ? "STARTING" : this.#unit.state;
  }

  get condition(): BundleCondition {
    return this.#controls.runtime.explainer.condition(this.#unit);
  }

  get problem(): BundleError | undefined {
    const { condition } = this;
    const troubled = condition === "waiting" || condition === "failed";
    return troubled ? this.#controls.runtime.explainer.problem(this.#unit) : undefined;
  }

  get descriptor(): Descriptor {
    return this.#controls.descriptor(this.#unit);
  }

  get location(): string | undefined {
    return this.#unit.source.location;
  }

  get wires(): Bundle[] {
    return this.#unit.wires.map((unit) => unit.handle);
  }

  get config(): Config {
    return maskSecrets(this.#unit.manifest, this.#currentConfig());
  }

  get started(): Bundle["started"] {
    const { began, duration } = this.#unit.activation ?? {};
    if (began === undefined || duration === undefined) return undefined;
    return { at: new Date(performance.timeOrigin + began + duration), duration };
  }

  start(): Promise<void> {
    return this.#record("start", this.#controls.runtime.operations.start(this.#unit));
  }

  stop(): Promise<void> {
    return this.#record("stop", this.#controls.runtime.operations.stop(this.#unit));
  }

  update(source?: string | BundleDefinition): Promise<void> {
    const unit = this.#unit;
    const done = this.#controls.runtime.operations.change(unit, async () => {
      const from = source ?? unit.source.location;
      return from === undefined ? { refresh: [unit] } : { update: new Map([[unit, await this.#controls.open(from)]]) };
    });
    return this.#record("update", done);
  }

  refresh(): Promise<void> {
    return this.#controls.runtime.operations.change(this.#unit, () => ({ refresh: [this.#unit] }));
  }

  configure(given: Config): Promise<void> {
    const unit = this.#unit;
    const action = { type: "configure" as const, bundle: this, config: given };
    const done = this.#controls.runtime.operations.change(unit, () => {
      action.config = keepSecrets(unit.manifest, { ...given }, this.#currentConfig());
      return { config: new Map([[this.name, action.config]]) };
    });
    return this.#controls.record(done, action);
  }

  uninstall(): Promise<void> {
    const done = this.#controls.runtime.operations.change(this.#unit, () => ({ uninstall: [this.#unit] }));
    return this.#record("uninstall", done);
  }

  toJSON(): object {
    return { id: this.id, name: this.name, version: this.version, state: this.state };
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `Bundle <${this.#unit} ${this.state}>`;
  }

  #record(type: Exclude<OperatorAction["type"], "configure">, done: Promise<void>): Promise<void> {
    return this.#controls.record(done, { type, bundle: this });
  }

  /** Config that fails its schema is shown as given, so that it can be corrected. */
  #currentConfig(): Config {
    try {
      return this.#unit.config;
    } catch {
      return this.#unit.values;
    }
  }
}
