import { type Content, html } from "../html.js";

/** Beyond this many pairs of words, two texts are marked as different throughout. */
const MAX_PAIRS = 4_000_000;

/** Two texts, each with the words marked that the other lacks. */
export function difference(before: string, after: string): [Content, Content] {
  const [left, right] = [words(before), words(after)];
  const [keptLeft, keptRight] = left.length * right.length > MAX_PAIRS ? [] : commonWords(left, right);
  return [
    mark(left, keptLeft, (text) => html`<del>${text}</del>`),
    mark(right, keptRight, (text) => html`<ins>${text}</ins>`),
  ];
}

/** Each with the white space that follows it. */
function words(text: string): string[] {
  return text.match(/(?:[\p{L}\p{N}]+|\S)\s*/gu) ?? [];
}

/** The places, in each list, of their longest common subsequence. */
function commonWords(leftWords: readonly string[], rightWords: readonly string[]): [Set<number>, Set<number>] {
  const [left = [], right = []] = [leftWords, rightWords].map((list) => list.map((word) => word.trim()));
  const width = right.length + 1;
  const lengths = new Uint16Array((left.length + 1) * width);
  const at = (row: number, column: number): number => lengths[row * width + column] ?? 0;
  for (let row = left.length - 1; row >= 0; row--) {
    for (let column = right.length - 1; column >= 0; column--) {
      lengths[row * width + column] =
        left[row] === right[column] ? at(row + 1, column + 1) + 1 : Math.max(at(row + 1, column), at(row, column + 1));
    }
  }
  const kept: [Set<number>, Set<number>] = [new Set(), new Set()];
  for (let row = 0, column = 0; row < left.length && column < right.length; ) {
    if (left[row] === right[column]) {
      kept[0].add(row++);
      kept[1].add(column++);
    } else if (at(row + 1, column) >= at(row, column + 1)) row++;
    else column++;
  }
  return kept;
}

function mark(
  list: readonly string[],
  kept: ReadonlySet<number> | undefined,
  wrap: (text: string) => Content,
): Content {
  const runs: { text: string; isKept: boolean }[] = [];
  for (const [index, text] of list.entries()) {
    const isKept = kept?.has(index) ?? false;
    const last = runs.at(-1);
    if (last?.isKept === isKept) last.text += text;
    else runs.push({ text, isKept });
  }
  return runs.map(({ text, isKept }) => (isKept ? text : wrap(text)));
}
