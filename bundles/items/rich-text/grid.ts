import { bare, type RichBlock, type RichTable, type Run } from "./model.js";

/** Cells are merged only this far to the right, or a few bytes could ask for millions of them. */
const MAX_MERGED_COLUMNS = 100;

export interface Cell {
  readonly blocks: RichBlock[];
  /** `column` for a header cell that does not say what it heads. */
  readonly heads: "row" | "column" | undefined;
  readonly colspan: number;
  readonly rowspan: number;
}

/** The rows of a table's head, or of one of its bodies. No cell reaches beyond its own group. */
export type RowGroup = Cell[][];

export function tableOf(groups: readonly RowGroup[]): RichTable {
  const rows = groups.flatMap(placeCells).filter((row) => row.length > 0);
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const first = groups.flat().find((row) => row.length > 0) ?? [];
  const hasHeader = first.every(({ heads, blocks }) => heads === "column" || blocks.length === 0);
  const filled = rows.map((row) =>
    Array.from({ length: width > MAX_MERGED_COLUMNS ? row.length : width }, (_, column) => row[column] ?? []),
  );
  return { kind: "table", hasHeader, width, rows: filled };
}

function placeCells(group: RowGroup): Run[][][] {
  /** For each column, the first row that no cell from above covers. */
  const free: number[] = [];
  return group.map((cells, index) => {
    const row: Run[][] = [];
    for (const [column, from] of free.entries()) if (from > index) row[column] = [bare("↑")];
    let column = 0;
    for (const { blocks, colspan, rowspan } of cells) {
      while (row[column]) column++;
      row[column] = cellRuns(blocks);
      for (let next = column; next < Math.min(column + colspan, MAX_MERGED_COLUMNS); next++) {
        row[next] ??= [bare("←")];
        free[next] = Math.max(free[next] ?? 0, index + rowspan);
      }
    }
    return row;
  });
}

/** A cell holds only lines, so its lists and tables are written out. */
function cellRuns(blocks: readonly RichBlock[]): Run[] {
  const lines = blocks.map((block, index) => {
    const markers = block.indents.map((indent, depth) => {
      if (indent.kind === "quote") return "> ";
      return indent.marker && blocks[index - 1]?.indents[depth] !== indent ? `${indent.marker} ` : "\u00a0\u00a0";
    });
    return [bare(markers.join("")), ...blockRuns(block)].filter(({ text }) => text);
  });
  return joined(lines, "\n");
}

function blockRuns(block: RichBlock): readonly Run[] {
  if (block.kind === "rule") return [bare("———")];
  if (block.kind !== "table") return block.runs;
  const rows = block.rows.map((row) => [bare("["), ...joined(row, " | "), bare("]")]);
  return joined(rows, "\n");
}

function joined(parts: readonly (readonly Run[])[], separator: string): Run[] {
  return parts.flatMap((runs, index) => (index > 0 ? [bare(separator), ...runs] : runs));
}
