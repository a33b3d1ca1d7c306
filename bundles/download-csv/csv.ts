/** What makes a spreadsheet evaluate a cell, also after white space and in its full-width form. */
const FORMULA = /^(?:[\t\r\n]|[\s\p{C}]*[=+\-@＝＋－＠])/u;
/** Codes that start like a formula and cannot be one: a signed number, or a sign alone. */
const HARMLESS = /^[+-](?:(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?%?)?$/i;

/** One record, as RFC 4180 has it. */
export function csvLine(cells: readonly string[]): string {
  return `${cells.map(csvCell).join(",")}\r\n`;
}

function csvCell(cell: string): string {
  const text = FORMULA.test(cell) && !HARMLESS.test(cell) ? `'${cell}` : cell;
  // Spreadsheets may split at semicolons and tabs too, which would start a new cell in the middle of this one.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
