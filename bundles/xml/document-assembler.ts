import { DOMImplementation, type Document, type Node } from "@xmldom/xmldom";
import { MAX_NODES, refuseTooManyNodes, tooManyNodes } from "./node-limit.js";
import type {
  DocumentBuilder,
  DocumentBuilderFactory,
  Position,
  SAXHandler,
  SAXParser,
  SAXParserFactory,
  XmlAttribute,
  XmlName,
} from "./parsers.js";

/** A SAX handler that builds a W3C DOM. */
export class DocumentAssembler implements SAXHandler {
  readonly document: Document;
  readonly #file: string;
  #parent: Node;
  #nodes = 0;

  /** `file` names the document in errors. Attribute names ignore their case in an `html` document. */
  constructor(file = "XML text", type: "xml" | "html" = "xml") {
    this.#file = file;
    const implementation = new DOMImplementation();
    this.document =
      type === "html" ? implementation.createHTMLDocument(false) : implementation.createDocument(null, "");
    this.#parent = this.document;
  }

  doctype(name: string, publicId: string, systemId: string, position?: Position): void {
    const node = this.document.implementation.createDocumentType("unnamed", publicId, systemId);
    Object.assign(node, { name, nodeName: name, ownerDocument: this.document });
    Object.assign(this.document, { doctype: this.#append(node, position) });
  }

  // Names are assigned after the nodes are made, as the DOM's methods refuse some that parsers accept (`@click`).
  startElement(name: XmlName, attributes: readonly XmlAttribute[], position?: Position): void {
    const element = Object.assign(this.document.createElement("unnamed"), naming(name), { tagName: name.name });
    for (const attribute of attributes) {
      const { value } = attribute;
      const node = this.document.createAttribute("unnamed");
      Object.assign(node, naming(attribute), { name: attribute.name, value, nodeValue: value });
      element.setAttributeNode(placed(node, attribute.position ?? position));
    }
    this.#nodes += attributes.length;
    this.#parent = this.#append(element, position);
  }

  endElement(): void {
    this.#parent = this.#parent.parentNode ?? this.document;
  }

  characters(text: string, position?: Position): void {
    if (this.#parent !== this.document) this.#append(this.document.createTextNode(text), position);
  }

  cdata(text: string, position?: Position): void {
    this.#append(this.document.createCDATASection(text), position);
  }

  comment(text: string, position?: Position): void {
    this.#append(this.document.createComment(text), position);
  }

  processingInstruction(target: string, data: string, position?: Position): void {
    this.#append(this.document.createProcessingInstruction(target, data), position);
  }

  #append(node: Node, position: Position | undefined): Node {
    if (++this.#nodes > MAX_NODES) throw tooManyNodes(this.#file, position);
    return this.#parent.appendChild(placed(node, position));
  }
}

function naming({ name, localName = name, uri }: XmlName): object {
  const prefix = localName === name ? null : name.slice(0, -localName.length - 1);
  return { nodeName: name, localName, prefix, namespaceURI: uri || null };
}

function placed<T extends Node>(node: T, position: Position | undefined): T {
  node.lineNumber = position?.line;
  node.columnNumber = position?.column;
  return node;
}

/** A base for a SAX parser's factory that makes it a DOM factory too. */
export abstract class DualParserFactory implements SAXParserFactory, DocumentBuilderFactory {
  namespaceAware = false;
  validating = false;

  abstract newSAXParser(): SAXParser;

  newDocumentBuilder(): DocumentBuilder {
    const parser = this.newSAXParser();
    return {
      parse(source, file) {
        refuseTooManyNodes(parser, source, file);
        const assembler = new DocumentAssembler(file);
        parser.parse(source, assembler, file);
        return assembler.document;
      },
    };
  }
}
