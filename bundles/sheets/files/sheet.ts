import { BundleError, type Location } from "bundlehost";

const MEBIBYTE = 2 ** 20;

export const LIMITS = {
  bytes: 32 * MEBIBYTE,
  unpackedBytes: 256 * MEBIBYTE,
  sheets: 250,
  rows: 250_000,
  columns: 1000,
  cells: 10_000_000,
};

/** After this many rows the event loop gets a turn, so that a server answers others while it reads an upload. */
export const ROWS_PER_TURN = 2000;

export interface Row {
  /** As a spreadsheet numbers it. */
  readonly number: number;
  readonly cells: readonly string[];
}

export interface Sheet {
  /** Empty for CSV and TSV. */
  readonly name: string;
  /** Names the sheet in messages. */
  readonly file: string;
  /** Without the empty ones. */
  readonly rows: readonly Row[];
  readonly hidden?: boolean;
  /** Whether day 0 of its dates is in 1904, as in old workbooks from a Mac. */
  readonly from1904?: boolean;
}

export type Warn = (place: () => Location, summary: string, fix: string, kind?: string) => void;

export function tooLarge(file: string, excess: string): BundleError {
  return new BundleError("SHEET_TOO_LARGE", `this has ${excess}`, {
    location: { file },
    fix: "split it into smaller files",
  });
}

export function checkCount(file: string, count: number, what: "sheets" | "rows" | "columns" | "cells"): void {
  if (count > LIMITS[what]) throw tooLarge(file, `more than ${LIMITS[what].toLocaleString("en")} ${what}`);
}

/** A cell without the differences that nobody sees: outer space, kinds of space and line end, and of encoding accents. */
export function tidyCell(cell: string): string {
  if (!/[^ -~]/.test(cell)) return cell.trim();
  return cell.normalize().replace(/\r\n?/g, "\n").replaceAll("\u00a0", " ").trim();
}

export function columnLetter(index: number): string {
  return (index >= 26 ? columnLetter(Math.floor(index / 26) - 1) : "") + String.fromCharCode(65 + (index % 26));
}

/** A spreadsheet's number of a day, as YYYY-MM-DD with the time of day if it has one. */
export function serialDate(serial: number, from1904: boolean | undefined): string | undefined {
  // Spreadsheets count 29 February 1900, which never was.
  const days = from1904 ? serial - 24_107 : serial - (serial < 60 ? 25_568 : 25_569);
  if (!(serial >= 0 && days < 2_932_897)) return undefined;
  const time = new Date(Math.round(days * 86_400) * 1000).toISOString();
  return time.slice(0, 19).replace("T", " ").replace(" 00:00:00", "");
}
