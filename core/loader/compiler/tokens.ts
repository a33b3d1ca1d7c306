import type { Usage } from "./types.js";

/** A stretch of code that is one token, or is replaced by one. Without text it is dropped. */
export interface Span {
  readonly start: number;
  readonly end: number;
  readonly text: string;
  /** Set where it is an imported variable. */
  readonly reference?: { readonly imported: number; readonly usage: Usage };
}

export interface Token extends Span {
  /** White space, a comment or a replacement lies between it and the one before. */
  readonly isApart: boolean;
}

// Numbers, words, runs of operator signs, and any other character.
const PLAIN = /\.?\d(?:[eE][+-]\d|[\w.])*|(?:[\w$#\\]|[^\0-\x7f\s])+|[-+*/<>=!&|?%^~]+|\S/g;

/** Splits code into tokens. `spans` must hold its comments and literals, which only a parser can find. */
export function tokenize(code: string, spans: readonly Span[]): Token[] {
  const tokens: Token[] = [];
  let offset = 0;
  let joinsAt = -1;
  const split = (end: number): void => {
    for (const { 0: text, index } of code.slice(offset, end).matchAll(PLAIN)) {
      const start = offset + index;
      tokens.push({ start, end: start + text.length, text, isApart: start !== joinsAt });
      joinsAt = start + text.length;
    }
  };
  // Of spans that begin together, an insertion goes first, and then the longest, which swallows those within it.
  const rank = ({ start, end }: Span): number => (start === end ? Number.MAX_SAFE_INTEGER : end);
  for (const span of spans.toSorted((a, b) => a.start - b.start || rank(b) - rank(a))) {
    if (span.start < offset) continue;
    split(span.start);
    if (span.text) tokens.push({ ...span, isApart: true });
    offset = span.end;
    joinsAt = -1;
  }
  split(code.length);
  return tokens;
}
