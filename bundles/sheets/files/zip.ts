import { inflateRawSync } from "node:zlib";
import { BundleError } from "bundlehost";
import { LIMITS, tooLarge } from "./sheet.js";

const END_RECORD = Buffer.from("PK\x05\x06", "latin1");
/** In place of a number that is in the entry's Zip64 field. */
const ELSEWHERE = 0xffffffff;

export function damaged(file: string): BundleError {
  return new BundleError("SHEET_UNREADABLE", "this workbook is damaged or cut short", {
    location: { file },
    fix: "open it in a spreadsheet and save it again, or download it again",
  });
}

/** Unpacks entries in memory, and stops at a limit on all of them together, whatever sizes the archive declares. */
export class Zip {
  readonly #file: string;
  readonly #bytes: Buffer;
  readonly #entries = new Map<string, { stored: boolean; packed: Buffer }>();
  #room = LIMITS.unpackedBytes;

  constructor(file: string, bytes: Uint8Array) {
    this.#file = file;
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    try {
      this.#readDirectory();
    } catch {
      throw damaged(file);
    }
  }

  read(name: string): Buffer | undefined {
    const entry = this.#entries.get(name.toLowerCase());
    if (!entry) return undefined;
    try {
      const bytes = entry.stored ? entry.packed : inflateRawSync(entry.packed, { maxOutputLength: this.#room + 1 });
      this.#room -= bytes.length;
      if (this.#room >= 0) return bytes;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ERR_BUFFER_TOO_LARGE") throw damaged(this.#file);
    }
    throw tooLarge(this.#file, `more than ${LIMITS.unpackedBytes / 2 ** 20} MiB when it is unpacked`);
  }

  #readDirectory(): void {
    const bytes = this.#bytes;
    const end = bytes.lastIndexOf(END_RECORD);
    if (end < 0) throw new RangeError("no directory");
    let at = bytes.readUInt32LE(end + 16);
    if (at === ELSEWHERE) at = bytes.readUInt32LE(bytes.readUInt32LE(end - 12) + 48);
    while (bytes.readUInt32LE(at) === 0x02014b50) {
      const nameEnd = at + 46 + bytes.readUInt16LE(at + 28);
      const extraEnd = nameEnd + bytes.readUInt16LE(at + 30);
      const [, size = 0, header = 0] = this.#sizesAndOffset(at, nameEnd);
      const start = header + 30 + bytes.readUInt16LE(header + 26) + bytes.readUInt16LE(header + 28);
      const name = bytes.toString("utf8", at + 46, nameEnd).replaceAll("\\", "/");
      const stored = bytes.readUInt16LE(at + 10) === 0;
      this.#entries.set(name.toLowerCase(), { stored, packed: bytes.subarray(start, start + size) });
      at = extraEnd + bytes.readUInt16LE(at + 32);
    }
  }

  /** Streaming writers use Zip64 for small files too. */
  #sizesAndOffset(entry: number, extra: number): number[] {
    const bytes = this.#bytes;
    const numbers = [24, 20, 42].map((offset) => bytes.readUInt32LE(entry + offset));
    if (!numbers.includes(ELSEWHERE)) return numbers;
    let field = extra;
    const extraEnd = extra + bytes.readUInt16LE(entry + 30);
    while (field < extraEnd && bytes.readUInt16LE(field) !== 1) field += 4 + bytes.readUInt16LE(field + 2);
    let taken = 0;
    return numbers.map((number) => (number === ELSEWHERE ? bytes.readUInt32LE(field + 4 + 8 * taken++) : number));
  }
}
