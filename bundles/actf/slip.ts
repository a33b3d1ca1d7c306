/**
 * The name from which `word` differs by its case, or by one letter that is added, missing, changed or swapped. A short
 * name, a plural or another number is more likely to be another thing, so it does not count.
 */
export function slipOf(word: string, names: Iterable<string>): string | undefined {
  const typed = word.toLowerCase();
  const near = [...names].filter((name) => typed === name.toLowerCase() || isSlip(typed, name.toLowerCase()));
  // The first letter is the least likely to be wrong: tabel is table, and not label.
  return near.find((name) => name[0] === word[0]) ?? near[0];
}

function isSlip(a: string, b: string): boolean {
  if (Math.max(a.length, b.length) < 4 || `${a}s` === b || `${b}s` === a) return false;
  let start = 0;
  while (a[start] === b[start]) start++;
  if (/\d/.test(a.charAt(start) + b.charAt(start))) return false;
  const [restA, restB] = [a.slice(start), b.slice(start)];
  const swapped = restA.charAt(1) + restA.charAt(0) + restA.slice(2);
  return restA.slice(1) === restB.slice(1) || restA.slice(1) === restB || restA === restB.slice(1) || swapped === restB;
}
