import { createRequire } from "node:module";
import type SanitizeHtml from "sanitize-html";
import { escapeStrayBrackets } from "./markup.js";

const OPTIONS: SanitizeHtml.IOptions = {
  allowedTags: `p br hr h3 h4 h5 h6 blockquote pre code b strong i em u s sub sup a ul ol li dl dt dd
    table caption thead tbody tr th td`.split(/\s+/),
  allowedAttributes: { a: ["href", "rel"], th: ["colspan", "rowspan", "scope"], td: ["colspan", "rowspan"] },
  allowedSchemes: ["http", "https", "mailto"],
  allowProtocolRelative: false,
  transformTags: {
    // The page around the text has the first two levels of heading.
    h1: "h3",
    h2: "h3",
    div: "p",
    a: (tagName, attribs) => ({ tagName, attribs: { ...attribs, rel: "nofollow noreferrer" } }),
  },
};

let library: typeof SanitizeHtml | undefined;

/** Rich text that is safe in a page: basic formatting, lists, tables and links, and nothing that runs or loads. */
export function sanitize(html: string): string {
  if (!/[<>&]/.test(html)) return html;
  library ??= createRequire(import.meta.url)("sanitize-html") as typeof SanitizeHtml;
  return library(escapeStrayBrackets(html), OPTIONS);
}
