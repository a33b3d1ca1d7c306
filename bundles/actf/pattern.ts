import { createRequire } from "node:module";
import type { Location } from "bundlehost";
import type { RE2JS } from "re2js";
import { causeOf, mistake } from "./mistake.js";
import type { TimeLimit } from "./time-limit.js";

const MAX_LENGTH = 10_000;

/** Java's POSIX classes, which neither engine has by these names. */
const POSIX: Readonly<Record<string, string>> = {
  Lower: "a-z",
  Upper: "A-Z",
  Alpha: "a-zA-Z",
  Digit: "0-9",
  Alnum: "a-zA-Z0-9",
  XDigit: "0-9a-fA-F",
  Punct: String.raw`\x21-\x2f\x3a-\x40\x5b-\x60\x7b-\x7e`,
  Graph: String.raw`\x21-\x7e`,
  Print: String.raw`\x20-\x7e`,
  ASCII: String.raw`\x00-\x7f`,
  Blank: String.raw` \t`,
  Space: String.raw`\s`,
};

export type Pattern = (text: string) => boolean;

/**
 * Matches whole texts. RE2 takes linear time whatever the pattern; one with look-arounds or back-references, which RE2
 * lacks, goes to JavaScript's engine under the time limit.
 */
export function compilePattern(source: string, location: Location, limit: TimeLimit): Pattern {
  const invalid = (
    reason: string,
    fix = String.raw`correct it; a character meant as itself needs a backslash, as in \(`,
  ) => mistake(location, "this is not a valid regular expression", fix, reason);
  if (source.length > MAX_LENGTH)
    throw invalid(`it is longer than ${MAX_LENGTH} characters`, "split it into several rules");
  if (combinesClasses(source))
    throw invalid("Java's && and nested brackets are not supported within [ ]", "list the characters in one [ ]");
  try {
    const { RE2JS: engine }: { RE2JS: typeof RE2JS } = createRequire(import.meta.url)("re2js");
    const linear = engine.compile(translate(source, "re2"));
    return (text) => linear.testExact(text);
  } catch (error) {
    if (!/\(\?<?[=!]|\\[1-9k]|\{\d{4}|,\d{4}/.test(source))
      throw invalid(causeOf(error).replace(/^error parsing regexp: /, ""));
  }
  try {
    const [, flags = "", rest = ""] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(source) ?? [];
    const body = new RegExp(translate(rest, "javascript"), "u").source;
    const backtracking = new RegExp(`(?:${body})(?![^])`, `${[...new Set(flags)].join("")}uy`);
    limit.needed = true;
    return (text) => {
      backtracking.lastIndex = 0;
      return limit.run(location, () => backtracking.test(text));
    };
  } catch (error) {
    throw invalid(causeOf(error).replace(/^.*: /s, ""));
  }
}

/** Whether it has `[a-z&&[^x]]` or `[a-d[m-p]]`, which both engines would silently take to mean something else. */
function combinesClasses(source: string): boolean {
  const unescaped = source.replace(/\\Q.*?(\\E|$)|\\./gs, "x");
  return unescaped.match(/\[[^\]]*\]?/g)?.some((set) => /[^[]&&.|.\[\^?\w-\w/s.test(set.replace(/\]$/, ""))) ?? false;
}

/** Rewrites the escapes that Java allows and the engine does not. */
function translate(source: string, engine: "re2" | "javascript"): string {
  let inClass = false;
  return source.replace(/\\p\{(\w+)\}|\\u([\da-fA-F]{4})|\\(.)|[[\]]/gsu, (token, posix, unit, escaped) => {
    if (token === "[" || token === "]") inClass = token === "[";
    if (Object.hasOwn(POSIX, posix)) return inClass ? (POSIX[posix] as string) : `[${POSIX[posix]}]`;
    if (engine === "re2") return unit ? String.raw`\x{${unit}}` : token;
    return escaped && /\W/.test(escaped) ? String.raw`\u{${escaped.codePointAt(0).toString(16)}}` : token;
  });
}
