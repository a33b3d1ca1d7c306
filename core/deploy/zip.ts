import { isUtf8 } from "node:buffer";
import { crc32, inflateRawSync } from "node:zlib";
import { NO_CONTENT, quote, type TarEntry, TarError } from "./tar.js";

// fflate is not used: it checks no CRC, and tells nothing of links, executable bits or encryption.

const LOCAL_HEADER = 0x04034b50;
const LISTED_HEADER = 0x02014b50;
const END = 0x06054b50;
const END_64 = 0x06064b50;
const END_64_LOCATOR = 0x07064b50;
const END_SIZE = 22;
const LOCATOR_SIZE = 20;
const MAX_COMMENT = 0xffff;
/** A size or an offset with this value is in the entry's zip64 field. */
const IN_ZIP_64 = 0xffffffff;
const FIELD_ZIP_64 = 0x0001;
const FIELD_UNICODE_PATH = 0x7075;
const STORED = 0;
const DEFLATED = 8;
/** Unix and macOS, whose tools keep a file's mode. */
const SYSTEMS_WITH_MODES = [3, 19];
const TYPES: Readonly<Record<number, TarEntry["type"]>> = { 0: "file", 8: "file", 4: "folder", 10: "symlink" };

/** What the central directory says of one entry. */
interface Listed {
  readonly path: string;
  readonly isUtf8: boolean;
  readonly isEncrypted: boolean;
  readonly method: number;
  readonly crc: number;
  readonly size: number;
  readonly packedSize: number;
  readonly offset: number;
  readonly mode: number;
}

export function isZip(bytes: Buffer): boolean {
  return bytes.length >= 4 && [LOCAL_HEADER, END].includes(bytes.readUInt32LE(0));
}

/** Reads a zip or a jar, also in the zip64 form. Nothing is inflated unless all of it fits in `limits`. */
export function readZip(bytes: Buffer, limits: { readonly bytes: number; readonly entries: number }): TarEntry[] {
  try {
    const listing = listingIn(bytes, limits.entries);
    const total = (key: "size" | "packedSize"): number => listing.reduce((sum, listed) => sum + listed[key], 0);
    if (total("size") > limits.bytes) throw new TarError("large", `it holds more than ${limits.bytes / 2 ** 20} MiB`);
    // Entries that share their data could have the same bytes inflated thousands of times.
    if (total("packedSize") > bytes.length) damaged("its list of files");
    return listing.map((listed) => entryOf(bytes, listed));
  } catch (error) {
    // An offset has led outside the file.
    if (error instanceof RangeError) damaged("its list of files");
    throw error;
  }
}

/** The entries of a zip, none of them inflated or checked until it is read. Throws a `TarError` or a `RangeError`. */
export function listZip(bytes: Buffer, maxEntries: number): { path: string; size: number; read(): Buffer }[] {
  return listingIn(bytes, maxEntries).map((listed) => ({
    path: listed.path,
    size: listed.size,
    read: () => contentOf(bytes, listed),
  }));
}

function listingIn(bytes: Buffer, maxEntries: number): Listed[] {
  const { start, end } = directoryIn(bytes);
  const listing: Listed[] = [];
  for (let at = start; at < end; ) {
    if (bytes.readUInt32LE(at) !== LISTED_HEADER) damaged("its list of files");
    if (listing.length === maxEntries) throw new TarError("large", `it has more than ${maxEntries} entries`);
    const nameEnd = at + 46 + bytes.readUInt16LE(at + 28);
    const extraEnd = nameEnd + bytes.readUInt16LE(at + 30);
    const extra = bytes.subarray(nameEnd, extraEnd);
    let widened = 0;
    const widen = (value: number): number =>
      value === IN_ZIP_64 ? Number(fieldIn(extra, FIELD_ZIP_64).readBigUInt64LE(8 * widened++)) : value;
    const name = nameOf(bytes.subarray(at + 46, nameEnd), extra);
    listing.push({
      path: name.toString(),
      isUtf8: isUtf8(name),
      isEncrypted: (bytes.readUInt16LE(at + 8) & 1) !== 0,
      method: bytes.readUInt16LE(at + 10),
      crc: bytes.readUInt32LE(at + 16),
      // The zip64 field has these three in this order.
      size: widen(bytes.readUInt32LE(at + 24)),
      packedSize: widen(bytes.readUInt32LE(at + 20)),
      offset: widen(bytes.readUInt32LE(at + 42)),
      mode: SYSTEMS_WITH_MODES.includes(bytes.readUInt8(at + 5)) ? bytes.readUInt16LE(at + 40) : 0,
    });
    at = extraEnd + bytes.readUInt16LE(at + 32);
    if (at > end) damaged("its list of files");
  }
  return listing;
}

