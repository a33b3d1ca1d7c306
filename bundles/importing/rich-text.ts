import type { Value } from "bundlehost.items";

const LIKELY_HTML = /<\/(p|b|i|u|s|a|em|strong|su[bp]|li|div|span|font|td|h[1-6])>|<br\s*\/?>/i;

function escaped(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replace(/\r?\n/g, "<br>");
}

/** Plain text as the value of a rich text field. Text that is evidently HTML already stays as it is. */
export function richText(text: string | undefined): string | undefined {
  return text === undefined || LIKELY_HTML.test(text) ? text : escaped(text);
}

/** What a source says of an item and no field holds, as a list for the item's comments. */
export function factList(facts: Iterable<readonly [label: string, value: Value | undefined]>): string | undefined {
  const lines = [...facts].flatMap(([label, value]) => {
    const text = inWords(value);
    return text ? `<li>${escaped(`${label}: ${text}`)}</li>` : [];
  });
  return lines.length > 0 ? `<ul>${lines.join("")}</ul>` : undefined;
}

function inWords(value: Value | undefined): string {
  if (value === undefined || value === null) return "";
  if (typeof value !== "object") return String(value).normalize().trim();
  if (Array.isArray(value)) return value.map(inWords).filter(Boolean).join("; ");
  const pairs = Object.entries(value).map(([key, inner]) => [key, inWords(inner)]);
  return pairs.flatMap(([key, text]) => (text ? `${key} ${text}` : [])).join(", ");
}
