import type { Span } from "@opentelemetry/api";
import type { Measured, Measurement, Origin, Recorder } from "../tasks/meter.js";
import type { Journal } from "./journal.js";
import type { Ledger, NamedTally } from "./ledger.js";
import { LIMITS } from "./limits.js";
import { meterOf, type RevisionMeter } from "./revision-meter.js";
import type { Traces } from "./traces.js";

/** Of the calls past the limit, one in this many is timed, on average. */
const SAMPLING = 32;
const NO_ERROR = Symbol();

/** Where the numbers of one registered service go. */
class Row {
  readonly meter: RevisionMeter;
  readonly ledger: Ledger;
  readonly ofRevision: NamedTally;
  readonly ofBundle: NamedTally;
  #step: object | undefined;
  #timedInStep = 0;
  /** The calls until the next that is timed, and how many that one stands for. */
  #left = 1;
  #weight = 1;

  constructor(meter: RevisionMeter, name: string, hook: boolean) {
    this.meter = meter;
    this.ledger = meter.ledger;
    this.ofBundle = meter.ledger.totals.tallyOf(name, hook);
    this.ofRevision = meter.totals.tallyOf(this.ofBundle.name, hook);
  }

  enter(): void {
    this.ofRevision.calls++;
    this.ofRevision.inFlight++;
    this.ofBundle.calls++;
    this.ofBundle.inFlight++;
    this.ledger.step.calls++;
  }

  leave(): void {
    this.ofRevision.inFlight--;
    this.ofBundle.inFlight--;
  }

  /**
   * How many calls the next one's duration stands for; 0 if it is not timed. Reading the clock twice costs a quarter of
   * an empty call, so a service that is called very often is timed at random gaps.
   */
  weigh(): number {
    const { step } = this.ledger;
    if (this.#step !== step) {
      this.#step = step;
      this.#timedInStep = 0;
      this.#weight -= this.#left - 1;
    } else if (--this.#left > 0) return 0;
    const weight = this.#weight;
    const gap = ++this.#timedInStep < LIMITS.timedCalls ? 1 : 1 + Math.floor(Math.random() * (2 * SAMPLING - 1));
    this.#left = this.#weight = gap;
    return weight;
  }

  get tallies(): readonly Pick<NamedTally, "errors" | "ownErrors" | "record">[] {
    return [this.ofRevision, this.ofBundle, this.ledger.step];
  }
}

/** The clock of a call that is timed, or that is nested in one. */
class Stopwatch {
  readonly weight: number;
  readonly began = performance.now();
  /** The time for which nested calls were under way. Those that overlap count once. */
  nested = 0;
  #outer: Stopwatch | undefined;
  #open = 0;
  #openSince = 0;

