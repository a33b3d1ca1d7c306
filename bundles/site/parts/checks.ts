import { BundleError } from "bundlehost";
import type { Item } from "bundlehost.items";
import type { View } from "bundlehost.store";
import type { CheckResult } from "bundlehost.validation";
import { type Content, type Html, html } from "../html.js";
import { badge, count, muted } from "./layout.js";
import { notice } from "./notices.js";
import { summary } from "./summary.js";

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

/** Items, each with its own checks. Those of an item that fails one are unfolded. */
export function checkedItems(view: View, items: readonly Item[], results: readonly CheckResult[]): Html {
  function checksOf({ id }: Item): Content {
    const own = results.filter(({ item }) => item.id === id);
    const failed = own.filter(({ passed }) => !passed);
    const tone = failed.some(({ severity }) => severity === "error") ? "bad" : "warn";
    const verdict =
      failed.length > 0 ? badge(`${count(failed.length, "check")} failed`, tone) : badge("Passed", "good");
    return (
      own.length > 0 &&
      html`<details${failed.length > 0 && " open"}><summary>${verdict}</summary>${checkList(own)}</details>`
    );
  }
  return html`<ul class="rows">${items.map((item) => html`<li><div>${summary(view, item)}${checksOf(item)}</div></li>`)}</ul>`;
}

/** A stored rule set goes stale when a type or validator that it names is uninstalled. Then `problem` says so. */
export async function runChecks(
  run: () => Promise<CheckResult[]>,
): Promise<{ results: CheckResult[]; problem?: Html }> {
  try {
    return { results: await run() };
  } catch (error) {
    if (!(error instanceof BundleError) || error.code !== "RULE_INVALID") throw error;
    const problem = notice(
      "bad",
      html`The checks cannot run until the rule set is corrected.<pre>${error.message}</pre>`,
    );
    return { results: [], problem };
  }
}
