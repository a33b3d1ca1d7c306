import { type CharacterSet, shorthand } from "./character-set.js";
import type { Anchor, Node } from "./parse.js";

/** Every node of a tree. */
export function* walk(node: Node): Iterable<Node> {
  yield node;
  if (node.kind === "choice") for (const child of node.branches.flat()) yield* walk(child);
  else if ("body" in node) yield* walk(node.body);
}

const ANCHORS: Record<"re2" | "javascript", Record<Anchor, string>> = {
  re2: { start: "\\A", end: "\\z", lineStart: "(?m:^)", lineEnd: "(?m:$)" },
  javascript: { start: "^", end: "$", lineStart: "(?<=^|\\n)", lineEnd: "(?=$|\\n)" },
};

/** Writes a tree in the syntax of one engine. RE2 must get no look-arounds, atomic groups or references. */
export function printPattern(tree: Node, engine: "re2" | "javascript"): string {
  const isRe2 = engine === "re2";
  let atomics = 0;

  function printSet(set: CharacterSet): string {
    const point = (code: number): string => `\\${isRe2 ? "x" : "u"}{${code.toString(16)}}`;
    if (set.length === 0) return `[^${point(0)}-${point(0x10ffff)}]`;
    return `[${set.map(([first, last]) => (first === last ? point(first) : `${point(first)}-${point(last)}`)).join("")}]`;
  }

  function print(node: Node): string {
    switch (node.kind) {
      case "set":
        return printSet(node.set);
      case "anchor":
        return ANCHORS[engine][node.anchor];
      case "boundary": {
        if (isRe2 || node.ascii) return node.negated ? "\\B" : "\\b";
        const word = printSet(shorthand("w", false));
        return `(?${node.negated ? "!" : ":"}(?<=${word})(?!${word})|(?<!${word})(?=${word}))`;
      }
      case "choice":
        return `(?:${node.branches.map((branch) => branch.map(print).join("")).join("|")})`;
      case "capture":
        return isRe2 ? print(node.body) : `(?<g${node.group}>${print(node.body)})`;
      case "look":
        return `(?${node.sign}${print(node.body)})`;
      case "atomic": {
        // A look-ahead never gives back what it has matched.
        const name = `a${atomics++}`;
        return `(?=(?<${name}>${print(node.body)}))\\k<${name}>`;
      }
      case "repeat":
        return `(?:${print(node.body)}){${node.min},${Number.isFinite(node.max) ? node.max : ""}}${node.lazy ? "?" : ""}`;
      case "reference":
        return `\\k<g${node.group}>`;
    }
  }

  return print(tree);
}
