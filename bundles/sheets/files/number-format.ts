import { serialDate } from "./sheet.js";

/** The formats that a workbook need not spell out, as far as they change what a code or a date is. */
export function builtInFormat(id: number): string {
  if ((id >= 14 && id <= 17) || id === 22 || (id >= 27 && id <= 36) || (id >= 50 && id <= 58)) return "yyyy-mm-dd";
  if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return "hh:mm:ss";
  return { 2: "0.00", 9: "0%", 10: "0.00%" }[id] ?? "General";
}

/**
 * A number as its cell shows it, where that matters: 7 as 007, 1.1 as 1.10, and a date as YYYY-MM-DD. No digit is
 * rounded away, and no thousands are grouped.
 */
export function showNumber(written: string, format: string, from1904: boolean): string {
  // A double holds 15 digits; those after them are noise from arithmetic.
  const number = Number(Number(written).toPrecision(15));
  if (written === "" || !Number.isFinite(number)) return written;
  const plain = /^-?\d+$/.test(written) ? written : String(number);
  if (/^(general|@)$/i.test(format)) return plain;
  const [positive = ""] = format.replace(/\[[^\]]*\]|[_*]./g, "").split(";");
  const symbols = positive.replace(/"[^"]*"|\\.|general/gi, "");
  if (/[dy]|mmm/i.test(symbols)) return serialDate(number, from1904) ?? plain;
  if (/[hs]/i.test(symbols)) return number < 1 ? serialDate(number, true)?.slice(11) || "00:00:00" : plain;
  if (symbols.includes("%")) return `${Number((number * 100).toPrecision(15))}%`;
  const [, whole = "", fraction = ""] = /^(\d+)(?:\.(\d+))?$/.exec(plain) ?? [];
  const [, zeros, decimals = ""] = /^(0+)\.(0+)$/.exec(positive) ?? [];
  if (whole && zeros) return `${whole.padStart(zeros.length, "0")}.${fraction.padEnd(decimals.length, "0")}`;
  return whole && !fraction && /^[0\s()/-]*0[\s)]*$/.test(symbols) ? fillPattern(positive, whole) : plain;
}

/** Patterns such as 000, 00000-0000 and "A"00. */
function fillPattern(pattern: string, digits: string): string {
  const parts: string[] = pattern.match(/"[^"]*"|\\.|./g) ?? [];
  const places = parts.filter((part) => part === "0").length;
  const padded = digits.padStart(places, "0");
  const groups = [padded.slice(0, padded.length - places + 1), ...padded.slice(padded.length - places + 1)];
  return parts.map((part) => (part === "0" ? groups.shift() : part.replace(/^["\\]|"$/g, ""))).join("");
}
