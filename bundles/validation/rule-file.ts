import { BundleError } from "bundlehost";
import { parseYaml, type YamlDocument, type YamlPath } from "bundlehost/files";
import { type Fields, isRecord, looseKey } from "bundlehost.items";
import type { Rules } from "./validation.js";

const MAX_LENGTH = 1_000_000;
const MAX_REPAIRS = 20;
const UNQUOTED_REGEX = /^(\s*(?:- +)?regex: +)([^\s'"].*?)\s*$/i;

/** A rule set's text as data, and the mistakes found in it so far. */
export class RuleFile {
  readonly rules: Rules;
  readonly value: unknown;
  readonly #name: string;
  readonly #problems: BundleError[] = [];
  readonly #document: YamlDocument | undefined;

  constructor(rules: Rules) {
    this.rules = rules;
    this.#name = rules.file ?? "rule set";
    this.#document = this.#parse(rules.text);
    this.value = this.#document?.value;
  }

  /** From the top down. */
  get problems(): BundleError[] {
    return this.#problems.toSorted((a, b) => (a.location?.line ?? 0) - (b.location?.line ?? 0));
  }

  locate(path: YamlPath): ReturnType<YamlDocument["locate"]> {
    return this.#document?.locate(path) ?? { file: this.#name };
  }

  problem(path: YamlPath, summary: string, fix: string): BundleError {
    return new BundleError("RULE_INVALID", summary, { location: this.locate(path), fix });
  }

  add(problem: BundleError): undefined {
    this.#problems.push(problem);
  }

  report(path: YamlPath, summary: string, fix: string): undefined {
    return this.add(this.problem(path, summary, fix));
  }

  /** An unquoted regex is the commonest mistake. It is reported and read as if quoted, so that it hides no other. */
  #parse(text: string): YamlDocument | undefined {
    if (text.length > MAX_LENGTH) {
      return this.report([], `a rule set may have ${MAX_LENGTH} characters at most`, "split it, or shorten it");
    }
    const lines = text.split(/\r\n?|\n/);
    while (this.#problems.length < MAX_REPAIRS) {
      try {
        return parseYaml(lines.join("\n"), this.#name, { exactNumbers: true });
      } catch (error) {
        if (!(error instanceof BundleError)) throw error;
        const line = error.location?.line ?? 0;
        const [, key, pattern] = UNQUOTED_REGEX.exec(lines[line - 1] ?? "") ?? [];
        if (!key || !pattern || /indent/.test(error.reason ?? "")) return this.add(error);
        const quoted = `'${pattern.replaceAll("'", "''")}'`;
        lines[line - 1] = key + quoted;
        this.add(
          new BundleError("RULE_INVALID", "this regex needs quotes", {
            location: { file: this.#name, line, column: key.length + 1 },
            reason: "without them, YAML takes its brackets, colons or other signs for its own",
            fix: `write it as: regex: ${quoted}`,
          }),
        );
      }
    }
    return undefined;
  }
}

/** The key as this mapping spells it, whatever its letter case. */
export function spelling(mapping: Fields, key: string): string {
  return Object.hasOwn(mapping, key)
    ? key
    : (Object.keys(mapping).find((own) => looseKey(own) === looseKey(key)) ?? key);
}

export function valueAt(mapping: unknown, key: string): unknown {
  if (!isRecord(mapping)) return undefined;
  const own = spelling(mapping, key);
  return (Object.hasOwn(mapping, own) ? mapping[own] : undefined) ?? undefined;
}
