import type { Deployer } from "../deploy/deployer.js";
import type { Mode } from "../deploy/options.js";
import { fullPath } from "../files/working-folder.js";
import { activationOf } from "../lifecycle/bundles/activation.js";
import type { BundleRecord } from "../lifecycle/bundles/record.js";
import type { Timeouts } from "../lifecycle/host-state.js";
import { Lifecycle } from "../lifecycle/lifecycle.js";
import type { Bundle, BundleDefinition, Framework } from "../lifecycle/types.js";
import type { ChangeTarget, OperatorAction } from "../lifecycle/updates/change.js";
import { faultOf } from "../lifecycle/updates/prepare.js";
import type { Revision, Source } from "../loader/types.js";
import type { Descriptor } from "../manifest/descriptor.js";
import type { Config } from "../manifest/types.js";
import type { Monitoring } from "../monitoring/monitoring.js";
import type { Filter } from "../services/filter.js";
import { Scope } from "../services/scope.js";
import { activatorOf } from "./activators.js";
import { BundleHandle, type Controls } from "./bundle-handle.js";
import { DataFolders } from "./data-folders.js";
import { Descriptors } from "./descriptors.js";
import { MemorySource, sharedSource } from "./memory-source.js";
import { checkOptions } from "./options.js";
import { packagesOf } from "./packages.js";
import { regrant } from "./regrant.js";
import type { HostOptions } from "./types.js";

type Settings = Pick<HostOptions, keyof Timeouts | "startLevel" | "data" | "locale">;

const NO_CONFIG: Config = Object.freeze({});

/** What lies behind one host: the lifecycle, the descriptors and, once files come into it, the deployer. */
export class HostInternals implements Controls {
  readonly lifecycle: Lifecycle;
  readonly descriptors: Descriptors;
  readonly dataFolders = new DataFolders();
  /** The level last asked for with `setStartLevel`, which beats the options. */
  chosenLevel: number | undefined;
  /** In any other mode, no code of a bundle or of the app is to run. */
  mode: Mode = "run";
  /** The end of the latest start or stop of the host. It never rejects. */
  lastTurn: Promise<unknown> = Promise.resolve();
  /** Present if the host has metrics, from before its first bundle. */
  monitoring: Monitoring | undefined;
  readonly #options: HostOptions;
  readonly #timeouts: Timeouts = { startTimeout: 30_000, stopTimeout: 10_000, drainTimeout: 5_000 };
  #data: string | undefined;
  #locale: string | undefined;
  #deployer: Deployer | undefined;
  #loading: Promise<Deployer> | undefined;

