import { MARGIN, RULE, STYLES, type Style } from "./style.js";
import type { Line, Typesetter } from "./typesetter.js";

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** A place that the contents and the bookmarks point to. */
export interface Anchor {
  readonly name: string;
  readonly title: string;
  readonly page: Page;
  readonly y: number;
}

export type Mark =
  | { readonly kind: "text"; readonly x: number; readonly y: number; readonly text: string; readonly style: Style }
  | { readonly kind: "fill"; readonly box: Box; readonly color: string }
  | { readonly kind: "anchor"; readonly anchor: Anchor }
  /** A link, with the number of its page at the right, which is not known until all pages are laid out. */
  | { readonly kind: "reference"; readonly box: Box; readonly anchor: Anchor; readonly style: Style };

export interface Page {
  readonly marks: Mark[];
}

export interface Paper {
  readonly width: number;
  readonly height: number;
}

/** Fills pages from top to bottom with marks, to be drawn later. */
export class Flow {
  readonly pages: Page[] = [];
  readonly setter: Typesetter;
  /** Both change while indented text is set. */
  left = MARGIN.side;
  width: number;
  y = MARGIN.top;
  /** One line that heads each new page, to say whose fields it goes on with. */
  continued: string | undefined;
  readonly #bottom: number;
  #page: Page = { marks: [] };

  constructor(setter: Typesetter, paper: Paper) {
    this.setter = setter;
    this.width = paper.width - 2 * MARGIN.side;
    this.#bottom = paper.height - MARGIN.bottom;
    this.pages.push(this.#page);
  }

  get room(): number {
    return this.#bottom - this.y;
  }

  /** The room on an empty page. */
  get height(): number {
    return this.#bottom - MARGIN.top;
  }

  /** Does nothing at the top of a page. */
  newPage(): void {
    if (this.y === MARGIN.top) return;
    this.#page = { marks: [] };
    this.pages.push(this.#page);
    this.y = MARGIN.top;
    if (!this.continued) return;
    this.add({ kind: "text", x: MARGIN.side, y: this.y - 24, text: this.continued, style: STYLES.label });
  }

  /** Turns the page unless this much is left on it. */
  need(height: number): void {
    if (this.room < height) this.newPage();
  }

  /** Leaves a gap, but not at the top of a page. */
  skip(height: number): void {
    if (this.y > MARGIN.top) this.y += height;
  }

  add(mark: Mark): void {
    this.#page.marks.push(mark);
  }

  place(line: Line, left: number, y: number): void {
    for (const { x, text, style } of line) if (text) this.add({ kind: "text", x: left + x, y, text, style });
  }

  anchor(name: string, title: string): Anchor {
    const anchor = { name, title, page: this.#page, y: this.y };
    this.add({ kind: "anchor", anchor });
    return anchor;
  }

  /** A band across the page, from the current height down. It does not move on. */
  fill(height: number, color: string = RULE): void {
    this.add({ kind: "fill", box: { x: this.left, y: this.y, width: this.width, height }, color });
  }

  /** Sets lines, and leaves neither the first nor the last alone on a page. */
  lines(lines: readonly string[], style: Style): void {
    for (const [index, text] of lines.entries()) {
      const left = lines.length - index;
      const together = index === 0 ? (left === 3 ? 3 : Math.min(left, 2)) : left === 2 ? 2 : 1;
      this.need(together * style.leading);
      this.add({ kind: "text", x: this.left, y: this.y, text, style });
      this.y += style.leading;
    }
  }

  async text(text: string, style: Style): Promise<void> {
    this.lines(await this.setter.wrap(text, style, this.width), style);
  }
}
