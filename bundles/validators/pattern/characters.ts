import { type CharacterSet, complement, shorthand, single, union, withBothCases } from "./character-set.js";
import type { Scanner } from "./scanner.js";

const CONTROLS: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** Reads what follows a backslash, where that stands for one character or a set of them. */
export function readEscape(scanner: Scanner, flags: string): number | CharacterSet {
  const hex = scanner.take(/x([\da-fA-F]{2})|u([\da-fA-F]{4})|U(000[\da-fA-F]{5}|0010[\da-fA-F]{4})/y);
  if (hex) return Number.parseInt(hex[1] ?? hex[2] ?? hex[3] ?? "", 16);
  const octal = scanner.take(/[0-3][0-7]{2}|[0-7]{1,2}/y);
  if (octal) return Number.parseInt(octal[0], 8);
  const letter = scanner.next();
  if (/^[wds]$/i.test(letter)) {
    const set = shorthand(letter.toLowerCase(), flags.includes("a"));
    return letter === letter.toLowerCase() ? set : complement(set);
  }
  const code = CONTROLS[letter] ?? (/^[a-zA-Z\d]?$/.test(letter) ? undefined : letter.codePointAt(0));
  if (code !== undefined) return code;
  if (!letter) throw scanner.error("it ends in a backslash", "remove it, or write \\\\ for a backslash itself");
  const fix = /[xuUN]/.test(letter)
    ? "write the character itself, or \\u and four hex digits"
    : "remove the backslash, or write \\\\ for a backslash itself";
  throw scanner.error(`\\${letter} has no meaning here`, fix);
}

/** One character, or a range of them, in both cases if the flags say so. */
export function literal(first: number, last: number, flags: string): CharacterSet {
  const set: CharacterSet = first === last ? single(first) : [[first, last]];
  return flags.includes("i") ? withBothCases(set, flags.includes("a")) : set;
}

/** Reads what follows an opening square bracket. */
export function readClass(scanner: Scanner, flags: string): CharacterSet {
  const isNegated = scanner.take(/\^/y);
  const members: CharacterSet[] = [];
  function readMember(): number | CharacterSet {
    const code = scanner.next().codePointAt(0);
    if (code === undefined)
      throw scanner.error("a [ is never closed", "add the ], or write \\[ for the bracket itself");
    return code === 92 ? readEscape(scanner, flags) : code;
  }
  // A ] in first place is a member.
  while (members.length === 0 || !scanner.take(/]/y)) {
    const first = readMember();
    if (!scanner.take(/-(?!])/y)) {
      members.push(typeof first === "number" ? literal(first, first, flags) : first);
      continue;
    }
    const last = readMember();
    if (typeof first !== "number" || typeof last !== "number" || last < first) {
      throw scanner.error(
        "this range does not run from a lower character to a higher one",
        "write it as in [A-Z], or \\- for a hyphen",
      );
    }
    members.push(literal(first, last, flags));
  }
  const set = union(...members);
  return isNegated ? complement(set) : set;
}
