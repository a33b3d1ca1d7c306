export interface Dtd {
  readonly entities: Set<string>;
  /** By element, then by attribute. With any type but `CDATA`, a run of spaces in a value counts as one. */
  readonly attributes: Map<string, { readonly types: Map<string, string>; readonly defaults: Map<string, string> }>;
}

const TOKEN = /<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|"[^"]*"?|'[^']*'?|<!\w*|\([^)]*\)?|%[^\s%;<>"']+;|>|[^\s<>"'([%]+|%/gs;

/** Finds what the text of a `<!DOCTYPE>` declares, so that a file that relies on it can be told so. It applies nothing. */
export function scanDtd(doctype: string): Dtd {
  const dtd: Dtd = { entities: new Set(), attributes: new Map() };
  const parameters = new Map<string, string>();
  const open = [doctype.matchAll(TOKEN)];
  let words: string[] = [];
  while (open.length > 0) {
    const token = open.at(-1)?.next().value?.[0];
    if (token === undefined) open.pop();
    else if (/^%.+;$/.test(token) && parameters.has(token)) {
      open.push((parameters.get(token) as string).matchAll(TOKEN));
      // The first declaration of anything counts, so a second use adds nothing.
      parameters.set(token, "");
    } else if (token.startsWith("<")) words = [token];
    else if (token !== ">") words.push(token);
    else {
      const [keyword, name = "", ...rest] = words.splice(0);
      if (keyword === "<!ATTLIST") addAttributes(dtd, name, rest);
      else if (keyword === "<!ENTITY" && name !== "%") dtd.entities.add(name);
      else if (keyword === "<!ENTITY" && !parameters.has(`%${rest[0]};`))
        parameters.set(`%${rest[0]};`, literalOf(rest[1]) ?? "");
    }
  }
  return dtd;
}

function addAttributes({ attributes }: Dtd, element: string, words: readonly string[]): void {
  const declared = attributes.get(element) ?? { types: new Map(), defaults: new Map() };
  attributes.set(element, declared);
  for (let at = 0; at < words.length; at++) {
    const name = words[at++] as string;
    const type = words[at++] ?? "CDATA";
    if (type === "NOTATION") at++;
    if (words[at] === "#FIXED") at++;
    if (declared.types.has(name)) continue;
    declared.types.set(name, type);
    const value = literalOf(words[at]);
    if (value !== undefined) declared.defaults.set(name, value);
  }
}

function literalOf(token = ""): string | undefined {
  if (!/^["']/.test(token)) return undefined;
  const character = (whole: string, digits: string): string =>
    Number(`0${digits}`) <= 0x10ffff ? String.fromCodePoint(Number(`0${digits}`)) : whole;
  return token.slice(1, -1).replace(/&#(\d+|x[\da-f]+);/gi, character);
}
