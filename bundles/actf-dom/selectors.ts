import { createRequire } from "node:module";
import type { Document, Element, Node } from "@xmldom/xmldom";
import type * as CssSelect from "css-select";
import { isElement, isHtmlDocument } from "./classes.js";
import { childrenOf, descendantsOf, seek } from "./tree.js";

type Adapter = NonNullable<CssSelect.Options<Node, Element>["adapter"]>;
type Test = (element: Element) => boolean;

/** Loaded with the first selector. */
let cssSelect: typeof CssSelect | undefined;

function* found(test: Test, roots: readonly Node[]): Generator<Element, undefined> {
  for (const root of roots) {
    if (isElement(root) && test(root)) yield root;
    for (const node of descendantsOf(root)) if (isElement(node) && test(node)) yield node;
  }
}

/** For HTML the library puts the selector's names in lower case, so those of SVG within it must be too. */
function adapter(fold: (name: string) => string): Adapter {
  const attribute = (element: Element, wanted: string): string | undefined =>
    Array.from(element.attributes).find(({ name }) => fold(name) === wanted)?.value;
  return {
    isTag: isElement,
    getName: (element) => fold(element.localName ?? element.nodeName),
    getAttributeValue: attribute,
    hasAttrib: (element, name) => attribute(element, name) !== undefined,
    getText: (node) => (node.nodeType === 8 ? "" : (node.textContent ?? "")),
    getChildren: childrenOf,
    getParent: (node) => node.parentNode,
    getSiblings: (node) => (node.parentNode ? childrenOf(node.parentNode) : [node]),
    prevElementSibling: (node) => seek(node.previousSibling, "previousSibling") as Element | null,
    findAll: (test, roots) => [...found(test, roots)],
    findOne: (test, roots) => found(test, roots).next().value ?? null,
    existsOne: (test, roots) => !found(test, roots).next().done,
    removeSubsets: (nodes) => nodes,
  };
}

const HTML = { adapter: adapter((name) => name.toLowerCase()), relativeSelector: false };
const XML = { adapter: adapter((name) => name), relativeSelector: false, xmlMode: true };

/** The test for a CSS selector in the document of `scope`, which is also what `:scope` means. */
export function matcher(scope: Node, selector: string): (node: Node) => boolean {
  cssSelect ??= createRequire(import.meta.url)("css-select") as typeof CssSelect;
  const options = isHtmlDocument((scope.ownerDocument ?? scope) as Document) ? HTML : XML;
  try {
    return cssSelect.compile(selector, options, isElement(scope) ? [scope] : undefined);
  } catch (cause) {
    throw new Error(`${JSON.stringify(selector)} is not a CSS selector (${(cause as Error).message})`, { cause });
  }
}

export function select(scope: Node, selector: string): Generator<Element, undefined> {
  return found(matcher(scope, selector), childrenOf(scope));
}

export function closest(start: Node, selector: string): Node | null {
  const matches = matcher(start, selector);
  let node: Node | null = start;
  while (node && !matches(node)) node = node.parentNode;
  return node;
}
