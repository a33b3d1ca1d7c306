import type { CheckResult } from "bundlehost.validation";
import { type Html, html } from "../html.js";
import { muted } from "./layout.js";

const MARKS = {
  error: html`<span class="mark cross" role="img" aria-label="Error">✕</span>`,
  warning: html`<span class="mark light" role="img" aria-label="Warning">!</span>`,
  passed: html`<span class="mark tick" role="img" aria-label="Passed">✓</span>`,
};

const outcome = ({ passed, severity }: CheckResult): keyof typeof MARKS => (passed ? "passed" : severity);

/** Errors first, each with a red cross; then warnings, each with an orange light; then what passed. */
export function checkList(results: readonly CheckResult[]): Html {
  if (results.length === 0) return muted("No rule applies.");
  const order = Object.keys(MARKS);
  const sorted = results.toSorted((a, b) => order.indexOf(outcome(a)) - order.indexOf(outcome(b)));
  const missesLink = results.some(({ passed, validator }) => !passed && validator === "RelationValidator");
  return html`${muted(`${results.filter(({ passed }) => passed).length} of ${results.length} passed.`)}
    <ul class="rows checks">${sorted.map(
      (result) =>
        html`<li class="${outcome(result)}">
          ${MARKS[outcome(result)]}<div>${result.check}${result.description && muted(result.description)}${result.message && muted(result.message)}</div>
        </li>`,
    )}</ul>
    ${missesLink && muted("A link to an item that you may not see counts as missing.")}`;
}
