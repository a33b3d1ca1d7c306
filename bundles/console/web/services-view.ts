import type { ServiceView } from "../api.js";
import { type Child, h } from "./dom.js";
import { badge, bundleLink, table, type View } from "./parts.js";
import { call } from "./session.js";

export const servicesView: View = {
  title: "Services",
  filter: ["Filter services", "Words, or a filter such as (prefix=/api*)"],
  async draw({ filter }) {
    const all = await call<ServiceView[]>(`services?${new URLSearchParams({ filter })}`);
    const isOnlyHooks = all.length > 0 && all.every(({ hook }) => hook);
    return [!isOnlyHooks && servicesTable(all), hooksSection(all)];
  },
};

export function servicesTable(all: readonly ServiceView[]): Child {
  const services = all.filter(({ hook }) => !hook);
  return table("services", ["Service", "Properties", "Provider", "Users"], services, serviceRow);
}

/** Nothing if none of them is a listener. */
export function hooksSection(all: readonly ServiceView[]): Child {
  const listeners = all.filter(({ hook }) => hook);
  if (listeners.length === 0) return undefined;
  return [h("h2", {}, "Hooks"), table("hooks", ["Hook", "Order", "Listener", "Properties"], listeners, listenerRow)];
}

function serviceRow(service: ServiceView): HTMLElement {
  const { id, name, users } = service;
  const links = users.map((user) => h("div", {}, bundleLink(user)));
  return h(
    "tr",
    { "data-key": keyOf(service) },
    h("th", { scope: "row" }, name, id !== undefined && h("span", { class: "faint label" }, `#${id}`)),
    propertiesCell(service),
    providerCell(service),
    h("td", { class: "tight" }, links.length > 0 ? links : h("span", { class: "faint" }, "–")),
  );
}

function listenerRow(listener: ServiceView): HTMLElement {
  return h(
    "tr",
    { "data-key": keyOf(listener) },
    h("th", { scope: "row" }, listener.name),
    h("td", { class: "tight" }, String(listener.hook?.position ?? "–")),
    providerCell(listener),
    propertiesCell(listener),
  );
}

function keyOf({ id, name, provider }: ServiceView): string | number {
  return id ?? `${provider?.id} ${name}`;
}

function propertiesCell({ id, properties }: ServiceView): HTMLElement {
  const chips = Object.entries(properties).map(([key, value]) =>
    h("code", { class: "chip" }, h("span", { class: "faint" }, `${key}=`), value),
  );
  return h("td", {}, id === undefined ? badge("sleeping") : chips);
}

function providerCell({ provider }: ServiceView): HTMLElement {
  return h("td", { class: "tight" }, provider ? bundleLink(provider) : h("span", { class: "faint" }, "the app"));
}
