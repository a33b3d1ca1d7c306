import type { BundleStatsView, Place, Totals } from "../api.js";
import { type Child, h } from "./dom.js";
import { count, duration, numberCell, numberHeading, size } from "./numbers.js";
import { table, time } from "./parts.js";

export function overview({ stats }: BundleStatsView): HTMLElement {
  const { calls, inFlight, errors, ownErrors, latency, ownTime, held, reloads, rollbacks, restarts, memory } = stats;
  const figure = (title: string, value: string, note: string): HTMLElement =>
    h(
      "li",
      { class: "card" },
      h("p", { class: "faint" }, title),
      h("strong", {}, value),
      h("p", { class: "help" }, note),
    );
  return h(
    "ul",
    { class: "figures", "aria-label": "Numbers since it was installed", "data-key": "figures" },
    figure("Calls", count(calls), `${count(inFlight)} in flight`),
    figure("Errors", count(errors), `${count(ownErrors)} of its own`),
    figure("Latency, p95", duration(latency.p95), `p50 ${duration(latency.p50)}, p99 ${duration(latency.p99)}`),
    figure("Own time", duration(ownTime), `${duration(stats.time)} with nested calls`),
    figure("Reloads", count(reloads), `${count(rollbacks)} undone; restarts: ${count(restarts)}`),
    figure(
      "Held calls",
      count(held.calls),
      held.calls > 0 ? `waited ${duration(held.time)} in all` : "by a reload or a start",
    ),
    memory !== undefined && figure("Memory", size(memory), "of its own thread"),
  );
}

/** Its errors, leaks and stalls, each with the newest first. */
export function troubles({ stats, history }: BundleStatsView): HTMLElement {
  const errors = history.errors.map((error) => {
    const notes = [error.service, error.code, error.count > 1 && `${count(error.count)} times`];
    return entry(`${error.service} ${error.message}`, error, error.message, notes);
  });
  const leaks = stats.leaks.map((leak) => entry(`${leak.at} ${leak.what}`, leak, leak.what, [leak.version]));
  const stalls = history.stalls.map((stall) =>
    entry(String(stall.at), stall, `blocked the event loop for ${duration(stall.duration)}`),
  );
  return h(
    "div",
    { class: "troubles", "data-key": "troubles" },
    list("Recent errors", "failing", errors),
    list("Leaks", "leaking", leaks),
    list("Stalls", "blocking", stalls),
  );
}

function list(title: string, tone: string, entries: readonly HTMLElement[]): HTMLElement {
  return h(
    "section",
    { class: `card padded ${tone}`, "aria-label": title },
    h("h2", {}, title),
    entries.length > 0 ? h("ul", { tabindex: 0 }, entries.toReversed()) : h("p", { class: "faint" }, "None."),
  );
}

function entry(
  key: string,
  { at, revision, location }: { readonly at: number; readonly revision: number; readonly location?: Place },
  text: string,
  notes: readonly (string | false | undefined)[] = [],
): HTMLElement {
  const place = location && [location.file, location.line, location.column].filter(Boolean).join(":");
  return h(
    "li",
    { "data-key": `${revision} ${key}` },
    h("p", { class: "reason" }, text),
    h("p", { class: "help" }, time(at), ["", `revision ${revision}`, ...notes.filter(Boolean)].join(" · ")),
    place && h("p", { class: "help" }, place),
  );
}

export function callsSection({ stats }: BundleStatsView): Child {
  if (stats.services.length === 0) return undefined;
  const numbers = ["Calls", "Errors", "In flight", "p50", "p95", "p99", "Own time"].map(numberHeading);
  return [h("h2", {}, "Calls"), table("calls", ["Service or hook", ...numbers], stats.services, callsRow)];
}

function callsRow({ name, hook, calls, errors, inFlight, latency, ownTime }: Totals["services"][number]): HTMLElement {
  return h(
    "tr",
    { "data-key": `${hook} ${name}` },
    h("th", { scope: "row" }, name, hook && h("span", { class: "chip" }, "hook")),
    [calls, errors, inFlight].map((value) => numberCell(value, count)),
    [latency.p50, latency.p95, latency.p99, ownTime].map((value) => numberCell(value || undefined, duration)),
  );
}
