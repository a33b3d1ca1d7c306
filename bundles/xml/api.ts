export { DocumentAssembler, DualParserFactory } from "./document-assembler.js";
export type {
  DocumentBuilder,
  ParserSettings,
  Position,
  SAXHandler,
  SAXParser,
  XmlAttribute,
  XmlName,
  XmlSource,
} from "./parsers.js";
export { DocumentBuilderFactory, requireSupport, SAXParserFactory } from "./parsers.js";
export { XMLParserActivator } from "./xml-parser-activator.js";
export { XmlText } from "./xml-text.js";
