import type { BundleName, BundleView, Condition, HostView, LogEntry, PackagesView } from "../api.js";
import { type Attributes, type Child, h } from "./dom.js";

/** Beyond this many rows a table asks for a filter. */
const MOST_ROWS = 500;

/** What a view is drawn from. */
export interface Scene {
  readonly host: HostView;
  readonly packages: PackagesView;
  readonly log: readonly LogEntry[];
  /** What the filter box holds. */
  readonly filter: string;
  /** Whether the view's checkbox is ticked. */
  readonly option: boolean;
  /** The part of the address after the view's name. */
  readonly argument: string;
}

export interface View {
  readonly title: string;
  /** Stands in for the title, in a view of one thing. */
  heading?(scene: Scene): string | undefined;
  /** The label and the placeholder of the filter box, if it has one. */
  readonly filter?: readonly [label: string, placeholder: string];
  /** The label of its checkbox, if it has one. */
  readonly option?: string;
  /** It shows numbers, which change without an event. */
  readonly polls?: boolean;
  draw(scene: Scene): Child | Promise<Child>;
  /** Called when what it drew is in the page. */
  drawn?(): void;
}

export function badge(condition: Condition): HTMLElement {
  return h("span", { class: `badge ${condition}` }, condition);
}

export function bundleLink({ id, name }: BundleName): HTMLElement {
  return h("a", { href: `#/bundles/${id}` }, name);
}

export function packageLink(name: string, text = name): HTMLElement {
  return h("a", { href: `#/packages/${encodeURIComponent(name)}` }, text);
}

export function sandboxMark({ sandboxed }: Pick<BundleView, "sandboxed">): Child {
  return sandboxed && h("span", { class: "chip sandboxed" }, "sandboxed");
}

export function section(title: string, ...content: Child[]): HTMLElement {
  return h("section", { class: "card padded" }, h("h2", {}, title), content);
}

/** Leaves out the terms that have no value. */
export function definitions(rows: readonly (readonly [term: string, value: Child])[]): HTMLElement {
  const filled = rows.filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value));
  return h(
    "dl",
    {},
    filled.map(([term, value]) => [h("dt", {}, term), h("dd", {}, value)]),
  );
}

/** An update of the page keeps a button's first listener, so `key` must differ whenever `onClick` does. */
export function button(text: string, key: string, onClick: () => unknown, attributes: Attributes = {}): HTMLElement {
  const element = h("button", { type: "button", "data-key": key, ...attributes }, text);
  element.addEventListener("click", onClick);
  return element;
}

export function startTime({ started }: BundleView): Child {
  if (!started) return h("span", { class: "faint" }, "–");
  const took = started.duration < 1 ? "<1" : Math.round(started.duration).toLocaleString();
  return [time(started.at), h("span", { class: "faint" }, ` in ${took} ms`)];
}

export function time(at: string | number): HTMLElement {
  const date = new Date(at);
  const today = date.toDateString() === new Date().toDateString();
  return h("time", { datetime: date.toISOString() }, today ? date.toLocaleTimeString() : date.toLocaleString());
}

export function controls({ id, name, condition, shared }: BundleView): HTMLElement {
  if (shared) return h("div", { class: "controls" }, h("span", { class: "chip" }, "shared by the app"));
  const control = (text: string, key = text): HTMLElement => {
    const data = { "data-key": key, "data-action": text.toLowerCase(), "data-bundle": id };
    return h("button", { type: "button", "aria-label": `${text} ${name}`, ...data }, text);
  };
  return h(
    "div",
    { class: "controls" },
    // A failed bundle can be tried again, or stopped so that it no longer degrades the host.
    condition === "failed" && control("Start"),
    // One button for both, so that the focus stays on it.
    condition !== "attached" && control(condition === "stopped" ? "Start" : "Stop", "switch"),
    control("Reload"),
    control("Uninstall"),
  );
}

/** Whether every word of the filter is somewhere in these texts. */
export function matches(filter: string, ...texts: (string | undefined)[]): boolean {
  const all = texts.join(" ").toLowerCase();
  return filter
    .toLowerCase()
    .split(/\s+/)
    .every((word) => all.includes(word));
}

/** A column is given by its title, or by its whole heading. */
export function table<T>(
  name: string,
  columns: readonly (string | HTMLElement)[],
  items: readonly T[],
  row: (item: T) => Child,
): Child {
  if (items.length === 0) return notice(`No ${name} to show.`);
  const headings = columns.map((column) => (typeof column === "string" ? h("th", { scope: "col" }, column) : column));
  const body = h("tbody", {}, items.slice(0, MOST_ROWS).map(row));
  return h(
    "div",
    { class: "card scrolls", "data-key": name },
    h("table", { class: name, "aria-label": name }, h("thead", {}, h("tr", {}, headings)), body),
    items.length > MOST_ROWS && h("p", { class: "more" }, `The first ${MOST_ROWS} of ${items.length}. Use the filter.`),
  );
}

/** Asks for the page to be drawn again. */
export function redraw(): void {
  dispatchEvent(new Event("changed"));
}

export function notice(text: string): HTMLElement {
  return h("p", { class: "card notice" }, text);
}
