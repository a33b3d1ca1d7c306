// What the routes of monitoring send, as JSON. The types of the core are repeated, as api.ts explains.
// Durations are in milliseconds, sizes in bytes, and each `at` is as `Date.now()` gives it.

export interface CallNumbers {
  readonly calls: number;
  readonly errors: number;
  readonly ownErrors: number;
  readonly inFlight: number;
  readonly latency: { readonly mean: number; readonly p50: number; readonly p95: number; readonly p99: number };
  readonly time: number;
  readonly ownTime: number;
}

export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

export interface Totals extends CallNumbers {
  readonly services: readonly (CallNumbers & { readonly name: string; readonly hook: boolean })[];
  readonly held: { readonly calls: number; readonly time: number };
  readonly stalls: { readonly count: number; readonly time: number };
}

export interface RecentError {
  readonly at: number;
  readonly revision: number;
  readonly count: number;
  readonly message: string;
  readonly service?: string;
  readonly code?: string;
  readonly location?: Place;
}

export interface Numbers extends Totals {
  readonly recent: CallNumbers & { readonly seconds: number; readonly blocked: number };
  readonly reloads: number;
  readonly rollbacks: number;
  readonly restarts: number;
  readonly memory?: number;
  readonly lastError?: RecentError;
  readonly leaks: readonly {
    readonly at: number;
    readonly revision: number;
    readonly version: string;
    readonly kind: "memory" | "server" | "socket" | "interval" | "listener";
    readonly what: string;
    readonly location?: Place;
  }[];
}

export interface History {
  readonly revisions: readonly (Totals & {
    readonly revision: number;
    readonly version: string;
    readonly at: number;
    readonly status: "current" | "replaced" | "failed";
  })[];
  readonly points: readonly (Pick<CallNumbers, "calls" | "errors" | "inFlight" | "latency" | "ownTime"> & {
    readonly at: number;
    readonly blocked: number;
    readonly memory?: number;
  })[];
  readonly marks: readonly {
    readonly at: number;
    readonly type: "reload" | "rollback" | "restart";
    readonly version: string;
  }[];
  readonly errors: readonly RecentError[];
  readonly stalls: readonly {
    readonly at: number;
    readonly revision: number;
    readonly duration: number;
    readonly location?: Place;
  }[];
}

/** Something that an operator should look at. */
export interface Finding {
  readonly kind: "failing" | "blocking" | "leaking" | "slow";
  readonly text: string;
}

export interface BundleNumbers {
  readonly id: number;
  readonly name: string;
  readonly version: string;
  readonly condition: string;
  readonly shipped: boolean;
  readonly findings: readonly Finding[];
  readonly stats: Numbers;
}

export interface StatsView {
  readonly at: number;
  /** Of the whole process. */
  readonly memory: { readonly rss: number; readonly heap: number };
  /** Those with findings first, then the app's before the shipped ones, then by their recent own time. */
  readonly bundles: readonly BundleNumbers[];
}

export interface BundleStatsView extends BundleNumbers {
  readonly history: History;
}

export interface BundleLogLine {
  readonly id: number;
  readonly at: number;
  readonly bundle: string;
  readonly revision: number;
  readonly level: "debug" | "info" | "warn" | "error";
  readonly source: "log" | "console" | "host";
  readonly text: string;
}

export interface ProfileView {
  readonly duration: number;
  readonly bundles: readonly { readonly name: string; readonly time: number }[];
  readonly cpuprofile: object;
}
