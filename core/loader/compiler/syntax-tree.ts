import type * as Parser from "oxc-parser";
import { lazyLibrary } from "../../files/lazy.js";

export type { Node, ParseResult, Program } from "oxc-parser";

export const parser = lazyLibrary<typeof Parser>("oxc-parser");

/** Calls `visit` with each child of the node, and the key that it stands under. */
export function forEachChild(node: Parser.Node, visit: (child: Parser.Node, key: string) => void): void {
  for (const key of parser().visitorKeys[node.type] ?? []) {
    const value = Reflect.get(node, key) as Parser.Node | (Parser.Node | null)[] | null | undefined;
    if (!Array.isArray(value)) {
      if (value) visit(value, key);
    } else for (const child of value) if (child) visit(child, key);
  }
}

/** The node and all below it, in no particular order. Needs no call stack. */
export function nodesIn(root: Parser.Node): Parser.Node[] {
  const nodes = [root];
  for (const node of nodes) forEachChild(node, (child) => nodes.push(child));
  return nodes;
}

/** The variable that an expression such as `a.b(c).d` begins with. */
export function rootName(expression: Parser.Node): string | undefined {
  let node = expression;
  for (;;) {
    if (node.type === "CallExpression") node = node.callee;
    else if (node.type === "MemberExpression") node = node.object;
    else if (node.type === "ParenthesizedExpression") node = node.expression;
    else return node.type === "Identifier" ? node.name : undefined;
  }
}
