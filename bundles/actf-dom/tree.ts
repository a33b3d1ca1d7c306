import type { Node } from "@xmldom/xmldom";
import { isElement } from "./classes.js";

export function childrenOf(node: Node): Node[] {
  const children: Node[] = [];
  for (let child = node.firstChild; child; child = child.nextSibling) children.push(child);
  return children;
}

/** All that is in `root`, in document order, without recursion. */
export function* descendantsOf(root: Node): Generator<Node> {
  let node: Node | null = root.firstChild;
  while (node) {
    yield node;
    let next: Node | null = node.firstChild;
    for (let up: Node | null = node; !next && up && up !== root; up = up.parentNode) next = up.nextSibling;
    node = next;
  }
}

/** The first element from `start` on, by steps of `next`. */
export function seek(
  start: Node | null,
  next: "nextSibling" | "previousSibling" | "parentNode",
  tag?: string,
): Node | null {
  let node = start;
  while (node && !(isElement(node) && (tag === undefined || node.localName === tag))) node = node[next];
  return node;
}
