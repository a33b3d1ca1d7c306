import type {
  BundleDetail,
  BundleStatsView,
  BundleView,
  Dependency,
  HostView,
  PackageView,
  ServiceView,
} from "../api.js";
import { callsSection, overview, troubles } from "./activity.js";
import { charts, plotCharts } from "./charts.js";
import { configForm } from "./config-form.js";
import { type Child, h } from "./dom.js";
import { findingsOfOne, metricsHint } from "./findings.js";
import { logSection } from "./log.js";
import { updateBadge } from "./package-parts.js";
import {
  badge,
  bundleLink,
  controls,
  definitions,
  notice,
  packageLink,
  type Scene,
  sandboxMark,
  section,
  startTime,
  type View,
} from "./parts.js";
import { permissionsSection } from "./permissions.js";
import { revisionsSection } from "./revisions.js";
import { hooksSection, servicesTable } from "./services-view.js";
import { call, measured } from "./session.js";

/** The name of the bundle for which this address was opened. */
let opened: string | undefined;
addEventListener("hashchange", () => {
  opened = undefined;
});

/** A host that starts again gives its ids anew, so the page then follows the name. */
function bundleAt({ host, argument }: Scene): BundleView | undefined {
  const withId = host.bundles.find(({ id }) => String(id) === argument);
  opened ??= withId?.name;
  return withId?.name === opened ? withId : host.bundles.find(({ name }) => name === opened);
}

export const detailView: View = {
  title: "Bundle",
  heading: (scene) => bundleAt(scene)?.name,
  polls: true,
  drawn: plotCharts,
  async draw(scene) {
    const { host, packages, argument } = scene;
    const id = bundleAt(scene)?.id;
    if (id === undefined) return notice("This bundle is not installed.");
    if (String(id) !== argument) return void location.replace(`#/bundles/${id}`);
    const [bundle, services, numbers] = await Promise.all([
      call<BundleDetail>(`bundles/${id}`),
      call<ServiceView[]>("services"),
      measured<BundleStatsView>(`bundles/${id}/stats`),
    ]);
    const provided = services.filter(({ provider }) => provider?.id === id);
    const added = packages.added.find(({ name }) => bundle.location === `npm:${name}`);
    const isMeasured = numbers !== undefined && !bundle.shared;
    const figures = isMeasured && [overview(numbers), await charts(numbers.history)];
    // Why a bundle does not run matters more than its numbers.
    const isTroubled = Boolean(bundle.reason || bundle.refused);
    return [
      h(
        "div",
        { class: "summary" },
        badge(bundle.condition),
        sandboxMark(bundle),
        h("span", {}, bundle.label),
        controls(bundle),
      ),
      permissionsSection(bundle),
      numbers && findingsOfOne(numbers),
      !isTroubled && figures,
      h(
        "div",
        { class: "columns", "data-key": id },
        h(
          "div",
          {},
          section(
            "Status",
            h("p", { class: `reason ${bundle.refused ? "failed" : bundle.condition}` }, bundle.explanation),
            facts(bundle, host, added),
          ),
        ),
        !bundle.shared && section("Configuration", configForm(bundle)),
      ),
      isTroubled && figures,
      isMeasured && [troubles(numbers), await logSection(id), callsSection(numbers), revisionsSection(numbers)],
      provided.some(({ hook }) => !hook) && [h("h2", {}, "Services"), servicesTable(provided)],
      hooksSection(provided),
      !numbers && metricsHint(),
    ];
  },
};

const ISOLATION: Readonly<Record<string, string>> = {
  none: "none: it is trusted, and runs in the host's own thread",
  worker: "worker: it is trusted, and runs in a thread of its own",
  sandbox: "sandbox: it can do only what it is granted",
};

function facts(bundle: BundleDetail, host: HostView, added: PackageView | undefined): HTMLElement {
  const declared = host.dependencies.filter(({ kind }) => kind !== "use");
  const link = (id: number | undefined): Child => {
    const other = host.bundles.find((each) => each.id === id);
    return other ? bundleLink(other) : h("span", { class: "badge waiting" }, "missing");
  };
  const need = ({ to, kind, on }: Dependency): Child => {
    const what = kind === "service" ? `service ${on}` : on;
    return h("div", {}, link(to), h("span", { class: "faint label" }, what));
  };
  const dependents = new Set(declared.filter(({ to }) => to === bundle.id).map(({ from }) => from));
  return definitions([
    ["Version", bundle.version],
    ["State", bundle.state],
    ["Started", startTime(bundle)],
    ["Provider", bundle.provider],
    added ? ["Package", [packageLink(added.name), updateBadge(added)]] : ["Location", bundle.location ?? "in memory"],
    ["Activation", `${bundle.activation}, at start level ${bundle.startLevel}`],
    ["Isolation", ISOLATION[bundle.isolation]],
    ["Requires", declared.filter(({ from }) => from === bundle.id).map(need)],
    ["Required by", [...dependents].map((id) => h("div", {}, link(id)))],
  ]);
}
