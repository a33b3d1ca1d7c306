import type { BundleNumbers, BundleView, Condition, StatsView } from "../api.js";
import { type Column, columnsFor, headings, isShipped, type Row, sorted } from "./bundle-columns.js";
import { type Child, h } from "./dom.js";
import { findingChip, findingsOfAll, metricsHint } from "./findings.js";
import { numberCell } from "./numbers.js";
import {
  badge,
  bundleLink,
  button,
  controls,
  matches,
  redraw,
  sandboxMark,
  startTime,
  table,
  type View,
} from "./parts.js";
import { approvalNotice } from "./permissions.js";
import { profileControls, profileResult } from "./profile.js";
import { measured } from "./session.js";

const COUNTED: readonly Condition[] = ["running", "sleeping", "waiting", "failed", "stopped"];

let stats: StatsView | undefined;
let isUnfolded = false;

export const bundlesView: View = {
  title: "Bundles",
  filter: ["Filter bundles", "Filter by name, state or finding"],
  polls: true,
  async draw({ host, filter }) {
    const latest = await measured<StatsView>("stats").catch(() => stats);
    // A finding that came or went would move the table, and a click on Stop could hit another bundle.
    const isAiming = document.querySelector(".bundles .controls:hover") !== null;
    stats = latest && stats && isAiming ? withFindingsOf(stats, latest) : latest;
    const numbers = new Map<number, BundleNumbers>(stats?.bundles.map((each) => [each.id, each]));
    const all = host.bundles.map((bundle): Row => {
      const { findings = [], stats } = numbers.get(bundle.id) ?? {};
      return { ...bundle, findings, stats };
    });
    const found = all.filter(({ name, label, condition, state, shared, sandboxed, findings }) =>
      matches(
        filter,
        name,
        label,
        condition,
        state,
        shared && "shared",
        sandboxed && "sandboxed",
        ...findings.map(({ kind }) => kind),
      ),
    );
    const foldable = filter ? 0 : found.filter(isFoldable).length;
    const shown = foldable > 0 && !isUnfolded ? found.filter((row) => !isFoldable(row)) : found;
    const columns = columnsFor(all);
    const tiles = COUNTED.map((condition) => tile(condition, host.bundles, filter));
    return [
      h("div", { class: "tiles", "data-key": "tiles" }, tiles),
      host.bundles.map(approvalNotice),
      (host.refused ?? []).filter(({ id }) => id === undefined).map(({ name, reason }) => refusal(reason, name)),
      stats && [findingsOfAll(stats, profileControls()), profileResult(host)],
      table("bundles", headings(columns), sorted(shown), (row) => rows(row, columns)),
      foldable > 0 && fold(foldable),
      !stats && all.length > 0 && metricsHint(),
    ];
  },
};

function withFindingsOf(earlier: StatsView, latest: StatsView): StatsView {
  const findings = new Map(earlier.bundles.map((bundle) => [bundle.id, bundle.findings]));
  return { ...latest, bundles: latest.bundles.map((one) => ({ ...one, findings: findings.get(one.id) ?? [] })) };
}

function isFoldable(row: Row): boolean {
  return isShipped(row) && row.condition === "sleeping" && !row.refused && row.findings.length === 0;
}

function fold(count: number): HTMLElement {
  const toggle = (): void => {
    isUnfolded = !isUnfolded;
    redraw();
  };
  const text = `${isUnfolded ? "Hide" : "Show"} ${count} sleeping shipped ${count === 1 ? "bundle" : "bundles"}`;
  return button(text, "fold", toggle, { class: "fold", "aria-expanded": String(isUnfolded) });
}

function tile(condition: Condition, bundles: readonly BundleView[], filter: string): HTMLElement {
  const count = bundles.filter((bundle) => bundle.condition === condition).length;
  const pressed = filter === condition;
  return h(
    "button",
    {
      type: "button",
      class: `card tile ${count > 0 ? condition : ""}`,
      "data-filter": pressed ? "" : condition,
      "aria-pressed": String(pressed),
    },
    h("strong", {}, String(count)),
    ` ${condition}`,
  );
}

function refusal(reason: string, name = "it"): HTMLElement {
  return h("p", { class: "reason failed" }, `A change to ${name} was refused, and is not in effect:\n${reason}`);
}

function rows(bundle: Row, columns: readonly Column[]): Child {
  const { id, name, label, version, condition, state, reason, refused, started, findings, stats } = bundle;
  return [
    h(
      "tr",
      { "data-key": id },
      h(
        "th",
        { scope: "row" },
        bundleLink(bundle),
        sandboxMark(bundle),
        findings.map(findingChip),
        label !== name && h("div", { class: "faint small" }, label),
      ),
      h("td", { class: "code tight" }, version),
      h(
        "td",
        { class: "tight" },
        badge(condition),
        h("span", { class: "state" }, state),
        started && h("div", { class: "small" }, startTime(bundle)),
      ),
      columns.map(({ value, format }) => numberCell(stats && value(stats), format)),
      h("td", { "data-key": "controls" }, controls(bundle)),
    ),
    (reason || refused) &&
      h(
        "tr",
        { class: "why", "data-key": `why ${id}` },
        h(
          "td",
          { colspan: 4 + columns.length },
          reason && h("p", { class: `reason ${condition}` }, reason),
          refused && refusal(refused),
        ),
      ),
  ];
}
