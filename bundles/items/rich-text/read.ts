import { sanitize } from "../sanitize.js";
import { type Cell, type RowGroup, tableOf } from "./grid.js";
import { type Indent, type Mark, type RichBlock, type Run, textOf } from "./model.js";
import { spellScripts } from "./scripts.js";

/** Elements that lie deeper are shown with their tags. */
const MAX_DEPTH = 100;
/** What the sanitiser writes is regular: each element is closed, and `<`, `>` and `&` in text are entities. */
const TOKENS = /<(\/?)(\w+)([^>]*)>|[^<]+/g;
const ENTITIES: Record<string, string> = { "&lt;": "<", "&gt;": ">", "&quot;": '"', "&amp;": "&" };
/** As on an item's page, text that has none of these keeps its line breaks. */
const BLOCK_TAG = /<(p|br|ul|ol|dl|table|h\d|blockquote|pre)\b/;
/** The commonest rich text of all, which the sanitiser would give back as it is. */
const ONE_PARAGRAPH = /^<p>[^<>&]*<\/p>\s*$/;

const STYLES: Record<string, Exclude<Mark["kind"], "link">> = {
  b: "bold",
  strong: "bold",
  i: "italic",
  em: "italic",
  u: "underline",
  s: "struck",
  code: "code",
  sup: "sup",
  sub: "sub",
};

/** What holds inside an open element. */
interface Scope {
  readonly blocks: RichBlock[];
  readonly marks: readonly Mark[];
  readonly indents: readonly Indent[];
  readonly preformatted?: boolean;
  readonly level?: number;
  /** `next` is the next number of a numbered list. */
  readonly list?: { next?: number };
  readonly table?: RowGroup[];
}

/** Rich text as its page shows it, in a form that any format can lay out. */
export function richBlocks(html: string): RichBlock[] {
  return new Reader(ONE_PARAGRAPH.test(html) ? html : sanitize(html)).blocks;
}

class Reader {
  readonly blocks: RichBlock[] = [];
  readonly #outer: Scope[] = [];
  #scope: Scope = { blocks: this.blocks, marks: [], indents: [] };
  #runs: Run[] = [];

  constructor(safe: string) {
    const space = BLOCK_TAG.test(safe) ? /[ \t\n]+/g : /[ \t]+/g;
    let tooDeep = 0;
    for (const [token, closing, tag, attributes = ""] of safe.matchAll(TOKENS)) {
      if (!tag) {
        const text = decode(token)
          .replace(/\r\n?/g, "\n")
          .replace(/[^\P{Cc}\n\t]/gu, "");
        this.#add(this.#scope.preformatted ? text : text.replace(space, " "));
      } else if (tag === "br") {
        this.#add("\n");
      } else if (tag === "hr") {
        this.#endBlock();
        this.#scope.blocks.push({ kind: "rule", indents: this.#scope.indents });
      } else if (closing ? tooDeep > 0 : this.#outer.length === MAX_DEPTH) {
        tooDeep += closing ? -1 : 1;
        this.#add(token);
      } else if (closing) {
        this.#close(tag);
      } else {
        if (!isInline(tag)) this.#endBlock();
        this.#outer.push(this.#scope);
        this.#scope = { ...this.#scope, ...enter(tag, attributes, this.#scope) };
      }
    }
    this.#endBlock();
  }

  #add(written: string): void {
    const { marks, preformatted } = this.#scope;
    const afterSpace = /[ \n]/.test(this.#runs.at(-1)?.text.at(-1) ?? " ");
    const text = afterSpace && !preformatted ? written.replace(/^ /, "") : written;
    if (text) this.#runs.push({ text, marks });
  }

