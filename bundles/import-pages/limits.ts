import type { Upload } from "bundlehost.items";
import type { SheetPreview } from "bundlehost.sheets";
import { StoreError } from "bundlehost.store";

const MEBIBYTE = 2 ** 20;

/** Part of an import runs without a pause, in the thread that serves everybody. These keep that part short. */
export const LIMITS = { sheetBytes: 32 * MEBIBYTE, otherBytes: 2 * MEBIBYTE, rows: 100_000, items: 20_000 };
/** Room for the largest file as base64. */
export const BODY_LIMIT = 48 * MEBIBYTE;

export const mebibytes = (bytes: number): string => `${bytes / MEBIBYTE} MiB`;

export function tooLarge(excess: string): StoreError {
  return new StoreError("INPUT_INVALID", `this file has more than ${excess}, which is too much for an upload`, {
    fix: "split it, or have it imported with the command bundlehost import",
  });
}

export function checkSize({ bytes }: Upload, sheets: readonly SheetPreview[]): void {
  if (sheets.length === 0 && bytes.length > LIMITS.otherBytes) throw tooLarge(mebibytes(LIMITS.otherBytes));
  const read = sheets.filter(({ problem }) => !problem);
  const rowsOf = (some: readonly SheetPreview[]): number => some.reduce((sum, { rowCount }) => sum + rowCount, 0);
  for (const [noun, counted] of [
    ["rows", read],
    ["items", read.filter(({ holds }) => holds === "items")],
  ] as const)
    if (rowsOf(counted) > LIMITS[noun]) throw tooLarge(`${LIMITS[noun].toLocaleString("en")} ${noun}`);
}
