import type { BundleView, Condition } from "../api.js";
import { type Child, h } from "./dom.js";
import { badge, bundleLink, controls, matches, sandboxMark, startTime, table, type View } from "./parts.js";
import { approvalNotice } from "./permissions.js";

const COUNTED: readonly Condition[] = ["running", "sleeping", "waiting", "failed", "stopped"];

export const bundlesView: View = {
  title: "Bundles",
  filter: ["Filter bundles", "Filter by name or state"],
  draw({ host, filter }) {
    const shown = host.bundles.filter(({ name, label, condition, state, shared, sandboxed }) =>
      matches(filter, name, label, condition, state, shared && "shared", sandboxed && "sandboxed"),
    );
    const tiles = COUNTED.map((condition) => tile(condition, host.bundles, filter));
    return [
      h("div", { class: "tiles", "data-key": "tiles" }, tiles),
      host.bundles.map(approvalNotice),
      (host.refused ?? []).filter(({ id }) => id === undefined).map(({ name, reason }) => refusal(reason, name)),
      table("bundles", ["Bundle", "Version", "State", "Started", "Actions"], shown, rows),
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

function refusal(reason: string, name = "it"): HTMLElement {
  return h("p", { class: "reason failed" }, `A change to ${name} was refused, and is not in effect:\n${reason}`);
}

function rows(bundle: BundleView): Child {
  const { id, label, version, condition, state, reason, refused } = bundle;
  return [
    h(
      "tr",
      { "data-key": id },
      h("th", { scope: "row" }, bundleLink(bundle), sandboxMark(bundle), h("span", { class: "faint label" }, label)),
      h("td", { class: "code tight" }, version),
      h("td", { class: "tight" }, badge(condition), h("span", { class: "state" }, state)),
      h("td", { class: "tight" }, startTime(bundle)),
      h("td", {}, controls(bundle)),
    ),
    (reason || refused) &&
      h(
        "tr",
        { class: "why", "data-key": `why ${id}` },
        h(
          "td",
          { colspan: 5 },
          reason && h("p", { class: `reason ${condition}` }, reason),
          refused && refusal(refused),
        ),
      ),
  ];
}
