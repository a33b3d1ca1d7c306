import { isUtf8 } from "node:buffer";
import { BundleError } from "bundlehost";
import { decodeText } from "bundlehost/files";
import type { Warn } from "./sheet.js";

const NOT_ASCII = /[\x80-\xff]+/g;
const NAME_IT = "name its code page, as in --encoding windows-1251, or save it as UTF-8";

/** Text that is not Unicode is read in `encoding`, or else, with a warning, in the code page of Western Excel. */
export function decodeSheet(file: string, bytes: Uint8Array, encoding: string | undefined, warn: Warn): string {
  try {
    return decodeText(bytes, file, encoding);
  } catch (error) {
    if (!(error instanceof BundleError)) throw error;
    const raw = Buffer.from(bytes).toString("latin1");
    // Exports of fixed-width fields pad with NUL. Files that are not text have other control characters too.
    if (error.code === "FILE_NOT_TEXT" && raw.includes("\0") && !/[^\0\t\n\r -\xff]/.test(raw)) {
      return decodeSheet(file, Buffer.from(raw.replaceAll("\0", ""), "latin1"), encoding, warn);
    }
    if (error.code !== "FILE_ENCODING" || encoding !== undefined || raw.includes("\0")) throw error;
    return decodeLegacy(file, raw, error.location?.line, warn);
  }
}

function decodeLegacy(file: string, raw: string, line: number | undefined, warn: Warn): string {
  const bytesOf = (text: string): Buffer => Buffer.from(text, "latin1");
  const decoded = new Map<string, string>();
  let surplusOfUtf8 = 0;
  for (const [run] of raw.matchAll(NOT_ASCII)) {
    const isLegacy = !isUtf8(bytesOf(run));
    surplusOfUtf8 += isLegacy ? -1 : 1;
    // Western words do not have four accented letters in a row, and those of other scripts do.
    if (isLegacy && /[^\xa0]{4}/.test(run)) {
      throw new BundleError("FILE_ENCODING", "the file is neither in Unicode nor in a Western code page", {
        location: { file, line },
        fix: NAME_IT,
      });
    }
    if (!decoded.has(run)) decoded.set(run, decodeText(bytesOf(run), file, "windows-1252"));
  }
  // A file in UTF-8 may have a few letters that another program wrote.
  const text =
    surplusOfUtf8 >= 0
      ? raw.replace(NOT_ASCII, (run) => decoded.get(run) ?? run)
      : decodeText(bytesOf(raw), file, "windows-1252");
  const example = text
    .split(/\r\n?|\n/, line)
    .at(-1)
    ?.slice(0, 80);
  warn(
    () => ({ file, line }),
    `what is not UTF-8 is read as Windows-1252, which gives "${example}"`,
    `if that is wrong, ${NAME_IT}`,
  );
  return text;
}
