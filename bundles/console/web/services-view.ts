import type { ServiceView } from "../api.js";
import { type Child, h } from "./dom.js";
import { badge, bundleLink, table, type View } from "./parts.js";
import { call } from "./session.js";

export const servicesView: View = {
  title: "Services",
  filter: ["Filter services", "Words, or a filter such as (prefix=/api*)"],
  async draw({ filter }) {
    return servicesTable(await call<ServiceView[]>(`services?${new URLSearchParams({ filter })}`));
  },
};

export function servicesTable(services: readonly ServiceView[]): Child {
  return table("services", ["Service", "Properties", "Provider", "Users"], services, row);
}

function row({ id, name, properties, provider, users }: ServiceView): HTMLElement {
  const chips = Object.entries(properties).map(([key, value]) =>
    h("code", { class: "chip" }, h("span", { class: "faint" }, `${key}=`), value),
  );
  const links = users.map((user) => h("div", {}, bundleLink(user)));
  return h(
    "tr",
    { "data-key": id ?? `${provider?.id} ${name}` },
    h("th", { scope: "row" }, name, id !== undefined && h("span", { class: "faint label" }, `#${id}`)),
    h("td", {}, id === undefined ? badge("sleeping") : chips),
    h("td", { class: "tight" }, provider ? bundleLink(provider) : h("span", { class: "faint" }, "the app")),
    h("td", { class: "tight" }, links.length > 0 ? links : h("span", { class: "faint" }, "–")),
  );
}
