import { DOMParser, type Document, type Element, type Node, ParseError } from "@xmldom/xmldom";
import { type DocumentBuilder, type DocumentBuilderFactory, requireSupport, XmlText } from "bundlehost.xml";

/** Xmldom always reads namespaces. */
export default class implements DocumentBuilderFactory {
  namespaceAware = true;
  validating = false;

  newDocumentBuilder(): DocumentBuilder {
    requireSupport("xmldom", this, ["namespaceAware"]);
    return { parse: (source, file) => parse(new XmlText(source, file)) };
  }
}

function parse(xml: XmlText): Document {
  let fault: string | undefined;
  const parser = new DOMParser({
    normalizeLineEndings: (text) => text,
    // Xmldom only warns of most faults, and then guesses. This one warning is about a character that XML allows.
    onError(_level, message) {
      if (message.startsWith("Unicode replacement character")) return;
      fault ??= message;
      throw new Error(message);
    },
  });
  try {
    const document = parser.parseFromString(xml.withoutDeclarations, "application/xml");
    if (xml.doctype) restore(document, xml);
    return document;
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const position = { line: error.locator?.lineNumber || 1, column: error.locator?.columnNumber || 1 };
    throw xml.malformed((fault ?? error.message).slice(0, 200), xml.position(position));
  }
}

/** Xmldom saw the document with its DTD applied. This gives it the declarations and the positions as written. */
function restore(document: Document, xml: XmlText): void {
  if (document.doctype) Object.assign(document.doctype, { internalSubset: xml.doctype?.internalSubset });
  const pending: Node[] = [document];
  for (let node = pending.pop(); node; node = pending.pop()) {
    for (let child = node.firstChild; child; child = child.nextSibling) pending.push(child);
    for (const attribute of (node as Element).attributes ?? []) pending.push(attribute);
    if (!node.lineNumber || !node.columnNumber) continue;
    const { line, column } = xml.position({ line: node.lineNumber, column: node.columnNumber });
    Object.assign(node, { lineNumber: line, columnNumber: column });
  }
}
