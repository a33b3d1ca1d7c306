// A file with holes is stored as its pieces, and a map of where they belong. No library for Node reads these maps.

export interface SparseMap {
  /** The file's own name, where the header has a stand-in. */
  readonly path?: string;
  readonly size: number;
  /** An offset and a length for each piece. */
  readonly pieces: readonly number[];
  /** Where the first piece begins in the entry's content. */
  readonly start: number;
}

const BLOCK = 512;
const MAX_MAP_BYTES = 2 ** 22;

/** GNU's own form, in the header at `offset` and in further blocks after it, which reach to `end`. */
export function oldSparseMap(bytes: Buffer, offset: number): SparseMap & { readonly end: number } {
  const numberAt = (at: number): number => Number.parseInt(bytes.toString("latin1", at, at + 12), 8);
  const pieces: number[] = [];
  let end = offset;
  for (let [from, to] = [386, 482]; ; [from, to] = [0, 504]) {
    for (let at = end + from; at < end + to && bytes[at]; at += 12) pieces.push(numberAt(at));
    const goesOn = bytes[end + to];
    end += BLOCK;
    if (!goesOn) return { size: sizeOr(numberAt(offset + 483)), pieces, start: 0, end };
  }
}

/** The pax forms. Versions 0.0 and 0.1 have the map in the extended header, and 1.0 has it before the pieces. */
export function paxSparseMap(extended: string, content: Buffer): SparseMap | undefined {
  const records = [...extended.matchAll(/^\d+ GNU\.sparse\.(\w+)=(.*)$/gm)].map(([, key = "", text = ""]) => ({
    key,
    text,
  }));
  if (records.length === 0) return undefined;
  const named = (...keys: string[]): string[] => records.flatMap(({ key, text }) => (keys.includes(key) ? text : []));
  const file = { path: named("name")[0], size: sizeOr(Number(named("realsize", "size")[0])) };
  if (named("major")[0] !== "1") {
    const pieces = named("map", "offset", "numbytes").flatMap((text) => text.split(",").map(Number));
    return { ...file, pieces, start: 0 };
  }
  const text = content.toString("latin1", 0, MAX_MAP_BYTES);
  const count = 2 * Number.parseInt(text, 10);
  const lines = text.split("\n", count + 1);
  const pieces = lines.length === count + 1 ? lines.slice(1).map(Number) : [Number.NaN];
  return { ...file, pieces, start: Math.ceil((lines.join("\n").length + 1) / BLOCK) * BLOCK };
}

/** Gives nothing if the map does not fit the content. */
export function expandSparse({ size, pieces, start }: SparseMap, content: Buffer): Buffer | undefined {
  if (pieces.length % 2 > 0 || !pieces.every((number) => Number.isInteger(number) && number >= 0)) return undefined;
  const whole = Buffer.alloc(size);
  let from = start;
  for (let at = 0; at < pieces.length; at += 2) {
    const [offset, length] = [pieces[at] as number, pieces[at + 1] as number];
    if (offset + length > size || from + length > content.length) return undefined;
    from += content.copy(whole, offset, from, from + length);
  }
  return whole;
}

/** A size that cannot be read is one that no limit allows. */
function sizeOr(size: number): number {
  return Number.isInteger(size) && size >= 0 ? size : Number.POSITIVE_INFINITY;
}
