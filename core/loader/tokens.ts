/** A piece of oxc's output. Lines and columns count from 0. */
export interface Token {
  readonly text: string;
  readonly line: number;
  readonly column: number;
  /** White space or a comment came before it. */
  readonly spaced: boolean;
}

export const LINE_BREAK = /\r\n?|[\n\u2028\u2029]/;

const GAP = /(?:\s+|\/\/.*|\/\*[\s\S]*?\*\/|^#!.*)+/y;
const PLAIN =
  /\.?\d(?:[eE][+-]|[\w.])*|[\w$#\\\u0080-\uffff]+|"[^"\\]*(?:\\[\s\S][^"\\]*)*"|'[^'\\]*(?:\\[\s\S][^'\\]*)*'|\.\.\.|\+\+|--|[\s\S]/y;
const TEMPLATE_PART = /[`}][^`\\$]*(?:(?:\\[\s\S]|\$(?!\{))[^`\\$]*)*(?:`|\$\{)/y;
const REGEX = /\/(?:[^\\/[\n]|\\.|\[(?:[^\\\]\n]|\\.)*\])+\/\w*/y;
const ENDS_OPERAND = /(?:[\w$)\]}"'`\u0080-\uffff]|\+\+|--|^\/.+|\d\.)$/;
const KEYWORD_BEFORE_OPERAND = /^(?:return|throw|yield|await|typeof|void|delete|new|in|of|instanceof|case|else|do)$/;

/**
 * Splits code that oxc printed into tokens, from `start` on, and drops its comments. It relies on oxc's style: a
 * division has a space on either side.
 */
export function tokenize(code: string, start = 0): Token[] {
  const tokens: Token[] = [];
  const inTemplate: boolean[] = [];
  let offset = 0;
  let line = 0;
  let lineStart = 0;

  const match = (pattern: RegExp): string => {
    pattern.lastIndex = offset;
    return pattern.test(code) ? code.slice(offset, pattern.lastIndex) : "";
  };
  const pass = (text: string): void => {
    offset += text.length;
    if (!LINE_BREAK.test(text)) return;
    const lines = text.split(LINE_BREAK);
    line += lines.length - 1;
    lineStart = offset - (lines.at(-1) as string).length;
  };

  pass(code.slice(0, start));
  for (;;) {
    const gap = match(GAP);
    pass(gap);
    if (offset >= code.length) return tokens;

    const first = code[offset];
    let text = "";
    if (first === "{") inTemplate.push(false);
    else if (first === "`" || (first === "}" && inTemplate.pop())) {
      text = match(TEMPLATE_PART);
      if (text.endsWith("{")) inTemplate.push(true);
    } else if (first === "/" && !divides(code, offset, tokens)) text = match(REGEX);
    text ||= match(PLAIN);

    tokens.push({ text, line, column: offset - lineStart, spaced: gap !== "" });
    pass(text);
  }
}

function divides(code: string, offset: number, before: readonly Token[]): boolean {
  if (!code.startsWith("/ ", offset) && !code.startsWith("/= ", offset)) return false;
  const previous = before.at(-1)?.text ?? "";
  if (KEYWORD_BEFORE_OPERAND.test(previous)) return before.at(-2)?.text === ".";
  if (previous === ")") return !closesCondition(before);
  // After a block, a statement begins on a line of its own.
  if (previous === "}") return code[offset - 1] === " ";
  return ENDS_OPERAND.test(previous);
}

function closesCondition(tokens: readonly Token[]): boolean {
  let index = tokens.length;
  let depth = 0;
  do {
    const text = tokens[--index]?.text;
    if (text === ")") depth++;
    else if (text === "(") depth--;
  } while (depth > 0 && index > 0);
  return /^(?:if|while|for|with)$/.test(tokens[index - 1]?.text ?? "") && tokens[index - 2]?.text !== ".";
}
