import type { BundleStatsView, History } from "../api.js";
import { type Child, h } from "./dom.js";
import { count, duration, numberCell, numberHeading, percent } from "./numbers.js";
import { table, time } from "./parts.js";

type Revision = History["revisions"][number];

/** With fewer finished calls, a difference between two revisions is mostly chance. */
const FEWEST_CALLS = 10;
/** A figure has changed if it is this many times the other, and differs by more than the noise. */
const FACTOR = 1.5;
const NOISE = { milliseconds: 1, shareOfErrors: 0.01 };

export function revisionsSection({ history: { revisions } }: BundleStatsView): Child {
  if (revisions.length === 0) return undefined;
  const numbers = ["Calls", "Errors", "p50", "p95", "Own time a call", "Stalls"].map(numberHeading);
  const row = (entry: Revision): HTMLElement => {
    const { revision, version, status, at, calls, latency, ownTime, stalls } = entry;
    const before = revisions.findLast((other) => other.revision < revision && isComparable(other));
    const ifCalled = (value: number): number | undefined => (finished(entry) > 0 ? value : undefined);
    return h(
      "tr",
      { "data-key": revision },
      h(
        "th",
        { scope: "row", class: "tight" },
        String(revision),
        h("span", { class: `badge label ${status}` }, status),
      ),
      h("td", { class: "code tight" }, version),
      h("td", { class: "tight" }, time(at)),
      numberCell(calls, count),
      numberCell(ifCalled(shareOfErrors(entry)), percent),
      [latency.p50, latency.p95, ownTime / finished(entry)].map((value) => numberCell(ifCalled(value), duration)),
      numberCell(stalls.count, count),
      h("td", {}, before ? comparison(entry, before) : h("span", { class: "faint" }, "–")),
    );
  };
  const columns = ["Revision", "Version", "Loaded", ...numbers, "Change"];
  return [h("h2", {}, "Revisions"), table("revisions", columns, revisions.toReversed(), row)];
}

function finished({ calls, inFlight }: Revision): number {
  return calls - inFlight;
}

function isComparable(revision: Revision): boolean {
  return finished(revision) >= FEWEST_CALLS;
}

function shareOfErrors(revision: Revision): number {
  return revision.errors / finished(revision);
}

function comparison(entry: Revision, before: Revision): Child {
  if (!isComparable(entry)) return h("span", { class: "faint tight" }, "too few calls to tell");
  const changes = [
    change(entry.latency.p50, before.latency.p50, NOISE.milliseconds, "slower", "faster"),
    change(shareOfErrors(entry), shareOfErrors(before), NOISE.shareOfErrors, "more errors", "fewer errors"),
  ].filter(Boolean);
  return [
    changes,
    h("span", { class: "faint tight" }, `${changes.length > 0 ? "than" : "like"} revision ${before.revision}`),
  ];
}

function change(now: number, then: number, noise: number, worse: string, better: string): Child {
  if (Math.abs(now - then) < noise || Math.max(now, then) < FACTOR * Math.min(now, then)) return undefined;
  return h("span", { class: `chip finding ${now > then ? "failed" : "running"}` }, now > then ? worse : better);
}
