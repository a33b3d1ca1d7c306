import { groupRuns, type RichBlock, type RichTable, type Run, textOf } from "./model.js";
import { richBlocks } from "./read.js";

/** A longer cell pushes its own row out of line, and not the whole table. */
const MAX_COLUMN_WIDTH = 40;

/**
 * Rich text without tags, and with its meaning: 10⁹, [struck out: 8], a link's address, list numbers, and a table's
 * columns. Each block begins a line. The result is text, not safe HTML.
 */
export function plainText(html: string): string {
  if (!/[<&]/.test(html)) return html.trim();
  const blocks = richBlocks(html);
  return blocks.flatMap((block, index) => indentedLines(block, blocks[index - 1])).join("\n");
}

/** A line for each block or row, without its bullet or number, a table's bars, or the addresses of links. */
export function bareText(html: string): string {
  if (!/[<&]/.test(html)) return html.trim();
  const lines = richBlocks(html).flatMap((block) => {
    if (block.kind === "rule") return [];
    if (block.kind !== "table") return textOf(block.runs);
    return block.rows.map((row) => row.map(textOf).filter(Boolean).join(" "));
  });
  return lines.filter(Boolean).join("\n");
}

/** Emphasis gets no signs, since `*` and `_` would change what a formula or a code says. */
export function plainRuns(runs: readonly Run[], depth = 0): string {
  const texts = groupRuns(runs, depth).map(({ mark, runs: group }) => {
    const text = mark ? plainRuns(group, depth + 1) : textOf(group);
    if (mark?.kind === "struck") return aroundWords(text, (words) => `[struck out: ${words}]`);
    if (mark?.kind === "link") return aroundWords(text, (words) => words + addressAfter(words, mark.href));
    return text;
  });
  return texts.join("");
}

/** What must follow a link's words on paper: nothing, if they are its address. */
export function addressAfter(words: string, href: string): string {
  return [words, `${words}/`, `mailto:${words}`].includes(href) ? "" : ` (${href})`;
}

/** Leaves the white space at either end outside what `wrap` adds. */
export function aroundWords(text: string, wrap: (words: string) => string): string {
  const words = text.trim();
  const start = text.length - text.trimStart().length;
  return words ? text.slice(0, start) + wrap(words) + text.slice(start + words.length) : text;
}

function indentedLines(block: RichBlock, previous: RichBlock | undefined): string[] {
  const margin = (isFirstLine: boolean): string[] =>
    block.indents.map((indent, depth) => {
      if (!indent.marker) return indent.kind === "quote" ? "> " : "    ";
      const opens = isFirstLine && previous?.indents[depth] !== indent;
      return opens ? `${indent.marker} ` : " ".repeat(indent.marker.length + 1);
    });
  const lines = linesOf(block).map((line, index) => (margin(index === 0).join("") + line).trimEnd());
  const standsApart = block.kind === "heading" || (block.kind === "table" && previous?.kind === "table");
  return previous && standsApart ? ["", ...lines] : lines;
}

function linesOf(block: RichBlock): string[] {
  if (block.kind === "rule") return ["----------"];
  return block.kind === "table" ? tableLines(block) : plainRuns(block.runs).split("\n");
}

/** With bars, since spaces alone hide an empty cell in any font but a fixed one. */
function tableLines({ rows, hasHeader }: RichTable): string[] {
  const cells = rows.map((row) => row.map((runs) => plainRuns(runs).replaceAll("|", "\\|").replace(/\n+/g, "; ")));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, { length }] of row.entries()) {
      widths[column] = Math.min(Math.max(widths[column] ?? 1, length), MAX_COLUMN_WIDTH);
    }
  }
  const rule = widths.map((width) => "-".repeat(width));
  return (hasHeader ? cells.toSpliced(1, 0, rule) : cells).map(
    (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |`,
  );
}
