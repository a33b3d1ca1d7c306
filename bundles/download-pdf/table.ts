import type { Flow } from "./flow.js";
import { SHADE, STYLES, type Style } from "./style.js";
import type { Line, Span } from "./typesetter.js";

const PADDING = { x: 5, y: 3.5 };
const RULE_WIDTH = 0.4;
const LABEL_WIDTH = 135;
const MAX_HEADER_LINES = 8;
/** Characters of a cell that count towards its column's width. */
const MEASURED_LENGTH = 120;

/** Plain text takes the style of its column. */
type Cell = string | readonly Span[];
type Rows = readonly (readonly Cell[])[];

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

/** A table whose header, if it has one, comes again on each page that it runs on to. */
export async function setTable(flow: Flow, labels: readonly Cell[] | undefined, rows: Rows): Promise<void> {
  const widths = await columnWidths(flow, labels ?? rows[0]?.map(() => "") ?? [], rows);
  const headerColumns = widths.map((width) => ({ width, style: STYLES.headerCell }));
  // A header that filled the page would leave no room for the rows, so a long one is given whole only once, as a row.
  const whole = await wrapRow(flow, labels ?? [], headerColumns);
  const header = whole.map((lines) => lines.slice(0, MAX_HEADER_LINES));
  const open = (): void => {
    flow.fill(labels ? rowHeight(lineCount(header)) : RULE_WIDTH, labels && SHADE);
    if (labels) place(flow, header, headerColumns);
  };
  flow.need(rowHeight(lineCount(header)) + rowHeight(2));
  open();
  const columns = widths.map((width) => ({ width, style: STYLES.cell }));
  await setRows(flow, labels && lineCount(whole) > MAX_HEADER_LINES ? [labels, ...rows] : rows, columns, open);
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

async function wrapRow(flow: Flow, row: readonly Cell[], columns: readonly Column[]): Promise<Line[][]> {
  const cells: Line[][] = [];
  for (const [index, { width, style }] of columns.entries()) {
    cells.push(await flow.setter.wrapSpans(spansOf(row[index] ?? "", style), width - 2 * PADDING.x));
  }
  return cells;
}

function place(flow: Flow, cells: readonly Line[][], columns: readonly Column[]): void {
  let x = flow.left + PADDING.x;
  for (const [index, { width, style }] of columns.entries()) {
    for (const [number, line] of (cells[index] ?? []).entries()) {
      flow.place(line, x, flow.y + PADDING.y + number * style.leading);
    }
    x += width;
  }
  flow.y += rowHeight(lineCount(cells));
}

/** Narrow columns get all that they need, and the wide ones share the rest. */
async function columnWidths(flow: Flow, labels: readonly Cell[], rows: Rows): Promise<number[]> {
  const measure = async (cell: Cell, style: Style): Promise<number> => {
    const start = spansOf(cell, style)
      .slice(0, MEASURED_LENGTH)
      .map((span) => ({ ...span, text: span.text.slice(0, MEASURED_LENGTH) }));
    const spans = (await flow.setter.wrapSpans(start, Number.POSITIVE_INFINITY)).flat();
    const widest = spans.reduce((most, span) => Math.max(most, span.x + flow.setter.width(span.text, span.style)), 0);
    return widest + 2 * PADDING.x + 8;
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

function spansOf(cell: Cell, style: Style): readonly Span[] {
  return typeof cell === "string" ? [{ text: cell, style }] : cell;
}

function lineCount(cells: readonly Line[][]): number {
  return Math.max(1, ...cells.map((lines) => lines.length));
}

function rowHeight(lines: number): number {
  return lines * STYLES.cell.leading + 2 * PADDING.y;
}
