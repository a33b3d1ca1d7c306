import { createRequire } from "node:module";
import { escapeStrayBrackets } from "./markup.js";

/** A tag or attribute that is added here needs its meaning in `rich-text/read.ts`. */
export const OPTIONS = {
  allowedTags: `p br hr h3 h4 h5 h6 blockquote pre code b strong i em u s sub sup a ul ol li dl dt dd
    table caption thead tbody tr th td`.split(/\s+/),
  allowedAttributes: {
    a: ["href", "rel"],
    ol: ["start"],
    th: ["colspan", "rowspan", "scope"],
    td: ["colspan", "rowspan"],
  },
  allowedSchemes: ["http", "https", "mailto"],
  allowProtocolRelative: false,
  transformTags: {
    // The page around the text has the first two levels of heading.
    h1: "h3",
    h2: "h3",
    div: "p",
    del: "s",
    strike: "s",
    ins: "u",
    a: (tagName: string, attribs: object) => ({ tagName, attribs: { ...attribs, rel: "nofollow noreferrer" } }),
  },
};

/** Typed here, because the type check of every bundle that imports this one reads this file. */
let library: ((html: string, options: typeof OPTIONS) => string) | undefined;

/** Rich text that is safe in a page: basic formatting, lists, tables and links, and nothing that runs or loads. */
export function sanitize(html: string): string {
  if (!/[<>&]/.test(html)) return html;
  library ??= createRequire(import.meta.url)("sanitize-html") as NonNullable<typeof library>;
  return library(escapeStrayBrackets(html), OPTIONS);
}
