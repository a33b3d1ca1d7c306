// The productions of XML 1.0, fifth edition, that the DOCTYPE and the expansion of entities both need.

const NAME_START =
  String.raw`:A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F` +
  String.raw`\u2C00-\u2FEF\u3001-\uDB7F\uF900-\uFDCF\uFDF0-\uFFFD`;

export const SPACE = "[ \\t\\n\\r]";
export const NAME_CHARACTER = String.raw`[${NAME_START}\-.0-9\xB7\u0300-\u036F\u203F\u2040\uDC00-\uDFFF]`;
export const NAME = `[${NAME_START}]${NAME_CHARACTER}*`;
export const LITERAL = `"[^"]*"|'[^']*'`;
export const REFERENCE = sticky(String.raw`&(#x[\da-fA-F]+|#\d+|${NAME});`);
export const FORBIDDEN_CHARACTER = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

export function sticky(source: string): RegExp {
  return new RegExp(source, "y");
}

export function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

const OPAQUE: readonly (readonly [open: string, close: string])[] = [
  ["<!--", "-->"],
  ["<![CDATA[", "]]>"],
  ["<?", "?>"],
];

/** The offset past the comment, CDATA section or processing instruction that begins here: infinite if it never ends. */
export function skipOpaque(text: string, offset: number): number | undefined {
  const marks = OPAQUE.find(([open]) => text.startsWith(open, offset));
  if (!marks) return undefined;
  const found = text.indexOf(marks[1], offset + marks[0].length);
  return found < 0 ? Number.POSITIVE_INFINITY : found + marks[1].length;
}

export function characterReferences(text: string): string {
  return Array.from(text, (character) => `&#${character.codePointAt(0)};`).join("");
}
