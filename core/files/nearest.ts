const MAX_LENGTH = 200;

/**
 * The candidate that was probably meant by a mistyped word, if any is close. Letter case, `-`, `_` and spaces count for
 * nothing.
 *
 * @example
 * nearest("reqires", ["name", "requires"]); // "requires"
 */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > MAX_LENGTH) return undefined;
  const typed = fold(word);
  let best: string | undefined;
  let bestScore = Number.POSITIVE_INFINITY;
  for (const candidate of candidates) {
    const score = remoteness(typed, fold(candidate));
    if (score < bestScore) [best, bestScore] = [candidate, score];
  }
  return best;
}

function fold(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, "");
}

/** Typing slips come first, then words of which one begins the other. */
function remoteness(a: string, b: string): number {
  const [short, long] = a.length <= b.length ? [a, b] : [b, a];
  const allowed = Math.max(1, Math.floor(long.length / 3));
  const gap = long.length - short.length;
  const edits = gap <= allowed ? editDistance(a, b) : gap;
  if (edits <= allowed && edits < long.length) return edits;
  return short.length >= 3 && long.startsWith(short) ? MAX_LENGTH + gap : Number.POSITIVE_INFINITY;
}

/** Insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let old = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replace = (old[j - 1] as number) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swap = swapped ? (older[j - 2] as number) + 1 : replace;
      row.push(Math.min(replace, swap, (old[j] as number) + 1, (row[j - 1] as number) + 1));
    }
    [older, old] = [old, row];
  }
  return old[b.length] as number;
}
