import { isRecord, parseDate, parseState, STATES, type State } from "bundlehost.items";
import { StoreError } from "./contract/errors.js";
import { LIMITS, type Range } from "./contract/values.js";

/** Gathers what is wrong with one call's arguments, which may come straight from a request, to refuse it all at once. */
export class Input {
  readonly #problems = new Map<string, string>();

  refuse(key: string, problem: string): undefined {
    if (!this.#problems.has(key)) this.#problems.set(key, problem);
  }

  /** Throws if anything was refused. */
  settle(cause?: unknown): void {
    if (this.#problems.size > 0) throw this.#error(cause);
  }

  /** Refuses, and throws at once. */
  fail(key: string, problem: string, cause?: unknown): never {
    this.refuse(key, problem);
    throw this.#error(cause);
  }

  only(values: object, keys: readonly string[]): void {
    if (!isRecord(values)) this.fail("body", "must be an object");
    for (const key of Object.keys(values))
      if (!keys.includes(key)) this.refuse(key, `is not known here; there are ${keys.join(", ")}`);
  }

  text(key: string, value: unknown, longest: number = LIMITS.name): string | undefined {
    if (value === undefined) return undefined;
    if (typeof value !== "string") return this.refuse(key, "must be text");
    return value.length > longest ? this.refuse(key, `is longer than ${longest} characters`) : value;
  }

  /** Trimmed, and not empty. */
  name(key: string, value: unknown, longest?: number): string {
    const name = this.text(key, value ?? "", longest)?.trim();
    if (name === "") this.refuse(key, "is required");
    return name ?? "";
  }

  flag(key: string, value: unknown): boolean | undefined {
    return value === undefined || typeof value === "boolean" ? value : this.refuse(key, "must be true or false");
  }

  whole(key: string, value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): number {
    if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
    const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
    this.refuse(key, `must be a whole number, ${range}`);
    return least;
  }

  state(key: string, value: unknown): State | undefined {
    if (value === undefined) return undefined;
    const state = typeof value === "string" ? parseState(value) : undefined;
    return state ?? this.refuse(key, `must be one of ${STATES.join(", ")}`);
  }

  date(key: string, value: unknown): string | undefined {
    if (value === undefined || value === null || value === "") return undefined;
    const date = typeof value === "string" && !value.includes(":") ? parseDate(value) : undefined;
    return date ?? this.refuse(key, "must be a date written as YYYY-MM-DD");
  }

  range({ offset = 0, limit = LIMITS.defaultPageSize }: Range): Required<Range> {
    return {
      offset: this.whole("offset", offset, 0, 2 ** 31 - 1),
      limit: this.whole("limit", limit, 0, LIMITS.pageSize),
    };
  }

  #error(cause: unknown): StoreError {
    const summary = [...this.#problems].map(([key, problem]) => `${key} ${problem}`).join("; ");
    return new StoreError("INPUT_INVALID", summary, { problems: Object.fromEntries(this.#problems), cause });
  }
}
