import type { Move } from "./moves.js";
import type { OriginOf } from "./source-map.js";
import type { Node } from "./syntax-tree.js";
import type { Token } from "./tokens.js";

/** Carries out what `findMoves` has found. */
export function relocate(
  tokens: readonly Token[],
  found: { readonly moves: readonly Move[]; readonly unplaced: readonly Node[] },
  prefix: string,
  originOf: OriginOf,
): readonly Token[] {
  if (found.moves.length === 0 && found.unplaced.length === 0) return tokens;
  const unplaced = found.unplaced.toSorted((a, b) => a.start - b.start);
  const moves = found.moves
    .toSorted((a, b) => a.node.start - b.node.start)
    .map(({ node, to, texts }, index) => {
      const [before, after, call, declaration] = [...texts, ";var %;"].map((text) =>
        added(text.replace("%", () => `${prefix}${index}`)),
      );
      return { node, to, after, call, declaration, line: originOf(node.start)?.line ?? 0, body: [before as Token] };
    });

  const kept: Token[] = [];
  const open: typeof moves = [];
  let [next, hidden] = [0, 0];
  for (const token of tokens) {
    const isPast = ({ end }: Node): boolean => token.start > end || (token.start === end && token.end > token.start);
    while (open.length > 0 && isPast(open.at(-1)?.node as Node)) open.pop();
    for (let move = moves[next]; move && token.start >= move.node.start; move = moves[++next]) {
      (open.at(-1)?.body ?? kept).push(move.call as Token);
      open.push(move);
    }
    while (unplaced[hidden] && isPast(unplaced[hidden] as Node)) hidden++;
    // A token without length has no origin.
    const hides = token.start >= (unplaced[hidden]?.start ?? Infinity) && open.length === 0;
    (open.at(-1)?.body ?? kept).push(hides ? { ...token, end: token.start } : token);
  }

  for (const { body, after } of moves) body.push(after as Token);
  const waiting = moves.toSorted((a, b) => a.to - b.to || a.line - b.line);
  const result: Token[] = [];
  let placed = 0;
  for (const token of kept) {
    for (let move = waiting[placed]; move && token.start >= move.to; move = waiting[++placed])
      for (const one of move.body) result.push(one);
    result.push(token);
  }
  return [...result, ...moves.map(({ declaration }) => declaration as Token)];
}

function added(text: string): Token {
  return { start: -1, end: -1, text, isApart: true };
}
