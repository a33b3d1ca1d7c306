import { type DocumentBuilderFactory, type SAXParserFactory, XMLParserActivator } from "bundlehost.xml";

/** Ranked above the other shipped parsers, as the one that is both strict and namespace-aware. */
export default class extends XMLParserActivator {
  override setSAXProperties(factory: SAXParserFactory, properties: Record<string, unknown>): void {
    super.setSAXProperties(factory, properties);
    properties["service.ranking"] = 1;
  }

  override setDOMProperties(factory: DocumentBuilderFactory, properties: Record<string, unknown>): void {
    super.setDOMProperties(factory, properties);
    properties["service.ranking"] = 1;
  }
}
