import type { BundleDetail, Dependency, HostView, ServiceView } from "../api.js";
import { configForm } from "./config-form.js";
import { type Child, h } from "./dom.js";
import { badge, bundleLink, controls, notice, startTime, type View } from "./parts.js";
import { hooksSection, servicesTable } from "./services-view.js";
import { call } from "./session.js";

export const detailView: View = {
  title: "Bundle",
  async draw({ host, argument }) {
    const id = Number(argument);
    if (!host.bundles.some((bundle) => bundle.id === id)) return notice("This bundle is not installed.");
    const [bundle, services] = await Promise.all([
      call<BundleDetail>(`bundles/${id}`),
      call<ServiceView[]>("services"),
    ]);
    const provided = services.filter(({ provider }) => provider?.id === id);
    return [
      h("div", { class: "summary" }, badge(bundle.condition), h("span", {}, bundle.label), controls(bundle)),
      h(
        "div",
        { class: "columns", "data-key": id },
        h(
          "div",
          {},
          section(
            "Status",
            h("p", { class: `reason ${bundle.refused ? "failed" : bundle.condition}` }, bundle.explanation),
            facts(bundle, host),
          ),
        ),
        !bundle.shared && section("Configuration", configForm(bundle)),
      ),
      provided.some(({ hook }) => !hook) && [h("h2", {}, "Services"), servicesTable(provided)],
      hooksSection(provided),
    ];
  },
};

function section(title: string, ...content: Child[]): HTMLElement {
  return h("section", { class: "card padded" }, h("h2", {}, title), content);
}

function facts(bundle: BundleDetail, host: HostView): HTMLElement {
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
  const rows: [string, Child][] = [
    ["Version", bundle.version],
    ["State", bundle.state],
    ["Started", startTime(bundle)],
    ["Provider", bundle.provider],
    ["Location", bundle.location ?? "in memory"],
    ["Activation", `${bundle.activation}, at start level ${bundle.startLevel}`],
    ["Isolation", bundle.isolation],
    ["Requires", declared.filter(({ from }) => from === bundle.id).map(need)],
    ["Required by", [...dependents].map((id) => h("div", {}, link(id)))],
  ];
  const filled = rows.filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value));
  return h(
    "dl",
    {},
    filled.map(([term, value]) => [h("dt", {}, term), h("dd", {}, value)]),
  );
}
