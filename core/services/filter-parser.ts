import { BundleError } from "../errors/bundle-error.js";

export type Comparison = "=" | "~=" | ">=" | "<=";

/** A comparison, with its operand read in advance as each type that a property can have. */
export interface CompareNode {
  readonly kind: "compare";
  readonly key: string;
  readonly operator: Comparison;
  readonly text: string;
  /** NaN if the text is no number. */
  readonly number: number;
  readonly boolean: boolean;
}

export type FilterNode =
  | CompareNode
  | { readonly kind: "and" | "or"; readonly operands: readonly FilterNode[] }
  | { readonly kind: "not"; readonly operand: FilterNode }
  | { readonly kind: "present"; readonly key: string }
  | { readonly kind: "substring"; readonly key: string; readonly parts: readonly string[] };

const MAX_LENGTH = 1_000_000;
const MAX_DEPTH = 500;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const WIDE_SPACE = /[\u1680\u2000-\u2006\u2008-\u200a\u2028\u2029\u205f\u3000]/;

/** White space as Java has it, which leaves out the no-break spaces. */
export function isSpace(char: string): boolean {
  const code = char.charCodeAt(0);
  return code <= 32 ? code >= 28 || (code >= 9 && code <= 13) : code >= 0x1680 && WIDE_SPACE.test(char);
}

export function parseFilterText(text: string): FilterNode {
  return new Parser(text).parse();
}

class Parser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  parse(): FilterNode {
    if (this.#text.length > MAX_LENGTH) this.#fail(`it is longer than ${MAX_LENGTH} characters`, "shorten it");
    const node = this.#filter(1);
    if (this.#peek() !== "") this.#fail("there is text after its end", "join several filters as (&(a=1)(b=2))");
    return node;
  }

  /** The next character that is not white space, or "" at the end. */
  #peek(): string {
    while (isSpace(this.#text.charAt(this.#at))) this.#at++;
    return this.#text.charAt(this.#at);
  }

  #expect(char: string): void {
    if (this.#peek() !== char)
      this.#fail(`"${char}" is missing`, "put each comparison in parentheses, as in (lang=en)");
    this.#at++;
  }

  #filter(depth: number): FilterNode {
    if (depth > MAX_DEPTH) this.#fail(`it nests deeper than ${MAX_DEPTH} levels`, "flatten it");
    this.#expect("(");
    const node = this.#combination(depth) ?? this.#comparison();
    this.#expect(")");
    return node;
  }

  #combination(depth: number): FilterNode | undefined {
    const sign = this.#peek();
    if (sign !== "&" && sign !== "|" && sign !== "!") return undefined;
    const start = this.#at++;
    if (this.#peek() !== "(") {
      // Without a filter after it, the sign begins a key.
      this.#at = start;
      return undefined;
    }
    if (sign === "!") return { kind: "not", operand: this.#filter(depth + 1) };
    const operands: FilterNode[] = [];
    while (this.#peek() === "(") operands.push(this.#filter(depth + 1));
    return { kind: sign === "&" ? "and" : "or", operands };
  }

  #comparison(): FilterNode {
    const key = this.#key();
    const operator = this.#operator();
    const parts = this.#value(operator === "=");
    if (parts.length > 1) {
      return parts.length === 2 && !parts[0] && !parts[1]
        ? { kind: "present", key }
        : { kind: "substring", key, parts };
    }
    const text = parts[0] ?? "";
    if (text === "" && operator !== "=") this.#fail(`"${operator}" has no value`, "write a value after it");
    const trimmed = text.trim();
    const number = DECIMAL.test(trimmed) ? Number(trimmed) : Number.NaN;
    return { kind: "compare", key, operator, text, number, boolean: trimmed.toLowerCase() === "true" };
  }

  #key(): string {
    const text = this.#text;
    const start = this.#at;
    while (this.#at < text.length && !"=<>~()".includes(text.charAt(this.#at))) this.#at++;
    let end = this.#at;
    while (end > start && isSpace(text.charAt(end - 1))) end--;
    if (end === start) this.#fail("a property name is missing", "write (name=value)");
    return text.slice(start, end);
  }

  #operator(): Comparison {
    for (const operator of ["=", "~=", ">=", "<="] as const) {
      if (!this.#text.startsWith(operator, this.#at)) continue;
      this.#at += operator.length;
      return operator;
    }
    return this.#fail("an operator is missing", "use =, ~=, >= or <=");
  }

  /** The value, split at its wildcards if it may have any. */
  #value(wildcards: boolean): string[] {
    const text = this.#text;
    const parts: string[] = [];
    let part = "";
    let from = this.#at;
    for (; this.#at < text.length && text[this.#at] !== ")"; this.#at++) {
      const char = text[this.#at];
      if (char === "(") this.#fail('a value holds "("', "write it as \\(");
      if (char === "\\") {
        part += text.slice(from, this.#at);
        from = ++this.#at;
      } else if (char === "*" && wildcards) {
        parts.push(part + text.slice(from, this.#at));
        part = "";
        from = this.#at + 1;
      }
    }
    parts.push(part + text.slice(from, this.#at));
    return parts;
  }

  #fail(reason: string, fix: string): never {
    const text = this.#text.length > 200 ? `${this.#text.slice(0, 200)}…` : this.#text;
    throw new BundleError("FILTER_INVALID", `the filter ${JSON.stringify(text)} is not valid`, {
      reason: `at character ${Math.min(this.#at, this.#text.length) + 1}: ${reason}`,
      fix,
    });
  }
}
