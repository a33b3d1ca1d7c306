import { BundleError } from "../errors/bundle-error.js";
import { type CompareNode, type FilterNode, isSpace, parseFilterText } from "./filter-parser.js";

export type Properties = Readonly<Record<string, unknown>>;

export interface Filter {
  matches(properties: Properties): boolean;
  toString(): string;
}

/**
 * Parses an LDAP filter, in OSGi's dialect. Keys ignore case; an array matches if any element does.
 *
 * @example
 * parseFilter("(&(lang=en)(size>=3))").matches({ lang: "en", size: 5 }); // true
 */
export function parseFilter(text: string): Filter {
  if (typeof text !== "string") {
    throw new BundleError("FILTER_INVALID", `a filter is text, not ${typeof text}`, { fix: 'write "(key=value)"' });
  }
  return new ParsedFilter(text);
}

export class ParsedFilter implements Filter {
  readonly #text: string;
  readonly #root: FilterNode;
  /** Equalities that every match satisfies, which an index can answer. */
  readonly equalities: readonly CompareNode[];

  constructor(text: string) {
    this.#text = text;
    this.#root = parseFilterText(text);
    this.equalities = equalitiesOf(this.#root);
  }

  matches(properties: Properties): boolean {
    return matches(this.#root, properties);
  }

  toString(): string {
    return this.#text;
  }
}

/** Whether only one service can ever match, as ids are not given out again. */
export function asksForId(filter: Filter | undefined): boolean {
  return filter instanceof ParsedFilter && filter.equalities.some(({ key }) => key.toLowerCase() === "service.id");
}

function equalitiesOf(node: FilterNode): CompareNode[] {
  if (node.kind === "and") return node.operands.flatMap(equalitiesOf);
  return node.kind === "compare" && node.operator === "=" ? [node] : [];
}

export function propertyOf(properties: Properties, key: string): unknown {
  if (Object.hasOwn(properties, key)) return properties[key];
  const lower = key.toLowerCase();
  for (const own of Object.keys(properties)) {
    if (own.length === key.length && own.toLowerCase() === lower) return properties[own];
  }
  return undefined;
}

function matches(node: FilterNode, properties: Properties): boolean {
  switch (node.kind) {
    case "and":
      return node.operands.every((operand) => matches(operand, properties));
    case "or":
      return node.operands.some((operand) => matches(operand, properties));
    case "not":
      return !matches(node.operand, properties);
  }
  const value = propertyOf(properties, node.key);
  if (value === undefined || value === null) return false;
  if (node.kind === "present") return true;
  return Array.isArray(value) ? value.some((element) => matchesValue(node, element)) : matchesValue(node, value);
}

function matchesValue(node: Extract<FilterNode, { kind: "substring" }> | CompareNode, value: unknown): boolean {
  if (node.kind === "substring") return typeof value === "string" && matchesParts(value, node.parts);
  switch (typeof value) {
    case "string":
      return node.operator === "~=" ? loosely(value) === loosely(node.text) : compare(value, node, node.text);
    case "number":
    case "bigint":
      return compare(Number(value), node, node.number);
    case "boolean":
      return compare(value, node, node.boolean);
    default:
      return false;
  }
}

function compare<T extends string | number | boolean>(value: T, { operator }: CompareNode, operand: T): boolean {
  if (operator === ">=") return value >= operand;
  return operator === "<=" ? value <= operand : value === operand;
}

function matchesParts(value: string, parts: readonly string[]): boolean {
  const first = parts[0] ?? "";
  const last = parts.at(-1) ?? "";
  if (!value.startsWith(first)) return false;
  let at = first.length;
  for (const part of parts.slice(1, -1)) {
    const found = value.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return value.length - last.length >= at && value.endsWith(last);
}

/** Drops white space and folds case one character at a time, as Java does: ß does not become ss. */
function loosely(text: string): string {
  let result = "";
  for (const char of text) {
    if (isSpace(char)) continue;
    const upper = char.toUpperCase();
    result += (upper.length === char.length ? upper : char).toLowerCase().slice(0, char.length);
  }
  return result;
}
