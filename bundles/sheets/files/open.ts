import { BundleError } from "bundlehost";
import { extensionOf, headOf, isXml } from "bundlehost.importing";
import type { ImportFile } from "bundlehost.items";
import { LIMITS, type Sheet, tooLarge, type Warn } from "./sheet.js";

export type SheetFile = Pick<ImportFile, "path" | "bytes" | "choices">;

const isZip = ({ bytes }: SheetFile): boolean => bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3;
/** The container of .xls files, and of workbooks that have a password. */
const isOldOffice = ({ bytes }: SheetFile): boolean => bytes[0] === 0xd0 && bytes[1] === 0xcf && bytes[2] === 0x11;

export function isSheet(file: SheetFile): boolean {
  const extension = extensionOf(file.path);
  if (/^(csv|tsv|tab|xls[xmb]?|ods)$/.test(extension)) return true;
  const { buffer, byteOffset, byteLength } = file.bytes;
  if (isZip(file)) return Buffer.from(buffer, byteOffset, byteLength).includes("xl/workbook.xml");
  if (/^(ya?ml|json)$/.test(extension) || isXml(file)) return false;
  // Excel saves text with tabs as .txt, and a pipe has no extension.
  const head = headOf(file);
  if (/^\s*([[{#]|---|- |\w+:\s)/.test(head)) return false;
  return file.choices.as !== undefined || /^[^\s:][^:\n]*\t/m.test(head);
}

export function checkSize(file: string, bytes: number): void {
  if (bytes > LIMITS.bytes) throw tooLarge(file, `more than ${LIMITS.bytes / 2 ** 20} MiB`);
}

/** The cells of a workbook or of delimited text, whichever the bytes are. */
export async function sheetsOf(file: SheetFile, warn: Warn): Promise<Sheet[]> {
  checkSize(file.path, file.bytes.length);
  if (isZip(file)) return (await import("./xlsx.js")).readWorkbook(file.path, file.bytes, warn);
  if (isOldOffice(file) || isXml(file)) {
    const kind = isXml(file) ? "a web page or XML" : "an .xls workbook, or one with a password";
    throw new BundleError("SHEET_UNREADABLE", `this is ${kind}`, {
      location: { file: file.path },
      fix: "save it from a spreadsheet as .xlsx or CSV, without a password",
    });
  }
  const [{ decodeSheet }, { readDelimited }] = await Promise.all([import("./encoding.js"), import("./csv.js")]);
  return [await readDelimited(file.path, decodeSheet(file.path, file.bytes, file.choices.encoding, warn))];
}
