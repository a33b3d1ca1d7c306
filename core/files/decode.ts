import { Buffer, isUtf8 } from "node:buffer";
import { BundleError } from "../errors/bundle-error.js";

const MARKS: readonly (readonly [encoding: string, mark: readonly number[]])[] = [
  ["utf-8", [0xef, 0xbb, 0xbf]],
  ["utf-32le", [0xff, 0xfe, 0, 0]],
  ["utf-32be", [0, 0, 0xfe, 0xff]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];
const SAMPLE_BYTES = 1024;
const SAVE_AS_UTF8 = "save it as UTF-8";

/**
 * The text of a file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Other bytes are read as `fallback`
 * (such as `windows-1252`) if that is given, and are otherwise refused, since a code page cannot be told from the bytes.
 * Line ends are left as they are. `file` names the file in errors.
 */
export function decodeText(bytes: Uint8Array, file: string, fallback?: string): string {
  const buffer = asBuffer(bytes);
  const detected = detectUnicode(buffer);
  const encoding = detected ?? (fallback === undefined || isUtf8(buffer) ? "utf-8" : fallback);
  return decodeAs(encoding, buffer, file);
}

/** As `decodeText`, but in the encoding that the XML declaration names, unless the bytes themselves show another. */
export function decodeXml(bytes: Uint8Array, file: string): string {
  const buffer = asBuffer(bytes);
  const head = buffer.toString("latin1", 0, SAMPLE_BYTES);
  const declared = /^\s*<\?xml\s[^>]*?\bencoding\s*=\s*["']([^"']+)["']/.exec(head)?.[1];
  // A declaration that can be read one byte a character is not in UTF-16, whatever it says.
  const believable = declared !== undefined && !/^(utf|ucs)/i.test(declared);
  return decodeAs(detectUnicode(buffer) ?? (believable ? declared : "utf-8"), buffer, file);
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Without a mark, the wide encodings show by where their zero bytes lie. */
function detectUnicode(bytes: Buffer): string | undefined {
  const marked = MARKS.find(([, mark]) => mark.every((byte, index) => bytes[index] === byte));
  if (marked) return marked[0];
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  if (!sample.includes(0)) return undefined;
  const zeros = (offset: number, step: number): number =>
    sample.filter((byte, index) => byte === 0 && index % step === offset).length / (sample.length / step);
  if (zeros(3, 4) === 1 && zeros(2, 4) > 0.5 && zeros(0, 4) < 0.5) return "utf-32le";
  if (zeros(0, 4) === 1 && zeros(1, 4) > 0.5 && zeros(3, 4) < 0.5) return "utf-32be";
  const [even, odd] = [zeros(0, 2), zeros(1, 2)];
  if (odd > 0.1 && even < odd / 4) return "utf-16le";
  if (even > 0.1 && odd < even / 4) return "utf-16be";
  return undefined;
}

function decodeAs(encoding: string, bytes: Buffer, file: string): string {
  let text: string;
  if (encoding === "utf-8") text = decodeUtf8(bytes, file);
  else if (encoding.startsWith("utf-32")) text = decodeUtf32(bytes, encoding, file);
  else text = decodeOther(bytes, encoding, file);
  if (text.includes("\0")) throw notText(file);
  // Joining files, or saving one twice, can leave more than one mark.
  return text.replace(/^\uFEFF+/, "");
}

function decodeUtf8(bytes: Buffer, file: string): string {
  if (isUtf8(bytes)) return bytes.toString("utf8");
  if (bytes.includes(0)) throw notText(file);
  const repaired = Buffer.from(bytes.toString("utf8"));
  const offset = bytes.findIndex((byte, index) => byte !== repaired[index]);
  const lines = bytes.toString("utf8", 0, offset < 0 ? bytes.length : offset).split(/\r\n?|\n/);
  throw new BundleError("FILE_ENCODING", "the file is not in UTF-8", {
    location: { file, line: lines.length, column: (lines.at(-1) as string).length + 1 },
    reason: "a character here was saved in a legacy code page, such as Windows-1252, and the file does not say which",
    fix: SAVE_AS_UTF8,
  });
}

function decodeUtf32(bytes: Buffer, encoding: string, file: string): string {
  if (bytes.length % 4 !== 0) throw damaged(file, encoding);
  const utf16 = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let offset = 0; offset < bytes.length; offset += 4) {
    const point = encoding === "utf-32le" ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset);
    if (point > 0x10ffff) throw damaged(file, encoding);
    if (point <= 0xffff) length = utf16.writeUInt16LE(point, length);
    else length += utf16.write(String.fromCodePoint(point), length, "utf16le");
  }
  return utf16.toString("utf16le", 0, length);
}

function decodeOther(bytes: Buffer, encoding: string, file: string): string {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // Streaming avoids a shortcut in some versions of Node that reads Windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_ENCODING_NOT_SUPPORTED") throw damaged(file, encoding);
    throw new BundleError("FILE_ENCODING", `the encoding "${encoding}" is not known`, {
      location: { file, line: 1 },
      fix: `${SAVE_AS_UTF8}, and declare it so`,
    });
  }
}

function damaged(file: string, encoding: string): BundleError {
  return new BundleError("FILE_ENCODING", `the file is not valid ${encoding.toUpperCase()}`, {
    location: { file },
    reason: "it is cut short, or partly in another encoding",
    fix: SAVE_AS_UTF8,
  });
}

function notText(file: string): BundleError {
  return new BundleError("FILE_NOT_TEXT", "this is not a text file", {
    location: { file },
    reason: "it holds zero bytes, as archives, pictures and office documents do",
    fix: "save it as plain text in UTF-8",
  });
}
