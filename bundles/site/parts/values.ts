import {
  type Field,
  type Fields,
  type Item,
  isEmpty,
  linkIds,
  sanitize,
  tableRows,
  type Value,
  valueText,
} from "bundlehost.items";
import type { View } from "bundlehost.store";
import { type Content, type Html, html, trusted } from "../html.js";
import { itemPath } from "../paths.js";
import { facts, link, table } from "./layout.js";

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
  if (items.length <= 1) return items[0] && itemLink(items[0]);
  return html`<ul class="plain">${items.map((item) => html`<li>${itemLink(item)}</li>`)}</ul>`;
}

/** Text that was typed without paragraph tags keeps its line breaks. */
export function richText(text: string): Html {
  const safe = sanitize(text);
  const hasBlocks = /<(p|br|ul|ol|dl|table|h\d|blockquote|pre)\b/.test(safe);
  return html`<div class="prose${!hasBlocks && " lines"}">${trusted(safe)}</div>`;
}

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

function rowsTable(columns: readonly Field[], rows: readonly Fields[]): Content {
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

/** Nothing, if the field is empty. */
export function showField(item: Item, field: Field, targets: Targets): Content {
  if (field.type === "link") return linkList(linkIds(item, field.name).flatMap((id) => targets.get(id) ?? []));
  if (field.type === "table") return rowsTable(field.columns ?? [], tableRows(item, field.name));
  return plainValue(field, item.fields[field.name]);
}

export function showFields(item: Item, fields: readonly Field[], targets: Targets): Content {
  return facts(fields.map((field) => [field.label, showField(item, field, targets)]));
}