  #close(tag: string): void {
    if (!isInline(tag)) this.#endBlock();
    const { blocks, indents, table } = this.#scope;
    if (tag === "table" && table) {
      const grid = tableOf(table);
      if (grid.width > 0) blocks.push({ ...grid, indents });
    } else if (tag === "thead" || tag === "tbody") {
      table?.push([]);
    } else if (tag === "li" && !blocks.at(-1)?.indents.includes(indents.at(-1) as Indent)) {
      // An empty item still takes its number.
      blocks.push({ kind: "paragraph", runs: [], indents });
    }
    this.#scope = this.#outer.pop() ?? this.#scope;
  }

  #endBlock(): void {
    const { blocks, indents, preformatted, level } = this.#scope;
    const written = this.#runs;
    this.#runs = [];
    if (!textOf(written).trim()) return;
    const runs = spellScripts(trimmed(written, preformatted));
    if (preformatted) blocks.push({ kind: "preformatted", runs, indents });
    else blocks.push(level ? { kind: "heading", level, runs, indents } : { kind: "paragraph", runs, indents });
  }
}

/** What an opening tag changes. */
function enter(tag: string, attributes: string, scope: Scope): Partial<Scope> {
  const { marks, indents, list, table } = scope;
  const attribute = (name: string): string => decode(new RegExp(` ${name}="([^"]*)"`).exec(attributes)?.[1] ?? "");
  const number = (name: string): number => Number(/^\s*[+-]?\d+/.exec(attribute(name))?.[0] ?? 1);
  const style = STYLES[tag];
  if (style) return { marks: withStyle(marks, style) };
  if (/^h\d$/.test(tag)) return { level: Number(tag[1]) - 2 };
  switch (tag) {
    case "a": {
      const href = attribute("href")
        .trim()
        .replace(/[\t\r\n]/g, "")
        .replace(/[\s\p{Cc}]/gu, encodeURIComponent);
      return href ? { marks: [...marks.filter(({ kind }) => kind !== "link"), { kind: "link", href }] } : {};
    }
    case "pre":
      return { preformatted: true };
    case "blockquote":
      return { indents: [...indents, { kind: "quote" }] };
    case "ul":
      return { list: {} };
    case "ol":
      return { list: { next: number("start") } };
    case "li": {
      const marker = list?.next === undefined ? "•" : `${list.next++}.`;
      return { indents: [...indents, { kind: "item", marker, list }] };
    }
    case "dd":
      return { indents: [...indents, { kind: "description" }] };
    case "dt":
    case "caption":
      return { marks: withStyle(marks, "bold") };
    case "table":
      return { table: [[]] };
    case "thead":
    case "tbody":
      table?.push([]);
      return {};
    case "tr":
      table?.at(-1)?.push([]);
      return {};
    case "th":
    case "td": {
      const group = table?.at(-1);
      if (!group) return {};
      const cell: Cell = {
        blocks: [],
        heads: tag === "td" ? undefined : /^row/i.test(attribute("scope")) ? "row" : "column",
        colspan: Math.max(number("colspan"), 1),
        rowspan: number("rowspan") || Number.POSITIVE_INFINITY,
      };
      if (group.length === 0) group.push([]);
      group.at(-1)?.push(cell);
      const inside = cell.heads ? withStyle(marks, "bold") : marks;
      return { blocks: cell.blocks, indents: [], table: undefined, marks: inside };
    }
    default:
      return {};
  }
}

function isInline(tag: string): boolean {
  return tag === "a" || tag in STYLES;
}

/** Only raised and lowered text goes further when it is nested in its own kind. */
function withStyle(marks: readonly Mark[], kind: (typeof STYLES)[string]): readonly Mark[] {
  const isRepeated = kind !== "sup" && kind !== "sub" && marks.some((mark) => mark.kind === kind);
  return isRepeated ? marks : [...marks, { kind }];
}

/** Without white space at either end, but for the indent of preformatted text. */
function trimmed(runs: readonly Run[], preformatted = false): Run[] {
  const isShown = ({ text }: Run): boolean => text.trim() !== "";
  const kept = runs.slice(preformatted ? 0 : runs.findIndex(isShown), runs.findLastIndex(isShown) + 1);
  return kept.map(({ text, marks }, index) => {
    const start = index > 0 ? text : preformatted ? text.replace(/^\n+/, "") : text.trimStart();
    return { text: index === kept.length - 1 ? start.trimEnd() : start, marks };
  });
}

function decode(text: string): string {
  return text.replace(/&(?:lt|gt|quot|amp);/g, (entity) => ENTITIES[entity] ?? entity);
}
