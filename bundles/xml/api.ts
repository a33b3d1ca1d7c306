export { DocumentAssembler, DualParserFactory } from "./document-assembler.js";
export type { Attribute, DocumentBuilder, Name, ParserSettings, SAXHandler, SAXParser, XmlSource } from "./parsers.js";
export { DocumentBuilderFactory, requireSupport, SAXParserFactory } from "./parsers.js";
export { XMLParserActivator } from "./xml-parser-activator.js";
export { type Position, XmlText } from "./xml-text.js";
