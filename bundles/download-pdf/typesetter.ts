import { createRequire } from "node:module";
import type { Style } from "./style.js";

const MAX_NAMED_CHARACTERS = 20;
/** Words, and the pieces of one that is too long to be measured in one go. */
const WORDS = /[^ \n]{1,200} ?|[ \n]/gu;

/** Characters after which pdfkit's cache of shaped words is emptied. Left alone, it grows by kilobytes a word. */
const CACHED_CHARACTERS = 100_000;

/** pdfkit has no public way to ask which characters a font has, or to empty its cache. */
interface EmbeddedFont {
  readonly font: { hasGlyphForCodePoint(codePoint: number): boolean };
  layoutCache: object;
}

export interface Span {
  readonly text: string;
  readonly style: Style;
}

/** Spans, each with its distance from the start of the line. */
export type Line = readonly (Span & { readonly x: number })[];

/** Measures and breaks text in the embedded fonts, and remembers what they cannot show. */
export class Typesetter {
  readonly #pdf: PDFKit.PDFDocument;
  readonly #pause: () => Promise<void>;
  readonly #missing = new Set<string>();
  readonly #cached = { regular: 0, bold: 0, mono: 0 };
  #rightToLeft = false;

  constructor(pdf: PDFKit.PDFDocument, pause: () => Promise<void>) {
    this.#pdf = pdf;
    this.#pause = pause;
    const require = createRequire(import.meta.url);
    pdf.registerFont("regular", require.resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf"));
    pdf.registerFont("bold", require.resolve("dejavu-fonts-ttf/ttf/DejaVuSans-Bold.ttf"));
    pdf.registerFont("mono", require.resolve("dejavu-fonts-ttf/ttf/DejaVuSansMono.ttf"));
  }

  /** The document, ready to measure or draw this text. */
  select(text: string, style: Style): PDFKit.PDFDocument {
    this.#cached[style.font] += text.length;
    if (this.#cached[style.font] > CACHED_CHARACTERS) {
      this.#cached[style.font] = 0;
      this.#embedded(style).layoutCache = Object.create(null);
    }
    return this.#pdf.font(style.font).fontSize(style.size);
  }

  width(text: string, style: Style): number {
    return this.select(text, style).widthOfString(text);
  }

  /** The lines of a text in one style. */
  async wrap(text: string, style: Style, width: number): Promise<string[]> {
    return (await this.wrapSpans([{ text, style }], width)).map((line) => line.map((span) => span.text).join(""));
  }

  /** Lines, none wider than `width`. A word is broken only if it fits no line, and not where its style changes. */
  async wrapSpans(spans: readonly Span[], width: number): Promise<Line[]> {
    const lines: Line[] = [];
    let line: { x: number; text: string; style: Style }[] = [];
    let used = 0;
    const endLine = (): Promise<void> => {
      const last = line.at(-1);
      if (last) last.text = last.text.trimEnd();
      lines.push(line);
      line = [];
      used = 0;
      return this.#pause();
    };
    for (const word of this.#words(spans)) {
      if (word.length === 0) await endLine();
      for (const piece of this.#wordWidth(word) > width ? characters(word) : [word]) {
        if (line.length > 0 && piece.length > 0 && used + this.#wordWidth(piece) > width) await endLine();
        for (const { text, style } of piece) {
          const last = line.at(-1);
          if (last?.style === style) last.text += text;
          else line.push({ x: used, text, style });
          used += this.width(text, style);
        }
      }
    }
    await endLine();
    return lines;
  }

  /** The start of a text, as one line. */
  async shorten(text: string, style: Style, width: number): Promise<string> {
    const [first = "", second] = await this.wrap(text.slice(0, 400), style, width - style.size);
    return second === undefined ? first : `${first}…`;
  }

  /** What a reader should know about the text set so far. */
  warnings(): string[] {
    const codes = [...this.#missing].map((c) => `U+${c.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`);
    const more = codes.length > MAX_NAMED_CHARACTERS ? ` and ${codes.length - MAX_NAMED_CHARACTERS} more` : "";
    const named = codes.slice(0, MAX_NAMED_CHARACTERS).join(", ") + more;
    return [
      ...(named ? [`The PDF's font lacks some characters, which are shown as \ufffd: ${named}.`] : []),
      ...(this.#rightToLeft
        ? ["The PDF sets words from left to right, so Arabic and Hebrew text is out of order."]
        : []),
    ];
  }

  /** Each word with the space after it. An empty one is a line break. */
  *#words(spans: readonly Span[]): Generator<Span[]> {
    let word: Span[] = [];
    for (const span of spans) {
      for (const [text] of span.text.replace(/[^\S\u00a0\n]+/g, " ").matchAll(WORDS)) {
        const style = this.#styleFor(text, span.style);
        const isBlank = text === "\n" || (text === " " && word.length === 0);
        if (!isBlank) word.push({ text: this.#showable(text, style), style });
        if (word.length > 0 && (/[ \n]$/.test(text) || text.length >= 200)) {
          yield word;
          word = [];
        }
        if (text === "\n") yield [];
      }
    }
    if (word.length > 0) yield word;
  }

  #wordWidth(word: readonly Span[]): number {
    const last = word.length - 1;
    return word.reduce((sum, { text, style }, at) => sum + this.width(at === last ? text.trimEnd() : text, style), 0);
  }

  /** The fixed font has fewer characters than the regular one. */
  #styleFor(text: string, style: Style): Style {
    if (style.font !== "mono") return style;
    const { font } = this.#embedded(style);
    const isCovered = [...text].every((character) => font.hasGlyphForCodePoint(character.codePointAt(0) ?? 0));
    return isCovered ? style : { ...style, font: "regular" };
  }

  #embedded(style: Style): EmbeddedFont {
    return (this.#pdf.font(style.font) as unknown as { _font: EmbeddedFont })._font;
  }

  #showable(word: string, style: Style): string {
    if (/^[ -~]*$/.test(word)) return word;
    this.#rightToLeft ||= /[\p{Script=Arabic}\p{Script=Hebrew}]/u.test(word);
    const { font } = this.#embedded(style);
    return word
      .normalize("NFC")
      .replace(/[\p{Cc}\p{Default_Ignorable_Code_Point}]/gu, "")
      .replace(/./gsu, (character) => {
        if (font.hasGlyphForCodePoint(character.codePointAt(0) ?? 0)) return character;
        this.#missing.add(character);
        return "\ufffd";
      });
  }
}

function characters(word: readonly Span[]): Span[][] {
  return word.flatMap(({ text, style }) => Array.from(text, (character) => [{ text: character, style }]));
}
