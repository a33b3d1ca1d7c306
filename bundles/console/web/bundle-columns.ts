import type { BundleView, Finding, Numbers } from "../api.js";
import { h } from "./dom.js";
import { count, duration, type Format, size } from "./numbers.js";
import { button, redraw } from "./parts.js";

export interface Row extends BundleView {
  readonly findings: readonly Finding[];
  readonly stats?: Numbers;
}

export interface Column {
  readonly title: string;
  readonly meaning: string;
  readonly value: (stats: Numbers) => number | undefined;
  readonly format: Format;
}

const COLUMNS: readonly Column[] = [
  { title: "Calls", meaning: "Calls since it was installed", value: ({ calls }) => calls, format: count },
  {
    title: "Errors",
    meaning: "Calls that failed, also in a nested call",
    value: ({ errors }) => errors,
    format: count,
  },
  { title: "In flight", meaning: "Calls that are under way", value: ({ inFlight }) => inFlight, format: count },
  {
    title: "p95",
    meaning: "95 of 100 calls took no longer",
    value: ({ latency }) => latency.p95 || undefined,
    format: duration,
  },
  {
    title: "Own time",
    meaning: "The time of its calls, less their nested calls",
    value: ({ ownTime }) => ownTime,
    format: duration,
  },
  {
    title: "Blocked",
    meaning: "How long it has blocked the event loop",
    value: ({ stalls }) => stalls.time,
    format: duration,
  },
  { title: "Memory", meaning: "Of its worker or sandbox", value: ({ memory }) => memory, format: size },
];

const BY_NAME = "Bundle";

/** The title of the column that the user sorts by. Numbers begin with the largest, and names with A. */
let order: { readonly title: string; readonly isReversed: boolean } | undefined;
/** Each bundle's place in the last drawing, by its id. */
let places = new Map<number, number>();

export function isShipped({ name }: BundleView): boolean {
  return name.startsWith("bundlehost.");
}

/** Those in which some bundle has a value. */
export function columnsFor(rows: readonly Row[]): Column[] {
  return COLUMNS.filter(({ value }) => rows.some(({ stats }) => stats && value(stats) !== undefined));
}

export function headings(columns: readonly Column[]): (string | HTMLElement)[] {
  return [
    heading(BY_NAME),
    "Version",
    "State",
    ...columns.map(({ title, meaning }) => heading(title, meaning)),
    "Actions",
  ];
}

function heading(title: string, meaning?: string): HTMLElement {
  const sort = (): void => {
    if (order?.title !== title) order = { title, isReversed: false };
    else order = order.isReversed ? undefined : { title, isReversed: true };
    places.clear();
    redraw();
  };
  const direction = order?.isReversed === (title === BY_NAME) ? "descending" : "ascending";
  return h(
    "th",
    {
      scope: "col",
      class: title !== BY_NAME && "number",
      "data-key": title,
      "aria-sort": order?.title === title && direction,
    },
    button(title, title, sort, { class: "sort", title: meaning }),
  );
}

export function sorted(rows: readonly Row[]): Row[] {
  // If the rows moved under the pointer, a click on Stop could hit another bundle.
  const isHeld = document.querySelector(".bundles tbody:hover") !== null && rows.every(({ id }) => places.has(id));
  const result = rows.toSorted(isHeld ? byPlace : (a, b) => byChoice(a, b) || byDefault(a, b));
  places = new Map(result.map(({ id }, place) => [id, place]));
  return result;
}

function byPlace(a: Row, b: Row): number {
  return (places.get(a.id) ?? 0) - (places.get(b.id) ?? 0);
}

function byChoice(a: Row, b: Row): number {
  if (!order) return 0;
  const column = COLUMNS.find(({ title }) => title === order?.title);
  const value = ({ stats }: Row): number => (stats && column?.value(stats)) ?? 0;
  return (column ? value(b) - value(a) : byName(a, b)) * (order.isReversed ? -1 : 1);
}

function byDefault(a: Row, b: Row): number {
  const needsLook = ({ findings, reason, refused }: Row): number => (findings.length > 0 || reason || refused ? 1 : 0);
  return Number(isShipped(a)) - Number(isShipped(b)) || needsLook(b) - needsLook(a) || byName(a, b);
}

function byName(a: Row, b: Row): number {
  return a.name.localeCompare(b.name, "en", { numeric: true });
}
