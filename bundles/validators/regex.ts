import { nearest } from "bundlehost/files";
import { fieldWords } from "bundlehost.items";
import type { Check, Validator } from "bundlehost.validation";
import { fieldOption, type Member } from "./field-option.js";
import type { Matcher } from "./pattern/matcher.js";
import { PatternError } from "./pattern/scanner.js";

export interface RegexConfig {
  readonly match: "anywhere" | "full";
  readonly timeLimit: number;
}

interface Options {
  fieldOf(type: string): Member | undefined;
  readonly pattern: string;
  readonly full: boolean;
  readonly matches: Matcher;
}

/** Patterns that are valid, but do not mean what their writer thinks. */
const SLIPS = [
  [/[\b]/, "inside double quotes, YAML turns \\b into a backspace", "put the regex in 'single quotes'"],
  [/^[“”‘’].*[“”‘’]$/, "this regex is in curly quotes, which would be part of it", "type 'straight quotes' instead"],
  [/^\/(\^.*\/|.*[^\\]\$\/)[a-z]*$/, "this regex is between slashes, which would be part of it", "remove the slashes"],
  [
    /\[:(alpha|alnum|digit|upper|lower|space|punct):\]/,
    "Python's patterns have no named classes such as [:alpha:]",
    "write [A-Za-z] for a letter, \\d for a digit, or \\s for a space",
  ],
] as const;

export function regexValidator(config: RegexConfig): Validator<Options> {
  return {
    description: 'Checks the text of a "field" against a "regex": anywhere in it, or all of it with "match: full".',
    async prepare(check) {
      const fieldOf = fieldOption(check, "text");
      const pattern = check.text("regex", "'^[A-Z]'");
      // Other keys are allowed, so a mistyped one would change every verdict in silence.
      const typo = check.options.match === undefined && nearest("match", Object.keys(check.options));
      if (typo) throw check.problem(typo, `RegexValidator has no "${typo}"`, 'did you mean "match"?');
      const match = check.options.match === undefined ? config.match : check.text("match", "full").toLowerCase();
      if (match !== "anywhere" && match !== "full") {
        throw check.problem("match", `"${match}" is not a way to match`, 'write "match: full" or "match: anywhere"');
      }
      const full = match === "full";
      return { fieldOf, pattern, full, matches: await compile(check, pattern, full, config.timeLimit) };
    },
    validate(item, { options: { fieldOf, pattern, full, matches } }) {
      const field = fieldOf(item.type);
      if (!field) return undefined;
      const text = normalise(fieldWords(item, field));
      if (matches(text)) return true;
      const problem = text === "" ? "is empty" : `does not ${full ? "wholly " : ""}match the pattern ${pattern}`;
      return { passed: false, message: `${field.label} ${problem}` };
    },
  };
}

/** How a file or browser ends its lines must not change a verdict. */
function normalise(text: string): string {
  const unix = text.replace(/\r\n?/g, "\n");
  let end = unix.length;
  while (unix[end - 1] === "\n") end--;
  return unix.slice(0, end);
}

async function compile(check: Check, pattern: string, full: boolean, timeLimit: number): Promise<Matcher> {
  const slip = SLIPS.find(([sign]) => sign.test(pattern));
  if (slip) throw check.problem("regex", slip[1], slip[2]);
  const { compileMatcher } = await import("./pattern/matcher.js");
  try {
    return compileMatcher(pattern, { full, timeLimit });
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    throw check.problem("regex", `this regex is not valid: ${error.message}`, error.fix);
  }
}
