import { BundleError } from "bundlehost";
import type { Row, Sheet } from "../files/sheet.js";
import { headerKey } from "./targets.js";

const ROWS_SEARCHED = 50;

export interface Layout {
  /** Titles and the like. */
  readonly above: readonly Row[];
  readonly header?: Row;
  readonly body: readonly Row[];
}

const filled = ({ cells }: Row): number => cells.filter(Boolean).length;

/** Finds the header: the row with most of the `usual` headers, or else the first that is as full as most rows are. */
export function layoutOf({ rows, file }: Sheet, usual: ReadonlySet<string>, headerRow: number | undefined): Layout {
  if (headerRow === 0 || rows.length === 0) return { above: [], body: rows };
  if (headerRow !== undefined) {
    const index = rows.findIndex(({ number }) => number === headerRow);
    if (index >= 0) return splitAt(rows, index);
    throw new BundleError("SHEET_MAPPING", "--header-row does not name a row that has headers", {
      location: { file },
      fix: "give the number of a row that is not empty, or 0 if the sheet has no header",
    });
  }
  const top = rows.slice(0, ROWS_SEARCHED);
  const widths = top.map(filled);
  const rowsOf = (width: number): number => widths.filter((other) => other === width).length;
  const typical = widths.toSorted((a, b) => rowsOf(b) - rowsOf(a) || b - a)[0] ?? 1;
  const first = widths.findIndex((width) => width >= typical);
  const scores = top.map(({ cells }) => new Set(cells.map(headerKey).filter((key) => usual.has(key))).size);
  const best = Math.max(...scores);
  if (best >= 2) return splitAt(rows, scores.indexOf(best));
  // Details such as "Exported by, Ann" are as wide as a table of two columns, but an empty row sets them apart.
  const gap = top.findIndex((row, index) => index > first && row.number > (top[index - 1]?.number ?? 0) + 1);
  if (gap >= 0 && scores[gap] === 1 && !looksLikeData(top.slice(gap))) return splitAt(rows, gap);
  if (scores[first] === 1 && !/^\d/.test(top[first]?.cells[0] ?? "")) return splitAt(rows, first);
  if (!looksLikeData(top.slice(first))) return splitAt(rows, first);
  const start = top.findIndex(
    (row, index) => index === first || filled(row) > 1 || /^\S{1,8}$/.test(row.cells[0] ?? ""),
  );
  return { above: rows.slice(0, start), body: rows.slice(start) };
}

function splitAt(rows: readonly Row[], index: number): Layout {
  const header = rows[index];
  // Joined files repeat their header.
  const isRepeat = ({ cells }: Row): boolean =>
    cells.length > 1 && cells.every((cell, at) => cell === header?.cells[at]);
  return { above: rows.slice(0, index), header, body: rows.slice(index + 1).filter((row) => !isRepeat(row)) };
}

/** Whether the first row begins with a code, as the next does, or is written just like the next. */
function looksLikeData([first, next]: readonly Row[]): boolean {
  const code = first?.cells.find(Boolean) ?? "";
  if (/^[-+]?\d/.test(code) || code.length === 1) return true;
  if (/\p{Ll}/u.test(code) || first?.cells.some((cell) => /(?<!\p{L})(code|id|name)$/iu.test(cell))) return false;
  const shape = (cell = ""): string => `${/\p{Ll}/u.test(cell)}`;
  return !!first?.cells.every((cell, index) => !next?.cells[index] || shape(cell) === shape(next.cells[index]));
}
