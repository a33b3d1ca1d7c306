import { BundleError } from "bundlehost";
import { decodeXml } from "bundlehost/files";
import { type Doctype, readDoctype } from "./doctype.js";
import { expandEntities } from "./entities.js";
import type { Position, XmlSource } from "./parsers.js";

/**
 * A document made safe for any parser: decoded as it declares, with line feeds for line ends, and with its own entities
 * expanded within a bound and no external one fetched. Every line keeps its number.
 */
export class XmlText {
  readonly text: string;
  readonly file: string;
  readonly doctype: Pick<Doctype, "name" | "publicId" | "systemId"> | undefined;
  #lineStarts: number[] | undefined;

  constructor(source: XmlSource, file = "XML text") {
    const decoded = typeof source === "string" ? source.replace(/^\uFEFF/, "") : decodeXml(source, file);
    // White space before the declaration is forbidden, but it is common and means nothing: the two change places.
    const text = decoded.replace(/\r\n?/g, "\n").replace(/^([ \t\n]+)(<\?xml\s[^>]*>)/, "$2$1");
    const doctype = readDoctype(text);
    this.file = file;
    if (text.trim() === "") throw this.malformed("it is empty", { line: 1, column: 1 }, "save or export it again");
    this.doctype = doctype;
    this.text = expandEntities(text, doctype, (offset) => ({ file, ...locate(lineStarts(text), offset) }));
  }

  position(offset: number): Position {
    this.#lineStarts ??= lineStarts(this.text);
    return locate(this.#lineStarts, offset);
  }

  /** The error for a parser to throw. */
  malformed(reason: string, position?: Position, fix = "correct the markup at or just before this place"): BundleError {
    const location = { file: this.file, ...position };
    return new BundleError("XML_MALFORMED", "this is not well-formed XML", { location, reason, fix });
  }
}

function lineStarts(text: string): number[] {
  const starts = [0];
  for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) starts.push(end + 1);
  return starts;
}

function locate(starts: readonly number[], offset: number): Position {
  let low = 0;
  for (let high = starts.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if ((starts[middle] as number) <= offset) low = middle;
    else high = middle - 1;
  }
  return { line: low + 1, column: offset - (starts[low] as number) + 1 };
}
