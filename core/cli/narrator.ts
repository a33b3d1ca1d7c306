import { fileURLToPath } from "node:url";
import { isMeantAsBundle, NO_MANIFEST } from "../deploy/names.js";
import { statOf } from "../deploy/paths.js";
import { BundleError, displayPath } from "../errors/bundle-error.js";
import { BundleHandle } from "../host/bundle-handle.js";
import { type StrayKind, strayError } from "../host/strays.js";
import type { Host } from "../host/types.js";
import type { Bundle, BundleEvent } from "../lifecycle/types.js";
import { bundleOfStack } from "../loader/blame.js";
import {
  leftOut,
  mistypedConfig,
  shippedRequirements,
  skippedFolders,
  unnamedActivator,
  watchedSources,
} from "./findings.js";
import { type Hosting, isBroughtAlong } from "./hosting.js";
import type { Log } from "./log.js";
import { javaActivator } from "./status-osgi.js";

/** The other events are steps on the way to these, and are logged at the level `debug`. */
const NOTABLE = new Set<BundleEvent["type"]>(["INSTALLED", "STARTED", "STOPPED", "UPDATED", "UNINSTALLED"]);
/** Milliseconds after the last event at which a bundle that still waits is said to. */
const LULL = 50;
/** Milliseconds that a new folder is given to get its manifest, as it may be in the middle of a copy. */
const COPYING = 1000;
const HTTP = "bundlehost.http";

/** Tells what happens in a running host, a line an event. */
export class Narrator {
  readonly #host: Host;
  readonly #hosting: Hosting;
  readonly #log: Log;
  /** The last thing said about why each bundle does not run. */
  readonly #told = new Map<string | undefined, string>();
  readonly #used = new WeakSet<Bundle>();
  /** The stop of one of these is the clean-up after a start that failed, or was cut short. */
  readonly #starting = new Set<Bundle>();
  readonly #warned = new Set<string>();
  /** What was passed over before the host was ready, and why. */
  readonly #skipped = new Map<string, string>();
  #hasRoutes = false;
  #isReady = false;
  #lull: NodeJS.Timeout | undefined;

