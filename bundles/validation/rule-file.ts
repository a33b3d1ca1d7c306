import { BundleError } from "bundlehost";
import { parseYaml, type YamlDocument, type YamlPath } from "bundlehost/files";
import { type Fields, isRecord, looseKey } from "bundlehost.items";
import { isFlat, layOut } from "./layout.js";
import type { Rules } from "./validation.js";

const MAX_LENGTH = 1_000_000;
const MAX_REPAIRS = 20;
const SHOWN_LINES = 100;
const TYPING_SLIPS = [
  [/^\s*[–—•]\s/, "this line begins with a bullet or a long dash", "type a plain dash (-) instead"],
  [/^\s*-(status|validator):/i, "this dash has no space after it", "put a space after the dash"],
  [
    /^[\s-]*(status|object|validator|name|severity|field|regex|match):\S/i,
    "this colon has no space after it",
    "put a space after the colon",
  ],
] as const;
const UNQUOTED_REGEX = /^(\s*(?:- +)?regex: +)([^\s'"].*)$/i;

/** A rule set's text as data, and the mistakes found in it so far. */
export class RuleFile {
  readonly rules: Rules;
  readonly value: unknown;
  readonly #name: string;
  readonly #problems: BundleError[] = [];
  readonly #document: YamlDocument | undefined;

  constructor(rules: Rules) {
    this.rules = rules;
    this.#name = rules.file ?? (rules.authority === undefined ? "registry-wide rules" : `rules of ${rules.authority}`);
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
    for (const [index, line] of lines.entries()) {
      // A # with a space after it is taken to be a comment that was meant.
      if (/ #\S/.test(line))
        this.#quoteRegex(lines, index + 1, "without them, YAML takes the # for the start of a comment");
    }
    for (let repairs = 0; repairs < MAX_REPAIRS; repairs++) {
      try {
        return parseYaml(lines.join("\n"), this.#name, { exactNumbers: true });
      } catch (error) {
        if (!(error instanceof BundleError)) throw error;
        const reason = "without them, YAML takes its brackets, colons or other signs for its own";
        const isRepaired =
          !/indent/.test(error.reason ?? "") && this.#quoteRegex(lines, error.location?.line ?? 0, reason);
        if (!isRepaired) return this.add(this.#plainer(error, lines));
      }
    }
    return undefined;
  }

  /** YAML blames the indentation for slips that have other causes. */
  #plainer(error: BundleError, lines: readonly string[]): BundleError {
    const blamed = error.location?.line ?? 1;
    const at = (line: number, summary: string, fix: string): BundleError =>
      new BundleError("RULE_INVALID", summary, { location: { file: this.#name, line }, fix });
    const text = lines.join("\n").trimEnd();
    if (isFlat(text)) {
      const sound = layOut(text).split("\n");
      const shown = sound.length > SHOWN_LINES ? [...sound.slice(0, SHOWN_LINES), "…"] : sound;
      const summary = "these rules have lost their indentation, as text copied from a web page often does";
      return at(blamed, summary, ["indent them like this:", ...shown].join("\n"));
    }
    for (const line of [blamed, blamed - 1]) {
      const slip = TYPING_SLIPS.find(([pattern]) => pattern.test(lines[line - 1] ?? ""));
      if (slip) return at(line, slip[1], slip[2]);
    }
    return error;
  }

  /** False if that line holds no unquoted regex. */
  #quoteRegex(lines: string[], line: number, reason: string): boolean {
    const [, key, pattern] = UNQUOTED_REGEX.exec(lines[line - 1] ?? "") ?? [];
    if (!key || !pattern) return false;
    const quoted = `'${pattern.trimEnd().replaceAll("'", "''")}'`;
    lines[line - 1] = key + quoted;
    const location = { file: this.#name, line, column: key.length + 1 };
    this.add(
      new BundleError("RULE_INVALID", "this regex needs quotes", {
        location,
        reason,
        fix: `write it as: regex: ${quoted}`,
      }),
    );
    return true;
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
