import { lineStartsOf, type OriginOf, type Position } from "./source-map.js";
import type { Token } from "./tokens.js";
import type { Compiled } from "./types.js";

const MAY_BEGIN_LINE = /^[\w$#"'`([{)\]}\u0080-\uffff]/;
const MAY_NOT_END_LINE = /^(?:yield|break|continue|async)$/;
const TAKES_OPERAND_ON_ITS_LINE = /^(?:return|throw)$/;
const WORD = /[\w$#\\\u0080-\uffff]/;
const SIGN = /[-+*/<>=!&|?.]/;

export interface LayoutOptions {
  readonly source: string;
  readonly originOf: OriginOf;
  /** The tokens are the source's own. It may leave out semicolons, so all its line breaks have to stay. */
  readonly isVerbatim: boolean;
  /** How many characters will stand before the code, on a line of their own. */
  readonly headerLength: number;
}

/**
 * Prints compiled code with each token on the line and in the column where it stood in the source, and pads each line
 * to its old length. Stack traces, debuggers and profilers then show the source's places with no source map to keep,
 * and no global hook. The offsets are the source's too, unless the code has grown.
 */
export function layOut(tokens: readonly Token[], options: LayoutOptions): Pick<Compiled, "code" | "references"> {
  const { source, originOf, isVerbatim } = options;
  const starts = lineStartsOf(source);
  const found = tokens.map(({ start, end, text }) =>
    end > start && (isVerbatim || MAY_BEGIN_LINE.test(text)) ? originOf(start) : undefined,
  );
  const origins = isVerbatim ? found : inOrder(found);
  const references: Compiled["references"][number][] = [];
  const parts: string[] = [];
  let [length, line, column] = [0, 0, 0];
  const write = (text: string): void => {
    parts.push(text);
    length += text.length;
    column += text.length;
  };
  const roomUntil = (offset: number): number => offset - options.headerLength - length;
  const goToLine = (target: number): void => {
    for (; line < target; line++, column = 0)
      write(`${" ".repeat(Math.max(0, roomUntil((starts[line + 1] ?? 0) - 1)))}\n`);
  };
  const print = (token: Token, previous: Token | undefined, indent: number): void => {
    write(" ".repeat(Math.max(indent, column > 0 && previous && needsSpace(previous, token) ? 1 : 0)));
    if (token.reference) references.push([length, token.reference.imported, token.reference.usage]);
    write(token.text);
    const inner = token.text.length > 1 && !WORD.test(token.text.charAt(0)) ? lineStartsOf(token.text) : undefined;
    if (!inner || inner.length === 1) return;
    line += inner.length - 1;
    column = token.text.length - (inner.at(-1) as number);
  };

  for (const [index, token] of tokens.entries()) {
    const origin = origins[index];
    const lineEnd = origin && origin.line > line ? (isVerbatim ? "" : breakBefore(tokens, index)) : undefined;
    if (origin && lineEnd !== undefined) {
      write(lineEnd);
      goToLine(origin.line);
    }
    print(token, tokens[index - 1], origin?.line === line ? origin.column - column : 0);
  }
  goToLine(starts.length - 1);
  write(`${" ".repeat(Math.max(0, roomUntil(source.length)))}\n;`);
  return { code: parts.join(""), references };
}

function needsSpace({ text: before }: Token, { text, isApart }: Token): boolean {
  if (!isApart) return false;
  const [last, first] = [before.charAt(before.length - 1), text.charAt(0)];
  // A word after a regular expression would be its flags, and a dot after a number its decimal point.
  if (WORD.test(first)) return WORD.test(last) || last === "/" || (last === "." && before.length > 1);
  return SIGN.test(first) && (SIGN.test(last) || (first === "." && /^\d/.test(before)));
}

/** What must end the line so that a break before this token changes no meaning; `undefined` if nothing can. */
function breakBefore(tokens: readonly Token[], index: number): string | undefined {
  const previous = tokens[index - 1]?.text ?? "";
  if (MAY_NOT_END_LINE.test(previous)) return undefined;
  if (!TAKES_OPERAND_ON_ITS_LINE.test(previous)) return "";
  // After a dot the word is a property's name, and before a parenthesis it may be a method's.
  const next = tokens[index] as Token;
  return tokens[index - 2]?.text !== "." && next.isApart && next.text !== "}" ? " 0," : undefined;
}

/** The compiler moves some code. Keeps, by index, the longest run of origins whose lines never go back. */
function inOrder(origins: readonly (Position | undefined)[]): (Position | undefined)[] {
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

  const kept = new Array<Position | undefined>(origins.length);
  for (let index = runEnds.at(-1) ?? -1; index >= 0; index = before[index] as number) {
    kept[index] = origins[index];
  }
  return kept;
}
