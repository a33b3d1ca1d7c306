import { join } from "node:path";
import { readText } from "bundlehost/files";
import {
  type Catalogue,
  CONCEPT,
  type Field,
  type Fields,
  fieldValue,
  ITEM_KEYS,
  type Item,
  isEmpty,
  suggest,
  tableRows,
  valueText,
} from "bundlehost.items";
import type { View } from "bundlehost.store";
import { type Content, html, trusted } from "../html.js";
import { itemPath } from "../paths.js";
import type { Visit } from "../visit.js";
import { MAX_RELATED, related } from "./related.js";
import { fetchTargets, itemLink, linkList, plainValue, showField, showFields } from "./values.js";

/** Markup, `{{ name }}`, or a section from `{{#name}}` or `{{^name}}` to `{{/name}}`. */
type Part = string | { readonly sign: string; readonly name: string; readonly body: Part[] };

interface Scope {
  readonly item: Item;
  /** Inside the section of a table. */
  readonly row?: { readonly columns: readonly Field[]; readonly cells: Fields };
}

/** Fills in a type's template. If it is broken, the log says why and the caller shows the item in the usual way. */
export async function fillTemplate(
  visit: Visit,
  source: string,
  folder: string | undefined,
  item: Item,
): Promise<Content> {
  const isPath = /^[^<{\n]+\.html$/.test(source);
  const title = `the template ${isPath ? source : `for ${item.type}`}`;
  try {
    const parts = parse(isPath ? readText(join(folder ?? "", source)) : source);
    for (const problem of unknownNames(visit.view.catalogue, parts)) visit.context.log.warn(`${title} ${problem}`);
    return await fill(visit.view, parts, { item });
  } catch (error) {
    visit.context.log.warn(`${title} is not used: ${(error as Error).message}`);
    return undefined;
  }
}

/** Names that no installed type has. They show nothing, which is right if their bundle is only away. */
function unknownNames(catalogue: Catalogue, parts: readonly Part[]): string[] {
  const members = catalogue.types.flatMap(({ name, fields }) => [
    ...fields.flatMap((field) => [field, ...(field.columns ?? [])]),
    ...catalogue.reverse(name),
  ]);
  const known = ["", "url", "fields", ...ITEM_KEYS, ...members.map(({ name }) => name)];
  const namesIn = (part: Part): string[] =>
    typeof part === "string" ? [] : [...part.name.split("."), ...part.body.flatMap(namesIn)];
  return [...new Set(parts.flatMap(namesIn))]
    .filter((name) => !known.includes(name))
    .map((name) => `names "${name}", which no installed type has; ${suggest(name, known, "it shows nothing")}`);
}

function parse(template: string): Part[] {
  const top = { name: "", body: [] as Part[] };
  const open = [top];
  for (const [index, piece] of template.split(/\{\{\s*([#^/]?\s*[\w.]+)\s*\}\}/).entries()) {
    const { body, name: innermost } = open.at(-1) ?? top;
    const sign = /^[#^/]?/.exec(piece)?.[0] ?? "";
    const part = { sign, name: piece.slice(sign.length).trim(), body: [] };
    if (index % 2 === 0) body.push(piece);
    else if (sign !== "/") {
      body.push(part);
      if (sign) open.push(part);
    } else if (part.name === innermost) open.pop();
    else throw new Error(`{{/${part.name}}} closes no section of that name`);
  }
  if (open.length > 1) throw new Error(`the section ${open.at(-1)?.name} is never closed`);
  return top.body;
}

async function fill(view: View, parts: readonly Part[], scope: Scope): Promise<Content[]> {
  const filled: Content[] = [];
  for (const part of parts) {
    if (typeof part === "string") filled.push(trusted(part));
    else if (!part.sign) filled.push(await show(view, part.name, scope));
    else {
      const inner = await scopesOf(view, part.name, scope);
      const scopes = part.sign === "#" ? inner : inner.length > 0 ? [] : [scope];
      for (const each of scopes) filled.push(await fill(view, part.body, each));
    }
  }
  return filled;
}

function isLink({ catalogue }: View, item: Item, name: string): boolean {
  return (
    catalogue.field(item.type, name)?.type === "link" || catalogue.reverse(item.type).some((link) => link.name === name)
  );
}

/** One scope for each linked item or row, and for any other value the same scope if it is not empty. */
async function scopesOf(view: View, name: string, scope: Scope): Promise<Scope[]> {
  const { item, row } = scope;
  if (row?.columns.some((column) => column.name === name)) return isEmpty(row.cells[name]) ? [] : [scope];
  if (isLink(view, item, name.split(".")[0] ?? "")) {
    return (await related(view, item, name)).slice(0, MAX_RELATED).map((other) => ({ item: other }));
  }
  const columns = view.catalogue.field(item.type, name)?.columns;
  if (columns) return tableRows(item, name).map((cells) => ({ item, row: { columns, cells } }));
  const value = fieldValue(item, name);
  return isEmpty(value) || value === false ? [] : [scope];
}

async function show(view: View, name: string, { item, row }: Scope): Promise<Content> {
  if (name === ".") return itemLink(item);
  const column = row?.columns.find((candidate) => candidate.name === name);
  if (column) return plainValue(column, row?.cells[name]);
  const dot = name.lastIndexOf(".");
  if (dot > 0) {
    const [target] = await related(view, item, name.slice(0, dot));
    return target && show(view, name.slice(dot + 1), { item: target });
  }
  if (isLink(view, item, name)) return linkList((await related(view, item, name)).slice(0, MAX_RELATED));
  const field = view.catalogue.field(item.type, name);
  if (field) return showField(item, field, new Map());
  if (name === "url") return itemPath(item);
  if (name !== "fields") return valueText(fieldValue(item, name));
  const own = view.catalogue.fields(item.type).filter(({ owner }) => owner !== CONCEPT);
  return html`${showFields(item, own, await fetchTargets(view, [item]))}`;
}
