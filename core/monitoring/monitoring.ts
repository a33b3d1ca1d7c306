import { clearInterval, setInterval } from "node:timers";
import { isMainThread } from "node:worker_threads";
import type { Span } from "@opentelemetry/api";
import { BundleError, formatLocation, messageOf } from "../errors/bundle-error.js";
import type { Activation } from "../lifecycle/bundles/activation.js";
import type { BundleRecord } from "../lifecycle/bundles/record.js";
import type { LinkedRevision } from "../lifecycle/bundles/revision.js";
import { callbackFailed } from "../lifecycle/explanations/failures.js";
import type { HostState } from "../lifecycle/host-state.js";
import type { BundleStats, LogLine, Monitor } from "../lifecycle/monitor-types.js";
import type { Observer } from "../lifecycle/observer.js";
import type { BundleEvent, Logger } from "../lifecycle/types.js";
import { secretsOf } from "../manifest/secrets.js";
import { Scope } from "../services/scope.js";
import type { BundleIdentity } from "../services/types.js";
import { Blame, type Culprit } from "./blame.js";
import { Handles } from "./handles.js";
import { Journal } from "./journal.js";
import { Leaks } from "./leaks.js";
import { Ledger } from "./ledger.js";
import { keep, LIMITS } from "./limits.js";
import { takeProfile } from "./profile.js";
import { prometheusText } from "./prometheus.js";
import { attributesOf, CallRecorder } from "./recorder.js";
import { meterOf, RevisionMeter, type Surroundings } from "./revision-meter.js";
import { stackHere } from "./stacks.js";
import { watchStalls } from "./stalls.js";
import { tapConsole } from "./tap.js";
import { Traces } from "./traces.js";

/** Milliseconds in which the app's logger hears of one bundle's stalls only once. */
const WARN_EVERY = 10_000;
/** A replaced secret may still be logged, so this many of each bundle's stay masked. */
const KEPT_SECRETS = 300;

