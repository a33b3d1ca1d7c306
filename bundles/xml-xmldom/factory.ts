import { DOMParser, type Document, ParseError } from "@xmldom/xmldom";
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
    return parser.parseFromString(xml.text, "application/xml");
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const position = { line: error.locator?.lineNumber || 1, column: error.locator?.columnNumber || 1 };
    throw xml.malformed((fault ?? error.message).slice(0, 200), position);
  }
}
