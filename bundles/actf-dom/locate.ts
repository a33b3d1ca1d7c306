import type { Attr, Node } from "@xmldom/xmldom";
import { type FailureLocation, MAX_PATH_STEPS, type Place } from "bundlehost.actf";
import { isElement, isNode } from "./classes.js";
import { childrenOf } from "./tree.js";

/** The steps of one parent's children, made when the first of them is needed. */
const stepsByParent = new WeakMap<Node, Map<Node, string>>();

const TESTS: Readonly<Record<number, string>> = {
  3: "text()",
  4: "text()",
  7: "processing-instruction()",
  8: "comment()",
  10: "doctype()",
};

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
  const steps: string[] = [];
  let top = "";
  for (
    let node: Node | null = start;
    node && node.nodeType !== 9;
    node = node.parentNode ?? (node as Attr).ownerElement ?? null
  ) {
    if (steps.length === MAX_PATH_STEPS) {
      top = "…";
      break;
    }
    const id = isElement(node) && idOf(node);
    steps.push(id && /^\S{1,100}$/.test(id) ? `${stepOf(node)}#${id}` : stepOf(node));
  }
  return [top, ...steps.reverse()].join("/");
}

function stepOf(node: Node): string {
  if (node.nodeType === 2) return `@${node.nodeName}`;
  const parent = node.parentNode;
  // A weak entry for each link of a long chain makes garbage collection slow.
  if (!parent || parent.firstChild === parent.lastChild) return testOf(node);
  const steps = stepsByParent.get(parent) ?? stepsIn(parent);
  stepsByParent.set(parent, steps);
  return steps.get(node) as string;
}

function stepsIn(parent: Node): Map<Node, string> {
  const groups = new Map<string, Node[]>();
  for (const child of childrenOf(parent)) groups.get(testOf(child))?.push(child) ?? groups.set(testOf(child), [child]);
  const steps = new Map<Node, string>();
  for (const [test, group] of groups) {
    for (const [index, child] of group.entries()) steps.set(child, group.length > 1 ? `${test}[${index + 1}]` : test);
  }
  return steps;
}

function testOf(node: Node): string {
  return TESTS[node.nodeType] ?? node.nodeName;
}
