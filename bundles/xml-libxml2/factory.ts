import { BundleError } from "bundlehost";
import { DualParserFactory, type SAXParser, XmlText } from "bundlehost.xml";
import { Reader } from "bundlehost.xml-saxes";
import { ParseOption, XmlDocument, XmlParseError } from "libxml2-wasm";

const { XML_PARSE_BIG_LINES, XML_PARSE_DTDVALID, XML_PARSE_IGNORE_ENC, XML_PARSE_NO_XXE, XML_PARSE_NONET } =
  ParseOption;
const OPTIONS = XML_PARSE_DTDVALID | XML_PARSE_NO_XXE | XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_BIG_LINES;

/** How libxml2 ends a message about one of its own limits. */
const PAST_A_LIMIT = /,? (use|try) XML_PARSE_HUGE.*/s;

/** libxml2 judges the document. The events come from saxes, since this build of libxml2 has none. */
export default class extends DualParserFactory {
  newSAXParser(): SAXParser {
    const { namespaceAware, validating } = this;
    return {
      parse(source, handler, file) {
        const xml = new XmlText(source, file);
        if (validating) {
          // First, so that a malformed document gets the same error as from the other parsers.
          new Reader(xml, {}, namespaceAware).read();
          validate(xml);
        }
        new Reader(xml, handler, namespaceAware).read();
      },
    };
  }
}

function validate(xml: XmlText): void {
  const { text, file, doctype } = xml;
  try {
    XmlDocument.fromString(text, { option: OPTIONS }).dispose();
  } catch (cause) {
    const fault = cause instanceof XmlParseError && cause.details.find(({ level }) => level > 1);
    if (!fault) throw cause;
    const location = { file, line: fault.line && xml.position({ line: fault.line, column: 1 }).line };
    const reason = fault.message.replace(PAST_A_LIMIT, "").trim();
    if (PAST_A_LIMIT.test(fault.message)) {
      const fix = "turn validating off, or split the document";
      throw new BundleError("XML_LIMIT", "the document is too deep or too large to validate", {
        location,
        reason,
        fix,
      });
    }
    throw new BundleError("XML_INVALID", "this is not valid against its DTD", {
      location,
      reason,
      fix:
        doctype && !doctype.systemId
          ? "correct the document, or its DOCTYPE"
          : "put the whole DTD into the document's DOCTYPE (an external one is never read), or turn validating off",
    });
  }
}
