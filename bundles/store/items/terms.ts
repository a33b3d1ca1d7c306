import { createHash } from "node:crypto";
import { STATES, type State } from "bundlehost.items";

// Text is cut into terms here rather than by the database, so that SQLite and PostgreSQL find the same items. A term's
// first letter says what it stands for, and a term has only letters, digits and marks, so it needs no escaping.

const LONGEST_WORD = 64;
const LONGEST_PREFIX = 24;
const UNSPACED = "\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Thai}";
const WORD = new RegExp(`(?=[\\p{L}\\p{N}])[${UNSPACED}]|(?:(?![${UNSPACED}])[\\p{L}\\p{N}\\p{M}])+`, "gu");
const ASCII = /^[ -~\s]*$/;

/** Without letter case and accents. */
export function fold(text: string): string {
  if (ASCII.test(text)) return text.toLowerCase();
  return text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toLowerCase()
    .replaceAll("ς", "σ")
    .replaceAll("ß", "ss")
    .normalize("NFC");
}

/** In scripts that have no spaces, each character counts as a word. */
export function wordsOf(text: string): string[] {
  const words = fold(text).match(ASCII.test(text) ? /[a-z\d]+/g : WORD) ?? [];
  return words.map((word) => (word.length > LONGEST_WORD ? [...word].slice(0, LONGEST_WORD).join("") : word));
}

/** The same for an English singular and its regular plural. */
export function stem(word: string): string {
  if (word.length < 4) return word;
  if (/(ss|x|ch|sh|tus)es$/.test(word)) return word.slice(0, -2);
  if (/(ch|sh)e$/.test(word)) return word.slice(0, -1);
  if (/..ies?$/.test(word)) return word.replace(/ies?$/, "y");
  return /[^su]s$/.test(word) ? word.slice(0, -1) : word;
}

/** Indexing every start of a name's words makes a search for one as quick as a search for a whole word. */
export function prefixesOf(word: string): string[] {
  const characters = [...word].slice(0, -1).slice(0, LONGEST_PREFIX);
  return characters.map((_, index) => characters.slice(0, index + 1).join(""));
}

const digest = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 12);

const digests = new Map<string, string>();

/** For ids that very many items share. */
function shared(id: string): string {
  if (digests.size > 10_000) digests.clear();
  const known = digests.get(id) ?? digest(id);
  digests.set(id, known);
  return known;
}

export const term = {
  wholeName: (words: readonly string[]): string => `x${digest(words.join(" "))}`,
  inName: (word: string): string => `n${stem(word)}`,
  startsInName: (prefix: string): string => `p${prefix}`,
  inText: (word: string): string => `t${stem(word)}`,
  inLinked: (word: string): string => `l${stem(word)}`,
};

/** What an item is or has ever been. Matches are checked against the tables, so a term too many does no harm. */
export const facet = {
  type: (key: string): string => `y${shared(key)}`,
  submitter: (name: string): string => `s${shared(name)}`,
  workgroup: (id: string): string => `w${shared(id)}`,
  authority: (id: string): string => `a${shared(id)}`,
  state: (state: State): string => `e${STATES.indexOf(state)}`,
  reached: (authority: string, state: State): string => `r${STATES.indexOf(state)}${shared(authority)}`,
};
