import { type CharacterSet, complement, EVERYTHING, single } from "./character-set.js";
import { literal, readClass, readEscape } from "./characters.js";
import { PatternError, Scanner } from "./scanner.js";

export type Anchor = "start" | "end" | "lineStart" | "lineEnd";

export type Node =
  | { readonly kind: "set"; readonly set: CharacterSet }
  | { readonly kind: "anchor"; readonly anchor: Anchor }
  | { readonly kind: "boundary"; readonly negated: boolean; readonly ascii: boolean }
  | { readonly kind: "choice"; readonly branches: readonly (readonly Node[])[] }
  | { readonly kind: "capture"; readonly group: number; readonly body: Node }
  | { readonly kind: "look"; readonly sign: string; readonly body: Node }
  | { readonly kind: "atomic"; readonly body: Node }
  | { readonly kind: "repeat"; readonly body: Node; readonly min: number; readonly max: number; readonly lazy: boolean }
  | { readonly kind: "reference"; readonly group: number; readonly ignoresCase: boolean };

const MAX_LENGTH = 2000;
const MAX_DEPTH = 50;
const QUANTIFIER = /[*+?]|\{(\d+)\}|\{(\d*),(\d*)\}/y;

/** Parses a pattern as Python's `re` does. The tree has no flags left in it: they are applied on the way. */
export function parsePattern(pattern: string): Node {
  if (pattern.length > MAX_LENGTH) {
    throw new PatternError(`it is longer than ${MAX_LENGTH} characters`, "split it into several checks");
  }
  return new Parser(pattern).parse();
}

class Parser {
  readonly #scanner: Scanner;
  readonly #names = new Map<string, number>();
  readonly #closed = new Set<number>();
  #groups = 0;

  constructor(pattern: string) {
    this.#scanner = new Scanner(pattern);
  }

  parse(): Node {
    const flags = this.#scanner.take(/(\(\?[aimsux]+\))+/y)?.[0] ?? "";
    const tree = this.#choice(flags, 0);
    if (this.#scanner.next()) throw this.#scanner.error("a ) has no ( before it", "write \\) for the bracket itself");
    return tree;
  }

  #choice(flags: string, depth: number): Node {
    if (depth > MAX_DEPTH) throw this.#scanner.error(`brackets nest more than ${MAX_DEPTH} deep`, "use fewer");
    const branches = [this.#sequence(flags, depth)];
    while (this.#scanner.take(/\|/y)) branches.push(this.#sequence(flags, depth));
    return { kind: "choice", branches };
  }

  #sequence(flags: string, depth: number): Node[] {
    const scanner = this.#scanner;
    const nodes: Node[] = [];
    let isRepeatable = false;
    for (;;) {
      scanner.take(flags.includes("x") ? /(?:[ \t-\r]|#[^\n]*|\(\?#[^)]*\))*/y : /(?:\(\?#[^)]*\))*/y);
      if (/^[|)]?$/.test(scanner.peek())) return nodes;
      const quantifier = scanner.take(QUANTIFIER);
      const body: Node | undefined = quantifier && isRepeatable ? nodes.pop() : undefined;
      if (quantifier && !body) {
        const sign = quantifier[0].charAt(0);
        throw scanner.error(
          `${quantifier[0]} has nothing before it to repeat`,
          `write .* for any text, or \\${sign} for the sign itself`,
        );
      }
      const node: Node = quantifier && body ? this.#repeat(body, quantifier) : this.#atom(flags, depth);
      isRepeatable = !quantifier && node.kind !== "anchor" && node.kind !== "boundary";
      nodes.push(node);
    }
  }

  #repeat(body: Node, [sign, exactly, least, most]: RegExpExecArray): Node {
    const min = Number(exactly ?? least ?? sign === "+");
    const max = sign === "?" ? 1 : Number(exactly ?? (most || Number.POSITIVE_INFINITY));
    if (min > max) throw this.#scanner.error(`${sign} has its numbers the wrong way round`, "put the smaller first");
    if (min > 1e6 || (max > 1e6 && Number.isFinite(max)))
      throw this.#scanner.error(`${sign} repeats too often`, "stay below a million");
    const mode = this.#scanner.take(/[?+]/y)?.[0];
    const repeat: Node = { kind: "repeat", body, min, max, lazy: mode === "?" };
    return mode === "+" ? { kind: "atomic", body: repeat } : repeat;
  }

  #atom(flags: string, depth: number): Node {
    const character = this.#scanner.next();
    switch (character) {
      case "(":
        return this.#group(flags, depth + 1);
      case "[":
        return { kind: "set", set: readClass(this.#scanner, flags) };
      case ".":
        return { kind: "set", set: flags.includes("s") ? EVERYTHING : complement(single(10)) };
      case "^":
        return { kind: "anchor", anchor: flags.includes("m") ? "lineStart" : "start" };
      case "$":
        return { kind: "anchor", anchor: flags.includes("m") ? "lineEnd" : "end" };
      case "\\":
        return this.#escape(flags);
      default: {
        const code = character.codePointAt(0) ?? 0;
        return { kind: "set", set: literal(code, code, flags) };
      }
    }
  }

  #escape(flags: string): Node {
    const scanner = this.#scanner;
    const edge = scanner.take(/[AZz]/y)?.[0];
    if (edge) return { kind: "anchor", anchor: edge === "A" ? "start" : "end" };
    const boundary = scanner.take(/[bB]/y)?.[0];
    if (boundary) return { kind: "boundary", negated: boundary === "B", ascii: flags.includes("a") };
    const number = scanner.take(/(?![0-7]{3})[1-9]\d?/y)?.[0];
    if (number) return this.#reference(Number(number), `\\${number}`, flags);
    const escaped = readEscape(scanner, flags);
    return { kind: "set", set: typeof escaped === "number" ? literal(escaped, escaped, flags) : escaped };
  }

  #reference(group: number | undefined, written: string, flags: string): Node {
    if (group !== undefined && this.#closed.has(group))
      return { kind: "reference", group, ignoresCase: flags.includes("i") };
    throw this.#scanner.error(
      `${written} refers to no group before it`,
      "put brackets round the part that it should repeat",
    );
  }

