import type { Deployer } from "../deploy/deployer.js";
import { BundleError } from "../errors/bundle-error.js";
import type { BundleRecord } from "../lifecycle/bundles/record.js";
import { uninstalled } from "../lifecycle/explanations/failures.js";
import type { Lifecycle } from "../lifecycle/lifecycle.js";
import type { BundleStats } from "../lifecycle/monitor-types.js";
import type { Bundle, BundleCondition, BundleDefinition, BundleState } from "../lifecycle/types.js";
import type { OperatorAction } from "../lifecycle/updates/change.js";
import type { Source } from "../loader/types.js";
import { keepSecrets, maskSecrets } from "../manifest/config.js";
import type { Descriptor } from "../manifest/descriptor.js";
import type { Config, Permission, Permissions } from "../manifest/types.js";
import type { Monitoring } from "../monitoring/monitoring.js";
import { regrant } from "./regrant.js";

export interface Controls {
  readonly lifecycle: Lifecycle;
  readonly deployed: Pick<Deployer, "approvals"> | undefined;
  readonly monitoring: Monitoring | undefined;
  descriptor(bundle: BundleRecord): Descriptor;
  open(source: string | BundleDefinition): Source | Promise<Source>;
  /** Adds the bundles that import the same changed files from outside their folders. */
  withCoImporters(update: ReadonlyMap<Bundle, Source>): Promise<Map<BundleRecord, Source>>;
  /** Settles as `done` does, once the action is stored, if the host stores such things. */
  record(done: Promise<void>, action: OperatorAction): Promise<void>;
}

/** A bundle as users see it. All its state is in the host's record. */
export class BundleHandle implements Bundle {
  readonly #bundle: BundleRecord;
  readonly #controls: Controls;

  constructor(bundle: BundleRecord, controls: Controls) {
    this.#bundle = bundle;
    this.#controls = controls;
  }

  static recordOf(bundle: Bundle): BundleRecord {
    return (bundle as BundleHandle).#bundle;
  }

  get id(): number {
    return this.#bundle.id;
  }

  get name(): string {
    return this.#bundle.manifest.name;
  }

  get version(): string {
    return this.#bundle.manifest.version;
  }

  get state(): BundleState {
    const { state, overlap } = this.#bundle;
    return overlap ? "ACTIVE" : state === "SLEEPING" ? "STARTING" : state;
  }

  get condition(): BundleCondition {
    return this.#controls.lifecycle.explainer.condition(this.#bundle);
  }

  get problem(): BundleError | undefined {
    const { condition } = this;
    const troubled = condition === "waiting" || condition === "failed";
    return troubled ? this.#controls.lifecycle.explainer.problem(this.#bundle) : undefined;
  }

  get descriptor(): Descriptor {
    return this.#controls.descriptor(this.#bundle);
  }

  get location(): string | undefined {
    return this.#bundle.source.location;
  }

  get shared(): boolean {
    return this.#bundle.manifest.shared === true;
  }

  get permissions(): Permission[] | undefined {
    return this.#bundle.source.sandbox?.permissions();
  }

  get wires(): Bundle[] {
    return this.#bundle.wires.map((bundle) => bundle.handle);
  }

  get config(): Config {
    return maskSecrets(this.#bundle.manifest, this.#currentConfig());
  }

  get started(): Bundle["started"] {
    const { startedAt, duration } = this.#bundle.activation ?? this.#bundle.overlap?.serving ?? {};
    return startedAt ? { at: new Date(startedAt), duration: duration as number } : undefined;
  }

  get stats(): BundleStats | undefined {
    return this.#controls.monitoring?.stats(this);
  }

  start(): Promise<void> {
    return this.#record("start", this.#controls.lifecycle.operations.start(this.#bundle));
  }

  stop(): Promise<void> {
    if (this.shared) return this.#refuse("stopped");
    return this.#record("stop", this.#controls.lifecycle.operations.stop(this.#bundle));
  }

  update(source?: string | BundleDefinition): Promise<void> {
    if (this.shared) return this.#refuse("updated");
    const bundle = this.#bundle;
    const done = this.#controls.lifecycle.operations.change(bundle, "update", async () => {
      const from = source ?? bundle.source.location;
      if (from === undefined) return { refresh: [bundle] };
      const next = await this.#controls.open(from);
      this.#controls.deployed?.approvals.checkStaysSandboxed(this, next);
      return { update: await this.#controls.withCoImporters(new Map([[this, next]])) };
    });
    return this.#record("update", done);
  }

  refresh(): Promise<void> {
    const { operations, state } = this.#controls.lifecycle;
    return state.scheduler.offer(operations.change(this.#bundle, "refresh", () => ({ refresh: [this.#bundle] })));
  }

  configure(given: Config): Promise<void> {
    if (this.shared) return this.#refuse("configured");
    const bundle = this.#bundle;
    const action = { type: "configure" as const, bundle: this, config: given };
    const done = this.#controls.lifecycle.operations.change(bundle, "configure", () => {
      action.config = keepSecrets(bundle.manifest, { ...given }, this.#currentConfig());
      return { config: new Map([[this.name, action.config]]) };
    });
    return this.#controls.lifecycle.state.scheduler.offer(this.#controls.record(done, action));
  }

  async grant(permissions?: Permissions): Promise<void> {
    const { sandbox, manifest } = this.#bundle.source;
    if (this.state === "UNINSTALLED") throw uninstalled(manifest);
    if (!sandbox) {
      const details = { bundle: this.name, fix: "to limit it, list it under the host's sandboxed" };
      throw new BundleError("BUNDLE_NOT_SANDBOXED", `${this.name} is not sandboxed, and so may do anything`, details);
    }
    const { change, saved } = sandbox.decide(permissions);
    await Promise.all([saved, regrant(this.#controls.lifecycle, this.#bundle, change)]);
    await this.#controls.deployed?.approvals.apply(this);
  }

  uninstall(): Promise<void> {
    if (this.shared) return this.#refuse("uninstalled");
    const done = this.#controls.lifecycle.operations.change(this.#bundle, "uninstall", () => ({
      uninstall: [this.#bundle],
    }));
    return this.#record("uninstall", done);
  }

  toJSON(): object {
    return { id: this.id, name: this.name, version: this.version, state: this.state };
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `Bundle <${this.#bundle} ${this.state}>`;
  }

  async #refuse(changed: string): Promise<never> {
    throw new BundleError("BUNDLE_SHARED", `${this.name} is a module that the app shares, and cannot be ${changed}`, {
      bundle: this.name,
      fix: "change the app's shared option, and restart the app",
    });
  }

  #record(type: Exclude<OperatorAction["type"], "configure">, done: Promise<void>): Promise<void> {
    return this.#controls.lifecycle.state.scheduler.offer(this.#controls.record(done, { type, bundle: this }));
  }

  /** Config that fails its schema is shown as given, so that it can be corrected. */
  #currentConfig(): Config {
    try {
      return this.#bundle.config;
    } catch {
      return this.#bundle.values;
    }
  }
}
