import type { Position, SAXHandler, XmlAttribute, XmlName, XmlText } from "bundlehost.xml";
import { SaxesParser, type SaxesTag } from "saxes";

interface OpenElement {
  readonly name: XmlName;
  readonly position: Position;
}

/** One run of saxes over one document, which adds where each thing begins. */
export class Reader {
  readonly #xml: XmlText;
  readonly #handler: SAXHandler;
  readonly #parser: SaxesParser<{ xmlns: boolean; position: false }>;
  readonly #open: OpenElement[] = [];
  /** The URIs in scope for each prefix, innermost last. */
  readonly #scopes = new Map([
    ["xml", ["http://www.w3.org/XML/1998/namespace"]],
    ["xmlns", ["http://www.w3.org/2000/xmlns/"]],
  ]);
  #declaring: Readonly<Record<string, string>> | undefined;
  #lastClosed: OpenElement | undefined;
  /** The offset past the last piece of markup. */
  #offset = 0;

  constructor(xml: XmlText, handler: SAXHandler, namespaceAware: boolean) {
    this.#xml = xml;
    this.#handler = handler;
    this.#parser = new SaxesParser({ xmlns: namespaceAware, position: false });
    // Saxes looks for a prefix in every open element, which takes quadratic time in a deep document.
    this.#parser.resolve = (prefix) => this.#declaring?.[prefix] ?? this.#scopes.get(prefix)?.at(-1);
  }

  read(): void {
    const [parser, handler, xml] = [this.#parser, this.#handler, this.#xml];
    parser.on("error", (error) => this.#fail(error.message));
    parser.on("xmldecl", () => this.#markup());
    parser.on("doctype", () => {
      const position = this.#markup();
      if (!xml.doctype) throw xml.malformed("the DOCTYPE is out of place", position);
      handler.doctype?.(xml.doctype.name, xml.doctype.publicId, xml.doctype.systemId, position);
    });
    parser.on("opentagstart", (tag) => {
      this.#declaring = tag.ns;
    });
    parser.on("opentag", (tag) => this.#start(tag));
    parser.on("closetag", (tag) => this.#end(tag));
    parser.on("text", (text) => {
      if (this.#open.length > 0) handler.characters?.(text, xml.position(this.#offset));
    });
    parser.on("cdata", (text) => {
      const position = this.#markup();
      (handler.cdata ?? handler.characters)?.call(handler, text, position);
    });
    parser.on("comment", (text) => {
      const position = this.#markup();
      // This event comes before the closing ">" is read.
      this.#offset++;
      handler.comment?.(text, position);
    });
    parser.on("processinginstruction", ({ target, body }) => {
      const position = this.#markup();
      handler.processingInstruction?.(target, body, position);
    });
    parser.write(xml.withoutDeclarations).close();
  }

  /** Where the markup that was just read begins. */
  #markup(): Position {
    const start = this.#xml.text.indexOf("<", this.#offset);
    this.#offset = this.#parser.position;
    return this.#xml.position(start);
  }

  #start(tag: SaxesTag): void {
    const { text } = this.#xml;
    let cursor = text.indexOf("<", this.#offset) + tag.name.length + 1;
    const attributes = Object.entries(tag.attributes).map(([name, found]): XmlAttribute => {
      const start = text.indexOf(name, cursor);
      cursor = start;
      while (text[cursor] !== '"' && text[cursor] !== "'") cursor++;
      cursor = text.indexOf(text[cursor] as string, cursor + 1);
      const position = this.#xml.position(start);
      if (typeof found === "string") return { name, value: found, position };
      return { name, localName: found.local, uri: found.uri, value: found.value, position };
    });
    for (const [prefix, uri] of Object.entries(tag.ns ?? {})) {
      this.#scopes.get(prefix)?.push(uri) ?? this.#scopes.set(prefix, [uri]);
    }
    const name = tag.ns ? { name: tag.name, localName: tag.local, uri: tag.uri } : { name: tag.name };
    const position = this.#markup();
    this.#open.push({ name, position });
    this.#handler.startElement?.(name, attributes, position);
  }

  #end(tag: SaxesTag): void {
    for (const prefix in tag.ns) this.#scopes.get(prefix)?.pop();
    this.#offset = this.#parser.position;
    this.#lastClosed = this.#open.pop();
    if (this.#lastClosed) this.#handler.endElement?.(this.#lastClosed.name);
  }

  #fail(message: string): never {
    const xml = this.#xml;
    const here = xml.position(Math.max(0, Math.min(this.#parser.position, xml.text.length) - 1));
    const mismatch = message.startsWith("unexpected close tag");
    const unclosed = mismatch ? this.#lastClosed : message.startsWith("unclosed tag") && this.#open.at(-1);
    if (unclosed) {
      const { name } = unclosed.name;
      const reason = `<${name}>, opened on line ${unclosed.position.line}, is still open here`;
      throw xml.malformed(reason, here, `close it with </${name}>, or end its tag with />`);
    }
    const prefix = /^unbound namespace prefix: "(.*)"/.exec(message)?.[1];
    if (prefix)
      throw xml.malformed(`the prefix ${prefix} is not declared`, here, `add xmlns:${prefix}="…" to the root`);
    const lessThan = xml.text[this.#parser.position - 1] === "<" || message.includes("character in tag name");
    throw xml.malformed(message.replace(/\.$/, ""), here, lessThan ? "if you mean less-than, write &lt;" : undefined);
  }
}
