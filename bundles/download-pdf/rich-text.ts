import {
  addressAfter,
  groupRuns,
  type Mark,
  type RichBlock,
  type RichTable,
  type Run,
  richBlocks,
  textOf,
} from "bundlehost.items";
import type { Flow } from "./flow.js";
import { ACCENT, RULE, STYLES, type Style } from "./style.js";
import { setTable } from "./table.js";
import type { Span } from "./typesetter.js";

const INDENT = 20;
/** Deeper lists and quotations are not moved further in. */
const MAX_INDENTS = 10;
/** A wider table is set in parts, each of which repeats its first column. */
const MAX_COLUMNS = 10;
const HEADING_SIZES = [11, 10.2, 9.5, 8.8];

export async function setRichText(flow: Flow, html: string): Promise<void> {
  const blocks = richBlocks(html);
  const { left, width } = flow;
  const edge = (depth: number): number => left + Math.min(depth, MAX_INDENTS) * INDENT;
  for (const [index, block] of blocks.entries()) {
    const previous = blocks[index - 1];
    if (previous) flow.skip(block.kind === "heading" || previous.kind === "table" ? 8 : 4);
    flow.need(STYLES.body.leading * (block.kind === "heading" || block.kind === "table" ? 5 : 3));
    for (const [depth, indent] of block.indents.entries()) {
      if (!indent.marker || previous?.indents[depth] === indent) continue;
      const x = edge(depth + 1) - 4 - flow.setter.width(indent.marker, STYLES.body);
      flow.add({ kind: "text", x, y: flow.y, text: indent.marker, style: STYLES.body });
    }
    flow.left = edge(block.indents.length);
    flow.width = left + width - flow.left;
    const bars = block.indents.flatMap(({ kind }, depth) => (kind === "quote" ? [edge(depth) + 6] : []));
    await setBlock(flow, block, bars);
  }
  flow.left = left;
  flow.width = width;
}

/** `bars` are the places of the lines beside a quotation. */
async function setBlock(flow: Flow, block: RichBlock, bars: readonly number[]): Promise<void> {
  if (block.kind === "table") return setGrid(flow, block);
  if (block.kind === "rule") {
    flow.y += 4;
    flow.fill(0.8);
    flow.y += 4;
    return;
  }
  const isPreformatted = block.kind === "preformatted";
  let style: Style = isPreformatted ? STYLES.preformatted : STYLES.body;
  if (block.kind === "heading") style = { ...style, font: "bold", size: HEADING_SIZES[block.level - 1] ?? style.size };
  const spans = spansOf(block.runs, style);
  for (const line of await flow.setter.wrapSpans(isPreformatted ? withFixedSpaces(spans) : spans, flow.width)) {
    flow.need(style.leading);
    for (const x of bars)
      flow.add({ kind: "fill", box: { x, y: flow.y, width: 2, height: style.leading }, color: RULE });
    flow.place(line, flow.left, flow.y);
    flow.y += style.leading;
  }
}

async function setGrid(flow: Flow, { rows, width, hasHeader }: RichTable): Promise<void> {
  for (let from = 1; from === 1 || from < width; from += MAX_COLUMNS - 1) {
    const columns = [0, ...Array.from({ length: Math.min(MAX_COLUMNS - 1, width - from) }, (_, at) => from + at)];
    const cells = rows
      .filter((row, index) => from === 1 || index === 0 || row.length > from)
      .map((row) => columns.map((column) => spansOf(row[column] ?? [], STYLES.cell)));
    if (from > 1) flow.skip(8);
    await setTable(flow, hasHeader ? cells.shift() : undefined, cells);
  }
}

/** A link's address and the words "struck out" are written too, since paper and copied text would lose them. */
function spansOf(runs: readonly Run[], style: Style, depth = 0): Span[] {
  return groupRuns(runs, depth).flatMap(({ mark, runs: group }) => {
    const text = textOf(group);
    if (!mark) return [{ text, style }];
    const spans = spansOf(group, styled(style, mark), depth + 1);
    if (!text.trim()) return spans;
    if (mark.kind === "struck") return [{ text: "[struck out: ", style }, ...spans, { text: "]", style }];
    if (mark.kind !== "link") return spans;
    const address = addressAfter(text.trim(), mark.href);
    return [...spans, { text: /\s$/.test(text) ? `${address} ` : address, style }];
  });
}

function styled(style: Style, mark: Mark): Style {
  switch (mark.kind) {
    case "bold":
      return style.font === "mono" ? { ...style, color: ACCENT } : { ...style, font: "bold" };
    case "code":
      return { ...style, font: "mono" };
    case "link":
      return { ...style, color: ACCENT, href: /^(https?|mailto):/i.test(mark.href) ? mark.href : undefined };
    case "italic":
    case "underline":
    case "struck":
      return { ...style, [mark.kind]: true };
    default:
      return style;
  }
}

/** Spaces that the typesetter neither joins nor drops, with tab stops at every eighth. */
function withFixedSpaces(spans: readonly Span[]): Span[] {
  let column = 0;
  const fixed = (character: string): string => {
    const shown = character === "\t" ? " ".repeat(8 - (column % 8)) : character;
    column = character === "\n" ? 0 : column + shown.length;
    return shown.replaceAll(" ", "\u00a0");
  };
  return spans.map(({ text, style }) => ({ text: text.replace(/./gs, fixed), style }));
}