  constructor(options: HostOptions) {
    checkOptions(options);
    this.#options = { ...options };
    this.lifecycle = new Lifecycle(
      {
        logger: options.logger,
        timeouts: this.#timeouts,
        configOf: (name) => this.#configOf(name),
        dataFolder: (name) => this.dataFolders.of(name, this.#data),
        activatorOf: (module, manifest) => activatorOf(module, manifest, this.#options),
        framework: (scope) => this.framework(scope),
        extensions: (scope) => this.descriptors.extensions(scope),
        refusedFiles: () => this.#deployer?.refusals() ?? [],
        rewired: (bundles) => this.descriptors.sync(bundles),
      },
      (bundle) => new BundleHandle(bundle, this),
    );
    this.descriptors = new Descriptors(this.lifecycle, () => this.#locale);
    this.#adopt(options);
  }

  /** Whether the options name anything on disk. */
  get usesFiles(): boolean {
    const { bundles, sandboxed, data, shared, lockfile, trustedKeys } = this.#options;
    return Boolean(bundles?.length || sandboxed?.length || data || shared || lockfile || trustedKeys);
  }

  /** The deployer, if it has been needed. */
  get deployed(): Deployer | undefined {
    return this.#deployer;
  }

  /** Gives a promise if the host has metrics, and has yet to load what takes them. */
  loadMonitoring(): Promise<void> | undefined {
    if (!this.#options.metrics || this.monitoring) return undefined;
    return import("../monitoring/monitoring.js").then(({ Monitoring }) => {
      this.monitoring ??= new Monitoring(this.lifecycle.state);
    });
  }

  /** Loaded on first need, so that a host of in-memory bundles does without the loader and all that reads files. */
  deployer(): Promise<Deployer> {
    this.#loading ??= import("../deploy/deployer.js")
      .then(async ({ Deployer }) => {
        await this.loadMonitoring();
        const deployer = new Deployer(this.#target(), this.#options, this.mode);
        this.#adopt(deployer.settings());
        this.#adopt(this.#options);
        const shared = [...(await deployer.share(this.mode === "run"))];
        if (shared.length > 0)
          await this.lifecycle.apply({ install: shared.map((module) => ({ source: sharedSource(module) })) });
        this.#deployer = deployer;
        return deployer;
      })
      .catch((error: unknown) => {
        this.#loading = undefined;
        throw error;
      });
    return this.#loading;
  }

  descriptor(bundle: BundleRecord): Descriptor {
    return this.descriptors.of(bundle);
  }

  open(source: string | BundleDefinition): Source | Promise<Source> {
    return typeof source === "string"
      ? this.deployer().then((deployer) => deployer.open(source))
      : new MemorySource(source);
  }

  async withCoImporters(
    update: ReadonlyMap<Bundle, Source>,
    leaving?: readonly Bundle[],
  ): Promise<Map<BundleRecord, Source>> {
    const all = (await this.#deployer?.withCoImporters(update, leaving ?? [])) ?? update;
    return new Map([...all].map(([bundle, source]) => [BundleHandle.recordOf(bundle), source]));
  }

  record(done: Promise<void>, action: OperatorAction): Promise<void> {
    const deployer = this.#deployer;
    if (!deployer) return done;
    const store = (): Promise<void> => deployer.record(action);
    if (action.type !== "start" && action.type !== "stop") return done.then(store);
    // A start or stop that threw has still changed whether the bundle should run.
    const bundle = BundleHandle.recordOf(action.bundle);
    return done.finally(() => (bundle.wanted === (action.type === "start") ? store() : undefined));
  }

  framework(scope: Scope): Framework {
    const { state, explainer } = this.lifecycle;
    return {
      install: (source) => this.#install(source, scope),
      ...packagesOf(this, state.scheduler, scope),
      monitor: this.monitoring?.monitorFor(scope),
      bundle: (name, range) => state.catalog.highest(name, range)?.handle,
      bundles: () => this.#bundles(),
      explain: (name) => explainer.explain(name),
      refusals: () => explainer.refused(),
      settled: () => this.settled(),
      on: (event: string, listener: (event: never) => unknown, filter?: string | Filter) =>
        state.events.on(scope, event, listener, filter),
    };
  }

  async settled(): Promise<void> {
    const { scheduler } = this.lifecycle.state;
    // An activator is itself a change under way, and would wait for ever.
    if (scheduler.caller) return;
    await this.lastTurn;
    await scheduler.idle();
    if (!this.#deployer) return;
    await this.#deployer.settled();
    await scheduler.idle();
  }

  async #install(given: string | BundleDefinition, scope: Scope): Promise<Bundle> {
    scope.check("install a bundle");
    const loading = this.loadMonitoring();
    if (loading) await loading;
    // A host manifest may hold this bundle's config.
    if (!this.#deployer && this.usesFiles) await this.deployer();
    const source = this.open(given);
    const bundle = this.lifecycle.changes.install(source instanceof Promise ? await source : source).handle;
    if (typeof given === "string") await this.#deployer?.record({ type: "install", bundle });
    return bundle;
  }

  #bundles(): Bundle[] {
    return this.lifecycle.state.catalog.all().map((bundle) => bundle.handle);
  }

  #configOf(name: string): Config {
    if (this.#deployer) return this.#deployer.configOf(name);
    const { config } = this.#options;
    return (config && Object.hasOwn(config, name) ? config[name] : undefined) ?? NO_CONFIG;
  }

  #adopt({ startTimeout, stopTimeout, drainTimeout, startLevel, data, locale }: Settings): void {
    const timeouts = this.#timeouts;
    timeouts.startTimeout = startTimeout ?? timeouts.startTimeout;
    timeouts.stopTimeout = stopTimeout ?? timeouts.stopTimeout;
    timeouts.drainTimeout = drainTimeout ?? timeouts.drainTimeout;
    this.lifecycle.state.level = this.chosenLevel ?? startLevel ?? this.lifecycle.state.level;
    this.#data = data === undefined ? this.#data : fullPath(data);
    this.#locale = locale ?? this.#locale;
  }

  /** Those that calls run in, or that an overlapping reload has retired, with all that they import. */
  #runningSources(): Source[] {
    const { state, retired } = this.lifecycle;
    const parties = state.calls
      .filter(() => true)
      .flatMap(({ caller, held }) => [caller, ...held.map(({ owner }) => owner)]);
    const activations = [...parties.map(activationOf), ...retired.of(new Set(state.catalog.all()))];
    const revisions = new Set<Revision>(activations.flatMap((activation) => activation?.revision ?? []));
    for (const { wires } of revisions) for (const wire of wires.values()) revisions.add(wire);
    return [...revisions].map(({ source }) => asOpened(source));
  }

  #target(): ChangeTarget {
    const { state, wiring } = this.lifecycle;
    const recordOf = BundleHandle.recordOf;
    return {
      apply: async ({ install, triesInstalls, update, uninstall, config }) => {
        const added = await this.lifecycle.apply({
          install,
          triesInstalls,
          update: update?.size ? await this.withCoImporters(update, uninstall) : undefined,
          uninstall: uninstall?.map(recordOf),
          config,
        });
        return added.map((bundle) => bundle.handle);
      },
      bundles: () => this.#bundles(),
      regrant: (bundle, change) => regrant(this.lifecycle, recordOf(bundle), change),
      sourceOf: (bundle) => asOpened(recordOf(bundle).source),
      runningSources: () => this.#runningSources(),
      faultOf: (bundle) => faultOf(wiring, recordOf(bundle)),
      idle: () => state.scheduler.context.outside(() => state.scheduler.idle().then(() => !state.halted)),
      report: (error) => this.lifecycle.state.report(error),
      warn: (message) => (this.#options.logger ? this.#options.logger.warn({}, message) : process.emitWarning(message)),
      onStarted: (listener) =>
        void this.framework(new Scope(undefined)).on(
          "bundle",
          ({ type, bundle }) => type === "STARTED" && listener(bundle),
        ),
    };
  }
}

/** The deployer knows a source by its identity. */
function asOpened(source: Source): Source {
  return source.sandbox?.original ?? source;
}
