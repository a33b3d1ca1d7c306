/** What is left of a name without its letter case, spaces, hyphens and underscores. */
export function looseKey(name: string): string {
  return name.toLowerCase().replace(/[\s_-]+/g, "");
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

const ENTITIES = new Map(
  Object.entries({
    amp: "&",
    lt: "<",
    gt: ">",
    quot: '"',
    apos: "'",
    nbsp: "\u00a0",
    ndash: "–",
    mdash: "—",
    hellip: "…",
    lsquo: "‘",
    rsquo: "’",
    ldquo: "“",
    rdquo: "”",
  }),
);

function decodeEntity(entity: string, name: string): string {
  if (!name.startsWith("#")) return ENTITIES.get(name) ?? entity;
  const code = Number(name.slice(1).replace(/^x/i, "0x"));
  return code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : entity;
}

/** Rich text as a reader sees it: no tags, and a line break after each block. The result is text, not safe HTML. */
export function plainText(html: string): string {
  if (!/[<&]/.test(html)) return html.trim();
  return html
    .replace(/<(?:br|\/(?:p|div|li|tr|h[1-6]|blockquote|pre))\s*\/?>/gi, "\n")
    .replace(/<\/t[dh]>/gi, " ")
    .replace(/<\/?[a-z][^<>]*>/gi, "")
    .replace(/&(#x?[\da-f]{1,7}|[a-z]{2,8});/gi, decodeEntity)
    .replace(/\n\s+/g, "\n")
    .trim();
}
