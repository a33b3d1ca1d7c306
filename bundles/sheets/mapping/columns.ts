import { BundleError } from "bundlehost";
import { type ImportChoices, suggest } from "bundlehost.items";
import { columnLetter, type Row } from "../files/sheet.js";
import type { Column } from "../service.js";
import type { Layout } from "./header.js";
import { headerKey, type Target } from "./targets.js";

export interface MappedColumn extends Column {
  readonly index: number;
  /** Whether the user said what to do with it. */
  readonly chosen: boolean;
}

const ROWS_JUDGED = 2000;
export const NAMES_A_CODE = /code|kod|codigo|codice/;

/** The columns that have a header or a value. */
export function columnsOf({ header, body }: Layout): MappedColumn[] {
  const used = new Set<number>();
  for (const { cells } of header ? [header, ...body] : body) {
    for (let index = 0; index < cells.length; index++) if (cells[index]) used.add(index);
  }
  return [...used]
    .sort((a, b) => a - b)
    .map((index) => {
      return { index, letter: columnLetter(index), header: header?.cells[index] ?? "", guessed: false, chosen: false };
    });
}

/** By its letter in capitals, or by its header. A page sends letters, so a letter goes first. */
export function findColumn<C extends Column>(columns: readonly C[], name: string): C | undefined {
  return (
    columns.find(({ letter }) => letter === name) ??
    columns.find(({ header }) => header === name.trim()) ??
    columns.find(({ header }) => header !== "" && headerKey(header) === headerKey(name))
  );
}

export function nameOf({ header, letter }: Column): string {
  return header ? `"${header.slice(0, 80)}"` : letter;
}

/** Gives columns their fields: first as the user chose, then by exact names, then by usual headers. */
export function mapColumns(
  file: string,
  columns: readonly MappedColumn[],
  targets: readonly Target[],
  map: ImportChoices["map"] = {},
): MappedColumn[] {
  const fields = new Map<MappedColumn, string | undefined>();
  const isTaken = (name: string): boolean => [...fields.values()].includes(name);
  for (const [name, wanted] of Object.entries(map)) {
    const column = findColumn(columns, name);
    if (!column) continue;
    const field = wanted.trim() === "" ? undefined : findTarget(file, targets, wanted).name;
    if (field !== undefined && isTaken(field)) {
      throw new BundleError("SHEET_MAPPING", `two columns are mapped to ${field}`, {
        location: { file },
        fix: "map one of them to another field, or to none",
      });
    }
    fields.set(column, field);
  }
  const chosen = new Set(fields.keys());
  const keys = columns.map(({ header }) => headerKey(header));
  const assign = ({ name, headers }: Target): void => {
    if (isTaken(name)) return;
    const [column] = headers.flatMap((header) => columns.filter((one, at) => keys[at] === header && !fields.has(one)));
    if (column) fields.set(column, name);
  };
  // A value domain has a field "description", which goes before the use of that word for a definition.
  const isList = targets.some(({ name }) => name === "id");
  if (isList) for (const target of targets) assign({ ...target, headers: [target.name, target.label].map(headerKey) });
  targets.forEach(assign);
  return columns.map((column) => ({ ...column, field: fields.get(column), chosen: chosen.has(column) }));
}

function findTarget(file: string, targets: readonly Target[], wanted: string): Target {
  const key = headerKey(wanted);
  const target =
    targets.find(({ name }) => headerKey(name) === key) ?? targets.find(({ headers }) => headers.includes(key));
  if (target) return target;
  const names = targets.map(({ name }) => name);
  throw new BundleError("SHEET_MAPPING", `a column is mapped to "${wanted}", which is not a field here`, {
    location: { file },
    fix: suggest(wanted, names, `use one of ${names.join(", ")}`),
  });
}

/** Where no header says which columns have the codes and their meanings, they are those whose cells differ row by row. */
export function guessCodes(columns: readonly MappedColumn[], body: readonly Row[]): MappedColumn[] {
  const rows = body.slice(0, ROWS_JUDGED);
  const result = [...columns];
  const cellsOf = ({ index }: MappedColumn): string[] => rows.map(({ cells }) => cells[index] ?? "").filter(Boolean);
  const isNumeric = (column: MappedColumn): number => Number(cellsOf(column).every((cell) => /^\d+$/.test(cell)));
  const guess = (field: string, likely: RegExp, ...fitting: ((cells: string[]) => boolean)[]): void => {
    if (result.some((column) => column.field === field)) return;
    const free = result.filter((column) => !column.field && !column.chosen);
    const variety = new Map(free.map((column) => [column, new Set(cellsOf(column)).size]));
    const varietyOf = (column: MappedColumn): number => variety.get(column) ?? 0;
    const varied = free.filter((column) => varietyOf(column) >= rows.length * 0.75);
    // Sorted, so that the order of the columns does not decide between two kinds of code.
    const named = free
      .filter(({ header }) => likely.test(headerKey(header)))
      .sort((a, b) => varietyOf(b) - varietyOf(a) || isNumeric(b) - isNumeric(a) || (a.header < b.header ? -1 : 1));
    const [column] = [
      ...named.filter((one) => varied.includes(one)),
      ...fitting.flatMap((fits) => varied.filter((one) => fits(cellsOf(one)))),
      ...named,
    ];
    if (column) result[result.indexOf(column)] = { ...column, field, guessed: true };
  };
  const someHave = (pattern: RegExp) => (cells: string[]) => cells.some((cell) => pattern.test(cell));
  guess("value", NAMES_A_CODE, (cells) => cells.every((cell) => cell.length <= 30));
  guess("meaning", /name|label|desc|title|meaning/, someHave(/\p{Ll}/u), someHave(/\p{L}/u));
  return result;
}
