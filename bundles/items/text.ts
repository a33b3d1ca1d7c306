import { createRequire } from "node:module";
import { escapeStrayBrackets } from "./markup.js";

/** What is left of a name without its letter case, spaces, hyphens and underscores. */
export function looseKey(name: string): string {
  return name.toLowerCase().replace(/[\s_-]+/g, "");
}

/** A name without the differences that nobody sees: kinds of space, and how an accent is encoded. */
export function tidyName(name: string): string {
  return name.normalize().replace(/\s+/g, " ").trim();
}

/** What two names share if people would call them the same. */
export function nameKey(name: string): string {
  return tidyName(name).toLowerCase();
}

/** `dataElementConcept` and `data_element_concept` both give "Data element concept". */
export function labelFor(name: string): string {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, "$1 $2")
    .split(/[\s_-]+/)
    .map((word) => (/^[A-Z]{2,}$/.test(word) ? word : word.toLowerCase()))
    .join(" ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

let entities: typeof import("entities/decode") | undefined;

function decodeEntities(text: string): string {
  if (!text.includes("&")) return text;
  entities ??= createRequire(import.meta.url)("entities/decode") as typeof import("entities/decode");
  return entities.decodeHTMLStrict(text);
}

/** Rich text as a reader sees it: no tags, and a line break after each block. The result is text, not safe HTML. */
export function plainText(html: string): string {
  if (!/[<&]/.test(html)) return html.trim();
  const bare = escapeStrayBrackets(html)
    .replace(/<!--[^<>]*>|<(script|style)\b[^<]*<\/\1>/gi, "")
    .replace(/<(?:br|\/(?:p|div|li|tr|h[1-6]|blockquote|pre))\s*\/?>/gi, "\n")
    .replace(/<\/t[dh]>/gi, " ")
    .replace(/<\/?[a-z][^<>]*>/gi, "");
  return decodeEntities(bare).replace(/\n\s+/g, "\n").trim();
}
