import {
  aroundWords,
  groupRuns,
  type Indent,
  plainRuns,
  type RichBlock,
  type RichTable,
  type Run,
  richBlocks,
  textOf,
} from "bundlehost.items";
import { inline, lineStart } from "./escape.js";

/** Markdown's own signs, and the tag for where they would not be read as such. */
const STYLES = {
  bold: { sign: "**", tag: "strong" },
  italic: { sign: "*", tag: "em" },
  struck: { sign: "~~", tag: "del" },
  code: { sign: "`", tag: "code" },
  underline: { sign: "", tag: "ins" },
};

/** Rich text as GitHub's Markdown. Its headings come below one of this level. */
export function richMarkdown(html: string, level: number): string {
  const blocks = richBlocks(html);
  const written = blocks.map((block, index) => {
    const previous = blocks[index - 1];
    const found = block.indents.findIndex((indent, depth) => previous?.indents[depth] !== indent);
    const shared = found < 0 ? block.indents.length : found;
    const margins = block.indents.map((indent) => (indent.kind === "quote" ? "> " : " ".repeat(signOf(indent).length)));
    const outer = margins.slice(0, shared).join("");
    const first = outer + block.indents.slice(shared).map(signOf).join("");
    const lines = linesOf(block, level).map((line, at) => `${((at ? margins.join("") : first) + line).trimEnd()}\n`);
    return (previous ? gap(previous.indents[shared], block.indents[shared], outer) : "") + lines.join("");
  });
  return written.join("");
}

function signOf({ kind, marker = "" }: Indent): string {
  if (kind === "quote") return "> ";
  if (/^\d{1,9}\.$/.test(marker)) return `${marker} `;
  return "- ";
}

function gap(ended: Indent | undefined, begun: Indent | undefined, margin: string): string {
  const blank = `${margin.trimEnd()}\n`;
  if (ended?.kind !== "item" || begun?.kind !== "item") return blank;
  // Markdown would join two lists, and number the second on from the first.
  return ended.list === begun.list ? "" : `${blank}${margin}<!-- -->\n${blank}`;
}

function linesOf(block: RichBlock, level: number): string[] {
  switch (block.kind) {
    case "paragraph":
      return [lineStart(marked(block.runs))];
    case "heading":
      return [`${"#".repeat(Math.min(level + block.level, 6))} ${marked(block.runs)}`];
    case "rule":
      return ["___"];
    case "table":
      return tableLines(block);
    case "preformatted": {
      const text = plainRuns(block.runs);
      const fence = "`".repeat((text.match(/`+/g) ?? []).reduce((most, { length }) => Math.max(most, length), 2) + 1);
      return [fence, ...text.split("\n"), fence];
    }
  }
}

function tableLines({ rows, width, hasHeader }: RichTable): string[] {
  const cells = rows.map((row) => row.map((runs) => marked(runs)));
  // Markdown has no table without a header, and drops the cells that the header is too short for.
  const names = hasHeader ? cells.shift() : undefined;
  const header = Array.from({ length: width }, (_, column) => names?.[column] ?? "");
  return [header, header.map(() => "---"), ...cells].map((row) => `| ${row.join(" | ")} |`);
}

function marked(runs: readonly Run[], depth = 0, isInWord = false): string {
  const groups = groupRuns(runs, depth);
  const written = groups.map(({ mark, runs: group }, index) => {
    const [before, after] = [groups[index - 1], groups[index + 1]];
    if (!mark) {
      const text = inline(textOf(group)).replaceAll("\n", "<br>");
      // Before a link, it would make an image.
      return after || depth > 0 ? text.replace(/!$/, "\\!") : text;
    }
    const isScript = mark.kind === "sup" || mark.kind === "sub";
    const text = marked(group, depth + 1, isScript);
    if (isScript) return text;
    if (mark.kind === "link") return aroundWords(text, (words) => `[${words}](${destination(mark.href)})`);
    const { sign, tag } = STYLES[mark.kind];
    const standsFree =
      !isInWord &&
      (!before || (!before.mark && /[ (]/.test(textOf(before.runs).slice(-1)))) &&
      (!after || (!after.mark && /^[ .,;:?)]/.test(textOf(after.runs))));
    return aroundWords(text, (words) => {
      if (!sign || !standsFree) return `<${tag}>${words}</${tag}>`;
      if (mark.kind !== "code") return /^[*~]|[*~]$/.test(words) ? `<${tag}>${words}</${tag}>` : sign + words + sign;
      const code = textOf(group).trim();
      return inline(code) === words && !/[`|]/.test(code) ? sign + code + sign : `<${tag}>${words}</${tag}>`;
    });
  });
  return written.join("");
}

function destination(href: string): string {
  return href.replace(/[<>|\\`]/g, encodeURIComponent).replace(/[()]|&(?=#?\w+;)/g, "\\$&");
}
