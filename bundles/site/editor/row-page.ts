import { type Field, type Fields, pairRows } from "bundlehost.items";
import { digest, formRow, PLACE, type Row, storedRow } from "./values.js";

/** Some rows of a long table, as a form holds them. */
export interface RowPage {
  /** The places in the table of the rows that the form began with. One that `rows` lacks was removed. */
  readonly places: readonly number[];
  readonly rows: readonly Row[];
}

const placeOf = (row: Row): number => (row[PLACE] ? Number(row[PLACE]) : -1);

/** The stored row that this one stands for, if it has not been edited. */
function untouched(field: Field, table: readonly Fields[], row: Row): Fields | undefined {
  const stored = table[placeOf(row)];
  return stored && digest([formRow(field, stored, placeOf(row))]) === digest([row]) ? stored : undefined;
}

/** The whole table with this page in it. Its rows take their old places in their new order; a new row follows the one above it. */
export function withPage(field: Field, table: readonly Fields[], { places, rows }: RowPage): Fields[] {
  const shown = new Set(places.filter((place) => table[place]));
  const slots = [...new Set(rows.map(placeOf))].filter((place) => shown.has(place)).sort((a, b) => a - b);
  const result = [...table.map((row, place) => (shown.has(place) ? [] : [row])), []];
  let slot = [...shown][0] ?? table.length;
  for (const row of rows) {
    if (shown.has(placeOf(row))) slot = slots.shift() ?? slot;
    result[slot]?.push(untouched(field, table, row) ?? storedRow(row));
  }
  return result.flat();
}

/** A page of the table `then`, as a page of the table `now`: with its author's edits, and the other rows as they are now. */
export function movePage(field: Field, then: readonly Fields[], now: readonly Fields[], page: RowPage): RowPage {
  const moved = pairRows(field, now, then);
  const rows = page.rows.flatMap((row): Row | Row[] => {
    const place = moved[placeOf(row)];
    if (!untouched(field, then, row)) return { ...row, [PLACE]: String(place ?? "") };
    return place === undefined ? [] : formRow(field, now[place] ?? {}, place);
  });
  return { places: page.places.flatMap((place) => moved[place] ?? []), rows };
}
