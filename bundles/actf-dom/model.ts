import { fileURLToPath } from "node:url";
import type { Node } from "@xmldom/xmldom";
import type { Services } from "bundlehost";
import type { Entry, Model } from "bundlehost.actf";
import { CLASS_NAMES, classesOf, classTest, constant, isElement, isNode } from "./classes.js";
import { locate } from "./locate.js";
import { readDocument } from "./read.js";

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
  ownerElement documentElement doctype publicId systemId specified head body lineNumber columnNumber`;
const WITH_PARAMETERS = `attribute attributeNode hasAttribute attributeNS attributeNodeNS hasAttributeNS namedItem elementById
  elementsByTagName elementsByTagNameNS elementsByClassName closest lookupNamespaceURI lookupPrefix`;

function childrenOf(node: Node): Node[] {
  const children: Node[] = [];
  for (let child = node.firstChild; child; child = child.nextSibling) children.push(child);
  return children;
}

/** The first element from `start` on, by steps of `next`. */
function seek(start: Node | null, next: "nextSibling" | "previousSibling" | "parentNode", tag?: string): Node | null {
  let node = start;
  while (node && !(isElement(node) && (tag === undefined || node.localName === tag))) node = node[next];
  return node;
}

function section(node: Node, tag: string): Node | null {
  return seek(seek(node.firstChild, "nextSibling")?.firstChild ?? null, "nextSibling", tag);
}

/** What not every DOM library has. */
const COMPUTED = new Map<string, (node: Node, argument: string) => unknown>([
  ["children", (node) => childrenOf(node).filter(isElement)],
  ["childElementCount", (node) => childrenOf(node).filter(isElement).length],
  ["parentElement", (node) => seek(node.parentNode, "parentNode")],
  ["firstElementChild", (node) => seek(node.firstChild, "nextSibling")],
  ["lastElementChild", (node) => seek(node.lastChild, "previousSibling")],
  ["nextElementSibling", (node) => seek(node.nextSibling, "nextSibling")],
  ["previousElementSibling", (node) => seek(node.previousSibling, "previousSibling")],
  ["closest", (node, tag) => seek(node, "parentNode", tag)],
  ["head", (node) => section(node, "head")],
  ["body", (node) => section(node, "body")],
  ["attribute", (node, name) => (isElement(node) ? (node.getAttributeNode(name)?.value ?? null) : null)],
]);

function get(value: unknown, name: string, args: readonly unknown[]): unknown {
  if (!isNode(value)) return undefined;
  const attribute = REFLECTED.get(name);
  if (attribute && isElement(value)) return value.getAttributeNode(attribute)?.value ?? null;
  if (name === "title" && value.nodeType === 9)
    return seek(section(value, "head")?.firstChild ?? null, "nextSibling", name)?.textContent;
  return COMPUTED.get(name)?.(value, String(args[0]));
}

/** The W3C DOM, of any library. */
export function domModel(services: Services): Model {
  const counted = (names: string, count: number): [string, number][] => names.split(/\s+/).map((name) => [name, count]);
  return {
    configuration: fileURLToPath(new URL("dom.xml", import.meta.url)),
    classNames: CLASS_NAMES,
    properties: new Map([
      ...counted(PLAIN, 0),
      ...counted([...REFLECTED.keys()].join(" "), 0),
      ...counted(WITH_PARAMETERS, 1),
    ]),
    parts: {
      classes: ["org.w3c.dom.Attr"],
      of: (component) =>
        isElement(component) ? Array.from(component.attributes, (node): Entry => [node.name, node]) : [],
    },
    read: (file) => readDocument(services, file),
    children: (component) => (isNode(component) ? childrenOf(component).entries() : []),
    classOf: (value) => classesOf(value)[0],
    classTest,
    get,
    constant,
    locate,
  };
}