  #group(flags: string, depth: number): Node {
    const scanner = this.#scanner;
    const body = (inner: string = flags): Node => {
      const node = this.#choice(inner, depth);
      if (!scanner.take(/\)/y))
        throw scanner.error("a ( is never closed", "add the ), or write \\( for the bracket itself");
      return node;
    };
    const reference = scanner.take(/\?P=([^)]*)\)/y);
    if (reference) return this.#reference(this.#names.get(reference[1] ?? ""), `(${reference[0]}`, flags);
    const look = scanner.take(/\?(<?[=!])/y)?.[1];
    if (look) return { kind: "look", sign: look, body: body() };
    if (scanner.take(/\?>/y)) return { kind: "atomic", body: body() };
    const scoped = scanner.take(/\?([aimsux]*)(?:-([imsx]+))?:/y);
    if (scoped) {
      const [, on = "", off = ""] = scoped;
      return body(
        [...flags, ...on].filter((flag) => !off.includes(flag) && !(flag === "a" && on.includes("u"))).join(""),
      );
    }
    const name = scanner.take(/\?P<([\p{L}_][\p{L}\p{N}_]*)>/uy)?.[1];
    if (name === undefined && scanner.peek() === "?") throw this.#unknownGroup();
    if (name && this.#names.has(name)) throw scanner.error(`two groups are called ${name}`, "rename one");
    const group = ++this.#groups;
    if (name) this.#names.set(name, group);
    const capture: Node = { kind: "capture", group, body: body() };
    this.#closed.add(group);
    return capture;
  }

  #unknownGroup(): PatternError {
    const scanner = this.#scanner;
    const flags = scanner.take(/\?[aimsux]+\)/y)?.[0];
    if (flags) return scanner.error(`(${flags} is not at the start`, "move it to the very start of the regex");
    if (scanner.take(/\?\(/y))
      return scanner.error("conditional groups are not supported", "write the two cases with | between");
    return scanner.error(
      "(? begins no known kind of group",
      "write a named group as (?P<name>…), or \\( for the bracket itself",
    );
  }
}
