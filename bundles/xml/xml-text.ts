import { BundleError } from "bundlehost";
import { decodeXml } from "bundlehost/files";
import { type Doctype, readDoctype } from "./doctype.js";
import { Entities } from "./entities.js";
import { applyEdits, type Edit, Expansion } from "./expansion.js";
import type { Position, XmlSource } from "./parsers.js";

/**
 * A document made safe for any parser: decoded as it declares, with line feeds for line ends, and with its own DTD
 * checked and applied, within bounds and with nothing fetched.
 */
export class XmlText {
  readonly text: string;
  readonly file: string;
  readonly doctype:
    | { readonly name: string; readonly publicId: string; readonly systemId: string; readonly internalSubset: string }
    | undefined;
  readonly #written: Lines;
  readonly #expanded: Lines;
  readonly #subset: Doctype["subset"];
  readonly #edits: readonly Edit[];
  /** Where the text of each edit begins in `text`. */
  readonly #editStarts: readonly number[];

  constructor(source: XmlSource, file = "XML text") {
    const decoded = typeof source === "string" ? source.replace(/^\uFEFF/, "") : decodeXml(source, file);
    // White space before the declaration is forbidden, but it is common and means nothing: the two change places.
    const text = decoded.replace(/\r\n?/g, "\n").replace(/^([ \t\n]+)(<\?xml\s[^>]*>)/, "$2$1");
    this.file = file;
    if (text.trim() === "") throw this.malformed("it is empty", { line: 1, column: 1 }, "save or export it again");
    this.#written = new Lines(text);
    const entities = new Entities(text.length, (offset) => ({ file, ...this.#written.position(offset) }));
    const doctype = readDoctype(text, entities);
    this.#subset = doctype?.subset;
    this.doctype = doctype && {
      name: doctype.name,
      publicId: doctype.publicId,
      systemId: doctype.systemId,
      internalSubset: doctype.subset ? text.slice(...doctype.subset) : "",
    };
    this.#edits = new Expansion(doctype, entities, text.length).edits(text, doctype?.end);
    let growth = 0;
    this.#editStarts = this.#edits.map((edit) => {
      const start = edit.from + growth;
      growth += edit.text.length - (edit.to - edit.from);
      return start;
    });
    this.text = applyEdits(text, this.#edits);
    this.#expanded = new Lines(this.text);
  }

  /** `text` with spaces for the declarations in its DOCTYPE, which only a parser that validates has a use for. */
  get withoutDeclarations(): string {
    if (!this.#subset) return this.text;
    const [from, to] = this.#subset;
    const blanks = this.text.slice(from, to).replace(/[^\n]+/g, (line) => " ".repeat(line.length));
    return applyEdits(this.text, [{ from, to, text: blanks }]);
  }

  /**
   * Where a place in `text`, given as an offset or as a parser has counted it, lies in the document as it was written.
   * What came from an entity lies at the reference.
   */
  position(place: number | Position): Position {
    const offset = typeof place === "number" ? place : this.#expanded.offset(place);
    const index = lastAtMost(this.#editStarts, offset);
    const edit = this.#edits[index];
    if (!edit) return this.#written.position(offset);
    const beyond = offset - (this.#editStarts[index] as number) - edit.text.length;
    return this.#written.position(beyond < 0 ? edit.from : edit.to + beyond);
  }

  /** The error for a parser to throw. */
  malformed(reason: string, position?: Position, fix = "correct the markup at or just before this place"): BundleError {
    const location = { file: this.file, ...position };
    return new BundleError("XML_MALFORMED", "this is not well-formed XML", { location, reason, fix });
  }
}

/** Converts between offsets and positions. It looks for the lines only when it is first asked. */
class Lines {
  readonly #text: string;
  #found: number[] | undefined;

  constructor(text: string) {
    this.#text = text;
  }

  position(offset: number): Position {
    const index = Math.max(0, lastAtMost(this.#starts, offset));
    return { line: index + 1, column: offset - (this.#starts[index] as number) + 1 };
  }

  offset({ line, column }: Position): number {
    return (this.#starts[line - 1] ?? this.#text.length) + column - 1;
  }

  get #starts(): number[] {
    if (this.#found) return this.#found;
    const [text, starts] = [this.#text, [0]];
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) starts.push(end + 1);
    this.#found = starts;
    return starts;
  }
}

/** The index of the last of the ascending numbers that is at most `limit`; -1 if there is none. */
function lastAtMost(numbers: readonly number[], limit: number): number {
  let low = -1;
  for (let high = numbers.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if ((numbers[middle] as number) <= limit) low = middle;
    else high = middle - 1;
  }
  return low;
}
