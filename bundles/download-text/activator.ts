import type { BundleContext } from "bundlehost";
import { type Block, DOCUMENT_OPTIONS, Downloader, documentParts, type Section } from "bundlehost.downloads";

/** A longer cell pushes its own row out of line, and not the whole table. */
const MAX_COLUMN_WIDTH = 60;

function underlined(title: string, mark: string): string {
  return `${title}\n${mark.repeat(Math.min([...title].length, 100))}\n`;
}

function aligned(rows: readonly (readonly string[])[], ruled: boolean): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) {
      const longest = cell.split("\n").reduce((most, line) => Math.max(most, line.length), 0);
      widths[column] = Math.min(Math.max(widths[column] ?? 0, longest), MAX_COLUMN_WIDTH);
    }
  }
  const lines = (row: readonly string[]): string => {
    const cells = row.map((cell) => cell.split("\n"));
    const line = (_: unknown, index: number): string =>
      `${cells
        .map((cell, column) => (cell[index] ?? "").padEnd(widths[column] ?? 0))
        .join("  ")
        .trimEnd()}\n`;
    return Array.from({ length: Math.max(...cells.map((cell) => cell.length)) }, line).join("");
  };
  const rule = widths.map((width) => "-".repeat(width));
  return (ruled ? rows.toSpliced(1, 0, rule) : rows).map(lines).join("");
}

function blockText(block: Block): string {
  const heading = block.heading ? `${block.heading}:\n` : "";
  if (block.kind === "text") return `${heading}${block.text}\n`;
  if (block.kind === "table") return heading + aligned([block.columns, ...block.rows], true);
  const facts = block.rows.map(([label, value]) => [`${label}:`, value]);
  return heading + aligned(facts, false);
}

function sectionText({ title, subtitle, blocks }: Section, mark: string): string {
  return [`${underlined(title, mark)}${subtitle}\n`, ...blocks.map(blockText)].join("\n");
}

export default {
  start(context: BundleContext): void {
    context.services.register(Downloader, {
      type: "txt",
      aliases: ["text"],
      label: "Text",
      description: "Plain text, to read or paste anywhere",
      icon: "text",
      mediaType: "text/plain; charset=utf-8",
      register: "__all__",
      options: DOCUMENT_OPTIONS,
      async *bulkDownload(items, download) {
        let gap = "";
        for await (const { level, title, section } of documentParts(items, download)) {
          const mark = "=-~".charAt(level - 1);
          yield gap + (section ? sectionText(section, mark) : underlined(title, mark));
          gap = section ? "\n\n" : "\n";
        }
      },
    });
  },
};
