import { tableRows, valueText } from "bundlehost.items";
import type { Validator } from "bundlehost.validation";
import { typesOf } from "./field-option.js";

const PERMISSIBLE = "permissible_values";
const SUPPLEMENTARY = "supplementary_values";
const MAX_LISTED = 10;

export const uniqueValuesValidator: Validator<void> = {
  description: "Checks that no code occurs twice among a value domain's permissible and supplementary values.",
  prepare(check) {
    if (typesOf(check).some((type) => check.catalogue.field(type, PERMISSIBLE))) return;
    const summary = `${check.type?.plural ?? "Items"} have no permissible values to compare`;
    throw check.problem("validator", summary, 'put this check in a rule with "object: ValueDomain"');
  },
  validate(item, { catalogue }) {
    if (!catalogue.field(item.type, PERMISSIBLE)) return undefined;
    const seen = new Set<string>();
    const repeated = new Set<string>();
    for (const row of [...tableRows(item, PERMISSIBLE), ...tableRows(item, SUPPLEMENTARY)]) {
      const code = valueText(row.value);
      (seen.has(code) ? repeated : seen).add(code);
    }
    if (repeated.size === 0) return true;
    const listed = [...repeated].slice(0, MAX_LISTED).map((code) => `"${code}"`);
    const more = repeated.size > MAX_LISTED ? ` and ${repeated.size - MAX_LISTED} more` : "";
    return { passed: false, message: `Used more than once: ${listed.join(", ")}${more}` };
  },
};
