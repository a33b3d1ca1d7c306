export { DocumentAssembler, DualParserFactory } from "./document-assembler.js";
export type {
  Attribute,
  DocumentBuilder,
  Name,
  ParserSettings,
  Position,
  SAXHandler,
  SAXParser,
  XmlSource,
} from "./parsers.js";
export { DocumentBuilderFactory, requireSupport, SAXParserFactory } from "./parsers.js";
export { XMLParserActivator } from "./xml-parser-activator.js";
export { XmlText } from "./xml-text.js";
