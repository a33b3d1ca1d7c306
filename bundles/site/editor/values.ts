import { createHash } from "node:crypto";
import {
  type Field,
  type Fields,
  fieldValue,
  type InstalledType,
  type Item,
  isRecord,
  linkIds,
  tableRows,
  valueText,
} from "bundlehost.items";
import type { ItemChanges } from "bundlehost.store";
import { ROWS_PER_PAGE } from "../parts/values.js";
import { unixLines } from "../visit.js";

/** A table's row: the text of each column, and under `KEPT` the cells that have no column, as JSON. */
export type Row = Readonly<Record<string, string>>;

/** A field as a form holds it: text, the ids of a link, or rows. */
export type FormValue = string | readonly string[] | readonly Row[];
export type FormValues = ReadonlyMap<string, FormValue>;

export const KEPT = "_kept";
/** In a page of a long table: the row's place in the whole. */
export const PLACE = "_place";

/** The name of a table's box for pasting. */
export const pastedName = (name: string): string => `${name}.__pasted`;

const own = (name: string, label: string, required: boolean): Field => ({
  name,
  label,
  required,
  type: "text",
  help: "",
  owner: "",
});
export const NAME = own("name", "Name", true);
export const WORKGROUP = own("workgroup", "Workgroup", false);

/** What the form of a type edits. */
export function editedFields(type: InstalledType, mayMove: boolean): Field[] {
  const shown = type.fields.filter(({ name }) => !type.hidden.includes(name));
  return [NAME, ...(mayMove && !type.unmanaged ? [WORKGROUP] : []), ...shown];
}

export function formRow({ columns = [] }: Field, row: Fields, place?: number): Row {
  const others = Object.entries(row).filter(([key]) => !columns.some((column) => column.name === key));
  return {
    ...Object.fromEntries(columns.map(({ name }) => [name, unixLines(valueText(row[name]))])),
    [KEPT]: others.length > 0 ? JSON.stringify(Object.fromEntries(others)) : "",
    [PLACE]: String(place ?? ""),
  };
}

/** Without the tables that are too long for the item's form, and are edited a page at a time. */
export function storedValues(fields: readonly Field[], item: Item | undefined): FormValues {
  function read(field: Field): FormValue {
    const { name, type } = field;
    if (!item) return type === "link" || type === "table" ? [] : "";
    if (type === "link") return linkIds(item, name);
    if (type !== "table") return unixLines(valueText(fieldValue(item, name)));
    return tableRows(item, name).map((row) => formRow(field, row));
  }
  const fits = ({ name, type }: Field): boolean =>
    !item || type !== "table" || tableRows(item, name).length <= ROWS_PER_PAGE;
  return new Map(fields.filter(fits).map((field) => [field.name, read(field)]));
}

export function postedValues(fields: readonly Field[], form: URLSearchParams): Map<string, FormValue> {
  function read({ name, type, columns = [] }: Field): FormValue {
    if (type === "link") return form.getAll(name).filter(Boolean);
    if (type !== "table") return unixLines(form.get(name) ?? "");
    const lists = [...columns.map((column) => column.name), KEPT, PLACE].map(
      (key) => [key, form.getAll(`${name}.${key}`)] as const,
    );
    const length = Math.max(...lists.map(([, cells]) => cells.length));
    const rows = Array.from({ length }, (_, index) =>
      Object.fromEntries(lists.map(([key, cells]) => [key, unixLines(cells[index] ?? "")])),
    );
    return rows.filter((row) => Object.entries(row).some(([key, text]) => text && key !== PLACE));
  }
  return new Map(fields.map((field) => [field.name, read(field)]));
}

/** Stands for a value in the form, so that a later post shows which fields its author changed. */
export function digest(value: FormValue | undefined): string {
  return createHash("sha256")
    .update(JSON.stringify(value ?? ""))
    .digest("base64url")
    .slice(0, 16);
}

function keptCells(json: string | undefined): Fields {
  try {
    const cells: unknown = JSON.parse(json || "{}");
    return isRecord(cells) ? cells : {};
  } catch {
    return {};
  }
}

export function storedRow({ [KEPT]: kept, [PLACE]: _, ...cells }: Row): Fields {
  return { ...keptCells(kept), ...Object.fromEntries(Object.entries(cells).filter(([, text]) => text !== "")) };
}

/** These fields as the store takes them. */
export function toChanges(fields: readonly Field[], values: FormValues): ItemChanges {
  function write({ name, type, many }: Field): Fields[string] {
    const value = values.get(name) ?? "";
    if (typeof value === "string" || many) return value;
    if (type === "link") return value.at(-1) ?? null;
    return (value as readonly Row[]).map(storedRow);
  }
  const { name, workgroup, ...rest } = Object.fromEntries(fields.map((field) => [field.name, write(field)]));
  return {
    name: name as string | undefined,
    workgroup: workgroup === "" ? null : (workgroup as string | undefined),
    fields: rest,
  };
}
