import { BundleError, type Location } from "bundlehost";
import { isDate } from "bundlehost.items";
import { serialDate } from "../files/sheet.js";

const MONTHS = "january february march april may june july august september october november december".split(" ");
const TIME = /[T ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?(Z|[AP]M|[+-]\d\d:?\d\d)?$/i;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})\b/;

/** Reads the dates of one sheet. Whether 01/02/2024 is in January is for the user, or the sheet's other dates, to say. */
export class Dates {
  readonly #order: string | undefined;
  readonly #from1904: boolean | undefined;

  constructor(file: string, cells: Iterable<string>, order: string | undefined, from1904: boolean | undefined) {
    if (order !== undefined && order !== "dmy" && order !== "mdy") {
      throw new BundleError("SHEET_MAPPING", `"${order}" is not an order of dates`, {
        location: { file },
        fix: "write --date-order dmy or --date-order mdy",
      });
    }
    const seen = new Set<string>();
    for (const cell of cells) {
      const [, first, separator, second] = YEAR_LAST.exec(cell) ?? [];
      if (Number(second) > 12) seen.add("mdy");
      else if (Number(first) > 12 || separator === ".") seen.add("dmy");
    }
    this.#order = order ?? (seen.size === 1 ? [...seen][0] : undefined);
    this.#from1904 = from1904;
  }

  /** As YYYY-MM-DD, or as it was written if it is no date. */
  read(cell: string, location: Location): string {
    if (/^\d{5}(\.\d+)?$/.test(cell)) return serialDate(Number(cell), this.#from1904)?.slice(0, 10) ?? cell;
    const [year = "", month = "", day = ""] = cell.length > 60 ? [] : this.#parts(cell.replace(TIME, ""), location);
    const date = `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
    return isDate(date) ? date : cell;
  }

  #parts(text: string, location: Location): (string | undefined)[] {
    const yearFirst = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
    if (yearFirst) return yearFirst.slice(1);
    const [whole, first, , second, year] = YEAR_LAST.exec(text) ?? [];
    if (whole === text) {
      if (this.#order === undefined && Number(first) !== Number(second)) {
        throw new BundleError(
          "SHEET_MAPPING",
          `the sheet does not show whether "${text}" has the day or the month first`,
          {
            location,
            fix: "add --date-order dmy or --date-order mdy, or write the dates as 2024-01-31",
          },
        );
      }
      return this.#order === "mdy" ? [year, first, second] : [year, second, first];
    }
    const words =
      text
        .toLowerCase()
        .replace(/(?<=\d)(st|nd|rd|th)\b/, "")
        .match(/[a-z]+|\d+/g) ?? [];
    const month = MONTHS.findIndex((name) => words.some((word) => word.length >= 3 && name.startsWith(word)));
    if (words.length !== 3) return [];
    return [words.find((word) => /^\d{4}$/.test(word)), String(month + 1), words.find((word) => /^\d\d?$/.test(word))];
  }
}
