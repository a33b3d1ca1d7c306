import {
  type Field,
  type Fields,
  type Item,
  isEmpty,
  isSuperseded,
  linkIds,
  sanitize,
  tableRows,
  type Value,
  valueText,
} from "bundlehost.items";
import type { View } from "bundlehost.store";
import { type Content, type Html, html, trusted } from "../html.js";
import { itemPath } from "../paths.js";
import { badge, count, facts, link, muted, table } from "./layout.js";

/** The most rows of a table that one page shows or edits. */
export const ROWS_PER_PAGE = 200;

/** The items that some items link to, by id. */
export type Targets = ReadonlyMap<string, Item>;

export function fetchTargets(view: View, items: readonly Item[]): Promise<Targets> {
  const linksOf = (item: Item): string[] =>
    view.catalogue.fields(item.type).flatMap(({ name, type }) => (type === "link" ? linkIds(item, name) : []));
  return view.get([...new Set(items.flatMap(linksOf))]);
}

export function itemLink(item: Item): Html {
  return link(itemPath(item), item.name || "(no name)");
}

export function linkList(items: readonly Item[]): Content {
  const marked = (item: Item): Content => [itemLink(item), isSuperseded(item) && html` ${badge("Superseded", "warn")}`];
  if (items.length <= 1) return items[0] && marked(items[0]);
  return html`<ul class="plain">${items.map((item) => html`<li>${marked(item)}</li>`)}</ul>`;
}

/** Text that was typed without paragraph tags keeps its line breaks. */
export function richText(text: string): Html {
  const safe = sanitize(text);
  return html`<div class="prose${!hasBlocks(safe) && " lines"}">${trusted(safe)}</div>`;
}

export const hasBlocks = (markup: string): boolean => /<(p|br|ul|ol|dl|table|h\d|blockquote|pre)\b/.test(markup);

/** Any value but a link or a table. */
export function plainValue({ type }: Pick<Field, "type">, value: Value | undefined): Content {
  if (isEmpty(value)) return undefined;
  const text = valueText(value);
  if (type === "richText") return richText(text);
  if (type === "date") return html`<span class="nowrap">${text}</span>`;
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (type === "url" && /^https?:\/\//i.test(text))
    return html`<a href="${text}" rel="nofollow noreferrer">${text}</a>`;
  return text.includes("\n") ? html`<span class="lines">${text}</span>` : text;
}

export function rowsTable(columns: readonly Field[], rows: readonly Fields[]): Content {
  const used = columns.filter(({ name }) => rows.some((row) => !isEmpty(row[name])));
  const cells = rows.map((row) => used.map((column) => plainValue(column, row[column.name])));
  return (
    used.length > 0 &&
    table(
      used.map(({ label }) => label),
      cells,
    )
  );
}

/** The first rows of a table, and a link to the others. */
export function showTable(item: Item, { name, columns = [] }: Field, limit = ROWS_PER_PAGE): Content {
  const rows = tableRows(item, name);
  const shown = rowsTable(columns, rows.slice(0, limit));
  if (rows.length <= limit) return shown;
  const all = link(itemPath(item, `rows/${name}`), `See and search all ${count(rows.length, "row")}`);
  return [muted(html`The first ${limit} are shown. ${all}`), shown];
}

/** Nothing, if the field is empty. */
export function showField(item: Item, field: Field, targets: Targets): Content {
  if (field.type === "link") return linkList(linkIds(item, field.name).flatMap((id) => targets.get(id) ?? []));
  if (field.type === "table") return showTable(item, field);
  return plainValue(field, item.fields[field.name]);
}

export function showFields(item: Item, fields: readonly Field[], targets: Targets): Content {
  return facts(fields.map((field) => [field.label, showField(item, field, targets)]));
}
