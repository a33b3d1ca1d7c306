import type { Span } from "@opentelemetry/api";
import type { LogLine } from "../lifecycle/monitor-types.js";
import type { LogLevel, Meter, TraceCarrier } from "../tasks/meter.js";
import { type Ledger, type RevisionEntry, Totals } from "./ledger.js";

/** What a meter needs of the rest of monitoring. */
export interface Surroundings {
  readonly traces: TraceCarrier;
  write(meter: RevisionMeter, level: LogLevel, source: LogLine["source"], text: string): void;
}

/** What monitoring knows of one revision. Sockets, timers and errors come to refer to it, so it refers to no code. */
export class RevisionMeter implements Meter {
  readonly ledger: Ledger;
  readonly version: string;
  /** Absent for a bundle that is defined in memory, and for the app. */
  readonly folder: string | undefined;
  readonly totals = new Totals();
  /** Present from its first start. */
  entry: RevisionEntry | undefined;
  /** `loading` also while it is stopped: what its modules open then lasts as long as the revision. */
  phase: "loading" | "starting" | "running" = "loading";
  /** The `performance.now()` at which its last start ended. */
  startedAt = 0;
  /** The span of its start, while that lasts. */
  startSpan: Span | undefined;
  readonly #surroundings: Surroundings;

  constructor(ledger: Ledger, version: string, folder: string | undefined, surroundings: Surroundings) {
    this.ledger = ledger;
    this.version = version;
    this.folder = folder;
    this.#surroundings = surroundings;
  }

  /** Its number; or, while its modules are evaluated ahead of its first start, the number that it is about to get. */
  get revision(): number {
    return this.entry?.revision ?? (this.ledger.revisions.at(-1)?.revision ?? 0) + 1;
  }

  get traces(): TraceCarrier {
    return this.#surroundings.traces;
  }

  printed(level: LogLevel, text: string): void {
    this.#surroundings.write(this, level, "console", text);
  }

  addThread(gauge: Int32Array): () => void {
    this.ledger.gauges.add(gauge);
    return () => void this.ledger.gauges.delete(gauge);
  }

  toString(): string {
    return `${this.ledger.name} ${this.version}`;
  }
}

/** The rest of the core knows a meter only by its interface. */
export function meterOf(owner: { readonly meter?: Meter | undefined } | undefined): RevisionMeter | undefined {
  return owner?.meter as RevisionMeter | undefined;
}
