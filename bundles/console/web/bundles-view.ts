import type { BundleView, Condition } from "../api.js";
import { h } from "./dom.js";
import { badge, bundleLink, controls, matches, startTime, table, type View } from "./parts.js";

const COUNTED: readonly Condition[] = ["running", "sleeping", "waiting", "failed", "stopped"];

export const bundlesView: View = {
  title: "Bundles",
  filter: ["Filter bundles", "Filter by name or state"],
  draw({ host, filter }) {
    const shown = host.bundles.filter(({ name, label, condition, state }) =>
      matches(filter, name, label, condition, state),
    );
    const tiles = COUNTED.map((condition) => tile(condition, host.bundles, filter));
    return [
      h("div", { class: "tiles", "data-key": "tiles" }, tiles),
      table("bundles", ["Bundle", "Version", "State", "Started", "Actions"], shown, row),
    ];
  },
};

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

function row(bundle: BundleView): HTMLElement {
  return h(
    "tr",
    { "data-key": bundle.id },
    h(
      "th",
      { scope: "row" },
      bundleLink(bundle),
      h("span", { class: "faint label" }, bundle.label),
      bundle.reason && h("p", { class: `reason ${bundle.condition}` }, bundle.reason),
    ),
    h("td", { class: "code" }, bundle.version),
    h("td", { class: "tight" }, badge(bundle.condition), h("span", { class: "state" }, bundle.state)),
    h("td", { class: "tight" }, startTime(bundle)),
    h("td", {}, controls(bundle)),
  );
}
