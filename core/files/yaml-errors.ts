import type * as Yaml from "yaml";

type Advice = readonly [cause: string, fix: string];

const QUOTE = "put the whole value in 'single quotes'";
const INDENT: Advice = [
  "this line is not indented like its neighbours",
  "line up the keys of one group, and the dashes of one list, in the same column",
];
const NO_COLON: Advice = ["this line is not of the form key: value", "put a colon and a space after the key"];

export const NO_BREAK_SPACE: Advice = [
  "this line has a no-break space, as text copied from a web page often does",
  "type its spaces again",
];
const UNCLOSED_QUOTE = /closing .?quote/;
const UNCLOSED_BRACKET = /end with a [\]}]/;

/** The library notices an unclosed quote or bracket where it gives up. The mistake is where it was opened. */
export function offsetOf(
  { pos: [offset], message }: Yaml.YAMLError,
  document: Yaml.Document.Parsed,
  yaml: typeof Yaml,
): number {
  const quote = UNCLOSED_QUOTE.test(message);
  if (!quote && !UNCLOSED_BRACKET.test(message)) return offset;
  let opened = offset;
  yaml.visit(document, {
    Value(_, node) {
      const [start = offset, end = 0, after = 0] = node.range ?? [];
      const fits = yaml.isScalar(node) ? quote && end === offset : !quote && node.flow && after >= offset;
      if (fits && start < offset) opened = start;
    },
  });
  return opened;
}

/** Our own words for a syntax error. The library's may quote the file, which can hold secrets. */
export function adviseOn(error: Yaml.YAMLError, line: string): Advice {
  const { code, message } = error;
  if (code === "TAB_AS_INDENT" || /^ *\t/.test(line)) return ["this line is indented with a tab", "indent with spaces"];
  if (/^ *\u00a0|:\u00a0/.test(line)) return NO_BREAK_SPACE;
  if (line.startsWith("```")) return ["a Markdown fence was copied with the text", "remove the ``` lines"];
  if (/^(<{7}|={7}|>{7})/.test(line)) return ["a merge conflict is left in the file", "keep one side of it"];
  if (code === "BAD_DQ_ESCAPE") return ["a backslash has a special meaning inside double quotes", QUOTE];
  if (/[[{].*\$\{/.test(line)) return [`inside brackets, $\{…} needs quotes`, "put it in 'single quotes'"];
  if (UNCLOSED_QUOTE.test(message)) return ["a quote is never closed", "add the closing quote"];
  if (UNCLOSED_BRACKET.test(message)) return ["a bracket is never closed", `close it, or if it is text, ${QUOTE}`];
  if (/^Missing , /.test(message)) return ["a comma is missing between two entries", `add it, or ${QUOTE}`];
  if (code === "BLOCK_AS_IMPLICIT_KEY" && line.includes(":")) {
    return /:\s.*:(\s|$)/.test(line)
      ? ["a value holds a colon and a space, which would start another key", QUOTE]
      : ["the next line is indented under a key that already has a value", INDENT[1]];
  }
  const opener = /(?:^\s*-|:)\s+([[{>|*&!%@`"',])/.exec(line)?.[1];
  if (opener && code !== "BAD_INDENT") {
    return [`a value that begins with ${opener} has a special meaning in YAML`, QUOTE];
  }
  const hasKeyOrDash = /:(\s|$)|^\s*- /.test(line);
  if (/IMPLICIT_KEY|MISSING_CHAR/.test(code)) return hasKeyOrDash ? INDENT : NO_COLON;
  if (code === "BAD_INDENT" || (code === "UNEXPECTED_TOKEN" && hasKeyOrDash)) return INDENT;
  return ["something unexpected stands here", `check the indentation, commas and brackets; if it is text, ${QUOTE}`];
}
