import type { Attr, Node } from "@xmldom/xmldom";
import type { FailureLocation, Place } from "bundlehost.actf";
import { isElement, isNode } from "./classes.js";

/** A path to something deeper begins with an ellipsis, which keeps the work for each failure constant. */
const MAX_STEPS = 32;

/** The steps of one parent's children, made when the first of them is needed. */
const steps = new WeakMap<Node, string>();

/** The nearest node on the way to this place: its line, and a path such as `/html/body/div[2]#main/img`. */
export function locate(place: Place, idOf: (component: unknown) => string | undefined): FailureLocation | undefined {
  let nearest: Place | undefined = place;
  while (nearest && !isNode(nearest.value)) nearest = nearest.parent;
  if (!nearest) return undefined;
  const node = nearest.value as Node;
  const isDocument = node.nodeType === 9;
  const [line, column] = isDocument ? [1, 1] : [node.lineNumber, node.columnNumber];
  return { ...(line && { line, column }), path: isDocument ? "/" : pathOf(node, idOf) };
}

function pathOf(start: Node, idOf: (component: unknown) => string | undefined): string {
  let path = "";
  let count = 0;
  for (
    let node: Node | null = start;
    node && node.nodeType !== 9;
    node = node.parentNode ?? (node as Attr).ownerElement ?? null
  ) {
    if (++count > MAX_STEPS) return `…${path}`;
    const id = isElement(node) && idOf(node);
    path = `/${stepOf(node)}${id && /^\S{1,100}$/.test(id) ? `#${id}` : ""}${path}`;
  }
  return path;
}

function stepOf(node: Node): string {
  if (node.nodeType === 2) return `@${node.nodeName}`;
  if (!node.parentNode) return testOf(node);
  if (!steps.has(node)) {
    const groups = new Map<string, Node[]>();
    for (let child = node.parentNode.firstChild; child; child = child.nextSibling) {
      groups.get(testOf(child))?.push(child) ?? groups.set(testOf(child), [child]);
    }
    for (const [test, group] of groups) {
      for (const [index, child] of group.entries()) steps.set(child, group.length > 1 ? `${test}[${index + 1}]` : test);
    }
  }
  return steps.get(node) as string;
}

function testOf(node: Node): string {
  const kinds: Record<number, string> = {
    3: "text()",
    4: "text()",
    7: "processing-instruction()",
    8: "comment()",
    10: "doctype()",
  };
  return kinds[node.nodeType] ?? node.nodeName;
}
