export interface Style {
  readonly font: "regular" | "bold" | "mono";
  readonly size: number;
  /** The height of a line. All lengths are in points. */
  readonly leading: number;
  readonly color: string;
  readonly italic?: boolean;
  readonly underline?: boolean;
  readonly struck?: boolean;
  /** Where a click on the text leads. */
  readonly href?: string;
}

export const INK = "#1c2430";
export const ACCENT = "#1f4e79";
const MUTED = "#5b6675";
export const RULE = "#c9d1db";
export const SHADE = "#eaf0f6";

export const MARGIN = { top: 60, side: 60, bottom: 68 };

export const STYLES = {
  cover: { font: "bold", size: 28, leading: 36, color: ACCENT },
  coverLine: { font: "regular", size: 12, leading: 20, color: MUTED },
  title: { font: "bold", size: 20, leading: 26, color: ACCENT },
  part: { font: "bold", size: 16, leading: 22, color: ACCENT },
  item: { font: "bold", size: 13, leading: 18, color: INK },
  label: { font: "regular", size: 8.5, leading: 12.5, color: MUTED },
  heading: { font: "bold", size: 9.5, leading: 14, color: ACCENT },
  body: { font: "regular", size: 9.5, leading: 14, color: INK },
  preformatted: { font: "mono", size: 8.5, leading: 12.5, color: INK },
  cell: { font: "regular", size: 8.5, leading: 12.5, color: INK },
  headerCell: { font: "bold", size: 8.5, leading: 12.5, color: INK },
  footer: { font: "regular", size: 7.5, leading: 10, color: MUTED },
} as const satisfies Record<string, Style>;
