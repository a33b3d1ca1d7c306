import type { Document, Node } from "@xmldom/xmldom";
import { isElement, isHtmlDocument, isNode } from "./classes.js";
import { closest, matcher, select } from "./selectors.js";
import { childrenOf, descendantsOf, seek } from "./tree.js";

/** The attributes that are properties too, as in a browser. A missing one is null, though, and not empty. */
const REFLECTED = new Map([
  ..."id lang dir title alt href src rel type role action method content summary scope headers placeholder width height name value target"
    .split(" ")
    .map((name) => [name, name] as const),
  ["className", "class"],
  ["htmlFor", "for"],
  ["tabIndex", "tabindex"],
  ["accessKey", "accesskey"],
  ["longDesc", "longdesc"],
]);

/** Only what reads: no rule can change the document. */
const PLAIN = `nodeName nodeValue nodeType localName prefix namespaceURI tagName textContent data parentNode parentElement
  childNodes children firstChild lastChild previousSibling nextSibling firstElementChild lastElementChild
  previousElementSibling nextElementSibling childElementCount hasChildNodes hasAttributes attributes ownerDocument
  ownerElement documentElement doctype publicId systemId specified head body classList lineNumber columnNumber`;
const WITH_ONE_PARAMETER = `attribute attributeNode hasAttribute namedItem elementById elementsByTagName elementsByClassName
  closest matches querySelector querySelectorAll lookupNamespaceURI lookupPrefix`;
const WITH_TWO_PARAMETERS = "attributeNS attributeNodeNS hasAttributeNS elementsByTagNameNS";

function section(node: Node, tag: string): Node | null {
  return seek(seek(node.firstChild, "nextSibling")?.firstChild ?? null, "nextSibling", tag);
}

/** As in a browser, a page's title is its first, wherever that stands. That of a drawing within it is not the page's. */
function titleOf(document: Document): Node | null {
  const root = document.documentElement;
  if (!isHtmlDocument(document)) {
    const parent = root?.localName === "svg" ? root : section(document, "head");
    return seek(parent?.firstChild ?? null, "nextSibling", "title");
  }
  for (const node of descendantsOf(document))
    if (isElement(node) && node.localName === "title" && node.namespaceURI === root?.namespaceURI) return node;
  return null;
}

/** An array with the methods of the DOM's lists. */
function asList<T>(elements: T[]): T[] {
  return Object.assign(elements, {
    item: (index: number) => elements[index] ?? null,
    contains: (element: T) => elements.includes(element),
  });
}

/** What not every DOM library has. */
const COMPUTED = new Map<string, (node: Node, argument: string) => unknown>([
  ["children", (node) => asList(childrenOf(node).filter(isElement))],
  ["childElementCount", (node) => childrenOf(node).filter(isElement).length],
  ["parentElement", (node) => seek(node.parentNode, "parentNode")],
  ["firstElementChild", (node) => seek(node.firstChild, "nextSibling")],
  ["lastElementChild", (node) => seek(node.lastChild, "previousSibling")],
  ["nextElementSibling", (node) => seek(node.nextSibling, "nextSibling")],
  ["previousElementSibling", (node) => seek(node.previousSibling, "previousSibling")],
  ["closest", closest],
  ["matches", (node, selector) => matcher(node, selector)(node)],
  ["querySelector", (node, selector) => select(node, selector).next().value ?? null],
  ["querySelectorAll", (node, selector) => asList([...select(node, selector)])],
  ["classList", (node) => (isElement(node) ? asList(node.getAttribute("class")?.match(/\S+/g) ?? []) : null)],
  ["head", (node) => section(node, "head")],
  ["body", (node) => section(node, "body")],
  ["attribute", (node, name) => (isElement(node) ? (node.getAttributeNode(name)?.value ?? null) : null)],
]);

/** Leaves to the node what every DOM library has. */
export function get(value: unknown, name: string, args: readonly unknown[]): unknown {
  if (!isNode(value)) return undefined;
  const attribute = REFLECTED.get(name);
  if (attribute && isElement(value)) return value.getAttributeNode(attribute)?.value ?? null;
  if (name === "title" && value.nodeType === 9) return titleOf(value as Document)?.textContent;
  return COMPUTED.get(name)?.(value, String(args[0]));
}

const counted = (names: string, count: number): [string, number][] => names.split(/\s+/).map((name) => [name, count]);

/** How many parameters each takes. */
export const PROPERTIES: ReadonlyMap<string, number> = new Map([
  ...counted(PLAIN, 0),
  ...counted([...REFLECTED.keys()].join(" "), 0),
  ...counted(WITH_ONE_PARAMETER, 1),
  ...counted(WITH_TWO_PARAMETERS, 2),
]);

/** The properties that `get` works out. */
export const SUPPLIED: ReadonlySet<string> = new Set([...REFLECTED.keys(), ...COMPUTED.keys()]);
