import type { Flow } from "./flow.js";
import { SHADE, STYLES, type Style } from "./style.js";

const PADDING = { x: 5, y: 3.5 };
const RULE_WIDTH = 0.4;
const LABEL_WIDTH = 135;
/** Characters of a cell that count towards its column's width. */
const MEASURED_LENGTH = 120;

type Rows = readonly (readonly string[])[];

interface Column {
  readonly width: number;
  readonly style: Style;
}

/** Labels and their values, side by side. */
export async function setFacts(flow: Flow, rows: Rows): Promise<void> {
  const columns = [
    { width: LABEL_WIDTH, style: STYLES.label },
    { width: flow.width - LABEL_WIDTH, style: STYLES.cell },
  ];
  flow.need(rowHeight(2));
  const open = (): void => flow.fill(RULE_WIDTH);
  open();
  await setRows(flow, rows, columns, open);
}

/** A table whose header comes again on each page that it runs on to. */
export async function setTable(flow: Flow, labels: readonly string[], rows: Rows): Promise<void> {
  const widths = await columnWidths(flow, labels, rows);
  const headerColumns = widths.map((width) => ({ width, style: STYLES.headerCell }));
  // A header that filled the page would leave no room for the rows.
  const header = (await wrapRow(flow, labels, headerColumns)).map((lines) => lines.slice(0, 8));
  const open = (): void => {
    flow.fill(rowHeight(lineCount(header)), SHADE);
    place(flow, header, headerColumns);
  };
  flow.need(rowHeight(lineCount(header)) + rowHeight(2));
  open();
  const columns = widths.map((width) => ({ width, style: STYLES.cell }));
  await setRows(flow, rows, columns, open);
}

/** A row stays whole, unless it is so tall that moving it would leave much of a page empty. */
async function setRows(flow: Flow, rows: Rows, columns: readonly Column[], open: () => void): Promise<void> {
  for (const [index, row] of rows.entries()) {
    const cells = await wrapRow(flow, row, columns);
    const total = lineCount(cells);
    const mayBreak = index === 0 || rowHeight(total) > flow.height / 4;
    for (let done = 0; done < total; ) {
      const fitting = Math.floor((flow.room - 2 * PADDING.y) / STYLES.cell.leading);
      if (fitting < Math.min(total - done, mayBreak ? 2 : total)) {
        flow.newPage();
        open();
        continue;
      }
      const slice = cells.map((lines) => lines.slice(done, done + fitting));
      place(flow, slice, columns);
      done += fitting;
    }
    flow.fill(RULE_WIDTH);
  }
}

async function wrapRow(flow: Flow, row: readonly string[], columns: readonly Column[]): Promise<string[][]> {
  const cells: string[][] = [];
  for (const [index, { width, style }] of columns.entries()) {
    cells.push(await flow.setter.wrap(row[index] ?? "", style, width - 2 * PADDING.x));
  }
  return cells;
}

function place(flow: Flow, cells: readonly string[][], columns: readonly Column[]): void {
  let x = flow.left + PADDING.x;
  for (const [index, { width, style }] of columns.entries()) {
    for (const [line, text] of (cells[index] ?? []).entries()) {
      if (text) flow.add({ kind: "text", x, y: flow.y + PADDING.y + line * style.leading, text, style });
    }
    x += width;
  }
  flow.y += rowHeight(lineCount(cells));
}

/** Narrow columns get all that they need, and the wide ones share the rest. */
async function columnWidths(flow: Flow, labels: readonly string[], rows: Rows): Promise<number[]> {
  const measure = async (text: string, style: Style): Promise<number> => {
    const lines = await flow.setter.wrap(text.slice(0, MEASURED_LENGTH), style, Number.POSITIVE_INFINITY);
    return Math.max(...lines.map((line) => flow.setter.width(line, style))) + 2 * PADDING.x + 8;
  };
  const columns: { wanted: number; width: number }[] = [];
  for (const [index, label] of labels.entries()) {
    let wanted = await measure(label, STYLES.headerCell);
    for (const row of rows) wanted = Math.max(wanted, await measure(row[index] ?? "", STYLES.cell));
    columns.push({ wanted, width: 0 });
  }
  let left = flow.width;
  for (const [index, column] of columns.toSorted((a, b) => a.wanted - b.wanted).entries()) {
    column.width = Math.min(column.wanted, left / (columns.length - index));
    left -= column.width;
  }
  return columns.map(({ width }) => (width * flow.width) / (flow.width - left));
}

function lineCount(cells: readonly string[][]): number {
  return Math.max(1, ...cells.map((lines) => lines.length));
}

function rowHeight(lines: number): number {
  return lines * STYLES.cell.leading + 2 * PADDING.y;
}