  constructor(host: Host, hosting: Hosting, log: Log) {
    this.#host = host;
    this.#hosting = hosting;
    this.#log = log;
    host.on("bundle", (event) => this.#bundleEvent(event));
    host.on("error", (error) => this.error(error));
    host.on("service", ({ type, reference: { name, bundle } }) => {
      log.event("debug", "service", `${name} ${type.toLowerCase()}`, { type, service: name, bundle: bundle?.name });
      if (type === "REGISTERED" && name === "http.route") this.#hasRoutes = true;
    });
  }

  ready(isWatching: boolean): void {
    this.#isReady = true;
    this.#tellWaiting();
    for (const { summary, fix } of isWatching ? this.#hosting.missing : []) {
      this.#log.event("warn", "waiting", `${summary} yet${fix?.endsWith("?") ? `; ${fix}` : ""}`);
    }
    for (const warning of mistypedConfig(this.#hosting, this.#host.bundles())) this.#log.event("warn", "warn", warning);
    for (const folder of skippedFolders(this.#hosting)) this.#skipped.set(folder, NO_MANIFEST);
    this.#tellSkipped([...this.#skipped]);
    for (const { name, version } of this.#host.bundles().filter(({ condition }) => condition === "stopped")) {
      const message = `${name} ${version} is not started; if an operator stopped it, --start ${name} undoes that`;
      this.#log.event("info", "skipped", message, { bundle: name, version });
    }
    const counts: Record<string, number> = { running: 0 };
    for (const bundle of this.#host.bundles()) {
      if (bundle.condition === "sleeping" && isBroughtAlong(bundle, this.#hosting)) continue;
      counts[bundle.condition] = (counts[bundle.condition] ?? 0) + 1;
    }
    const watching = isWatching ? watchedSources(this.#hosting) : [];
    const tally = Object.entries(counts).map(([condition, number]) => `${number} ${condition}`);
    const places = isWatching ? `; watching ${listed(watching.map(displayPath))}` : "";
    this.#log.event("info", "ready", tally.join(", ") + places, { counts, watching });
  }

  skipped(path: string, reason: string): void {
    if (path === this.#hosting.options.data) return;
    if (this.#isReady) setTimeout(() => this.#isReady && this.#tellSkipped([[path, reason]]), COPYING).unref();
    else this.#skipped.set(path, reason);
  }

  #tellSkipped(skipped: readonly (readonly [path: string, reason: string])[]): void {
    const still = skipped.filter(
      ([path, reason]) => statOf(path) && !(reason === NO_MANIFEST && isMeantAsBundle(path)),
    );
    const folders = still.flatMap(([path, reason]) => (reason === NO_MANIFEST ? displayPath(path) : []));
    const archives = still.flatMap(([path, reason]) => (reason === NO_MANIFEST ? [] : displayPath(path)));
    if (folders.length > 0) this.#log.event("info", "skipped", `no bundle.yaml in ${listed(folders)}`, { folders });
    if (archives.length > 0)
      this.#log.event("info", "skipped", `no bundle in ${listed(archives)}; bundlehost status says why`, { archives });
  }

  ending(isInterrupted: boolean): void {
    const names = [...this.#starting].map(({ name }) => name).slice(0, 5);
    const awaited = names.length > 0 ? `, once the start of ${names.join(", ")} has ended` : "";
    const message = `stopping every bundle${awaited}; a second Ctrl-C exits at once`;
    if (this.#isReady || isInterrupted) this.#log.event("info", "shutdown", message);
    this.#isReady = false;
  }

  /** Reports what nobody caught, and says whether the host can go on. */
  escaped(cause: unknown, kind: StrayKind): boolean {
    const bundle = this.#bundleOfStack(cause) ?? (cause instanceof BundleError ? cause.bundle : undefined);
    this.error(strayError(cause, kind, bundle));
    // A socket or a stream that lacks an error listener throws with none of its owner's code on the stack.
    return bundle !== undefined || (cause instanceof Error && "syscall" in cause);
  }

  /** For the process's `exit` event, whose stack shows who asked for it. */
  exiting(): void {
    const bundle = this.#bundleOfStack(new Error());
    if (bundle === undefined) return;
    const fix = "throw an error instead, or contain it with isolation: worker";
    this.error(new BundleError("PROCESS_EXIT", `${bundle} called process.exit, which ends the host`, { bundle, fix }));
  }

  #bundleOfStack(error: unknown): string | undefined {
    const places = this.#host.bundles().map(({ name, descriptor: { installUrl } }) => ({
      name,
      folder: installUrl && fileURLToPath(installUrl).slice(0, -1),
    }));
    return bundleOfStack(error, places);
  }

  #bundleEvent({ type, bundle, rollback }: BundleEvent): void {
    const { name, version, location, started, state } = bundle;
    if (type === "STARTED" || type === "UNINSTALLED") this.#told.delete(name);
    if (type === "STARTED") this.#used.add(bundle);
    const isCleanUp = type === "STOPPED" && this.#starting.has(bundle);
    if (type === "STARTING") this.#starting.add(bundle);
    else if (type === "STARTED" || type === "STOPPED") this.#starting.delete(bundle);
    const isQuiet =
      !NOTABLE.has(type) || isCleanUp || (!this.#used.has(bundle) && isBroughtAlong(bundle, this.#hosting));
    const duration = type === "STARTED" && started ? Math.round(started.duration) : undefined;
    const place = type === "INSTALLED" && location ? ` from ${displayPath(location)}` : "";
    const time = duration === undefined ? "" : ` in ${duration} ms`;
    const message = `${name} ${version}${place}${time}${rollback ? ", rolled back to the revision that worked" : ""}`;
    this.#log.event(isQuiet ? "debug" : "info", type, message, {
      bundle: name,
      version,
      state,
      location,
      duration,
      rollback,
    });
    const warning = type === "STARTED" ? unnamedActivator(bundle) : undefined;
    if (warning) this.#log.event("warn", "warn", warning, { bundle: name, version });
    const java = type === "INSTALLED" && javaActivator(BundleHandle.recordOf(bundle).manifest);
    if (java) this.#log.event("warn", "warn", `${name} ${java}`, { bundle: name, version });
    clearTimeout(this.#lull);
    this.#lull = setTimeout(() => this.#tellWaiting(), LULL);
  }

  error({ code, bundle, location, message }: BundleError): void {
    this.#told.set(bundle, message);
    const level = code === "APPROVAL_NEEDED" ? "warn" : "error";
    this.#log.event(level, level, message, { code, bundle, location });
  }

  #tellWaiting(): void {
    for (const bundle of this.#isReady ? this.#host.bundles() : []) {
      const problem = bundle.condition === "waiting" ? bundle.problem : undefined;
      if (problem && this.#told.get(bundle.name) !== problem.message) this.#waiting(bundle, problem);
    }
    if (this.#isReady && this.#hasRoutes && !this.#host.bundle(HTTP))
      this.#warnOnce(`nothing serves http.route: ${leftOut(HTTP)}`);
  }

  #warnOnce(warning: string): void {
    if (!this.#warned.has(warning)) this.#log.event("warn", "warn", warning);
    this.#warned.add(warning);
  }

  #waiting(bundle: Bundle, { code, message }: BundleError): void {
    const { name, version } = bundle;
    this.#told.set(name, message);
    this.#log.event("warn", "waiting", message, { code, bundle: name, version });
    for (const advice of shippedRequirements(bundle, () => this.#host.bundles())) this.#warnOnce(advice);
  }
}

function listed(names: readonly string[]): string {
  return names.slice(0, 5).join(", ") + (names.length > 5 ? ` and ${names.length - 5} more` : "");
}
