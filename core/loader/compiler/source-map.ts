import type * as Codec from "@jridgewell/sourcemap-codec";
import { lazyLibrary } from "../../files/lazy.js";

const codec = lazyLibrary<typeof Codec>("@jridgewell/sourcemap-codec");

/** Lines and columns count from 0. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** Where in the source the code at an offset came from, if that is known. */
export type OriginOf = (offset: number) => Position | undefined;

/** As V8 counts lines. */
export const LINE_BREAK = /\r\n?|[\n\u2028\u2029]/g;

/** The offsets at which the lines of a text begin. */
export function lineStartsOf(text: string): number[] {
  const starts = [0];
  for (const { 0: found, index } of text.matchAll(LINE_BREAK)) starts.push(index + found.length);
  return starts;
}

/** `mappings` are those of a source map with one source. Without them, the code is its own source. */
export function originsOf(code: string, mappings: string | undefined): OriginOf {
  if (mappings !== undefined) {
    const origins = originsIn(code, mappings);
    return (offset) => origins.get(offset);
  }
  const starts = lineStartsOf(code);
  return (offset) => positionAt(starts, offset);
}

/** By offset, in order. */
export function originsIn(code: string, mappings: string): Map<number, Position> {
  const starts = lineStartsOf(code);
  const origins = new Map<number, Position>();
  for (const [at, segments] of codec().decode(mappings).entries()) {
    for (const [generated, , line, column] of segments) {
      let offset = (starts[at] as number) + generated;
      // esbuild maps a statement from before its indentation.
      while (code[offset] === " ") offset++;
      if (line !== undefined && column !== undefined) origins.set(offset, { line, column });
    }
  }
  return origins;
}

/** Gives a test of whether the source of the code at an offset begins like a sticky pattern. */
export function sourceMatcher(source: string, originOf: OriginOf): (offset: number, pattern: RegExp) => boolean {
  let starts: number[] | undefined;
  return (offset, pattern) => {
    const origin = originOf(offset);
    starts ??= lineStartsOf(source);
    pattern.lastIndex = origin ? (starts[origin.line] as number) + origin.column : source.length;
    return pattern.test(source);
  };
}

export function positionAt(starts: readonly number[], offset: number): Position {
  let low = 0;
  for (let high = starts.length - 1; low < high; ) {
    const middle = (low + high + 1) >>> 1;
    if ((starts[middle] as number) <= offset) low = middle;
    else high = middle - 1;
  }
  return { line: low, column: offset - (starts[low] as number) };
}
