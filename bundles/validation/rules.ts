import type { YamlPath } from "bundlehost/files";
import {
  type Catalogue,
  type Fields,
  type InstalledType,
  isRecord,
  looseKey,
  parseState,
  STATES,
  type State,
  suggest,
} from "bundlehost.items";
import { type RuleFile, spelling, valueAt } from "./rule-file.js";
import type { Severity } from "./validation.js";

/** A check, with what its rule says about where it applies. */
export interface RuleCheck {
  readonly file: RuleFile;
  readonly path: YamlPath;
  readonly options: Fields;
  readonly name: string;
  readonly description: string | undefined;
  readonly validator: string;
  readonly severity: Severity;
  /** Absent for `any`. */
  readonly state: State | undefined;
  readonly type: InstalledType | undefined;
}

export interface Vocabulary {
  readonly catalogue: Catalogue;
  readonly validators: readonly string[];
}

const RULE_KEYS = ["status", "object", "checks", "name", "description"];
const INDENT_FIX = 'indent it, and the lines that belong to it, so that its dash is further in than "checks:"';

const isAny = (word: string): boolean => looseKey(word) === "any";
const isCheck = (entry: unknown): boolean => valueAt(entry, "validator") !== undefined && !valueAt(entry, "checks");
const wordAt = (mapping: Fields, key: string): string | undefined => {
  const value = valueAt(mapping, key);
  return value === undefined ? undefined : (typeof value === "object" ? JSON.stringify(value) : String(value)).trim();
};

/** The checks of a rule set that are sound enough to hand to their validators. Mistakes go to the file. */
export function readChecks(file: RuleFile, vocabulary: Vocabulary): RuleCheck[] {
  const { value } = file;
  if (value === undefined || value === null) return [];
  if (!Array.isArray(value)) {
    file.report([], "a rule set must be a list of rules", 'begin each rule with a dash, as in "- status: Standard"');
    return [];
  }
  return value.flatMap((rule, index) => {
    if (isCheck(rule) && !valueAt(rule, "object") && !Object.hasOwn(rule, "checks")) {
      file.report([index], "this check has lost its indentation, so it is not inside a rule", INDENT_FIX);
    } else if (isRecord(rule)) return readRule(file, rule, index, vocabulary, isCheck(value[index + 1]));
    else
      file.report(
        [index],
        "this is not a rule",
        'a rule has the lines "status:", "checks:" and, if you wish, "object:"',
      );
    return [];
  });
}

function readRule(
  file: RuleFile,
  rule: Fields,
  index: number,
  vocabulary: Vocabulary,
  lostItsChecks: boolean,
): RuleCheck[] {
  const at = (key: string): YamlPath => [index, spelling(rule, key)];
  const strangers = Object.keys(rule).filter((key) => !RULE_KEYS.includes(looseKey(key)));
  for (const key of strangers) {
    const otherwise =
      'a rule has "status", "object" and "checks"; if this line belongs to a check, indent it under that check';
    file.report(at(key), `a rule has no "${key}"`, suggest(key, RULE_KEYS, otherwise));
  }
  const single = (key: string): string | undefined => {
    if (!Array.isArray(valueAt(rule, key))) return wordAt(rule, key);
    file.report(at(key), `a rule has one ${key}, not a list`, `write a rule for each, or "${key}: any"`);
    return "any";
  };
  const state = readState(file, single("status"), at("status"));
  const type = readType(file, single("object"), at("object"), vocabulary.catalogue);
  const checks = valueAt(rule, "checks");
  if (!Array.isArray(checks) || checks.length === 0) {
    const summary = isRecord(checks) ? "checks must be a list" : "this rule has no checks";
    const fix = 'under "checks:", begin each check with a dash, as in "- validator: RegexValidator"';
    if (!lostItsChecks && strangers.length === 0) file.report(at("checks"), summary, fix);
    return [];
  }
  return checks.flatMap((check, place) => {
    const own = readCheck(file, check, [...at("checks"), place], vocabulary.validators);
    return own ? [{ ...own, state, type }] : [];
  });
}

function readState(file: RuleFile, word: string | undefined, path: YamlPath): State | undefined {
  if (!word)
    return file.report(path, "this rule has no status", 'add "status: any", or a status such as "status: Standard"');
  if (isAny(word)) return undefined;
  const names = ["any", ...STATES];
  return (
    parseState(word) ??
    file.report(path, `"${word}" is not a status`, suggest(word, names, `use one of ${names.join(", ")}`))
  );
}

function readType(
  file: RuleFile,
  word: string | undefined,
  path: YamlPath,
  catalogue: Catalogue,
): InstalledType | undefined {
  if (!word || isAny(word)) return undefined;
  const type = catalogue.get(word);
  if (type?.unmanaged) {
    return file.report(path, `${type.plural} are never endorsed, so this rule would never run`, "remove the rule");
  }
  const names = ["any", ...catalogue.types.filter(({ unmanaged }) => !unmanaged).map(({ name }) => name)];
  return (
    type ?? file.report(path, `"${word}" is not an item type`, suggest(word, names, `use one of ${names.join(", ")}`))
  );
}

function readCheck(
  file: RuleFile,
  options: unknown,
  path: YamlPath,
  validators: readonly string[],
): Omit<RuleCheck, "state" | "type"> | undefined {
  if (!isRecord(options))
    return file.report(path, "this is not a check", 'begin it with "- validator: RegexValidator"');
  const at = (key: string): YamlPath => [...path, spelling(options, key)];
  const word = wordAt(options, "validator");
  if (!word) {
    const fix = valueAt(options, "checks")
      ? "this looks like a rule: move its dash back to the left margin"
      : 'add a line such as "validator: RegexValidator"; only the first line of a check has a dash';
    return file.report(path, "this check has no validator", fix);
  }
  const severity = wordAt(options, "severity")?.toLowerCase();
  if (severity !== "error" && severity !== "warning") {
    const summary = severity ? `"${severity}" is not a severity` : "this check has no severity";
    file.report(at("severity"), summary, 'write "severity: error" or "severity: warning"');
  }
  const validator =
    validators.find((name) => name === word) ?? validators.find((name) => looseKey(name) === looseKey(word));
  if (!validator) {
    const fix = `${suggest(word, validators, `use one of ${validators.join(", ")}`)}\nif a bundle brings it, install that bundle`;
    return file.report(at("validator"), `there is no validator called "${word}"`, fix);
  }
  const name = wordAt(options, "name") || validator;
  const description = wordAt(options, "description") || undefined;
  return { file, path, options, name, description, validator, severity: severity === "warning" ? "warning" : "error" };
}
