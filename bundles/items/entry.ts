import type { BundleError } from "bundlehost";
import { isDate, parseDate } from "./fields.js";
import { type Findings, type Path, suggest } from "./findings.js";
import { type Fields, isEmpty, isRecord, type Value } from "./item.js";
import { parseState, STATES, type State } from "./status.js";
import { looseKey } from "./text.js";

export const COMMA_FIX = "if it is the end of a text that has a comma, put that text in 'single quotes'";

/** One mapping of a file, whose keys an importer takes one by one, in any letter case, and checks as it goes. */
export class Entry {
  readonly path: Path;
  readonly #values: Map<string, Value>;
  readonly #findings: Findings;
  readonly #what: string;
  #spellings: Map<string, string> | undefined;

  /** `what` names it in errors: "item", "status". */
  constructor(value: unknown, path: Path, findings: Findings, what: string) {
    if (!isRecord(value)) {
      throw findings.error(
        path,
        `this ${what} is not a group of "key: value" lines`,
        "write a colon and a space after each key",
      );
    }
    this.path = path;
    this.#values = new Map(Object.entries(value));
    this.#findings = findings;
    this.#what = what;
  }

  /** The key as the file spells it. */
  spelling(key: string): string {
    if (this.#values.has(key)) return key;
    this.#spellings ??= new Map([...this.#values.keys()].map((name) => [looseKey(name), name]));
    return this.#spellings.get(looseKey(key)) ?? key;
  }

  has(key: string): boolean {
    return (this.#values.get(this.spelling(key)) ?? null) !== null;
  }

  take(key: string): Value | undefined {
    const spelt = this.spelling(key);
    const value = this.#values.get(spelt);
    this.#values.delete(spelt);
    return value ?? undefined;
  }

  /** What has not been taken, if anything. */
  rest(): Fields | undefined {
    const entries = [...this.#values].filter(([, value]) => value !== null);
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  }

  /** In `{ comment: Yes, often }`, YAML ends the text at the comma, and takes "often" for a key with no value. */
  warnOfBareWords(isKey: (word: string) => boolean = () => false): void {
    for (const [word, value] of this.#values) {
      if (value !== null || isKey(word)) continue;
      this.#findings.warn(
        [...this.path, word],
        `"${word}" has no value and is not a key of this ${this.#what}, so it is left out`,
        () => COMMA_FIX,
        "bare word",
      );
    }
  }

  error(key: string, summary: string, fix: string): BundleError {
    return this.#findings.error([...this.path, this.spelling(key)], summary, fix);
  }

  missing(key: string, example: string): never {
    const close = [...this.#values.keys()].find((name) => suggest(name, [key], "") !== "");
    const fix = close ? `is "${close}" meant to be "${key}"?` : `add a line such as: ${key}: ${example}`;
    throw this.error(close ?? key, `this ${this.#what} has no ${key}`, fix);
  }

  text(key: string): string | undefined {
    const value = this.take(key);
    if (typeof value === "object") throw this.error(key, `${key} must be text`, "put it in 'single quotes'");
    return value === undefined ? undefined : String(value);
  }

  /** Text that names something: absent if it is blank. */
  word(key: string): string | undefined {
    return this.text(key)?.trim() || undefined;
  }

  list(key: string): readonly Value[] {
    const value = this.take(key);
    if (value === undefined || isEmpty(value)) return [];
    return Array.isArray(value) ? value : [value];
  }

  words(key: string): string[] {
    return this.list(key).map((value) => {
      if (typeof value === "object")
        throw this.error(key, `${key} must be a list of names`, `write ${key}: [ann, bob]`);
      return String(value).trim();
    });
  }

  flag(key: string): boolean | undefined {
    const word = this.word(key)?.toLowerCase();
    if (word === undefined) return undefined;
    if (!/^(true|yes|false|no)$/.test(word)) throw this.error(key, `${key} is "${word}"`, "write true or false");
    return word === "true" || word === "yes";
  }

  /** By name, or by its number from 0. */
  state(key: string): State | undefined {
    const word = this.word(key);
    if (word === undefined) return undefined;
    const state = /^\d$/.test(word) ? STATES[Number(word)] : parseState(word);
    if (state) return state;
    throw this.error(key, `"${word}" is not a state`, suggest(word, STATES, `use one of ${STATES.join(", ")}`));
  }

  /** As YYYY-MM-DD; a time of day after it is dropped. */
  date(key: string): string | undefined {
    const word = this.word(key);
    if (word === undefined) return undefined;
    const date = parseDate(word);
    if (date) return date;
    throw this.error(
      key,
      `"${word}" is not a date that can be read in one way only`,
      "write it as YYYY-MM-DD: 2024-01-31",
    );
  }

  /** As ISO 8601 in UTC, which is also what a time without a zone is taken to be in. */
  time(key: string): string | undefined {
    const word = this.word(key);
    if (word === undefined) return undefined;
    const [, day = "", clock = "00:00", zone = "Z"] =
      /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/.exec(word) ?? [];
    const time = isDate(day) ? Date.parse(`${day}T${clock}${zone}`) : Number.NaN;
    if (!Number.isNaN(time)) return new Date(time).toISOString();
    throw this.error(key, `"${word}" is not a date and time`, "write it as 2024-01-31T09:30:00Z");
  }
}
