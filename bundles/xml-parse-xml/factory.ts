import {
  parseXml,
  XmlCdata,
  XmlComment,
  type XmlDocument,
  XmlDocumentType,
  XmlElement,
  XmlError,
  type XmlNode,
  XmlProcessingInstruction,
  XmlText as XmlTextNode,
} from "@rgrove/parse-xml";
import { BundleError } from "bundlehost";
import { DualParserFactory, requireSupport, type SAXHandler, type SAXParser, XmlText } from "bundlehost.xml";

/** The library recurses, so its own limit is the stack. This one is lower, and the same everywhere. */
const MAX_DEPTH = 1000;

/** Parse-xml knows nothing of namespaces: a colon is a letter like any other. */
export default class extends DualParserFactory {
  newSAXParser(): SAXParser {
    requireSupport("parse-xml", this, []);
    return {
      parse(source, handler, file) {
        const xml = new XmlText(source, file);
        for (const node of read(xml).children) emit(node, handler, xml, 1);
      },
    };
  }
}

function read(xml: XmlText): XmlDocument {
  try {
    const preserve = { preserveCdata: true, preserveComments: true, preserveDocumentType: true };
    return parseXml(xml.withoutDeclarations, { includeOffsets: true, ...preserve });
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep(xml);
    if (!(error instanceof XmlError)) throw error;
    throw xml.malformed(error.message.replace(/ \(line \d.*/s, ""), xml.position(error));
  }
}

function emit(node: XmlNode, handler: SAXHandler, xml: XmlText, depth: number): void {
  const position = xml.position(node.start);
  if (node instanceof XmlElement) {
    if (depth > MAX_DEPTH) throw tooDeep(xml);
    const element = { name: node.name };
    const attributes = Object.entries(node.attributes).map(([name, value]) => ({ name, value }));
    handler.startElement?.(element, attributes, position);
    for (const child of node.children) emit(child, handler, xml, depth + 1);
    handler.endElement?.(element);
  } else if (node instanceof XmlCdata && handler.cdata) handler.cdata(node.text, position);
  else if (node instanceof XmlTextNode) handler.characters?.(node.text, position);
  else if (node instanceof XmlComment) handler.comment?.(node.content, position);
  else if (node instanceof XmlProcessingInstruction) handler.processingInstruction?.(node.name, node.content, position);
  else if (node instanceof XmlDocumentType) {
    handler.doctype?.(node.name, node.publicId ?? "", node.systemId ?? "", position);
  }
}

function tooDeep(xml: XmlText): BundleError {
  return new BundleError("XML_LIMIT", `elements nest more than ${MAX_DEPTH} deep, which parse-xml cannot read`, {
    location: { file: xml.file },
    fix: "use another parser, such as saxes",
  });
}
