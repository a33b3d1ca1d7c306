import { createContext, Script } from "node:vm";
import { RE2JS } from "re2js";
import { type Node, parsePattern } from "./parse.js";
import { printPattern, walk } from "./print.js";

/** Takes a text that does not end in a line break, where `$` and `\Z` would differ. Throws when out of time. */
export type Matcher = (text: string) => boolean;

/** After this many texts have run out of time, a pattern is not tried again. */
const MAX_TIMEOUTS = 3;

/** Compiles one of Python's patterns, to run in linear time where it can, and else under the time limit. */
export function compileMatcher(pattern: string, { full, timeLimit }: { full: boolean; timeLimit: number }): Matcher {
  const parsed = parsePattern(pattern);
  const tree: Node = full
    ? { kind: "choice", branches: [[{ kind: "anchor", anchor: "start" }, parsed, { kind: "anchor", anchor: "end" }]] }
    : parsed;
  const nodes = [...walk(tree)];
  const mustBacktrack = nodes.some(({ kind }) => kind === "look" || kind === "atomic" || kind === "reference");
  const linear = mustBacktrack ? undefined : compileLinear(tree);
  if (linear && !nodes.some((node) => node.kind === "boundary" && !node.ascii)) return linear;
  const ignoresCase = nodes.some((node) => node.kind === "reference" && node.ignoresCase);
  const timed = compileTimed(new RegExp(printPattern(tree, "javascript"), ignoresCase ? "iu" : "u"), timeLimit);
  // RE2's \b knows ASCII letters only. Next to any other, it is a look-around.
  return linear ? (text) => (/(?!\w)[\p{L}\p{N}]/u.test(text) ? timed(text) : linear(text)) : timed;
}

function compileLinear(tree: Node): Matcher | undefined {
  try {
    const compiled = RE2JS.compile(printPattern(tree, "re2"));
    return (text) => compiled.test(text);
  } catch {
    // RE2 refuses to count beyond 1,000 repeats.
    return undefined;
  }
}

function compileTimed(expression: RegExp, timeLimit: number): Matcher {
  const script = new Script("expression.test(text)");
  const scope = createContext({ expression, text: "" });
  let timeouts = 0;
  return (text) => {
    if (timeouts < MAX_TIMEOUTS) {
      try {
        scope.text = text;
        return script.runInContext(scope, { timeout: timeLimit });
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
        timeouts++;
      }
    }
    throw new Error(`the regex takes longer than ${timeLimit} ms; write it without look-arounds and back-references`);
  };
}
