import { BundleError } from "bundlehost";
import {
  type Authority,
  currentStatuses,
  type Field,
  type Item,
  isEmpty,
  labelFor,
  plainText,
  tableRows,
  type Value,
  valueText,
} from "bundlehost.items";
import type { Block, Download, Section } from "./downloader.js";

type Table = Extract<Block, { kind: "table" }>;

/** A value as a reader sees it: no markup, and no control characters but line breaks and tabs. */
export function cellText(value: Value | undefined, kind?: Field["type"]): string {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  const text = valueText(value);
  return printable(kind === "richText" ? plainText(text) : text);
}

/** The item's current status with each authority. */
export function statusTable(item: Item, authorities: readonly Authority[]): Table {
  const nameOf = (id: string): string => authorities.find((authority) => authority.id === id)?.name ?? id;
  const rows = currentStatuses(item.statuses).map(({ authority, state, date, until = "" }) => [
    printable(nameOf(authority)),
    state,
    date,
    until,
  ]);
  return { kind: "table", heading: "Registration", columns: ["Authority", "Status", "From", "Until"], rows };
}

export async function sectionOf(item: Item, download: Download, authorities: readonly Authority[]): Promise<Section> {
  const rendered = await download.template(item);
  return {
    title: printable(item.name).replace(/\s+/g, " "),
    subtitle: download.catalogue.get(item.type)?.label ?? printable(item.type),
    blocks: rendered === undefined ? await blocksOf(item, download, authorities) : checked(rendered, item),
  };
}

/** The definition, then the short fields as one list, the long ones, the tables, and the statuses. */
async function blocksOf(item: Item, download: Download, authorities: readonly Authority[]): Promise<Block[]> {
  const facts: [string, string][] = [];
  const texts: Block[] = [];
  const tables: Table[] = [];
  const declared = download.catalogue.fields(item.type);
  for (const field of declared) {
    const value = item.fields[field.name];
    if (isEmpty(value) || field.name === "definition") continue;
    if (field.type === "table" && tableRows(item, field.name).length > 0) {
      tables.push(tableOf(item, field));
    } else if (field.type === "link") {
      const names = (await download.linked(item, field.name)).map(({ name }) => printable(name));
      if (names.length > 0) facts.push([field.label, names.join("\n")]);
    } else if (field.type === "richText" || field.type === "longText") {
      texts.push(...textBlocks(value, field.type).map((block) => ({ ...block, heading: field.label })));
    } else {
      facts.push([field.label, cellText(value)]);
    }
  }
  for (const [name, value] of Object.entries(item.fields)) {
    if (isEmpty(value) || declared.some((field) => field.name === name)) continue;
    facts.push([printable(labelFor(name)), cellText(value)]);
  }
  facts.push(["Identifier", printable(item.id)]);
  if (item.modified) facts.push(["Last changed", item.modified.slice(0, 10)]);

  return [
    ...textBlocks(item.fields.definition, "richText"),
    { kind: "facts", rows: facts },
    ...texts,
    ...[...tables, statusTable(item, authorities)].map(withoutEmptyColumns).filter(({ columns }) => columns.length > 0),
  ];
}

/** One block, or none if there is nothing to read. */
function textBlocks(value: Value | undefined, kind: Field["type"]): Block[] {
  const text = cellText(value, kind);
  const html = valueText(value);
  if (!text) return [];
  return [kind === "richText" && html.includes("<") ? { kind: "text", text, html } : { kind: "text", text }];
}

function tableOf(item: Item, { name, label, columns = [] }: Field): Table {
  const rows = tableRows(item, name).map((row) => columns.map((column) => cellText(row[column.name], column.type)));
  return { kind: "table", heading: label, columns: columns.map((column) => column.label), rows };
}

function withoutEmptyColumns(table: Table): Table {
  const used = table.columns.map((_, index) => table.rows.some((row) => row[index]));
  const keep = (cells: readonly string[]): string[] => cells.filter((_, index) => used[index]);
  return { ...table, columns: keep(table.columns), rows: table.rows.map(keep) };
}

/** A template's blocks, with every value made printable text. */
function checked(rendered: unknown, item: Item): Block[] {
  const texts = (cells: readonly string[]): string[] => cells.map((cell) => cellText(cell));
  const isGrid = (rows: unknown): boolean => Array.isArray(rows) && rows.every(Array.isArray);
  return [rendered as Block | null].flat().map((block): Block => {
    const heading = block?.heading && cellText(block.heading);
    if (block?.kind === "text") {
      return { kind: "text", heading, text: cellText(block.text), ...(block.html && { html: String(block.html) }) };
    }
    if (block?.kind === "facts" && isGrid(block.rows)) {
      return { kind: "facts", heading, rows: block.rows.map(([label, value]) => [cellText(label), cellText(value)]) };
    }
    if (block?.kind === "table" && Array.isArray(block.columns) && block.columns.length > 0 && isGrid(block.rows)) {
      const rows = block.rows.map((row) => block.columns.map((_, index) => cellText(row[index])));
      return { kind: "table", heading, columns: texts(block.columns), rows };
    }
    throw new BundleError(
      "DOWNLOAD_TEMPLATE_INVALID",
      `the download template for ${item.type} gave no list of blocks`,
      {
        fix: 'return a list of { kind: "text", text }, { kind: "facts", rows } and { kind: "table", columns, rows }',
      },
    );
  });
}

function printable(text: string): string {
  return text.replace(/\r\n?/g, "\n").replace(/[^\P{Cc}\n\t]/gu, "");
}
