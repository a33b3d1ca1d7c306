import { readFileSync } from "node:fs";
import type { Profiler } from "node:inspector";
import { fileURLToPath, pathToFileURL } from "node:url";
import { lineStartsOf, type Position, positionAt } from "../compiler/source-map.js";

// V8 reports coverage as offsets into the code that it has run. That code has the source's lines and columns, after one
// line of ours, but some of its lines are longer.

/** By URL and by the length of the code, the offsets at which its lines begin. A file is compiled anew at each reload. */
const scripts = new Map<string, Map<number, readonly number[]>>();

export function noteScript(file: string, code: string): void {
  const url = pathToFileURL(file).href;
  scripts.set(url, (scripts.get(url) ?? new Map()).set(code.length, lineStartsOf(code)));
}

/** Gives nothing unless the script is one of ours. */
export function lineStartsIn({ url, functions }: Profiler.ScriptCoverage): readonly number[] | undefined {
  const known = scripts.get(url);
  const [first] = functions[0]?.ranges ?? [];
  // The top level is left out if it has run before the last report.
  return first?.startOffset === 0 ? known?.get(first.endOffset) : [...(known?.values() ?? [])].at(-1);
}

/** The same coverage, with offsets into the source. */
export function inSource(script: Profiler.ScriptCoverage, starts: readonly number[]): Profiler.ScriptCoverage {
  const source = readFileSync(fileURLToPath(script.url), "utf8");
  const sourceStarts = lineStartsOf(source);
  const offsetOf = (offset: number): number => {
    const { line, column } = positionAt(starts, offset);
    if (line === 0) return 0;
    return Math.min((sourceStarts[line - 1] ?? Infinity) + column, (sourceStarts[line] ?? source.length + 1) - 1);
  };
  const functions = script.functions.flatMap((one) => {
    const ranges = one.ranges.map((range) => ({
      ...range,
      startOffset: offsetOf(range.startOffset),
      endOffset: offsetOf(range.endOffset),
    }));
    const hasRoom = ({ startOffset, endOffset }: Profiler.CoverageRange): boolean => startOffset < endOffset;
    return hasRoom(ranges[0] as Profiler.CoverageRange) ? [{ ...one, ranges: ranges.filter(hasRoom) }] : [];
  });
  return { ...script, functions };
}

/** Gives how often the code at a place in the source has run. */
export function countsIn(
  { functions }: Profiler.ScriptCoverage,
  starts: readonly number[],
): (place: Position) => number {
  const ranges = functions
    .flatMap((one) => one.ranges)
    .sort((a, b) => b.endOffset - b.startOffset - (a.endOffset - a.startOffset));
  const counts = new Uint32Array(starts.at(-1) as number);
  for (const { count, startOffset, endOffset } of ranges) counts.fill(count, startOffset, endOffset);
  return ({ line, column }) => counts[Math.min((starts[line + 1] ?? 0) + column, (starts[line + 2] ?? 1) - 1)] ?? 0;
}
