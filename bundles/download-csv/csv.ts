/** What makes a spreadsheet evaluate a cell, also after white space and in its full-width form. */
const FORMULA = /^(?:[\t\r\n]|[\s\p{C}]*[=+\-@＝＋－＠])/u;
/** Codes that start like a formula and cannot be one: a signed number, or a sign alone. */
const HARMLESS = /^[+-](?:(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?%?)?$/i;

const BYTE_ORDER_MARK = "\ufeff";
/** Characters that are held back to see whether a file is all ASCII. A longer file is marked in any case. */
const LOOK_AHEAD = 1_000_000;

/** Excel reads UTF-8 only after a byte order mark. Many scripts trip over one, so `auto` spares them where it can. */
export async function* withMark(lines: Iterable<string> | AsyncIterable<string>, bom: unknown): AsyncGenerator<string> {
  if (bom === "yes") yield BYTE_ORDER_MARK;
  let undecided = bom === "auto";
  let held = "";
  for await (const line of lines) {
    held += line;
    if (undecided && held.length <= LOOK_AHEAD && !/\P{ASCII}/u.test(line)) continue;
    yield undecided ? BYTE_ORDER_MARK + held : held;
    undecided = false;
    held = "";
  }
  yield held;
}

/** One record, as RFC 4180 has it. */
export function csvLine(cells: readonly string[]): string {
  return `${cells.map(csvCell).join(",")}\r\n`;
}

function csvCell(cell: string): string {
  // A code that is itself '=1 gets a further apostrophe, so that a reader can tell it from =1.
  const bare = cell.replace(/^'+/, "");
  const text = FORMULA.test(bare) && !HARMLESS.test(bare) ? `'${cell}` : cell;
  // Spreadsheets may split at semicolons and tabs too, which would start a new cell in the middle of this one.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
