import { BundleError, type Location } from "bundlehost";
import { decodeHTMLStrict } from "entities/decode";
import { characterReferences, matchAt, REFERENCE } from "./syntax.js";

/** Entities may add this many characters, and twice the length of the document. */
const FREE_CHARACTERS = 1_000_000;
const MAX_NESTED_EXPANSIONS = 100_000;
const MAX_DEPTH = 40;
const PREDEFINED = new Set(["&amp;", "&lt;", "&gt;", "&quot;", "&apos;"]);

/** The entities of one document, and the limits on their expansion. Each is known by its reference, `&a;` or `%a;`. */
export class Entities {
  /** The replacement texts. An external entity has none. */
  readonly declared = new Map<string, string | undefined>();
  /** Whether the document's external DTD is known to declare the entities of HTML. */
  hasHtml = false;
  readonly #maxCharacters: number;
  readonly #locate: (offset: number) => Location;
  /** The entities being expanded, outermost first. */
  readonly #open: string[] = [];
  #offset = 0;
  #characters = 0;
  #expansions = 0;

  constructor(documentLength: number, locate: (offset: number) => Location) {
    this.#maxCharacters = FREE_CHARACTERS + 2 * documentLength;
    this.#locate = locate;
  }

  get expanding(): boolean {
    return this.#open.length > 0;
  }

  /** Notes where the next error would be. One within an entity is reported at the reference in the document. */
  at(offset: number): this {
    if (!this.expanding) this.#offset = offset;
    return this;
  }

  /** The reference that must begin at this `&`. */
  referenceAt(text: string, offset: number): string {
    const reference = matchAt(REFERENCE, text, offset)?.[0];
    if (reference) return reference;
    throw this.malformed("an & begins no reference", "write &amp; for an ampersand");
  }

  /** What `read` makes of an entity's text. References to characters are left for the parser. */
  expand(reference: string, read: (text: string) => string): string {
    if (reference.startsWith("&#") || PREDEFINED.has(reference)) return reference;
    const text = this.declared.get(reference);
    if (text === undefined) return this.#undeclared(reference);
    if (this.#open.includes(reference))
      throw this.malformed(`the entity ${reference} contains itself`, "break the circle");
    this.count(text.length);
    if (this.expanding && ++this.#expansions > MAX_NESTED_EXPANSIONS)
      throw this.limit(`entities are expanded within each other more than ${MAX_NESTED_EXPANSIONS} times`);
    if (this.#open.push(reference) > MAX_DEPTH) throw this.limit(`entities nest more than ${MAX_DEPTH} deep`);
    const result = read(text);
    this.#open.pop();
    return result;
  }

  /** Counts characters that an entity adds to the document. */
  count(characters: number): void {
    this.#characters += characters;
    if (this.#characters > this.#maxCharacters)
      throw this.limit(`entities give more than ${this.#maxCharacters} characters`);
  }

  /** An attribute's value, which begins at `offset`, normalized and on one line. It can stand between any quotes. */
  attributeValue(text: string, offset: number, tokenized: boolean): string {
    const value = text.replace(/&[^&;]*;?|[<"'\t\n\r]/g, (mark, index: number) => {
      this.at(offset + index);
      if (mark === "<") throw this.malformed("an attribute's value holds a <", "if you mean less-than, write &lt;");
      if (mark === '"' || mark === "'") return characterReferences(mark);
      if (!mark.startsWith("&") || /^&#(x0*20|0*32);$/.test(mark)) return " ";
      return this.expand(this.referenceAt(mark, 0), (inner) => this.attributeValue(inner, 0, false));
    });
    return tokenized ? value.replace(/ +/g, " ").replace(/^ | $/g, "") : value;
  }

  malformed(reason: string, fix: string): BundleError {
    return new BundleError("XML_MALFORMED", "this is not well-formed XML", {
      location: this.#locate(this.#offset),
      reason: this.expanding ? `${reason}, in the text of ${this.#open.at(-1)}` : reason,
      fix,
    });
  }

  limit(what: string): BundleError {
    return new BundleError("XML_LIMIT", `the document's ${what}`, {
      location: this.#locate(this.#offset),
      fix: "write the text out instead",
    });
  }

  #undeclared(reference: string): string {
    if (this.declared.has(reference)) {
      throw new BundleError("XML_EXTERNAL_ENTITY", `${reference} is an external entity, and those are never fetched`, {
        location: this.#locate(this.#offset),
        fix: "put its content into the document",
      });
    }
    const html = decodeHTMLStrict(reference);
    if (html === reference) {
      const escaped = `&amp;${reference.slice(1)}`;
      const fix = `declare it in the document's own DOCTYPE (an external DTD is never read), or write ${escaped}`;
      throw this.malformed(`the entity ${reference} is not declared`, fix);
    }
    if (this.hasHtml) return characterReferences(html);
    throw this.malformed(`${reference} belongs to HTML, and XML lacks it`, `write ${characterReferences(html)}`);
  }
}
