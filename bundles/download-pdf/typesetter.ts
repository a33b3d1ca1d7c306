import { createRequire } from "node:module";
import type { Style } from "./style.js";

const MAX_NAMED_CHARACTERS = 20;
/** Words, and the pieces of one that is too long to be measured in one go. */
const WORDS = /[^ ]{1,200} ?/gu;

/** Characters after which pdfkit's cache of shaped words is emptied. Left alone, it grows by kilobytes a word. */
const CACHED_CHARACTERS = 100_000;

/** pdfkit has no public way to ask which characters a font has, or to empty its cache. */
interface EmbeddedFont {
  readonly font: { hasGlyphForCodePoint(codePoint: number): boolean };
  layoutCache: object;
}

/** Measures and breaks text in the embedded fonts, and remembers what they cannot show. */
export class Typesetter {
  readonly #pdf: PDFKit.PDFDocument;
  readonly #pause: () => Promise<void>;
  readonly #missing = new Set<string>();
  readonly #cached = { regular: 0, bold: 0 };
  #rightToLeft = false;

  constructor(pdf: PDFKit.PDFDocument, pause: () => Promise<void>) {
    this.#pdf = pdf;
    this.#pause = pause;
    const require = createRequire(import.meta.url);
    pdf.registerFont("regular", require.resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf"));
    pdf.registerFont("bold", require.resolve("dejavu-fonts-ttf/ttf/DejaVuSans-Bold.ttf"));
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

  /** The lines of a text, none wider than `width`. A word is broken only if it fits no line. */
  async wrap(text: string, style: Style, width: number): Promise<string[]> {
    const lines: string[] = [];
    for (const paragraph of text.split("\n")) {
      let line = "";
      let used = 0;
      for (const [word] of paragraph.replace(/[^\S\u00a0]+/g, " ").matchAll(WORDS)) {
        const shown = this.#showable(word, style);
        for (const piece of this.width(shown.trimEnd(), style) > width ? shown : [shown]) {
          if (line && used + this.width(piece.trimEnd(), style) > width) {
            lines.push(line.trimEnd());
            line = "";
            used = 0;
            await this.#pause();
          }
          line += piece;
          used += this.width(piece, style);
        }
      }
      lines.push(line.trimEnd());
      await this.#pause();
    }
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
