const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };

/** The offset of the first `mark` from `start` on that is outside brackets and quotes; -1 if there is none. */
export function indexOutside(text: string, mark: string, start = 0): number {
  const awaited: string[] = [];
  let quote: string | undefined;
  for (let index = start; index < text.length; index++) {
    const character = text[index] as string;
    if (character === "\\") index++;
    else if (quote) quote = character === quote ? undefined : quote;
    else if (character === mark && awaited.length === 0) return index;
    else if (character === awaited.at(-1)) awaited.pop();
    else if ("\"'`".includes(character)) quote = character;
    else if (CLOSERS[character]) awaited.push(CLOSERS[character]);
  }
  return -1;
}

/** The trimmed pieces between the marks that are outside brackets and quotes. */
export function splitOutside(text: string, mark: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  for (let end = indexOutside(text, mark); end >= 0; end = indexOutside(text, mark, start)) {
    pieces.push(text.slice(start, end).trim());
    start = end + 1;
  }
  return [...pieces, text.slice(start).trim()];
}
