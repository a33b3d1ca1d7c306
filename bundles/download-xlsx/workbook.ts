import { BundleError } from "bundlehost";
import { cellText, type Download, statusTable } from "bundlehost.downloads";
import { type Authority, type Field, type Item, labelFor, tableRows, type Value } from "bundlehost.items";

type Cell = string | number;

export interface Sheet {
  readonly name: string;
  readonly columns: readonly string[];
  readonly widths: readonly number[];
  readonly rows: readonly (readonly Cell[])[];
}

/** Excel's own limits. */
const MAX_CELL_LENGTH = 32_767;
const MAX_ROWS = 1_048_575;
const MAX_NAME_LENGTH = 31;
/** Short enough for a cell, even if JSON spells each character with twelve. */
const PIECES = /.{1,2500}/gsu;

/** Rows whose columns are found as they come. */
interface Grid {
  readonly title: string;
  readonly columns: Map<string, { readonly label: string; longest: number }>;
  readonly rows: Map<string, Cell>[];
}

type Entry = readonly [key: string, label: string, value: Cell];

/**
 * A sheet for each item type, then one for each kind of table, such as permissible values, and one for statuses. The
 * last has what those show only in words, so that an import can restore it: the HTML of rich text and the ids of links.
 */
export class Workbook {
  readonly #download: Download;
  readonly #authorities: readonly Authority[];
  readonly #types = new Map<string, Grid>();
  readonly #tables = new Map<string, Grid>();
  readonly #source = new Map<string, Grid>();

  constructor(download: Download, authorities: readonly Authority[]) {
    this.#download = download;
    this.#authorities = authorities;
  }

  async add(item: Item): Promise<void> {
    const { catalogue } = this.#download;
    const row: Entry[] = [
      ["name", "Name", cellText(item.name)],
      ["id", "Identifier", item.id],
    ];
    const owner: Entry[] = [
      [" item", "Item", cellText(item.name)],
      [" id", "Item identifier", item.id],
    ];
    const fields = catalogue.fields(item.type);
    for (const field of fields) {
      const rows = tableRows(item, field.name);
      if (field.type === "table" && rows.length > 0) {
        for (const values of rows) {
          const cells = (field.columns ?? []).map((column) => entry(column, values[column.name]));
          this.#append(this.#tables, field.label, [...owner, ...cells]);
        }
      } else if (field.type === "link") {
        const targets = await this.#download.linked(item, field.name);
        const names = targets.map(({ name }) => name);
        row.push(entry(field, names));
        for (const { id } of targets) this.#addSource(item, field, id);
      } else {
        const value = item.fields[field.name];
        const [key, label, shown] = entry(field, value);
        row.push([key, label, shown]);
        if (typeof value === "string" && needsSource(field, value, shown)) {
          for (const piece of value.match(PIECES) ?? []) this.#addSource(item, field, piece);
        }
      }
    }
    for (const [name, value] of Object.entries(item.fields)) {
      if (!fields.some((field) => field.name === name)) row.push([` ${name}`, labelFor(name), cellText(value)]);
    }
    this.#append(this.#types, catalogue.get(item.type)?.plural ?? item.type, row);

    const { heading = "", columns, rows } = statusTable(item, this.#authorities);
    for (const status of rows) {
      const cells = columns.map((label, index): Entry => [label, label, status[index] ?? ""]);
      this.#append(this.#tables, heading, [...owner, ...cells]);
    }
  }

  /** Columns that are empty in every row are left out. */
  sheets(): Sheet[] {
    const taken = new Set(["history"]);
    return [...this.#types.values(), ...this.#tables.values(), ...this.#source.values()].map(
      ({ title, columns, rows }) => {
        const used = [...columns].filter(([, { longest }]) => longest > 0);
        return {
          name: sheetName(title, taken),
          columns: used.map(([, { label }]) => label),
          widths: used.map(([, { label, longest }]) => Math.min(Math.max(label.length, longest) + 3, 60)),
          rows: rows.map((row) => used.map(([key]) => row.get(key) ?? "")),
        };
      },
    );
  }

  #addSource(item: Item, field: Field, value: string): void {
    this.#append(this.#source, "Source", [
      ["id", "Item identifier", item.id],
      ["field", "Field", field.name],
      ["value", "Stored as", asciiJson(value)],
    ]);
  }

  #append(grids: Map<string, Grid>, title: string, entries: readonly Entry[]): void {
    const grid: Grid = grids.get(title) ?? { title, columns: new Map(), rows: [] };
    grids.set(title, grid);
    if (grid.rows.length === MAX_ROWS) {
      throw new BundleError("DOWNLOAD_TOO_LARGE", `the sheet ${title} would have more rows than Excel allows`, {
        fix: "choose fewer items, or use CSV",
      });
    }
    const row = new Map<string, Cell>();
    for (const [key, label, value] of entries) {
      const column = grid.columns.get(key) ?? { label, longest: 0 };
      column.longest = Math.max(column.longest, String(value).length);
      grid.columns.set(key, column);
      if (value !== "") row.set(key, typeof value === "string" ? this.#fitted(value) : value);
    }
    grid.rows.push(row);
  }

  #fitted(text: string): string {
    if (text.length > MAX_CELL_LENGTH) {
      this.#download.warn(
        `Texts of more than ${MAX_CELL_LENGTH.toLocaleString("en")} characters were cut to fit a cell.`,
      );
    }
    // Spreadsheets read _x0041_ as an escape for "A", unless its underscore is escaped in turn.
    return text.slice(0, MAX_CELL_LENGTH).replace(/_(?=x[\da-f]{4}_)/gi, "_x005F_");
  }
}

/** Whether an import would make something else of the cell: it tidies spaces and accents, and escapes rich text. */
function needsSource({ type }: Field, value: string, shown: Cell): boolean {
  if (type !== "richText" && type !== "longText" && type !== "text") return false;
  const tidy = value.normalize().replaceAll("\u00a0", " ").trim();
  return (
    value !== shown ||
    value !== tidy ||
    value.length > MAX_CELL_LENGTH ||
    (type === "richText" && /[<>&\n]/.test(value))
  );
}

/** In ASCII, so that neither a spreadsheet nor an import changes a space or an accent of it. */
function asciiJson(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

function entry({ name, label, type }: Field, value: Value | undefined): Entry {
  const isNumber = typeof value === "number" && (type === "integer" || type === "number");
  return [name, label, isNumber ? value : cellText(value, type)];
}

function sheetName(title: string, taken: Set<string>): string {
  const stem = title.replace(/[[\]/\\:*?'\p{C}]+/gu, " ").trim() || "Items";
  for (let copy = 1; ; copy++) {
    const suffix = copy > 1 ? ` ${copy}` : "";
    const name = stem.slice(0, MAX_NAME_LENGTH - suffix.length) + suffix;
    if (taken.has(name.toLowerCase())) continue;
    taken.add(name.toLowerCase());
    return name;
  }
}
