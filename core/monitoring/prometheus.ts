import type { Metric, Registry } from "prom-client";
import { lazyLibrary } from "../files/lazy.js";
import type { Bundle } from "../lifecycle/types.js";
import type { Ledger, NamedTally } from "./ledger.js";

/** The registry alone, which writes the format. The numbers are ours, as prom-client's counters cost more than a call. */
const registryClass = lazyLibrary<typeof Registry>("prom-client/lib/registry.js");

/** Each bucket ends at two to this power of seconds, where one of a tally's buckets ends too. */
const POWERS = [-12, -10, -8, -6, -4, -2, 0, 2, 4];

type Labels = Readonly<Record<string, string | number>>;

interface Value {
  readonly labels: Labels;
  readonly value: number;
  readonly metricName?: string;
}

export interface Exposed {
  readonly bundles: readonly (readonly [Bundle, Ledger])[];
  /** The stalls that were no bundle's. */
  readonly otherStalls: { readonly count: number; readonly time: number };
}

export function prometheusText({ bundles, otherStalls }: Exposed): Promise<string> {
  const registry = new (registryClass())();
  const add = (name: string, type: string, help: string, values: readonly Value[]): void => {
    const metric = { name: `bundlehost_${name}`, type, help, values };
    registry.registerMetric({ name: metric.name, get: () => metric } as unknown as Metric);
  };
  // Two versions of a bundle can be installed side by side.
  const all = bundles.map(([bundle, ledger]) => ({ bundle, ledger, labels: { bundle: bundle.name, id: bundle.id } }));
  const rows = all.flatMap(({ ledger, labels }) =>
    [...ledger.totals.tallies.values()].map((tally) => ({
      tally,
      labels: { ...labels, kind: tally.hook ? "hook" : "service", service: tally.name },
    })),
  );
  const ofBundles = (read: (ledger: Ledger) => number | undefined): Value[] =>
    all.flatMap(({ ledger, labels }) => {
      const value = read(ledger);
      return value === undefined ? [] : [{ labels, value }];
    });
  const ofRows = (read: (tally: NamedTally) => number): Value[] =>
    rows.map(({ tally, labels }) => ({ labels, value: read(tally) }));
  const ofNoBundle = (value: number): Value => ({ labels: { bundle: "(other)", id: "" }, value });

  const info = all.map(({ bundle: { version, condition }, ledger, labels }) => {
    const revision = ledger.revisions.findLast(({ status }) => status === "current")?.revision ?? 0;
    return { labels: { ...labels, version, revision, condition }, value: 1 };
  });
  add("bundle_info", "gauge", "An installed bundle, with its version, revision and condition.", info);
  add(
    "calls_total",
    "counter",
    "Calls that have begun.",
    ofRows(({ calls }) => calls),
  );
  add(
    "call_errors_total",
    "counter",
    "Calls that have failed.",
    ofRows(({ errors }) => errors),
  );
  add(
    "call_own_errors_total",
    "counter",
    "Calls that have failed, but not with a nested call's error.",
    ofRows(({ ownErrors }) => ownErrors),
  );
  add(
    "calls_in_flight",
    "gauge",
    "Calls under way.",
    ofRows(({ inFlight }) => inFlight),
  );
  add(
    "call_duration_seconds",
    "histogram",
    "How long calls took.",
    rows.flatMap(({ tally, labels }) => histogram(tally, labels)),
  );
  add(
    "call_own_seconds_total",
    "counter",
    "The time of calls, less that of their nested calls.",
    ofRows(({ ownTime }) => ownTime / 1000),
  );
  add(
    "held_calls_total",
    "counter",
    "Calls that waited for a reload or a start.",
    ofBundles(({ totals }) => totals.held.calls),
  );
  add(
    "held_seconds_total",
    "counter",
    "The sum of those waits.",
    ofBundles(({ totals }) => totals.held.time / 1000),
  );
  add(
    "reloads_total",
    "counter",
    "Reloads, with those that were rolled back.",
    ofBundles(({ counts }) => counts.reload),
  );
  add(
    "rollbacks_total",
    "counter",
    "Reloads that were rolled back.",
    ofBundles(({ counts }) => counts.rollback),
  );
  add(
    "restarts_total",
    "counter",
    "Restarts after crashes.",
    ofBundles(({ counts }) => counts.restart),
  );
  add("stalls_total", "counter", "Stalls of the event loop.", [
    ...ofBundles(({ totals }) => totals.stalls.count),
    ofNoBundle(otherStalls.count),
  ]);
  add("stall_seconds_total", "counter", "The time of those stalls.", [
    ...ofBundles(({ totals }) => totals.stalls.time / 1000),
    ofNoBundle(otherStalls.time / 1000),
  ]);
  add(
    "leaks",
    "gauge",
    "What stopped and replaced revisions have left behind.",
    ofBundles((ledger) => ledger.presentLeaks().length),
  );
  add(
    "memory_bytes",
    "gauge",
    "The memory of a worker or a sandbox.",
    ofBundles(({ memory }) => memory),
  );
  return registry.metrics();
}

function histogram(tally: NamedTally, labels: Labels): Value[] {
  const part = (suffix: string, value: number, more?: Labels): Value => ({
    metricName: `bundlehost_call_duration_seconds_${suffix}`,
    labels: { ...labels, ...more },
    value,
  });
  return [
    ...POWERS.map((power) => part("bucket", tally.upTo(power), { le: 2 ** power })),
    part("bucket", tally.timed, { le: "+Inf" }),
    part("sum", tally.time / 1000),
    part("count", tally.timed),
  ];
}
