import type { BundleHistory, BundleStats, LogLine } from "../lifecycle/monitor-types.js";
import { keep, LIMITS, shortened } from "./limits.js";
import { Tally } from "./tally.js";

type Entry<K extends keyof BundleHistory> = BundleHistory[K][number];
export type Leak = BundleStats["leaks"][number];

/** Steps after which the older half of the recent numbers is dropped. */
const STEPS_PER_HALF = 30_000 / LIMITS.step;
const OTHER = "(other)";

/** The numbers of one service or hook. */
export class NamedTally extends Tally {
  readonly name: string;
  readonly hook: boolean;

  constructor(name: string, hook: boolean) {
    super();
    this.name = name;
    this.hook = hook;
  }
}

/** The numbers of a bundle, or of one of its revisions. */
export class Totals {
  readonly held = { calls: 0, time: 0 };
  readonly stalls = { count: 0, time: 0 };
  readonly tallies = new Map<string, NamedTally>();

  /** Names can be made from users' text, so those past the limit share one tally. */
  tallyOf(given: string, hook: boolean): NamedTally {
    const keyOf = (name: string): string => `${hook} ${name}`;
    const short = shortened(given, LIMITS.nameLength);
    const name = this.tallies.has(keyOf(short)) || this.tallies.size < LIMITS.names ? short : OTHER;
    const tally = this.tallies.get(keyOf(name)) ?? new NamedTally(name, hook);
    this.tallies.set(keyOf(name), tally);
    return tally;
  }

  stats(): Omit<Entry<"revisions">, "revision" | "version" | "at" | "status"> {
    const tallies = [...this.tallies.values()];
    return {
      ...Tally.sum(tallies).stats(),
      services: tallies.map((tally) => ({ name: tally.name, hook: tally.hook, ...tally.stats() })),
      held: { ...this.held },
      stalls: { ...this.stalls },
    };
  }
}

/** The numbers of a stretch of time. */
class Period extends Tally {
  readonly since = performance.now();
  blocked = 0;
}

export interface RevisionEntry {
  readonly revision: number;
  readonly version: string;
  readonly at: number;
  readonly totals: Totals;
  status: Entry<"revisions">["status"];
}

/** All that monitoring knows of one bundle. It is plain data, and each of its lists has a limit. */
export class Ledger {
  readonly name: string;
  readonly totals = new Totals();
  readonly counts = { reload: 0, rollback: 0, restart: 0 };
  readonly gauges = new Set<Int32Array>();
  readonly lines: LogLine[] = [];
  readonly errors: Entry<"errors">[] = [];
  readonly stalls: Entry<"stalls">[] = [];
  /** Each with the test of whether it is still there. */
  readonly leaks = new Map<Leak, () => boolean>();
  readonly revisions: RevisionEntry[] = [];
  /** What has happened since the last point. */
  step = new Period();
  /** Of the steps in which something happened. */
  readonly #points: Entry<"points">[] = [];
  readonly #marks: Entry<"marks">[] = [];
  #older: Period | undefined;
  #newer = new Period();
  #steps = 0;

  constructor(name: string) {
    this.name = name;
  }

  get memory(): number | undefined {
    if (this.gauges.size === 0) return undefined;
    return [...this.gauges].reduce((sum, gauge) => sum + Atomics.load(gauge, 0) * 1024, 0);
  }

  get inFlight(): number {
    let sum = 0;
    for (const tally of this.totals.tallies.values()) sum += tally.inFlight;
    return sum;
  }

  addRevision(version: string, totals: Totals): RevisionEntry {
    const revision = (this.revisions.at(-1)?.revision ?? 0) + 1;
    const entry: RevisionEntry = { revision, version, at: Date.now(), totals, status: "current" };
    // After many failed updates, the oldest is the one that runs.
    if (this.revisions.push(entry) > LIMITS.revisions)
      this.revisions.splice(this.revisions[0]?.status === "current" ? 1 : 0, 1);
    return entry;
  }

  mark(type: Entry<"marks">["type"], version: string): void {
    this.counts[type]++;
    keep(this.#marks, { at: Date.now(), type, version }, LIMITS.marks);
  }

  /** Ends the step. */
  tick(at: number): void {
    const { step, memory, inFlight } = this;
    if (step.calls || step.timed || step.errors || step.blocked || inFlight || memory) {
      const { calls, errors, latency, ownTime } = step.stats();
      keep(
        this.#points,
        { at, calls, errors, inFlight, latency, ownTime, blocked: step.blocked, memory },
        LIMITS.points,
      );
      this.#newer.add(step);
      this.#newer.blocked += step.blocked;
      this.step = new Period();
    }
    if (++this.#steps % STEPS_PER_HALF === 0) [this.#older, this.#newer] = [this.#newer, new Period()];
  }

  stats(): BundleStats {
    const totals = this.totals.stats();
    const periods = [this.#older ?? [], this.#newer, this.step].flat();
    const seconds = (performance.now() - (this.#older ?? this.#newer).since) / 1000;
    const blocked = periods.reduce((sum, period) => sum + period.blocked, 0);
    return {
      ...totals,
      recent: { ...Tally.sum(periods).stats(), inFlight: totals.inFlight, seconds, blocked },
      reloads: this.counts.reload,
      rollbacks: this.counts.rollback,
      restarts: this.counts.restart,
      memory: this.memory,
      lastError: this.errors.at(-1),
      leaks: this.presentLeaks(),
    };
  }

  presentLeaks(): Leak[] {
    for (const [leak, isThere] of this.leaks) if (!isThere()) this.leaks.delete(leak);
    return [...this.leaks.keys()];
  }

  /** `ticks` are the times of the host's latest steps. */
  history(ticks: readonly number[]): BundleHistory {
    const points = new Map(this.#points.map((point) => [point.at, point]));
    const { latency } = new Tally().stats();
    const quiet = { calls: 0, errors: 0, inFlight: 0, latency, ownTime: 0, blocked: 0, memory: undefined };
    return {
      revisions: this.revisions.map(({ totals, ...entry }) => ({ ...entry, ...totals.stats() })),
      points: ticks.map((at) => points.get(at) ?? { at, ...quiet }),
      marks: [...this.#marks],
      errors: [...this.errors],
      stalls: [...this.stalls],
    };
  }
}
