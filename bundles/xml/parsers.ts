import type { Document } from "@xmldom/xmldom";
import { BundleError, token } from "bundlehost";

/** Lines and columns count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** Bytes are read in the encoding that the document declares; text is taken as it is. */
export type XmlSource = string | Uint8Array;

/** What the next parser that a factory makes will do. A consumer may change these on its own factory. */
export interface ParserSettings {
  namespaceAware: boolean;
  validating: boolean;
}

export interface XmlName {
  /** As written, with its prefix. */
  readonly name: string;
  /** Given by a namespace-aware parser only. `uri` is empty for a name in no namespace. */
  readonly localName?: string;
  readonly uri?: string;
}

export interface XmlAttribute extends XmlName {
  readonly value: string;
  readonly position?: Position;
}

/** Each position is that of the first character of the thing. */
export interface SAXHandler {
  doctype?(name: string, publicId: string, systemId: string, position?: Position): void;
  startElement?(element: XmlName, attributes: readonly XmlAttribute[], position?: Position): void;
  endElement?(element: XmlName): void;
  characters?(text: string, position?: Position): void;
  /** Without this, a CDATA section goes to `characters`. */
  cdata?(text: string, position?: Position): void;
  comment?(text: string, position?: Position): void;
  processingInstruction?(target: string, data: string, position?: Position): void;
}

export interface SAXParser {
  /** Throws a `BundleError` at the first fault. `file` names the document in it. */
  parse(source: XmlSource, handler: SAXHandler, file?: string): void;
}

export interface DocumentBuilder {
  /** Gives a W3C DOM whose nodes have a `lineNumber` and a `columnNumber`. */
  parse(source: XmlSource, file?: string): Document;
}

export interface SAXParserFactory extends ParserSettings {
  /** Throws if the parser cannot work as the settings ask. */
  newSAXParser(): SAXParser;
}

export interface DocumentBuilderFactory extends ParserSettings {
  /** Throws if the parser cannot work as the settings ask. */
  newDocumentBuilder(): DocumentBuilder;
}

export const SAXParserFactory = token<SAXParserFactory>("javax.xml.parsers.SAXParserFactory");
export const DocumentBuilderFactory = token<DocumentBuilderFactory>("javax.xml.parsers.DocumentBuilderFactory");

/** For a factory: refuses a setting that is on, and is not among those that the parser supports. */
export function requireSupport(
  parser: string,
  asked: ParserSettings,
  supported: readonly (keyof ParserSettings)[],
): void {
  for (const setting of ["namespaceAware", "validating"] as const) {
    if (!asked[setting] || supported.includes(setting)) continue;
    throw new BundleError("XML_SETTING_UNSUPPORTED", `${parser} cannot be ${setting}`, {
      fix: `ask for a factory with the filter (parser.${setting}=true), or turn the setting off`,
    });
  }
}
