import type { LogEntry } from "../api.js";
import { h } from "./dom.js";
import { matches, table, time, type View } from "./parts.js";

export const eventsView: View = {
  title: "Events",
  filter: ["Filter events", "Filter by bundle, event or text"],
  option: "Errors only",
  draw({ log, filter, option }) {
    const shown = log.filter(
      ({ kind, type, bundle, text }) => (!option || kind === "error") && matches(filter, kind, type, bundle, text),
    );
    return table("events", ["Time", "Event", "Bundle", "Detail"], shown.reverse(), row);
  },
};

function row({ at, kind, type, bundle, text }: LogEntry): HTMLElement {
  return h(
    "tr",
    { "data-key": `${at} ${type} ${bundle}` },
    h("td", { class: "tight faint" }, time(at)),
    h("td", { class: "tight" }, h("code", { class: `chip ${kind}` }, type)),
    h("td", { class: "tight" }, bundle ?? ""),
    h("td", { class: "detail" }, text),
  );
}
