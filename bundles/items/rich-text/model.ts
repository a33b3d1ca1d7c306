/** One inline element. The runs inside it all share this object. */
export type Mark =
  | { readonly kind: "bold" | "italic" | "underline" | "struck" | "code" | "sup" | "sub" }
  | { readonly kind: "link"; readonly href: string };

/** Text with its marks, the outermost first. Raised and lowered text is already spelled out: 10⁹, x^(a/b). */
export interface Run {
  readonly text: string;
  readonly marks: readonly Mark[];
}

/** One quotation, list item or description of a term. The blocks inside it all share this object. */
export interface Indent {
  readonly kind: "quote" | "item" | "description";
  /** An item's bullet or number. */
  readonly marker?: string;
  /** The same for all items of one list. */
  readonly list?: object;
}

export interface RichTable {
  readonly kind: "table";
  /** Whether the first row names the columns. Other header cells are bold. */
  readonly hasHeader: boolean;
  readonly width: number;
  /** Each cell is in its own column. A place that a merged cell covers has an arrow that points to that cell. */
  readonly rows: readonly (readonly (readonly Run[])[])[];
}

export type RichBlock = { readonly indents: readonly Indent[] } & (
  | { readonly kind: "paragraph" | "preformatted"; readonly runs: readonly Run[] }
  /** The level is 1 to 4. */
  | { readonly kind: "heading"; readonly level: number; readonly runs: readonly Run[] }
  | { readonly kind: "rule" }
  | RichTable
);

export const bare = (text: string): Run => ({ text, marks: [] });

export const textOf = (runs: readonly Run[]): string => runs.map(({ text }) => text).join("");

/** Neighbours that have the same mark at this depth, or none. */
export function groupRuns(runs: readonly Run[], depth: number): { mark: Mark | undefined; runs: Run[] }[] {
  const groups: { mark: Mark | undefined; runs: Run[] }[] = [];
  for (const run of runs) {
    const last = groups.at(-1);
    if (last && last.mark === run.marks[depth]) last.runs.push(run);
    else groups.push({ mark: run.marks[depth], runs: [run] });
  }
  return groups;
}
