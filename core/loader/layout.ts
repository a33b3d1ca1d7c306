import type { Position } from "./source-map.js";
import { LINE_BREAK, type Token } from "./tokens.js";

const MAY_BEGIN_LINE = /^(?:[\w$#"'`([{)\]\u0080-\uffff]|\}$)/;
const MAY_NOT_END_LINE = /^(?:yield|break|continue|async)$/;
const TAKES_OPERAND_ON_ITS_LINE = /^(?:return|throw)$/;

/**
 * Prints compiled code with each token on the line where it stood in the source, and in its column where there is room.
 * Stack traces, debuggers and profilers then show the source's lines with no source map to keep, and no global hook.
 */
export function layOut(tokens: readonly Token[], originOf: (token: Token) => Position | undefined): string {
  const origins = inOrder(tokens.map((token) => (MAY_BEGIN_LINE.test(token.text) ? originOf(token) : undefined)));
  const parts: string[] = [];
  let line = 0;
  let column = 0;

  for (const [index, token] of tokens.entries()) {
    const origin = origins.get(index);
    const lineBreak = origin && origin.line > line ? breakBefore(tokens, index) : undefined;
    if (origin && lineBreak !== undefined) {
      parts.push(lineBreak, "\n".repeat(origin.line - line));
      line = origin.line;
      column = 0;
    }
    const needed = token.spaced && column > 0 ? 1 : 0;
    const spaces = origin?.line === line ? Math.max(needed, origin.column - column) : needed;
    parts.push(" ".repeat(spaces), token.text);
    column += spaces + token.text.length;

    if (LINE_BREAK.test(token.text)) {
      const lines = token.text.split(LINE_BREAK);
      line += lines.length - 1;
      column = (lines.at(-1) as string).length;
    }
  }
  return parts.join("");
}

/** What must end the line so that a break before this token changes no meaning; `undefined` if nothing can. */
function breakBefore(tokens: readonly Token[], index: number): string | undefined {
  const previous = tokens[index - 1]?.text ?? "";
  if (MAY_NOT_END_LINE.test(previous)) return undefined;
  if (!TAKES_OPERAND_ON_ITS_LINE.test(previous)) return "";
  // The word is a property's name, unless a space follows it and no dot comes before.
  return tokens[index]?.spaced && tokens[index - 2]?.text !== "." ? " 0," : undefined;
}

/** The compiler moves some code. Keeps, by index, the longest run of origins whose lines never go back. */
function inOrder(origins: readonly (Position | undefined)[]): Map<number, Position> {
  const lineAt = (index: number | undefined): number => (origins[index as number] as Position).line;
  const runEnds: number[] = [];
  const before = new Int32Array(origins.length);

  for (const [index, origin] of origins.entries()) {
    if (!origin) continue;
    let low = 0;
    let high = runEnds.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (lineAt(runEnds[middle]) <= origin.line) low = middle + 1;
      else high = middle;
    }
    before[index] = runEnds[low - 1] ?? -1;
    runEnds[low] = index;
  }

  const kept = new Map<number, Position>();
  for (let index = runEnds.at(-1) ?? -1; index >= 0; index = before[index] as number) {
    kept.set(index, origins[index] as Position);
  }
  return kept;
}
