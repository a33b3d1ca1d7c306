/** Lines and columns count from 0. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** By generated line, then by generated column: where that code came from. */
export type Origins = (Map<number, Position> | undefined)[];

const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** Decodes the `mappings` of a source map that has one source. */
export function decodeMappings(mappings: string): Origins {
  let line = 0;
  let column = 0;
  return mappings.split(";").map((segments) => {
    if (!segments) return undefined;
    const origins = new Map<number, Position>();
    let generated = 0;
    for (const segment of segments.split(",")) {
      const [step = 0, , lines, columns = 0] = decodeNumbers(segment);
      generated += step;
      if (lines === undefined) continue;
      line += lines;
      column += columns;
      origins.set(generated, { line, column });
    }
    return origins;
  });
}

function decodeNumbers(segment: string): number[] {
  const numbers: number[] = [];
  let value = 0;
  let shift = 0;
  for (const character of segment) {
    const digit = BASE64.indexOf(character);
    value |= (digit & 31) << shift;
    shift += 5;
    if (digit & 32) continue;
    numbers.push(value & 1 ? -(value >>> 1) : value >>> 1);
    value = 0;
    shift = 0;
  }
  return numbers;
}
