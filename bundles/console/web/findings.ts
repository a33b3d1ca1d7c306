import type { BundleNumbers, Finding, StatsView } from "../api.js";
import { type Child, h } from "./dom.js";
import { size } from "./numbers.js";
import { bundleLink } from "./parts.js";

/** More would push the table out of sight, and its rows show the rest. */
const MOST_FINDINGS = 12;
const WORST_FIRST: readonly Finding["kind"][] = ["failing", "blocking", "leaking", "slow"];

export function findingChip({ kind }: Finding): HTMLElement {
  return h("span", { class: `chip finding ${kind}` }, kind);
}

export function findingsOfAll({ bundles, memory }: StatsView, controls: Child): HTMLElement {
  // The host's order changes with the load.
  const all = bundles
    .toSorted((a, b) => a.name.localeCompare(b.name, "en"))
    .flatMap((bundle) => bundle.findings.map((finding) => ({ bundle, finding })))
    .sort((a, b) => WORST_FIRST.indexOf(a.finding.kind) - WORST_FIRST.indexOf(b.finding.kind))
    .map(({ bundle, finding }) => card(bundle, finding, bundleLink(bundle)));
  return h(
    "section",
    { "data-key": "findings" },
    h(
      "div",
      { class: "heading" },
      h("h2", {}, "Findings"),
      h("p", { class: "faint" }, all.length === 0 && "No bundle is slow, failing, blocking or leaking."),
      h("p", { class: "help" }, `The process has ${size(memory.rss)}, with a heap of ${size(memory.heap)}.`),
      controls,
    ),
    all.length > 0 && h("ul", { class: "findings", "aria-label": "Findings" }, all.slice(0, MOST_FINDINGS)),
    all.length > MOST_FINDINGS &&
      h("p", { class: "more" }, `The first ${MOST_FINDINGS} of ${all.length}. The table marks all of them.`),
  );
}

export function findingsOfOne(bundle: BundleNumbers): Child {
  const cards = bundle.findings.map((finding) => card(bundle, finding));
  return cards.length > 0 && h("ul", { class: "findings", "aria-label": "Findings" }, cards);
}

function card({ id }: BundleNumbers, finding: Finding, link?: HTMLElement): HTMLElement {
  return h(
    "li",
    { class: `card ${finding.kind}`, "data-key": `${id} ${finding.kind}` },
    h("p", {}, link, findingChip(finding)),
    h("p", {}, finding.text),
  );
}

export function metricsHint(): HTMLElement {
  return h(
    "p",
    { class: "help hint", "data-key": "hint" },
    "Metrics are off. For numbers, charts and logs, give createHost the option ",
    h("code", {}, "metrics: true"),
    ", or start bundlehost run without ",
    h("code", {}, "--no-metrics"),
    ".",
  );
}
