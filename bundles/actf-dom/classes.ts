import type { Document, Element, Node } from "@xmldom/xmldom";
import type { ClassTest } from "bundlehost.actf";

const DOM = "org.w3c.dom";
const XHTML = "http://www.w3.org/1999/xhtml";

/** By node type: the class, its constant, and the classes between it and `Node`. */
const NODE_TYPES = new Map<number, readonly [name: string, constant: string, ...parents: string[]]>([
  [1, ["Element", "ELEMENT_NODE"]],
  [2, ["Attr", "ATTRIBUTE_NODE"]],
  [3, ["Text", "TEXT_NODE", "CharacterData"]],
  [4, ["CDATASection", "CDATA_SECTION_NODE", "Text", "CharacterData"]],
  [5, ["EntityReference", "ENTITY_REFERENCE_NODE"]],
  [6, ["Entity", "ENTITY_NODE"]],
  [7, ["ProcessingInstruction", "PROCESSING_INSTRUCTION_NODE"]],
  [8, ["Comment", "COMMENT_NODE", "CharacterData"]],
  [9, ["Document", "DOCUMENT_NODE"]],
  [10, ["DocumentType", "DOCUMENT_TYPE_NODE"]],
  [11, ["DocumentFragment", "DOCUMENT_FRAGMENT_NODE"]],
  [12, ["Notation", "NOTATION_NODE"]],
]);

/** The middle of each HTML class's name, and its tags where they are not that in lower case. */
const HTML_KINDS = `Anchor:a Applet Area Base BaseFont Body BR Button Directory:dir Div DList:dl FieldSet Font Form Frame
  FrameSet Head Heading:h1,h2,h3,h4,h5,h6 HR Html IFrame Image:img Input IsIndex Label Legend LI Link Map Menu Meta
  Mod:ins,del Object OList:ol OptGroup Option Paragraph:p Param Pre Quote:q,blockquote Script Select Style Table
  TableCaption:caption TableCell:td,th TableCol:col,colgroup TableRow:tr TableSection:thead,tbody,tfoot TextArea Title
  UList:ul Audio Canvas Details Dialog Embed Meter Output Picture Progress Source Span Template Time Track Video`;

const lineage = (...names: string[]): string[] => [...names, "Node"].map((name) => `${DOM}.${name}`);
const BY_TYPE = new Map([...NODE_TYPES].map(([type, [name, , ...parents]]) => [type, lineage(name, ...parents)]));
const HTML_DOCUMENT = lineage("html.HTMLDocument", "Document");
const BY_NAMESPACE = new Map([
  [XHTML, lineage("html.HTMLElement", "Element")],
  ["http://www.w3.org/2000/svg", lineage("svg.SVGElement", "Element")],
  ["http://www.w3.org/1998/Math/MathML", lineage("mathml.MathMLElement", "Element")],
]);
const BY_HTML_TAG = new Map(
  HTML_KINDS.split(/\s+/).flatMap((entry) => {
    const [kind = "", tags = kind.toLowerCase()] = entry.split(":");
    return tags
      .split(",")
      .map((tag) => [tag, lineage(`html.HTML${kind}Element`, "html.HTMLElement", "Element")] as const);
  }),
);

const NODE_CLASSES = new Set(
  [...BY_TYPE.values(), HTML_DOCUMENT, ...BY_NAMESPACE.values(), ...BY_HTML_TAG.values()].flat(),
);
const LISTS = new Map([
  [`${DOM}.NodeList`, (value: object): boolean => "item" in value && !("getNamedItem" in value)],
  [`${DOM}.NamedNodeMap`, (value: object): boolean => "getNamedItem" in value],
]);

/** `HTMLImageElement` and the like need no package. */
const SHORT_NAMES = new Map(
  [...NODE_CLASSES].filter((name) => name.split(".").length > 4).map((name) => [name.replace(/.*\./, ""), name]),
);

export const CLASS_NAMES = ["Element", "Text", "tag.img", ...NODE_CLASSES, ...LISTS.keys(), ...SHORT_NAMES.keys()];

export function isNode(value: unknown): value is Node {
  const { nodeType, cloneNode } = (value ?? {}) as Partial<Node>;
  return typeof nodeType === "number" && typeof cloneNode === "function";
}

export function isElement(value: unknown): value is Element {
  return isNode(value) && value.nodeType === 1;
}

export function isHtmlDocument(document: Document): boolean {
  return document.documentElement?.namespaceURI === XHTML;
}

/** Its own class first. */
export function classesOf(value: unknown): readonly string[] {
  if (!isNode(value)) return [];
  if (value.nodeType === 9 && isHtmlDocument(value as Document)) return HTML_DOCUMENT;
  const special =
    value.nodeType === 1 &&
    ((value.namespaceURI === XHTML && BY_HTML_TAG.get(value.localName ?? "")) ||
      BY_NAMESPACE.get(value.namespaceURI ?? ""));
  return special || (BY_TYPE.get(value.nodeType) ?? []);
}

export function classTest(name: string): ClassTest | undefined {
  if (name.startsWith("tag.")) {
    const tag = name.slice("tag.".length);
    const inHtml = tag.toLowerCase();
    return (value) => isElement(value) && value.localName === (value.namespaceURI === XHTML ? inHtml : tag);
  }
  const isList = LISTS.get(name);
  if (isList) return (value) => typeof value === "object" && value !== null && isList(value);
  const fullName = SHORT_NAMES.get(name) ?? name;
  if (!NODE_CLASSES.has(fullName)) return undefined;
  return (value, exact) => (exact ? classesOf(value)[0] === fullName : classesOf(value).includes(fullName));
}

export function constant(className: string, field: string): number | undefined {
  return NODE_CLASSES.has(className) ? [...NODE_TYPES].find(([, names]) => names[1] === field)?.[0] : undefined;
}
