/** A top-level list of a large file. Entry `n` spans the bytes from `starts[n]` to `ends[n]`. */
export interface ListSpans {
  /** Absent if the whole file is the list. */
  readonly key: string | undefined;
  readonly starts: number[];
  readonly ends: number[];
}

export interface Split {
  /** In YAML an entry includes its dash, and so reads as a list of one. */
  readonly syntax: "yaml" | "json";
  readonly lists: readonly ListSpans[];
}

const byte = (character: string): number => character.charCodeAt(0);
const [NEWLINE, SPACE, HASH, DASH, QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_MAP, CLOSE_MAP] = [
  ...'\n #-"\\,[]{}',
].map(byte);

const isBlank = (code: number | undefined): boolean => code === undefined || code <= 32;

/** Finds the entries of the top-level lists without parsing them, so that each can be parsed and dropped in turn. */
export function split(bytes: Buffer): Split {
  const first = bytes.find((code) => !isBlank(code));
  return first === OPEN_LIST || first === OPEN_MAP
    ? { syntax: "json", lists: splitJson(bytes) }
    : { syntax: "yaml", lists: splitYaml(bytes) };
}

/** Whatever belongs to an entry, block text included, is indented further than its dash. */
function splitYaml(bytes: Buffer): ListSpans[] {
  const lists: ListSpans[] = [];
  let open: { list: ListSpans; indent: number } | undefined;
  let awaited: { key: string | undefined } | undefined = { key: undefined };
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = bytes.indexOf("\n", start) + 1 || bytes.length;
    let at = start;
    while (bytes[at] === SPACE) at++;
    const indent = at - start;
    if (isBlank(bytes[at]) || bytes[at] === HASH || (open && indent > open.indent)) continue;
    const isEntry = bytes[at] === DASH && isBlank(bytes[at + 1]);
    open?.list.ends.push(start);
    if (isEntry && awaited) {
      open = { list: { key: awaited.key, starts: [], ends: [] }, indent };
      lists.push(open.list);
      awaited = undefined;
    }
    if (isEntry && open?.indent === indent) {
      open.list.starts.push(start);
      continue;
    }
    open = undefined;
    const line = bytes.toString("utf8", start, Math.min(end, start + 200));
    const key = /^["']?([\w -]+?)["']? *:\s*(#.*\s*)?$/.exec(line)?.[1];
    if (!/^(---|%)/.test(line)) awaited = key && indent === 0 ? { key } : undefined;
  }
  open?.list.ends.push(bytes.length);
  return lists;
}

function splitJson(bytes: Buffer): ListSpans[] {
  const lists: ListSpans[] = [];
  let open: { list: ListSpans; depth: number } | undefined;
  let depth = 0;
  let key: string | undefined;
  for (let at = 0; at < bytes.length; at++) {
    const code = bytes[at];
    if (isBlank(code)) continue;
    if (open?.depth === depth) {
      const { starts, ends } = open.list;
      const isInEntry = starts.length > ends.length;
      const isBoundary = code === COMMA || code === CLOSE_LIST;
      if (isBoundary && isInEntry) ends.push(at);
      if (!isBoundary && !isInEntry) starts.push(at);
      if (code === CLOSE_LIST) open = undefined;
    }
    if (code === QUOTE) {
      const start = ++at;
      while (at < bytes.length && bytes[at] !== QUOTE && bytes[at] !== NEWLINE) at += bytes[at] === BACKSLASH ? 2 : 1;
      if (depth === 1 && !open) key = bytes.toString("utf8", start, at);
    } else if (code === OPEN_LIST || code === OPEN_MAP) {
      depth++;
      if (code === OPEN_LIST && !open && depth <= 2) {
        open = { list: { key, starts: [], ends: [] }, depth };
        lists.push(open.list);
      }
    } else if (code === CLOSE_LIST || code === CLOSE_MAP) depth--;
  }
  if (open && open.list.starts.length > open.list.ends.length) open.list.ends.push(bytes.length);
  return lists;
}
