import { BundleError } from "bundlehost";
import type { DownloadOption, OptionValues } from "./downloader.js";
import type { Format } from "./downloads.js";

const MAX_TEXT = 500;
const YES = /^(true|yes|on|1)$/i;
const NO = /^(false|no|off|0)$/i;

/** Every option of the format, in its order: the given value, checked, or else the default. */
export function checkOptions({ type, options }: Format, given: OptionValues = {}): OptionValues {
  const names = Object.keys(options);
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new BundleError("DOWNLOAD_OPTION_INVALID", `the format ${type} has no option "${unknown}"`, {
      fix: names.length > 0 ? `its options are: ${names.join(", ")}` : "it takes no options",
    });
  }
  return Object.fromEntries(
    Object.entries(options).map(([name, option]) => [
      name,
      Object.hasOwn(given, name) ? checkValue(name, option, String(given[name]).trim()) : option.default,
    ]),
  );
}

function checkValue(name: string, option: DownloadOption, text: string): string | boolean {
  const invalid = (wanted: string): BundleError =>
    new BundleError("DOWNLOAD_OPTION_INVALID", `the option ${name} must be ${wanted}`, {
      reason: `it is "${text.slice(0, 40)}"`,
    });
  if (typeof option.default === "boolean") {
    if (YES.test(text)) return true;
    if (NO.test(text)) return false;
    throw invalid("true or false");
  }
  if (option.choices) {
    const spellings = [text.toLowerCase(), YES.test(text) && "yes", NO.test(text) && "no"];
    const [choice] = spellings.flatMap((word) => option.choices?.find((other) => other.toLowerCase() === word) ?? []);
    if (choice === undefined) throw invalid(`one of ${option.choices.join(", ")}`);
    return choice;
  }
  if (text.length > MAX_TEXT) throw invalid(`at most ${MAX_TEXT} characters long`);
  return text.replace(/[\s\p{Cc}]+/gu, " ");
}
