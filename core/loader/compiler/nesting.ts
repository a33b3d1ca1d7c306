import { BundleError } from "../../errors/bundle-error.js";
import { locate } from "../errors.js";

const MAX_BRACKETS = 2000;
const MAX_CHAIN = 10_000;

const PASSED_OVER = /\\.|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|"[^"\n]*"|'[^'\n]*'|`[^`]*`/;
// An operator takes the white space after it, so a line break that is found by itself ends a statement.
const PIECE = new RegExp(`([([{])|([)\\]}])|([.+&|?-]+\\s*)|([,;]|\\n[ \\t]*(?=[\\w$]))|${PASSED_OVER.source}`, "g");

/** oxc recurses in native code, for each bracket and each link of a chain. Running out of stack there ends the process. */
export function checkNesting(file: string, text: string, bundle: string): void {
  /** For each open bracket, the links that came before it. */
  const open: number[] = [];
  let links = 0;
  for (const found of text.length > MAX_BRACKETS ? text.matchAll(PIECE) : []) {
    const [, opener, closer, operator, separator] = found;
    if (opener) open.push(links);
    else if (closer) links = open.pop() ?? 0;
    else if (operator) links++;
    else if (separator) links = open.at(-1) ?? 0;
    if (open.length <= MAX_BRACKETS && links <= MAX_CHAIN) continue;

    const fault = opener ? `brackets nested more than ${MAX_BRACKETS} deep` : `a chain of over ${MAX_CHAIN} operators`;
    throw new BundleError("MODULE_TOO_DEEP", `${bundle} has ${fault}`, {
      bundle,
      location: { file, ...locate(text, found.index) },
      fix: `${opener ? "close the brackets that are open" : "split the expression"}, or move generated data into a JSON file`,
    });
  }
}
