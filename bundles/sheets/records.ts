import { setImmediate as nextTurn } from "node:timers/promises";
import type { Place } from "bundlehost.importing";
import { ROWS_PER_TURN, type Row, type Warn } from "./files/sheet.js";
import { nameOf } from "./mapping/columns.js";
import { Dates } from "./mapping/dates.js";
import type { Plan } from "./mapping/plan.js";

/** A row, with its cells by field. Empty cells are absent. */
export interface SheetRecord {
  readonly cells: Readonly<Record<string, string>>;
  readonly place: Place;
}

type Mapped = Pick<Plan, "sheet" | "above" | "header" | "body" | "columns" | "targets">;

const NAMED_IN_WARNING = 30;

/** The rows of a sheet as its plan maps them, with a warning for all that the plan guesses or leaves out. */
export async function recordsOf(plan: Mapped, dateOrder: string | undefined, warn: Warn): Promise<SheetRecord[]> {
  const { sheet, body, targets } = plan;
  const columns = targets.flatMap(({ name, type }) =>
    plan.columns.filter(({ field }) => field === name).map(({ index }) => ({ index, name, type })),
  );
  const dateColumns = columns.filter(({ type }) => type === "date");
  const written = dateColumns.flatMap(({ index }) => body.map(({ cells }) => cells[index] ?? ""));
  const dates = new Dates(sheet.file, written, dateOrder, sheet.from1904);
  warnOfPlan(plan, warn);
  const records: SheetRecord[] = [];
  for (const [at, row] of body.entries()) {
    if (at % ROWS_PER_TURN === 0) await nextTurn();
    const place = () => ({ file: sheet.file, line: row.number });
    const cells: Record<string, string> = {};
    for (const { index, name, type } of columns) {
      const cell = row.cells[index];
      if (!cell) continue;
      if (type === "date") cells[name] = dates.read(cell, place());
      else cells[name] = type === "boolean" ? yesOrNo(cell) : cell;
    }
    if (Object.keys(cells).length > 0) records.push({ cells, place });
  }
  return records;
}

function yesOrNo(cell: string): string {
  if (/^[y1x✓]$/i.test(cell)) return "yes";
  return /^[n0]$/i.test(cell) ? "no" : cell;
}

function warnOfPlan({ sheet, above, header, body, columns }: Mapped, warn: Warn): void {
  const tell = (row: Row | undefined, summary: string, fix: string, kind = summary): void =>
    warn(() => ({ file: sheet.file, line: row?.number }), summary, fix, `${sheet.file} ${kind}`);
  for (const row of above) {
    const summary = `the row "${row.cells.filter(Boolean).join(" ").slice(0, 80)}" is above the table, and is left out`;
    tell(row, summary, "if it is not a title, give the header's row with --header-row, or 0 for none", "title");
  }
  const guessed = columns.filter((column) => column.guessed);
  if (guessed.length > 0) {
    const guesses = guessed.map((column) => `column ${nameOf(column)} is read as the ${column.field}`).join(", and ");
    const fix = `if that is wrong, choose with --map "<column>=${guessed[0]?.field}", or --header-row`;
    tell(header ?? body[0], header ? guesses : `the sheet seems to have no header; ${guesses}`, fix);
  }
  const rowWith = (index: number): Row | undefined => body.find(({ cells }) => cells[index]);
  const unused = columns.filter(({ field, chosen, index }) => !field && !chosen && rowWith(index));
  const [first] = unused;
  if (!first) return;
  const more = unused.length - NAMED_IN_WARNING;
  const names = unused.slice(0, NAMED_IN_WARNING).map(nameOf).join(", ") + (more > 0 ? ` and ${more} more` : "");
  const summary = unused.length > 1 ? `the columns ${names} are left out` : `the column ${names} is left out`;
  const example = first.header.slice(0, 80) || first.letter;
  const fix = `give a column its field with --map "${example}=<field>", or leave it out with --map "${example}="`;
  tell(first.header ? header : rowWith(first.index), summary, fix);
}