  constructor(weight: number, outer: Stopwatch | undefined) {
    this.weight = weight;
    this.#outer = outer;
    if (outer && outer.#open++ === 0) outer.#openSince = this.began;
  }

  /** A nested call was held, before it had a clock of its own. */
  waited(time: number): void {
    if (this.#open === 0) this.nested += time;
  }

  /** Gives the call's duration. */
  stop(): number {
    const now = performance.now();
    const outer = this.#outer;
    if (outer && --outer.#open === 0) outer.nested += now - outer.#openSince;
    if (this.#open > 0) this.nested += now - this.#openSince;
    return now - this.began;
  }
}

class Measuring implements Measurement {
  stopwatch: Stopwatch | undefined;
  within: Measurement["within"];
  readonly #recorder: CallRecorder;
  readonly #row: Row | undefined;
  #outer: Measuring | undefined;
  #isOver = false;
  /** What a nested call has last failed with. */
  #nestedError: unknown = NO_ERROR;
  #span: Span | undefined;
  /** For a callback that has several services. */
  declare shared?: readonly Row[];

  constructor(recorder: CallRecorder, row: Row | undefined, origin: Origin | undefined) {
    const outer = origin?.measurement as Measuring | undefined;
    const weight = row ? row.weigh() : 0;
    this.#recorder = recorder;
    this.#row = row;
    this.#outer = outer;
    if (weight > 0 || outer?.stopwatch) this.stopwatch = new Stopwatch(weight, outer?.stopwatch);
  }

  trace(traces: Traces, span: Span): void {
    this.#span = span;
    this.within = (code) => traces.activate(span, code);
  }

  fail(error: unknown): void {
    const { journal, traces } = this.#recorder;
    const row = this.#row;
    const outer = this.#outer;
    const isOwn = error !== this.#nestedError;
    if (outer && !outer.#isOver) outer.#nestedError = error;
    if (this.#span) traces.fail(this.#span, journal.describe(error));
    if (!row) return;
    for (const tally of row.tallies) {
      tally.errors++;
      if (isOwn) tally.ownErrors++;
    }
    if (isOwn) journal.failed(row.meter, error, row.ofBundle.name);
  }

  end(): void {
    this.#row?.leave();
    if (this.stopwatch) this.#record(this.stopwatch);
    if (this.shared) for (const row of this.shared) row.leave();
    this.#span?.end();
    // A socket that was opened in the call refers to this, and an error refers to the code that threw it.
    this.#isOver = true;
    this.#nestedError = NO_ERROR;
    this.#outer = this.stopwatch = this.#span = this.within = undefined;
  }

  #record(stopwatch: Stopwatch): void {
    const time = stopwatch.stop();
    if (stopwatch.weight === 0) return;
    const ownTime = Math.max(0, time - stopwatch.nested);
    for (const tally of this.#row?.tallies ?? []) tally.record(time, ownTime, stopwatch.weight);
  }
}

/** Counts, times and traces the calls of one host. */
export class CallRecorder implements Recorder {
  readonly app: RevisionMeter;
  readonly journal: Journal;
  readonly traces: Traces;

  constructor(app: RevisionMeter, journal: Journal, traces: Traces) {
    this.app = app;
    this.journal = journal;
    this.traces = traces;
  }

  begin(kind: "use" | "hook", service: Measured, origin: Origin | undefined): Measurement {
    const row = (service.row as Row | undefined) ?? this.#rowOf(service, kind === "hook");
    const measuring = new Measuring(this, row, origin);
    row.enter();
    if (this.traces.isOn) this.#trace(measuring, kind, row, origin);
    return measuring;
  }

  beginShared(services: readonly Measured[], origin: Origin | undefined): Measurement {
    const measuring = new Measuring(this, undefined, origin);
    measuring.shared = services.map((service) => (service.row as Row | undefined) ?? this.#rowOf(service, false));
    for (const row of measuring.shared) row.enter();
    const name = measuring.shared[0]?.ofBundle.name;
    if (name !== undefined && this.traces.isOn) {
      const bundles = measuring.shared.map(({ ledger }) => ledger.name);
      const attributes = { "bundlehost.service": name, "bundlehost.bundles": bundles };
      measuring.trace(this.traces, this.traces.begin(`useAll ${name}`, attributes, startAround(origin)) as Span);
    }
    return measuring;
  }

  held(services: readonly Measured[], since: number, origin: Origin | undefined): void {
    const time = performance.now() - since;
    (origin?.measurement as Measuring | undefined)?.stopwatch?.waited(time);
    for (const meter of new Set(services.map(({ owner }) => meterOf(owner)))) {
      // Of several providers, the call has waited for those that have started since.
      if (!meter || (services.length > 1 && meter.startedAt < since)) continue;
      for (const { held } of [meter.totals, meter.ledger.totals]) {
        held.calls++;
        held.time += time;
      }
    }
  }

  #rowOf(service: Measured, hook: boolean): Row {
    const row = new Row(meterOf(service.owner) ?? this.app, service.name, hook);
    service.row = row;
    return row;
  }

  #trace(measuring: Measuring, kind: string, { meter, ofBundle }: Row, origin: Origin | undefined): void {
    const attributes = { ...attributesOf(meter), "bundlehost.service": ofBundle.name };
    measuring.trace(
      this.traces,
      this.traces.begin(`${kind} ${ofBundle.name}`, attributes, startAround(origin)) as Span,
    );
  }
}

/** A start's span is never the active one, or every request to a server that the start has opened would be part of it. */
function startAround(origin: Origin | undefined): Span | undefined {
  return origin?.measurement ? undefined : meterOf(origin)?.startSpan;
}

export function attributesOf({ ledger, version, entry }: RevisionMeter): Record<string, string | number> {
  const bundle = { "bundlehost.bundle": ledger.name };
  return entry ? { ...bundle, "bundlehost.version": version, "bundlehost.revision": entry.revision } : bundle;
}
