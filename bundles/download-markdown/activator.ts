import type { BundleContext } from "bundlehost";
import { type Block, DOCUMENT_OPTIONS, Downloader, documentParts } from "bundlehost.downloads";
import { inline, lineStart } from "./escape.js";
import { richMarkdown } from "./rich-text.js";

function paragraph(line: string): string {
  return lineStart(inline(line.trim()));
}

function tableLine(cells: readonly string[]): string {
  return `| ${cells.map((cell) => inline(cell).replaceAll("\n", "<br>")).join(" | ")} |\n`;
}

function heading(level: number, title: string): string {
  return `${"#".repeat(level)} ${inline(title).replaceAll("\n", " ")}\n`;
}

function body(block: Block, level: number): string {
  switch (block.kind) {
    case "text":
      if (block.html) return richMarkdown(block.html, block.heading ? level + 1 : level);
      return `${block.text.split("\n").map(paragraph).filter(Boolean).join("\n\n")}\n`;
    case "facts":
      return block.rows
        .map(([label, value]) => `- **${inline(label)}:** ${inline(value).replaceAll("\n", "; ")}\n`)
        .join("");
    case "table":
      return [block.columns, block.columns.map(() => "---"), ...block.rows].map(tableLine).join("");
  }
}

export default {
  start(context: BundleContext): void {
    context.services.register(Downloader, {
      type: "md",
      aliases: ["markdown"],
      label: "Markdown",
      description: "For a wiki or a repository",
      icon: "text",
      mediaType: "text/markdown; charset=utf-8",
      register: "__all__",
      options: DOCUMENT_OPTIONS,
      async *bulkDownload(items, download) {
        for await (const { level, title, section } of documentParts(items, download)) {
          yield (level > 1 ? "\n" : "") + heading(level, title);
          if (!section) continue;
          yield `\n*${inline(section.subtitle)}*\n`;
          for (const block of section.blocks) {
            yield `\n${block.heading ? `${heading(level + 1, block.heading)}\n` : ""}${body(block, level)}`;
          }
        }
      },
    });
  },
};
