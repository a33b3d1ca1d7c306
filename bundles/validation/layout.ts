import { looseKey } from "bundlehost.items";

/** Word processors turn a dash into one of these. */
const LINE = /^(\s*)(?:([-–—•])\s+|([-–—•])(?=\p{L}\w*:))?(?:(\w+):(?!\/)\s*)?(.*)$/su;
const RULE_KEYS = ["status", "object", "checks"];

interface Line {
  readonly depth: number;
  readonly hasDash: boolean;
  /** Empty if it has none. */
  readonly key: string;
  readonly text: string;
}

function readLine(line: string): Line {
  const [, indent = "", dash, tightDash, key, rest = ""] = LINE.exec(line) ?? [];
  const text = key ? `${key}: ${rest}` : rest;
  return { depth: indent.length, hasDash: !!(dash ?? tightDash), key: looseKey(key ?? ""), text: text.trimEnd() };
}

/** That nothing is indented, as when rules are copied from a web page. */
export function isFlat(text: string): boolean {
  return /^\W{0,3}validator:/im.test(text) && !/^[ \t\u00a0]+\S/m.test(text);
}

/**
 * A rule set with the usual indentation, dashes and spaces after colons. What each line belongs to is told from its key.
 * Lines keep their numbers and their comments.
 */
export function layOut(text: string): string {
  let place: "start" | "rule" | "checks" | "check" = "start";
  let hasValidator = false;
  /** The indentation of the key whose value runs over the lines below it. */
  let block: number | undefined;

  function prefixOf({ hasDash, key, text }: Line): string {
    if (place === "start" || (hasDash && RULE_KEYS.includes(key))) {
      place = key === "checks" ? "checks" : "rule";
      return "- ";
    }
    if (place === "rule") {
      if (key === "checks") place = "checks";
      return "  ";
    }
    const beginsEntry = hasDash && (key !== "" || text.startsWith("{"));
    if (place === "checks" || beginsEntry || (key === "validator" && hasValidator)) {
      place = "check";
      hasValidator = key === "validator";
      return "    - ";
    }
    hasValidator ||= key === "validator";
    if (key) return "      ";
    return hasDash ? "        - " : "        ";
  }

  function laidOut(written: string): string {
    const line = readLine(written);
    if (block !== undefined && line.depth > block) return `        ${written.trim()}`;
    if (/^\s*(#|---|$)/.test(written)) return written;
    block = /:\s*[>|][+-]?\s*$/.test(written) ? line.depth : undefined;
    return prefixOf(line) + line.text;
  }

  return text
    .split(/\r\n?|\n/)
    .map(laidOut)
    .join("\n");
}