/** An end record counts only if its directory lies right before it: a jar that was cut short may hold another jar's. */
function directoryIn(bytes: Buffer): { start: number; end: number } {
  const last = bytes.length - END_SIZE;
  for (let at = last; at >= Math.max(0, last - MAX_COMMENT); at--) {
    if (bytes.readUInt32LE(at) !== END) continue;
    const isWide = at >= LOCATOR_SIZE && bytes.readUInt32LE(at - LOCATOR_SIZE) === END_64_LOCATOR;
    const end = isWide ? Number(bytes.readBigUInt64LE(at - 12)) : at;
    if (isWide && (end + 56 > at || bytes.readUInt32LE(end) !== END_64)) continue;
    const size = isWide ? Number(bytes.readBigUInt64LE(end + 40)) : bytes.readUInt32LE(at + 12);
    const start = isWide ? Number(bytes.readBigUInt64LE(end + 48)) : bytes.readUInt32LE(at + 16);
    if (start + size === end) return { start, end };
  }
  throw new TarError("truncated", "it lacks the list of files with which a zip ends");
}

function fieldIn(extra: Buffer, id: number): Buffer {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) === id) return extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2));
  }
  return NO_CONTENT;
}

/** Many tools write UTF-8 without saying so. Others write the code page of their machine, and do not say which. */
function nameOf(name: Buffer, extra: Buffer): Buffer {
  const unicode = fieldIn(extra, FIELD_UNICODE_PATH);
  return unicode.length > 5 && unicode.readUInt32LE(1) === crc32(name) ? unicode.subarray(5) : name;
}

function entryOf(bytes: Buffer, listed: Listed): TarEntry {
  const { path, mode } = listed;
  if (!listed.isUtf8) throw new TarError("invalid", `the name ${quote(path)} is in a legacy code page, not in UTF-8`);
  const type = /[\\/]$/.test(path) ? "folder" : TYPES[mode >> 12];
  if (!type) throw new TarError("unsafe", `${quote(path)} is neither a file, a folder nor a link`);
  const content = type === "folder" ? NO_CONTENT : contentOf(bytes, listed);
  if (type === "symlink") return { path, type, content: NO_CONTENT, target: content.toString(), executable: false };
  return { path, type, content, target: "", executable: (mode & 0o100) !== 0 };
}

function contentOf(bytes: Buffer, { path, isEncrypted, method, crc, size, packedSize, offset }: Listed): Buffer {
  if (isEncrypted) throw new TarError("invalid", `${quote(path)} is encrypted with a password`);
  if (method !== STORED && method !== DEFLATED)
    throw new TarError("invalid", `${quote(path)} is compressed with method ${method}, and only deflate is read`);
  if (bytes.readUInt32LE(offset) !== LOCAL_HEADER) damaged(quote(path));
  const start = offset + 30 + bytes.readUInt16LE(offset + 26) + bytes.readUInt16LE(offset + 28);
  const packed = bytes.subarray(start, start + packedSize);
  const content = method === STORED || packedSize === 0 ? packed : inflate(packed, size);
  return content?.length === size && crc32(content) === crc ? content : damaged(quote(path));
}

function inflate(packed: Buffer, size: number): Buffer | undefined {
  try {
    // With the usual chunks, each small file would keep 16 KiB alive.
    return inflateRawSync(packed, { maxOutputLength: size + 1, chunkSize: size + 64 });
  } catch {
    return undefined;
  }
}

function damaged(what: string): never {
  throw new TarError("invalid", `${what} is damaged`);
}