/** The monitoring of one host: makes its parts, and tells them what the lifecycle does. */
export class Monitoring implements Observer {
  readonly #state: HostState;
  readonly #ledgers = new WeakMap<BundleIdentity, Ledger>();
  readonly #secrets = new Map<BundleIdentity, string[]>();
  readonly #journal = new Journal(() => [...this.#secrets.values()].flat());
  readonly #traces = new Traces(() =>
    this.#warn("there are no spans, as the host cannot find the package @opentelemetry/api"),
  );
  readonly #surroundings: Surroundings = { traces: this.#traces, write: (...line) => this.#journal.write(...line) };
  readonly #app = new RevisionMeter(new Ledger("(app)"), "", undefined, this.#surroundings);
  readonly #blame = new Blame(() => this.#bundles().flatMap(({ revision }) => meterOf(revision) ?? []), this.#app);
  readonly #author = (): RevisionMeter | undefined => meterOf(this.#state.scheduler.context.authors?.current);
  readonly #handles = new Handles(this.#blame, this.#author);
  readonly #isBusy = (): boolean =>
    this.#app.ledger.inFlight > 0 || this.#bundles().some(({ handle }) => this.#ledgerOf(handle).inFlight > 0);
  readonly #leaks = new Leaks(this.#handles, this.#isBusy, (meter, error) => {
    this.#journal.reported(meter, error);
    this.#state.report(error);
  });
  readonly #reloadSpans = new Map<Ledger, Span>();
  readonly #warnedAt = new WeakMap<Ledger, number>();
  readonly #ticks: number[] = [];
  /** Present while it watches the process. */
  #undo: (() => unknown)[] | undefined;
  /** Present while a profile is being taken. Ends it early. */
  #profiling: AbortController | undefined;

  constructor(state: HostState) {
    this.#state = state;
    state.environment.observer = this;
    state.scheduler.context.trackAuthors().recorder = new CallRecorder(this.#app, this.#journal, this.#traces);
    state.events.on(new Scope(undefined), "bundle", (event: BundleEvent) => this.#bundleEvent(event));
    state.events.onReport = (error) => this.#reported(error);
    if (!state.halted) this.start();
  }

  start(): void {
    if (this.#undo) return;
    const timer = setInterval(() => this.#tick(), LIMITS.step).unref();
    const printed = tapConsole((level, text) => {
      const culprit = this.#journal.isEchoing ? undefined : this.#blame.of(stackHere(), this.#author());
      culprit?.meter.printed(level, text());
    });
    this.#undo = [() => clearInterval(timer), () => this.#leaks.stop(), ...printed, ...this.#handles.watch()];
    this.#leaks.start();
    const failed = (error: unknown): void =>
      this.#warn(`stalls of the event loop cannot be found: ${messageOf(error)}`);
    try {
      if (!isMainThread) throw new Error("the host runs in a worker thread");
      const stalled = this.#stalled.bind(this);
      const isHostStarting = (): boolean => this.#state.hostStart.isUnderWay;
      this.#undo.push(watchStalls({ blame: this.#blame, author: this.#author, isHostStarting, stalled, failed }));
    } catch (error) {
      failed(error);
    }
  }

  /** Leaves the process as it was. The numbers stay. */
  async stop(): Promise<void> {
    const undo = this.#undo ?? [];
    this.#undo = undefined;
    this.#profiling?.abort();
    await Promise.all(undo.map((one) => one()));
  }

  stats(bundle: BundleIdentity): BundleStats {
    return this.#ledgerOf(bundle).stats();
  }

  monitorFor(scope: Scope): Monitor {
    const linesOf = (bundle: BundleIdentity): LogLine[] => this.#ledgerOf(bundle).lines;
    const handles = (): BundleRecord["handle"][] => this.#bundles().map(({ handle }) => handle);
    return {
      history: (bundle) => this.#ledgerOf(bundle).history(this.#ticks),
      logs: (bundle) => (bundle ? [bundle] : handles()).flatMap(linesOf).sort((a, b) => a.id - b.id),
      onLog: (listener) => scope.subscribe(() => this.#listen(scope, listener)),
      profile: (milliseconds, signal) => this.#profile(milliseconds, signal),
      prometheus: () =>
        prometheusText({
          bundles: handles().map((bundle) => [bundle, this.#ledgerOf(bundle)]),
          otherStalls: this.#app.ledger.totals.stalls,
        }),
    };
  }

  meterOf({ handle, source: { manifest } }: LinkedRevision): RevisionMeter {
    return new RevisionMeter(this.#ledgerOf(handle), manifest.version, manifest.folder, this.#surroundings);
  }

  loggerOf(activation: Activation, logger: Logger): Logger {
    return this.#journal.logger(meterIn(activation), logger);
  }

  starting(activation: Activation): void {
    const meter = meterIn(activation);
    const { ledger } = meter;
    const current = new Set(secretsOf(activation.manifest));
    const replaced = (this.#secrets.get(activation.handle) ?? []).filter((secret) => !current.has(secret));
    this.#secrets.set(activation.handle, [...replaced.slice(-KEPT_SECRETS), ...current]);
    meter.entry ??= ledger.addRevision(meter.version, meter.totals);
    meter.startSpan = this.#traces.begin(`start ${ledger.name}`, attributesOf(meter), this.#reloadSpans.get(ledger));
  }

  loaded(activation: Activation): void {
    meterIn(activation).phase = "starting";
  }

  started(activation: Activation, error?: BundleError): void {
    const meter = meterIn(activation);
    if (meter.startSpan) this.#endSpan(meter.startSpan, error);
    meter.startSpan = undefined;
    meter.startedAt = performance.now();
    if (meter.entry) meter.entry.status = error ? "failed" : "current";
    if (error) this.#journal.reported(meter, error);
    else {
      meter.phase = "running";
      this.#leaks.started(activation);
    }
  }

  handedOver(activation: Activation, state: unknown): void {
    this.#leaks.handedOver(meterIn(activation), state);
  }

  stopped(revision: LinkedRevision, overdue: Promise<void> | undefined): void {
    meterIn(revision).phase = "loading";
    this.#leaks.stopped(meterIn(revision), overdue);
  }

  dropped(revision: LinkedRevision, overdue: Promise<void> | undefined): void {
    const meter = meterIn(revision);
    const successor = meterOf(this.#state.catalog.of(revision)?.revision);
    const isRolledBack = (successor?.entry?.revision ?? Number.POSITIVE_INFINITY) < meter.revision;
    if (meter.entry?.status === "current") meter.entry.status = isRolledBack ? "failed" : "replaced";
    this.#leaks.dropped(meter, successor, overdue);
  }

  reloading(bundles: readonly BundleRecord[]): (error?: unknown) => void {
    const ledgers = bundles.map(({ handle }) => this.#ledgerOf(handle));
    const names = ledgers.map(({ name }) => name);
    const name = `reload ${names.length === 1 ? names[0] : `${names.length} bundles`}`;
    const span = names.length > 0 ? this.#traces.begin(name, { "bundlehost.bundles": names }) : undefined;
    if (span) for (const ledger of ledgers) this.#reloadSpans.set(ledger, span);
    return (error) => {
      for (const ledger of ledgers) this.#reloadSpans.delete(ledger);
      if (span) this.#endSpan(span, error);
      if (error instanceof BundleError) this.#reported(error);
    };
  }

  restarting({ handle, manifest }: BundleRecord): void {
    this.#ledgerOf(handle).mark("restart", manifest.version);
  }

  #bundles(): BundleRecord[] {
    return this.#state.catalog.all();
  }

  #ledgerOf(bundle: BundleIdentity): Ledger {
    const ledger = this.#ledgers.get(bundle) ?? new Ledger(bundle.name);
    this.#ledgers.set(bundle, ledger);
    return ledger;
  }

  #tick(): void {
    const at = Date.now();
    keep(this.#ticks, at, LIMITS.points);
    this.#app.ledger.tick(at);
    for (const { handle } of this.#bundles()) this.#ledgerOf(handle).tick(at);
  }

  #bundleEvent({ type, bundle, rollback }: BundleEvent): void {
    if (type === "RESOLVED" || type === "UNRESOLVED") this.#blame.forget();
    if (type === "UNINSTALLED") this.#secrets.delete(bundle);
    if (type === "UPDATED") this.#ledgerOf(bundle).mark(rollback ? "rollback" : "reload", bundle.version);
    const meter = meterOf(this.#state.catalog.bundles.get(bundle.id)?.revision);
    if (meter && type === "STARTED") this.#journal.write(meter, "info", "host", `started ${meter.version}`);
  }

  #reported(error: BundleError): void {
    const bundle = error.bundle === undefined ? undefined : this.#state.catalog.highest(error.bundle);
    if (!bundle) return;
    const { handle, revision } = bundle;
    const meter =
      meterOf(revision) ?? new RevisionMeter(this.#ledgerOf(handle), handle.version, undefined, this.#surroundings);
    this.#journal.reported(meter, error);
  }

  #stalled(duration: number, culprit: Culprit | undefined, isStarting: boolean): void {
    const meter = culprit?.meter ?? this.#app;
    const { ledger, revision } = meter;
    for (const { stalls } of [meter.totals, ledger.totals]) {
      stalls.count++;
      stalls.time += duration;
    }
    if (!culprit) return;
    const { location } = culprit;
    const message = `blocked the event loop for ${Math.round(duration)} ms${location ? `, at ${formatLocation(location)}` : ""}`;
    ledger.step.blocked += duration;
    keep(ledger.stalls, { at: Date.now(), revision, duration, location }, LIMITS.stalls);
    this.#journal.write(meter, "warn", "host", message);
    if (isStarting || Date.now() - (this.#warnedAt.get(ledger) ?? 0) < WARN_EVERY) return;
    this.#warnedAt.set(ledger, Date.now());
    this.#warn(message, { bundle: ledger.name });
  }

  #listen({ party }: Scope, listener: (line: LogLine) => void): () => void {
    const guarded = (line: LogLine): void => {
      try {
        listener(line);
      } catch (cause) {
        this.#state.report(callbackFailed(party, "a log listener", cause));
      }
    };
    this.#journal.listeners.add(guarded);
    return () => void this.#journal.listeners.delete(guarded);
  }

  async #profile(milliseconds: number, signal: AbortSignal | undefined): ReturnType<Monitor["profile"]> {
    if (!(typeof milliseconds === "number" && milliseconds > 0 && milliseconds <= LIMITS.profileMilliseconds))
      throw new BundleError(
        "PROFILE_INVALID",
        `a profile lasts more than 0 and at most ${LIMITS.profileMilliseconds / 1000} seconds`,
      );
    if (this.#profiling)
      throw new BundleError("PROFILE_BUSY", "a profile is being taken already", { fix: "ask again when it has ended" });
    this.#profiling = new AbortController();
    const either = AbortSignal.any([this.#profiling.signal, signal ?? []].flat());
    return takeProfile(milliseconds, either, this.#blame).finally(() => {
      this.#profiling = undefined;
    });
  }

  #endSpan(span: Span, error: unknown): void {
    if (error !== undefined) this.#traces.fail(span, this.#journal.describe(error));
    span.end();
  }

  #warn(message: string, fields: object = {}): void {
    this.#journal.echo(() => this.#state.environment.logger?.warn(fields, message));
  }
}

/** Monitoring is there before the first bundle, so every revision has a meter. */
function meterIn(owner: Activation | LinkedRevision): RevisionMeter {
  return meterOf(owner) as RevisionMeter;
}
