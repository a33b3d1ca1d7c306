import { dirname, join } from "node:path";
import { type BundleError, displayPath } from "../errors/bundle-error.js";
import { Cache } from "../files/cache.js";
import { baseOf, fullPath } from "../files/working-folder.js";
import type { Bundle, Refusal } from "../lifecycle/types.js";
import type { ChangeTarget, OperatorAction } from "../lifecycle/updates/change.js";
import type { Surroundings } from "../loader/source-files.js";
import type { SharedModule, Source } from "../loader/types.js";
import { Fields } from "../manifest/fields.js";
import { readGrants } from "../manifest/permissions.js";
import type { Config } from "../manifest/types.js";
import { Approvals } from "./approvals.js";
import { ConfigLayers } from "./config-layers.js";
import { type Layout, LayoutReader, locate, notFound, type Settings } from "./layout.js";
import type { Monitor } from "./monitor.js";
import { isMeantAsBundle, NO_MANIFEST } from "./names.js";
import { OperatorRecord } from "./operator.js";
import { OperatorState } from "./operator-state.js";
import { type DeployOptions, type Mode, ON_SKIP, STATE_USE } from "./options.js";
import { OutsideFiles } from "./outside-files.js";
import { realPathOf, statOf } from "./paths.js";
import { type Offer, Reconciler } from "./reconciler.js";
import { Sandboxing } from "./sandboxing.js";
import { adoptTypeScript, appFolders, findShared } from "./shared.js";
import { asBundleError, openFolder } from "./sources.js";
import { Storage } from "./storage.js";

const FLUSH_DELAY = 2000;

/** What is read on first need. */
interface Loaded {
  layout: Layout;
  readonly config: ConfigLayers;
  readonly data: string | undefined;
  readonly state: OperatorState;
  readonly operator: OperatorRecord;
  readonly storage: Storage;
}

/** Turns folders, archives, host manifests and the operator's state into installs, updates and uninstalls. */
export class Deployer {
  readonly approvals: Approvals;
  readonly #target: ChangeTarget;
  readonly #options: DeployOptions;
  readonly #mode: Mode;
  readonly #cache: Cache | undefined;
  readonly #layoutReader: LayoutReader;
  readonly #reconciler: Reconciler;
  readonly #outside: OutsideFiles;
  readonly #sandboxing: Sandboxing;
  readonly #shared = new Map<string, SharedModule>();
  #loaded: Loaded | undefined;
  #monitor: Monitor | undefined;
  #flushTimer: NodeJS.Timeout | undefined;
  #hasStarted = false;
  #deploying = 0;

