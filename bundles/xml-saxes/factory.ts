import { DualParserFactory, requireSupport, type SAXParser, XmlText } from "bundlehost.xml";
import { Reader } from "./reader.js";

export default class extends DualParserFactory {
  newSAXParser(): SAXParser {
    requireSupport("saxes", this, ["namespaceAware"]);
    const { namespaceAware } = this;
    return { parse: (source, handler, file) => new Reader(new XmlText(source, file), handler, namespaceAware).read() };
  }
}
