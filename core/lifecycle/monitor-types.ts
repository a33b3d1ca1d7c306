import type { Location } from "../errors/bundle-error.js";
import type { BundleIdentity } from "../services/types.js";

// Durations are in milliseconds, sizes in bytes, and each `at` is as `Date.now()` gives it. All of it is plain data.

/** The calls to a bundle's services through `use` and `useAll`, and to its listeners. */
export interface CallStats {
  /** Those that have begun. */
  readonly calls: number;
  readonly errors: number;
  /** The errors that did not come out of a nested call. */
  readonly ownErrors: number;
  readonly inFlight: number;
  readonly latency: { readonly mean: number; readonly p50: number; readonly p95: number; readonly p99: number };
  /** The sum of the calls' durations. */
  readonly time: number;
  /** That, less the time for which a nested call was under way. */
  readonly ownTime: number;
}

/** Since the bundle was installed. */
export interface BundleStats extends CallStats {
  /** The last 30 to 60 seconds. */
  readonly recent: CallStats & { readonly seconds: number; readonly blocked: number };
  readonly services: readonly (CallStats & { readonly name: string; readonly hook: boolean })[];
  readonly reloads: number;
  readonly rollbacks: number;
  /** After crashes of its worker or sandbox. */
  readonly restarts: number;
  /** The calls that had to wait for its reload or start, and the sum of their waits. */
  readonly held: { readonly calls: number; readonly time: number };
  /** How often and how long it has blocked the event loop. */
  readonly stalls: { readonly count: number; readonly time: number };
  /** What its worker or sandbox uses. */
  readonly memory: number | undefined;
  readonly lastError: BundleHistory["errors"][number] | undefined;
  /** What its stopped and replaced revisions have left behind, and is still there. */
  readonly leaks: readonly {
    readonly at: number;
    readonly revision: number;
    readonly version: string;
    readonly kind: "memory" | "server" | "socket" | "interval" | "listener";
    readonly what: string;
    readonly location?: Location | undefined;
  }[];
}

/** Each list has the oldest first. */
export interface BundleHistory {
  /** The last ten that were started. They are numbered from 1. */
  readonly revisions: readonly (CallStats &
    Pick<BundleStats, "services" | "held" | "stalls"> & {
      readonly revision: number;
      readonly version: string;
      readonly at: number;
      readonly status: "current" | "replaced" | "failed";
    })[];
  /** Five minutes, in steps of two seconds. Each has what happened in the step that ended `at`. */
  readonly points: readonly (Pick<CallStats, "calls" | "errors" | "inFlight" | "latency" | "ownTime"> & {
    readonly at: number;
    readonly blocked: number;
    readonly memory: number | undefined;
  })[];
  readonly marks: readonly {
    readonly at: number;
    readonly type: "reload" | "rollback" | "restart";
    readonly version: string;
  }[];
  /** Errors that read alike are one entry, with the time of the last. */
  readonly errors: readonly {
    readonly at: number;
    readonly revision: number;
    readonly count: number;
    readonly message: string;
    /** The service or hook whose call failed. Absent for an error that the host reported. */
    readonly service?: string | undefined;
    readonly code?: string | undefined;
    readonly location?: Location | undefined;
  }[];
  readonly stalls: readonly {
    readonly at: number;
    readonly revision: number;
    readonly duration: number;
    readonly location?: Location | undefined;
  }[];
}

export interface LogLine {
  /** Counts up through all of a host's lines. */
  readonly id: number;
  readonly at: number;
  readonly bundle: string;
  readonly revision: number;
  readonly level: "debug" | "info" | "warn" | "error";
  /** `context.log`, `console`, or what the host says about the bundle. */
  readonly source: "log" | "console" | "host";
  readonly text: string;
}

/** What a host with `metrics: true` knows, beside each bundle's `stats`. */
export interface Monitor {
  history(bundle: BundleIdentity): BundleHistory;
  /** The last lines of one bundle, or of all, oldest first. */
  logs(bundle?: BundleIdentity): LogLine[];
  /** Returns the function that removes the listener. */
  onLog(listener: (line: LogLine) => void): () => void;
  /** Samples the host's thread for that long, or until the signal or the host's stop ends that. */
  profile(
    milliseconds: number,
    signal?: AbortSignal,
  ): Promise<{
    readonly duration: number;
    /** Most time first. `(app)`, `(host)`, `(gc)` and `(idle)` have what is no bundle's. */
    readonly bundles: readonly { readonly name: string; readonly time: number }[];
    /** As JSON in a `.cpuprofile` file, Chrome's tools open it. */
    readonly cpuprofile: object;
  }>;
  /** All numbers, in Prometheus's text format. */
  prometheus(): Promise<string>;
}
