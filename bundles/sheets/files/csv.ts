import { setImmediate as nextTurn } from "node:timers/promises";
import { BundleError } from "bundlehost";
import { checkCount, ROWS_PER_TURN, type Row, type Sheet, tidyCell } from "./sheet.js";

/** Of two that fit equally well, the one that is rarer in prose wins. */
const SEPARATORS = ["\t", ";", ",", "|"];
/** An apostrophe that keeps a spreadsheet from running the cell, as our own downloads add. */
const GUARDED = /^'(?='*(?:[\t\r\n]|[\s\p{C}]*[=+\-@＝＋－＠]))/u;
const NEVER_GUARDED = /^'+[+-](?:(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?%?)?$/i;

/** CSV or TSV. Without a `separator`, it is the one that Excel's `sep=` line names, or that splits most rows alike. */
export async function readDelimited(file: string, whole: string, separator?: string): Promise<Sheet> {
  const [preamble = "", named] = /^(?:```\w*(?:\r\n?|\n))?(?:"?sep=(.)"?[^\w\r\n]*(?:\r\n?|\n))?/i.exec(whole) ?? [];
  const skipped = preamble.match(/\r\n?|\n/g)?.length ?? 0;
  const body = whole.slice(preamble.length).replace(/[\r\n]```\s*$/, "");
  const delimiter = separator ?? named ?? likeliestSeparator(body);
  return { name: "", file, rows: await readRows(file, body, delimiter, skipped + 1) };
}

/**
 * RFC 4180, read as leniently as spreadsheets do. csv-parse is not used, as it builds an error for each row that is
 * not as wide as the first: below a title, 100,000 rows took it several seconds.
 */
async function readRows(file: string, text: string, delimiter: string, firstNumber: number): Promise<Row[]> {
  const restOfCell = new RegExp(`[^\\r\\n\\u{${delimiter.charCodeAt(0).toString(16)}}]*`, "uy");
  const rows: Row[] = [];
  let cells: string[] = [];
  let [number, column, cellCount] = [firstNumber, 0, 0];
  for (let at = 0; at <= text.length; at++) {
    while (text[at] === " " && delimiter !== " ") at++;
    const start = at;
    if (text[at] === '"') at = closingQuote(text, at) + 1;
    if (text[start] === '"' && at === 0) {
      throw new BundleError("SHEET_UNREADABLE", "a quotation mark in this row is never closed", {
        location: { file, line: number },
        fix: 'close it; inside quotation marks, write one as ""',
      });
    }
    restOfCell.lastIndex = at;
    const rest = restOfCell.exec(text)?.[0] ?? "";
    // In `"Best" before`, the quotation marks are part of the text.
    const isQuoted = at > start && rest.trim() === "";
    const raw = isQuoted ? text.slice(start + 1, at - 1).replaceAll('""', '"') : text.slice(start, at) + rest;
    at += rest.length;
    const cell = raw && cellOf(raw);
    if (cell) {
      checkCount(file, column + 1, "columns");
      while (cells.length < column) cells.push("");
      cells.push(cell);
    }
    column++;
    if (text[at] === delimiter) continue;
    if (text[at] === "\r" && text[at + 1] === "\n") at++;
    if (cells.length > 0) {
      cellCount += cells.length;
      checkCount(file, cellCount, "cells");
      checkCount(file, rows.push({ number, cells }) - 1, "rows");
      cells = [];
      if (rows.length % ROWS_PER_TURN === 0) await nextTurn();
    }
    number++;
    column = 0;
  }
  return rows;
}

/** -1 if there is none. */
function closingQuote(text: string, opening: number): number {
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

function cellOf(raw: string): string {
  if (GUARDED.test(raw) && !NEVER_GUARDED.test(raw)) return tidyCell(raw.slice(1));
  // Exports write ="007" to keep its zeros from Excel.
  return tidyCell(raw.replace(/^="([^"]*)"$/, "$1"));
}

function likeliestSeparator(text: string): string {
  const lines = text
    .slice(0, 100_000)
    .replace(/"[^"]*"/g, "")
    .split(/[\r\n]+/, 200);
  const fit = (separator: string): number => {
    const widths = lines.map((line) => line.split(separator).length).filter((width) => width > 1);
    const alike = Math.max(0, ...widths.map((width) => widths.filter((other) => other === width).length));
    return alike + widths.length;
  };
  return SEPARATORS.reduce((best, separator) => (fit(separator) > fit(best) ? separator : best));
}
