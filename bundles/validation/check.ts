import { dirname, resolve } from "node:path";
import { BundleError, byReference, messageOf } from "bundlehost";
import { nearest, type YamlPath } from "bundlehost/files";
import type { Catalogue } from "bundlehost.items";
import { spelling, valueAt } from "./rule-file.js";
import type { RuleCheck } from "./rules.js";
import type { Check, Validator } from "./validator.js";

/** A check that is ready to run. */
export interface PreparedCheck extends RuleCheck {
  readonly service: Validator;
  readonly prepared: unknown;
}

/** Lets the validator read its options. What it throws becomes one of the file's mistakes. */
export async function prepareCheck(rule: RuleCheck, service: Validator, catalogue: Catalogue): Promise<PreparedCheck> {
  let prepared: unknown = rule.options;
  try {
    if (service.prepare) prepared = await service.prepare(viewOf(rule, catalogue));
  } catch (error) {
    const location = rule.file.locate(rule.path);
    const isPlaced = error instanceof BundleError && error.location?.file === location.file;
    const details = { location, reason: messageOf(error), cause: error };
    rule.file.add(
      isPlaced ? error : new BundleError("RULE_INVALID", `${rule.validator} cannot run this check`, details),
    );
  }
  return { ...rule, service, prepared };
}

function viewOf({ file, path, options, type, validator }: RuleCheck, catalogue: Catalogue): Check {
  const at = (key?: string): YamlPath => (key === undefined ? path : [...path, spelling(options, key)]);
  const check: Check = {
    options: {
      ...Object.fromEntries(Object.entries(options).map(([key, value]) => [key.toLowerCase(), value])),
      ...options,
    },
    type,
    catalogue,
    origin: file.rules.file === undefined ? "registry" : "file",
    locate: (key) => file.locate(at(key)),
    problem: (key, summary, fix) => file.problem(at(key), summary, fix),
    text(key, example) {
      const value = valueAt(options, key);
      if (typeof value === "object") {
        const kind = Array.isArray(value) ? "[, so YAML reads it as a list" : "{ or a key, so YAML reads it as a group";
        throw check.problem(
          key,
          `this ${key} begins with ${kind}`,
          `write one value in single quotes, as in: ${key}: ${example}`,
        );
      }
      if (value !== undefined && String(value).trim()) return String(value).trim();
      const typo = nearest(
        key,
        Object.keys(options).filter((own) => own !== spelling(options, key)),
      );
      const fix = typo ? `is "${typo}" meant to be "${key}"?` : `add a line such as: ${key}: ${example}`;
      throw check.problem(typo ?? key, `${validator} needs a "${key}"`, fix);
    },
    path(key, example) {
      if (file.rules.file !== undefined) return resolve(dirname(file.rules.file), check.text(key, example));
      throw check.problem(
        key,
        "a rule set that is kept in the registry cannot name files",
        "run this check from a rule file",
      );
    },
  };
  return byReference(check, Object.keys(check) as (keyof Check)[]);
}
