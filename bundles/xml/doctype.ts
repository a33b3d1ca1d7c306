export interface Doctype {
  readonly name: string;
  readonly publicId: string;
  readonly systemId: string;
  /** The general entities of the internal subset. An external one has no value. */
  readonly entities: ReadonlyMap<string, string | undefined>;
  /** The offset just past it. */
  readonly end: number;
}

const LITERAL = `"[^"]*"|'[^']*'`;
const HEAD = new RegExp(String.raw`<!DOCTYPE\s+([^\s[>]+)(?:\s+(?:SYSTEM|PUBLIC\s+(${LITERAL}))\s+(${LITERAL}))?`, "y");
const ENTITY = new RegExp(String.raw`<!ENTITY\s+([^\s%"'<>]+)\s+(${LITERAL})?`, "y");
const OPAQUE: readonly (readonly [open: string, close: string])[] = [
  ["<!--", "-->"],
  ["<![CDATA[", "]]>"],
  ["<?", "?>"],
];

/** The offset past the comment, CDATA section or processing instruction that begins here, if one does. */
export function skipOpaque(text: string, offset: number): number | undefined {
  const marks = OPAQUE.find(([open]) => text.startsWith(open, offset));
  return marks && past(text, marks[1], offset + marks[0].length);
}

function past(text: string, mark: string, from: number): number {
  const found = text.indexOf(mark, from);
  return found < 0 ? text.length : found + mark.length;
}

/** Reads as much of the document type as entities need. Judging its syntax is left to the parser. */
export function readDoctype(text: string): Doctype | undefined {
  let offset = text.indexOf("<");
  while (offset >= 0) {
    const end = skipOpaque(text, offset);
    if (end === undefined) break;
    offset = text.indexOf("<", end);
  }
  const head = offset < 0 ? null : matchAt(HEAD, text, offset);
  if (!head) return undefined;
  const [whole, name = "", publicId = "", systemId = ""] = head;
  const ids = { publicId: publicId.slice(1, -1), systemId: systemId.slice(1, -1) };
  return { name, ...ids, ...readSubset(text, offset + whole.length) };
}

function readSubset(text: string, start: number): Pick<Doctype, "entities" | "end"> {
  const entities = new Map<string, string | undefined>();
  let inside = false;
  let offset = start;
  while (offset < text.length) {
    const character = text[offset];
    if (character === ">" && !inside) return { entities, end: offset + 1 };
    if (character === "[" || character === "]") inside = character === "[";
    if (character === '"' || character === "'") offset = past(text, character, offset + 1);
    else if (character !== "<") offset++;
    else {
      const [, name, literal] = matchAt(ENTITY, text, offset) ?? [];
      if (name && !entities.has(name)) entities.set(name, literal && replacementText(literal));
      offset = skipOpaque(text, offset) ?? offset + 1;
    }
  }
  return { entities, end: offset };
}

/** Character references are replaced when an entity is declared, and other references when it is used. */
function replacementText(literal: string): string {
  return literal.slice(1, -1).replace(/&#(x[\da-fA-F]+|\d+);/g, (reference, digits: string) => {
    const point = Number(digits.replace("x", "0x"));
    return point <= 0x10ffff ? String.fromCodePoint(point) : reference;
  });
}

export function matchAt(sticky: RegExp, text: string, offset: number): RegExpExecArray | null {
  sticky.lastIndex = offset;
  return sticky.exec(text);
}
