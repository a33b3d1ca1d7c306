import { BundleError, type Location } from "bundlehost";
import { decodeHTMLStrict } from "entities/decode";
import { type Doctype, matchAt, skipOpaque } from "./doctype.js";

/** Entities may add this many characters, and twice the length of the document. */
const FREE_CHARACTERS = 1_000_000;
const MAX_NESTED_EXPANSIONS = 100_000;
const MAX_DEPTH = 40;
const PREDEFINED = new Set(["amp", "lt", "gt", "quot", "apos"]);
const REFERENCE = /&(#x[\da-fA-F]+|#\d+|[^\s#&;<>"']+);/y;

/** Replaces references to the document's own entities, adding no line. Predefined ones are left for the parser. */
export function expandEntities(
  text: string,
  doctype: Doctype | undefined,
  locate: (offset: number) => Location,
): string {
  if (!text.includes("&")) return text;
  const start = doctype?.end ?? 0;
  return (
    text.slice(0, start) +
    new Expansion(doctype, FREE_CHARACTERS + 2 * text.length, (offset) => locate(start + offset)).of(text.slice(start))
  );
}

class Expansion {
  readonly #doctype: Doctype | undefined;
  readonly #maxCharacters: number;
  readonly #locate: (offset: number) => Location;
  /** The entities being expanded, outermost first. */
  readonly #open: string[] = [];
  #offset = 0;
  #characters = 0;
  #expansions = 0;

  constructor(doctype: Doctype | undefined, maxCharacters: number, locate: (offset: number) => Location) {
    this.#doctype = doctype;
    this.#maxCharacters = maxCharacters;
    this.#locate = locate;
  }

  /** `inValue`: all of the text lies in an attribute's value. */
  of(text: string, inValue = false): string {
    const nested = this.#open.length > 0;
    const marks = /[&<>"'\n]/g;
    let result = "";
    let copied = 0;
    let inTag = false;
    let quote: string | undefined;
    const replace = (from: number, to: number, replacement: string): void => {
      result += text.slice(copied, from) + replacement;
      copied = marks.lastIndex = to;
    };

    for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
      const { 0: character, index } = mark;
      if (character === "&") {
        if (!nested) this.#offset = index;
        const name = matchAt(REFERENCE, text, index)?.[1];
        if (name === undefined) throw this.#malformed("an & begins no reference", "write &amp; for an ampersand");
        if (name.startsWith("#") || PREDEFINED.has(name)) continue;
        replace(index, index + name.length + 2, this.#expand(name, inValue || quote !== undefined));
      } else if (character === "\n") {
        if (nested) replace(index, index + 1, inValue || inTag ? " " : "&#10;");
      } else if (inValue) {
        if (character === '"' || character === "'") replace(index, index + 1, characterReferences(character));
      } else if (quote) {
        if (character === quote) quote = undefined;
      } else if (character === "<") {
        const end = skipOpaque(text, index);
        if (end === undefined) inTag = true;
        else if (nested) replace(index, end, text.slice(index, end).replaceAll("\n", " "));
        else marks.lastIndex = end;
      } else if (character === ">") inTag = false;
      else if (inTag) quote = character;
    }
    return result + text.slice(copied);
  }

  #expand(name: string, inValue: boolean): string {
    const value = this.#doctype?.entities.get(name);
    if (value === undefined) return this.#undeclared(name);
    if (this.#open.includes(name)) throw this.#malformed(`the entity &${name}; contains itself`, "break the circle");
    this.#characters += value.length;
    if (this.#characters > this.#maxCharacters) throw this.#limit(`give more than ${this.#maxCharacters} characters`);
    if (this.#open.length > 0 && ++this.#expansions > MAX_NESTED_EXPANSIONS)
      throw this.#limit(`are expanded within each other more than ${MAX_NESTED_EXPANSIONS} times`);
    if (this.#open.push(name) > MAX_DEPTH) throw this.#limit(`nest more than ${MAX_DEPTH} deep`);
    const text = this.of(value, inValue);
    this.#open.pop();
    return text;
  }

  #undeclared(name: string): string {
    const reference = `&${name};`;
    if (this.#doctype?.entities.has(name)) {
      throw new BundleError("XML_EXTERNAL_ENTITY", `${reference} is an external entity, and those are never fetched`, {
        location: this.#locate(this.#offset),
        fix: "put its content into the document",
      });
    }
    const html = decodeHTMLStrict(reference);
    if (html === reference) {
      const fix = `declare it in the document's own DOCTYPE (an external DTD is never read), or write &amp;${name};`;
      throw this.#malformed(`the entity ${reference} is not declared`, fix);
    }
    // As in browsers, these DTDs are known to declare the entities of HTML.
    if (/XHTML|MathML/.test(this.#doctype?.publicId ?? "")) return characterReferences(html);
    throw this.#malformed(`${reference} belongs to HTML, and XML lacks it`, `write ${characterReferences(html)}`);
  }

  #malformed(reason: string, fix: string): BundleError {
    const location = this.#locate(this.#offset);
    return new BundleError("XML_MALFORMED", "this is not well-formed XML", { location, reason, fix });
  }

  #limit(what: string): BundleError {
    return new BundleError("XML_LIMIT", `the document's entities ${what}`, {
      location: this.#locate(this.#offset),
      fix: "write the text out instead",
    });
  }
}

function characterReferences(text: string): string {
  return Array.from(text, (character) => `&#${character.codePointAt(0)};`).join("");
}