  constructor(target: ChangeTarget, options: DeployOptions, mode: Mode) {
    this.#mode = mode;
    this.#target = target;
    this.#options = options;
    this.#cache = options.cache === false ? undefined : new Cache(options.cache);
    this.#layoutReader = new LayoutReader(options.bundles ?? [], this.#cache, options.sandboxed);
    this.#sandboxing = new Sandboxing({
      installed: () => this.#load().state.installed,
      layout: () => this.#load().layout,
      data: () => (options[STATE_USE] === "none" ? undefined : this.#load().data),
      grants: readGrants(new Fields(), options.grants),
    });
    this.approvals = new Approvals({
      target,
      sandboxing: this.#sandboxing,
      storage: () => this.storage,
      updated: (bundle) => this.record({ type: "update", bundle }),
    });
    this.#reconciler = new Reconciler(target, (location) => this.#monitor?.retryIfOvertaken(location) ?? false);
    this.#outside = new OutsideFiles(target, this.#cache, { shared: this.#shared, sandboxes: this.#sandboxing }, () =>
      this.#monitor?.followOutside(),
    );
  }

  get storage(): Storage {
    return this.#load().storage;
  }

  /** What host manifests add to the options. A bad host manifest or state file throws. */
  settings(): Settings {
    const { layout, data } = this.#load();
    return { ...layout.settings, data };
  }

  /** Finds the modules that the app shares. Without `mayRun`, it runs none. */
  async share(mayRun: boolean): Promise<Iterable<SharedModule>> {
    for (const [name, module] of findShared(this.#load().layout.shared, this.#options.shared))
      this.#shared.set(name, module);
    if (mayRun) await adoptTypeScript(this.#shared.values());
    return this.#shared.values();
  }

  configOf(name: string): Config {
    return this.#load().config.of(name);
  }

  /** Opens a folder, an archive or `npm:<package>`. */
  async open(source: string, surroundings = this.#outside.surroundings()): Promise<Source> {
    const added = await this.storage.loaded?.packages.reopen(source);
    if (added) return added;
    const location = locate(source, [baseOf(source)]);
    const stats = statOf(location);
    if (stats?.isDirectory()) return openFolder(location, surroundings);
    if (stats) return this.#openArchive(location, location, surroundings);
    const { state } = this.#load();
    const copy = state.installed.find((entry) => entry.location === location)?.copy;
    if (copy) return this.#openArchive(state.pathOfCopy(copy), location, surroundings);
    throw notFound(location);
  }

  /** As `OutsideFiles.withCoImporters`. */
  withCoImporters(update: ReadonlyMap<Bundle, Source>, leaving: readonly Bundle[]): Promise<Map<Bundle, Source>> {
    const surroundings = this.#outside.surroundings();
    return this.#outside.withCoImporters(update, leaving, (location) => this.open(location, surroundings));
  }

  start(): Promise<void> {
    return this.storage.start((restore) => this.#start(restore));
  }

  async #start(restore: () => Promise<Offer[]>): Promise<void> {
    const loaded = this.#load();
    // Files may have changed while the host was stopped.
    if (this.#hasStarted) loaded.layout = this.#layoutReader.read();
    this.#hasStarted = true;
    const { layout } = loaded;
    const watch = this.#options.watch ?? layout.settings.watch;
    for (const error of watch ? layout.errors : [...layout.errors, ...layout.missing]) this.#target.report(error);
    const deployAll = (locations: readonly string[]): Promise<void> =>
      this.#whileDeploying(async () => this.#deployAll(locations, await restore()));
    if (watch) {
      const { Monitor } = await import("./monitor.js");
      if (!this.#monitor) this.#target.onStarted(({ location }) => location && this.#monitor?.started(location));
      this.#monitor ??= new Monitor({
        poll: watch === true ? undefined : watch.poll,
        excluded: this.#ownPaths(),
        readLayout: () => this.#readLayout(),
        lacksPackage: (location) => this.#reconciler.lacksPackage(location),
        outsideOf: (location) =>
          new Map(this.#sourcesAt(location).flatMap((source) => [...this.#outside.readBy(source)])),
        report: (error) => this.#target.report(error),
        commit: (changed) => this.#whileDeploying(() => this.#redeploy(changed)),
      });
      await this.#monitor.start(layout, deployAll);
    } else await deployAll([...layout.locations].filter((location) => !this.#reconciler.bundleAt(location)));
    await this.#reconciler.retry();
    // Code is compiled as bundles start, which is after this returns.
    this.#flushTimer = setTimeout(() => this.#cache?.flush(), FLUSH_DELAY).unref();
  }

  /** Resolves when no file change is pending, even one made just before this call. */
  async settled(): Promise<void> {
    await this.#monitor?.settled();
    await this.#reconciler.idle();
    await this.storage.settled();
  }

  refusals(): Refusal[] {
    const hostManifests = (this.#loaded?.layout.errors ?? []).map((error) => {
      return { name: displayPath(error.location?.file ?? "bundles"), bundle: undefined, error };
    });
    const loops = (this.#monitor?.loops ?? []).map(([location, error]) => this.#reconciler.refusalAt(location, error));
    return [
      ...hostManifests,
      ...this.#reconciler.refusals(),
      ...loops,
      ...(this.storage.loaded?.packages.refusals() ?? []),
    ];
  }

  async record(action: OperatorAction): Promise<void> {
    const { config, operator, data } = this.#load();
    const { bundle } = action;
    if (action.type === "update" || action.type === "uninstall") this.#reconciler.overrule(bundle.name);
    if (action.type === "start" || action.type === "update") void this.#reconciler.retry();
    if (action.type === "uninstall" && !this.#options[STATE_USE]) await this.approvals.forget(bundle);
    const stock = this.storage.loaded;
    const isReplaced = action.type === "update" || action.type === "uninstall";
    const wasPackage = isReplaced && (await stock?.packages.forget(bundle));
    if (isReplaced) stock?.keeper.sweepSoon();
    if (this.#options[STATE_USE] || (action.type === "install" && bundle.location?.startsWith("npm:"))) return;
    if (data && wasPackage && action.type === "update") {
      await operator.record("install", bundle);
      return operator.record(bundle.condition === "stopped" ? "stop" : "start", bundle);
    }
    if (action.type !== "configure") return data ? operator.record(action.type, bundle) : undefined;
    return config.configure(bundle.name, action.config);
  }

  async stop(): Promise<void> {
    clearTimeout(this.#flushTimer);
    await this.#monitor?.stop();
    await this.#reconciler.idle();
    await this.storage.stop();
    await this.#loaded?.state.idle();
    await this.#sandboxing.grants?.idle();
    this.#cache?.flush();
  }

  #load(): Loaded {
    if (this.#loaded) return this.#loaded;
    const layout = this.#layoutReader.read();
    const data = this.#options.data === undefined ? layout.settings.data : fullPath(this.#options.data);
    const state = new OperatorState(this.#options[STATE_USE] === "none" ? undefined : data);
    if (this.#options[STATE_USE]) state.keepOnlyConfig();
    const config = new ConfigLayers(() => this.#loaded?.layout ?? layout, this.#options, state);
    const operator = new OperatorRecord(state, {
      lists: (location) => this.#load().layout.locations.has(location),
      confines: (location) => this.#sandboxing.covers(location),
      originOf: (bundle) => this.#reconciler.locationOf(bundle),
      digestOf: async (location) => (await import("./snapshot.js")).takeSnapshot(location, this.#ownPaths()).digest,
      open: ({ location, copy }) =>
        copy ? this.#openArchive(state.pathOfCopy(copy), location, this.#outside.surroundings()) : this.open(location),
      report: (error) => this.#target.report(error),
    });
    const { lockfile = layout.settings.lockfile, trustedKeys = layout.settings.trustedKeys } = this.#options;
    const storage = new Storage({
      target: this.#target,
      mode: this.#mode,
      data: this.#options[STATE_USE] ? undefined : data,
      lockfile: lockfile === undefined || this.#options[STATE_USE] === "config" ? undefined : fullPath(lockfile),
      follows: (this.#options.watch ?? layout.settings.watch) !== false,
      trustedKeys,
      app: appFolders(layout.hostManifests.map(({ file }) => dirname(file))),
      shares: (name) => this.#shared.has(name),
      isStopped: (manifest, location) => operator.isStopped(manifest, location),
      started: (bundle) => this.record({ type: "start", bundle }),
      surroundings: () => this.#outside.surroundings(),
      removed: (bundle) => this.approvals.forget(bundle),
      offered: () => [...this.#reconciler.offered(), ...(this.#sandboxing.grants?.pending() ?? [])],
      isDeploying: () => this.#deploying > 0,
    });
    this.#loaded = { layout, config, data, state, operator, storage };
    return this.#loaded;
  }

  /** Follows edits of `grants` and `sandboxed` in a host manifest. Gives the locations that are now to be sandboxed. */
  async #followSandboxing(): Promise<string[]> {
    await this.approvals.followGrants();
    return this.#reconciler.locations().filter((location) => {
      const bundle = this.#reconciler.bundleAt(location);
      return bundle && !bundle.permissions && this.#sandboxing.covers(location);
    });
  }

  async #openArchive(file: string, location: string, surroundings: Surroundings): Promise<Source> {
    return (await this.storage.stock()).openArchive(file, location, surroundings);
  }

  /** The folders of the sources that `work` opens stay, although the host does not have them yet. */
  async #whileDeploying(work: () => Promise<void>): Promise<void> {
    this.#deploying++;
    await work().finally(() => this.#deploying--);
    this.storage.loaded?.keeper.sweepSoon();
  }

  /** What the host itself writes. The data folder's parts are named too, as it may be a bundle's own folder. */
  #ownPaths(): Set<string> {
    const { data } = this.#load();
    const { cache } = this.#options;
    const parts = data
      ? ["", "bundles", "installed", "state.json", "store", "packages.json", "grants.json"].map((part) =>
          join(data, part),
        )
      : [];
    return new Set([...parts, ...(cache ? [fullPath(cache)] : [])].map(realPathOf));
  }

  /** What runs from a location, and what waits there. A source that was refused may not have got to all its imports. */
  #sourcesAt(location: string): Source[] {
    const bundle = this.#reconciler.bundleAt(location);
    const sources = [bundle && this.#target.sourceOf(bundle), this.#reconciler.offeredAt(location)];
    return sources.filter((source): source is Source => source?.location === location);
  }

  #readLayout(): Layout {
    const loaded = this.#load();
    const known = new Set(loaded.layout.errors.map(({ message }) => message));
    const before = loaded.layout.locations;
    loaded.layout = this.#layoutReader.read();
    const { errors, locations, archives } = loaded.layout;
    for (const error of errors) if (!known.has(error.message)) this.#target.report(error);
    // The monitor never hands over a folder without a manifest.
    for (const path of locations)
      if (!before.has(path) && !archives.has(path) && !isMeantAsBundle(path))
        this.#options[ON_SKIP]?.(path, NO_MANIFEST);
    return loaded.layout;
  }

  /** The first transaction: these locations and what the operator installed, in place of what an earlier start deployed. */
  async #deployAll(locations: Iterable<string>, packages: readonly Offer[]): Promise<void> {
    const { layout, operator } = this.#load();
    const reconciler = this.#reconciler;
    const gone = reconciler.locations().filter((location) => !layout.locations.has(location));
    const present = new Set(this.#target.bundles().map(({ location }) => location));
    const all = await operator.restore();
    const moved = await this.#followSandboxing();
    const taken = new Set(all.map(({ location }) => location));
    const restored = all.filter(({ source }) => !present.has(source?.location));
    await this.#deploy(
      [...new Set([...locations, ...gone, ...moved])].filter((location) => !taken.has(location)),
      [...restored, ...packages],
    );
    for (const { location } of packages) reconciler.release(location);
    for (const { location } of restored) {
      const bundle = reconciler.bundleAt(location);
      if (bundle) operator.restored(bundle);
      if (!layout.locations.has(location)) reconciler.release(location);
    }
  }

  async #redeploy(locations: readonly string[]): Promise<void> {
    const { operator } = this.#load();
    await this.#deploy(new Set([...locations, ...(await this.#followSandboxing())]));
    await operator.superseded(locations).catch((error) => this.#target.report(error));
  }

  async #deploy(locations: Iterable<string>, more: readonly Offer[] = []): Promise<void> {
    const { layout, operator, config } = this.#load();
    const surroundings = this.#outside.surroundings();
    const offers: Offer[] = [];
    const unreadable = new Map<string, BundleError>();
    const skip = (location: string, reason: string): void => {
      offers.push({ location, source: undefined });
      if (statOf(location)) this.#options[ON_SKIP]?.(location, reason);
    };
    for (const location of locations) {
      const isArchive = layout.archives.has(location);
      const plain = layout.unnamedZips.has(location) && (await import("./plain-zip.js")).whyPlain(location);
      try {
        if (!layout.locations.has(location)) offers.push({ location, source: undefined });
        else if (plain) skip(location, plain);
        else {
          const opened = isArchive
            ? this.#openArchive(location, location, surroundings)
            : openFolder(location, surroundings);
          const source = opened instanceof Promise ? await opened : opened;
          // A sleeping bundle has read none of its code, and a broken save would leave it nothing to wake with.
          if (source.manifest.activation === "lazy" && this.#monitor) source.keep?.(this.#monitor.filesAt(location));
          offers.push({ location, source, stopped: operator.isStopped(source.manifest, location) });
        }
      } catch (error) {
        if (isArchive ? statOf(location) : isMeantAsBundle(location)) {
          const failure = asBundleError(error, location);
          unreadable.set(location, failure);
          if (!this.#monitor?.retryIfOvertaken(location)) this.#target.report(failure);
        } else skip(location, NO_MANIFEST);
      }
    }
    const edits = config.edits((error) => this.#target.report(error));
    await this.#reconciler.submit({
      offers: [...offers, ...more, ...edits.offers],
      withdrawn: edits.withdrawn,
      unreadable,
    });
  }
}
