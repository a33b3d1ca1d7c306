/** Sorted ranges of code points, which neither overlap nor touch. Both engines get sets in this one form. */
export type CharacterSet = readonly (readonly [first: number, last: number])[];

const LAST = 0x10ffff;

export const EVERYTHING: CharacterSet = [[0, LAST]];

export function union(...sets: readonly CharacterSet[]): CharacterSet {
  const merged: [number, number][] = [];
  for (const [first, last] of sets.flat().sort((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function complement(set: CharacterSet): CharacterSet {
  const gaps: [number, number][] = [];
  let from = 0;
  for (const [first, last] of set) {
    if (first > from) gaps.push([from, first - 1]);
    from = last + 1;
  }
  return from <= LAST ? [...gaps, [from, LAST]] : gaps;
}

export function single(code: number): CharacterSet {
  return [[code, code]];
}

/** Unicode has no letters, digits or spaces beyond its first four planes. */
const LAST_LETTER = 0x3ffff;
const scanned = new Map<string, CharacterSet>();

function scan(expression: RegExp): CharacterSet {
  const known = scanned.get(expression.source);
  if (known) return known;
  const set: [number, number][] = [];
  for (let code = 0; code <= LAST_LETTER; code++) {
    if (!expression.test(String.fromCodePoint(code))) continue;
    const previous = set.at(-1);
    if (previous?.[1] === code - 1) previous[1] = code;
    else set.push([code, code]);
  }
  scanned.set(expression.source, set);
  return set;
}

// Python counts the four separator controls and U+0085 as white space.
const SEPARATORS: CharacterSet = [[0x1c, 0x1f]];

/** What `\w`, `\d` and `\s` mean in Python. */
export function shorthand(letter: string, ascii: boolean): CharacterSet {
  if (letter === "w") return scan(ascii ? /\w/ : /[\p{L}\p{N}_]/u);
  if (letter === "d") return scan(ascii ? /\d/ : /\p{Nd}/u);
  return ascii ? scan(/[ \t-\r]/) : union(scan(/\p{White_Space}/u), SEPARATORS);
}

let caseGroups: Map<number, number[]> | undefined;

/** For each letter that has another case, all the forms of that letter. */
function groupCases(): Map<number, number[]> {
  const byFolded = new Map<string, number[]>();
  const groups = new Map<number, number[]>();
  for (const [first, last] of scan(/\p{Changes_When_Casemapped}/u)) {
    for (let code = first; code <= last; code++) {
      const letter = String.fromCodePoint(code);
      const upper = letter.toUpperCase();
      const folded = (upper.length === letter.length ? upper : letter).toLowerCase();
      const group = byFolded.get(folded) ?? [];
      group.push(code);
      byFolded.set(folded, group);
      groups.set(code, group);
    }
  }
  return groups;
}

export function withBothCases(set: CharacterSet, ascii: boolean): CharacterSet {
  caseGroups ??= groupCases();
  const others: number[] = [];
  for (const [first, last] of set) {
    for (let code = first; code <= Math.min(last, ascii ? 127 : 0x1ffff); code++)
      others.push(...(caseGroups.get(code) ?? []));
  }
  return union(set, others.filter((code) => !ascii || code < 128).flatMap(single));
}
