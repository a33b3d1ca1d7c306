import {
  type Difference,
  type Field,
  isRecord,
  labelFor,
  plainText,
  type RowDifference,
  type TableDifference,
  type Value,
  valueText,
} from "bundlehost.items";
import type { View } from "bundlehost.store";
import { type Content, type Html, html } from "../html.js";
import { difference } from "./difference.js";
import { badge, count, muted, pager, table } from "./layout.js";
import { ROWS_PER_PAGE } from "./values.js";

/** Which of a table's changed rows to show. Without `pathAt`, the others are only counted. */
export interface Paging {
  readonly offset?: number;
  readonly limit?: number;
  pathAt?(offset: number): string;
}

function beforeAndAfter(before: string, after: string): Content {
  if (before === after) return after;
  const [left, right] = difference(before, after);
  return [left, before && after && html` <span class="muted">→</span> `, right];
}

/** The rows that differ, by code. */
export function rowChanges({ columns = [] }: Field, rows: TableDifference, paging: Paging): Content {
  const { changes, unchanged, reordered } = rows;
  const { limit = ROWS_PER_PAGE, pathAt } = paging;
  // The tables of a page share one offset, which a short one has no use for.
  const offset = changes.length > limit ? (paging.offset ?? 0) : 0;
  const shown = changes.slice(offset, offset + limit);
  const used = columns.filter(({ name }) =>
    shown.some(({ left, right }) => valueText(left?.[name]) || valueText(right?.[name])),
  );
  const cells = ({ left, right }: RowDifference): Content[] => [
    left ? (right ? badge("Changed", "warn") : badge("Removed", "bad")) : badge("Added", "good"),
    ...used.map(({ name }) => beforeAndAfter(valueText(left?.[name]), valueText(right?.[name]))),
  ];
  const tally = `${count(changes.length, "row")} ${changes.length === 1 ? "differs" : "differ"}`;
  const same = `${unchanged.toLocaleString("en")} ${unchanged === 1 ? "is" : "are"} the same`;
  return [
    muted(`${tally}, and ${same}.${reordered ? " Their order differs." : ""}`),
    shown.length > 0 && table(["Row", ...used.map(({ label }) => label)], shown.map(cells)),
    pathAt
      ? pager({ offset, limit, total: changes.length }, pathAt)
      : changes.length > limit && muted(`The first ${limit} are shown.`),
  ];
}

/** What changed in an item of that type, field by field. */
export async function changeList(
  view: View,
  type: string,
  changes: readonly Difference[],
  paging: Paging = {},
): Promise<Html> {
  const fieldOf = (name: string): Field | undefined => view.catalogue.field(type, name);
  const listOf = (value: Value | undefined): readonly Value[] => (Array.isArray(value) ? value : value ? [value] : []);
  const links = changes.filter(({ field }) => fieldOf(field)?.type === "link");
  const targets = await view.get(links.flatMap(({ left, right }) => [...listOf(left), ...listOf(right)]).map(String));
  const groups = [...(await view.authorities()), ...(await view.workgroups())];
  const groupName = (id: Value | undefined): string => groups.find((group) => group.id === id)?.name ?? valueText(id);

  function statusText(status: Value): string {
    if (!isRecord(status)) return "";
    const until = status.until ? ` until ${status.until}` : "";
    return `${status.state} (${groupName(status.authority)}) from ${status.date}${until}`;
  }

  function text(name: string, value: Value | undefined): string {
    if (name === "workgroup") return groupName(value);
    if (name === "statuses") return listOf(value).map(statusText).join("\n");
    const kind = fieldOf(name)?.type;
    // A preview's link may lead to an item that the import has yet to make.
    if (kind === "link")
      return listOf(value)
        .map((id) => targets.get(String(id))?.name ?? "(a new item)")
        .join("\n");
    return kind === "richText" ? plainText(valueText(value)) : valueText(value);
  }

  function show({ field: name, left, right, rows }: Difference): Content {
    const field = fieldOf(name);
    if (field && rows) return rowChanges(field, rows, paging);
    const [before, after] = [text(name, left), text(name, right)];
    const unseen = field?.type === "link" ? "It is another item of the same name." : "Only its formatting differs.";
    return html`<div class="lines">${beforeAndAfter(before, after)}</div>${before === after && muted(unseen)}`;
  }

  return html`<dl class="facts changes">${changes.map(
    (change) =>
      html`<div><dt>${fieldOf(change.field)?.label ?? labelFor(change.field)}</dt><dd>${show(change)}</dd></div>`,
  )}</dl>`;
}
