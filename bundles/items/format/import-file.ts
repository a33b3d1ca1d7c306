import { isUtf8 } from "node:buffer";
import { BundleError, type Location } from "bundlehost";
import { decodeText, readBytes, type YamlPath } from "bundlehost/files";
import type { ImportChoices, ImportFile, Upload } from "../content.js";
import { isRecord } from "../item.js";
import { Locator } from "./locate.js";
import { parseValues } from "./parse.js";
import { type ListSpans, type Split, split } from "./split.js";

const MEBIBYTE = 2 ** 20;
const MAX_FILE = 500 * MEBIBYTE;
/** A file above this size is parsed an entry at a time. */
const MAX_WHOLE = MEBIBYTE;
const MAX_PIECE = 48 * MEBIBYTE;

/** The file is decoded and parsed on first need, as it may be a workbook or a sheet in a legacy code page. */
export function openImportFile(source: string | Upload, choices: ImportChoices): ImportFile {
  const path = typeof source === "string" ? source : source.name;
  const bytes =
    typeof source === "string"
      ? readBytes(path, { maxBytes: MAX_FILE })
      : Buffer.from(source.bytes.buffer, source.bytes.byteOffset, source.bytes.byteLength);
  const decoded = once(() => decode(path, bytes));
  return {
    path,
    bytes,
    choices,
    get text() {
      return decoded().text;
    },
    outline: once(() => decoded().outline()),
    entries: (key) => decoded().entries(key),
    locate: (keys) => decoded().locate(keys),
  };
}

/** Remembers a failure too, since each importer in turn may ask. */
function once<T>(make: () => T): () => T {
  let outcome: { value: T } | { error: unknown } | undefined;
  return () => {
    try {
      outcome ??= { value: make() };
    } catch (error) {
      outcome = { error };
    }
    if ("error" in outcome) throw outcome.error;
    return outcome.value;
  };
}

function decode(path: string, bytes: Buffer): SmallFile | LargeFile {
  if (bytes.length <= MAX_WHOLE) return new SmallFile(path, decodeText(bytes, path));
  const isPlain = isUtf8(bytes) && !bytes.includes(0);
  const start = bytes.toString("utf8", 0, 3) === "\uFEFF" ? 3 : 0;
  return new LargeFile(path, isPlain ? bytes.subarray(start) : Buffer.from(decodeText(bytes, path)));
}

function listIn(outline: unknown, key: string | undefined): unknown[] {
  const value = key === undefined ? outline : isRecord(outline) && outline[key];
  return Array.isArray(value) ? value : [];
}

class SmallFile {
  readonly path: string;
  readonly text: string;
  #value: unknown;
  #locator: Locator | undefined;

  constructor(path: string, text: string) {
    this.path = path;
    this.text = text;
  }

  outline(): unknown {
    this.#value ??= parseValues(this.text, this.path);
    return this.#value;
  }

  entries(key?: string): Iterable<unknown> {
    return listIn(this.outline(), key);
  }

  locate(path: YamlPath): Location {
    this.#locator ??= new Locator(this.text);
    return { file: this.path, line: this.#locator.line(path) };
  }
}

/** Stretches of a large file, as pairs of offsets, that are parsed as one text. */
type Piece = readonly (readonly [start: number, end: number])[];

class LargeFile {
  readonly path: string;
  readonly #bytes: Buffer;
  readonly #split: Split;
  #outline: unknown;

  constructor(path: string, bytes: Buffer) {
    this.path = path;
    this.#bytes = bytes;
    this.#split = split(bytes);
  }

  get text(): string {
    return this.#bytes.toString();
  }

  outline(): unknown {
    this.#outline ??= this.#parse(this.#outlinePiece());
    return this.#outline;
  }

  *entries(key?: string): Iterable<unknown> {
    const list = this.#split.lists.find((candidate) => candidate.key === key);
    if (!list) return yield* listIn(this.outline(), key);
    for (let index = 0; index < list.starts.length; index++) {
      const value = this.#parse(this.#entryPiece(list, index));
      yield* this.#split.syntax === "yaml" ? listIn(value, undefined) : [value];
    }
  }

  locate(path: YamlPath): Location {
    const key = typeof path[0] === "string" ? path[0] : undefined;
    const [index, ...rest] = key === undefined ? path : path.slice(1);
    const list = this.#split.lists.find((candidate) => candidate.key === key);
    const isEntry = list && typeof index === "number";
    const piece = isEntry ? this.#entryPiece(list, index) : this.#outlinePiece();
    const inner = isEntry ? [...(this.#split.syntax === "yaml" ? [0] : []), ...rest] : path;
    return this.#place(piece, new SmallFile(this.path, this.#textOf(piece)).locate(inner));
  }

  #entryPiece(list: ListSpans, index: number): Piece {
    return [[list.starts[index] ?? 0, list.ends[index] ?? 0]];
  }

  /** The file without all but the first entry of each list. */
  #outlinePiece(): Piece {
    const piece: [number, number][] = [];
    let from = 0;
    for (const { ends } of this.#split.lists.filter((list) => list.ends.length > 1)) {
      piece.push([from, ends[0] ?? 0]);
      from = ends.at(-1) ?? 0;
    }
    return [...piece, [from, this.#bytes.length]];
  }

  #textOf(piece: Piece): string {
    if (piece.reduce((size, [start, end]) => size + end - start, 0) > MAX_PIECE) {
      throw new BundleError("ITEMS_TOO_LARGE", `one entry here is larger than ${MAX_PIECE / MEBIBYTE} MiB`, {
        location: this.#place(piece, { file: this.path, line: 1 }),
        fix: "check the brackets, quotes and indentation from here on; a large file must be a list of entries",
      });
    }
    return piece.map(([start, end]) => this.#bytes.toString("utf8", start, end)).join("");
  }

  #parse(piece: Piece): unknown {
    const text = this.#textOf(piece);
    try {
      return parseValues(text, this.path);
    } catch (error) {
      if (!(error instanceof BundleError) || !error.location) throw error;
      const location = this.#place(piece, error.location);
      const fix = /\balias\b/.test(error.reason ?? "")
        ? `${error.fix}; in a file of over ${MAX_WHOLE / MEBIBYTE} MiB, an alias must be in the entry that has its anchor`
        : error.fix;
      throw new BundleError(error.code, error.summary, { location, reason: error.reason, fix });
    }
  }

  /** From a line of a piece to that line of the file. */
  #place(piece: Piece, { line = 1 }: Location): Location {
    let remaining = line - 1;
    for (const [index, [start, end]] of piece.entries()) {
      const lines = this.#countLines(start, end);
      if (remaining < lines || index === piece.length - 1) {
        return { file: this.path, line: this.#countLines(0, start) + remaining + 1 };
      }
      remaining -= lines;
    }
    return { file: this.path };
  }

  #countLines(start: number, end: number): number {
    let count = 0;
    for (let at = this.#bytes.indexOf(10, start); at >= 0 && at < end; at = this.#bytes.indexOf(10, at + 1)) count++;
    return count;
  }
}
