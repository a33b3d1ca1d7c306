import type { Entities } from "./entities.js";
import { FORBIDDEN_CHARACTER, LITERAL, matchAt, NAME, NAME_CHARACTER, SPACE, skipOpaque, sticky } from "./syntax.js";

export interface Doctype {
  readonly name: string;
  readonly publicId: string;
  readonly systemId: string;
  /** By the name of the element. */
  readonly attributes: ReadonlyMap<string, AttributeList>;
  /** The offsets of what lies between its square brackets. */
  readonly subset?: readonly [start: number, end: number];
  /** The offset just past it. */
  readonly end: number;
}

export interface AttributeList {
  /** For each attribute, whether its type is one whose spaces are collapsed: any but CDATA. */
  readonly tokenized: Map<string, boolean>;
  readonly defaults: Map<string, string>;
}

const SPACES = sticky(`${SPACE}+`);
const A_NAME = sticky(NAME);
const A_TOKEN = sticky(`${NAME_CHARACTER}+`);
const A_LITERAL = sticky(LITERAL);
const PUBLIC_ID = /"[-\w \n\r'()+,./:=?;!*#@$%]*"|'[-\w \n\r()+,./:=?;!*#@$%]*'/y;
const PARAMETER_REFERENCE = sticky(`%${NAME};`);
const INSTRUCTION = sticky(String.raw`<\?(?![xX][mM][lL](?:${SPACE}|\?))${NAME}(?:${SPACE}|\?>)`);
const TYPE = /CDATA|IDREFS?|ID|ENTITY|ENTITIES|NMTOKENS?|NOTATION|(?=\()/y;

/** Reads the document type, if there is one, and declares its entities. Throws if it is not well-formed. */
export function readDoctype(text: string, entities: Entities): Doctype | undefined {
  let offset = text.indexOf("<");
  while (offset >= 0) {
    const end = skipOpaque(text, offset);
    if (end === undefined) break;
    offset = text.indexOf("<", end);
  }
  return text.startsWith("<!DOCTYPE", offset) ? new DoctypeReader(text, offset, entities).read() : undefined;
}

class DoctypeReader {
  readonly #entities: Entities;
  readonly #attributes = new Map<string, AttributeList>();
  readonly #standalone: boolean;
  /** The document, or the parameter entity that is being read. */
  #text: string;
  #offset: number;
  /** XML forbids using attribute lists after a parameter entity that was not read, since it may override them. */
  #passedOver = false;

  constructor(text: string, offset: number, entities: Entities) {
    this.#text = text;
    this.#offset = offset;
    this.#entities = entities;
    this.#standalone = /^<\?xml\s[^>]*standalone\s*=\s*["']yes/.test(text);
  }

  read(): Doctype {
    const start = this.#offset;
    this.#take("<!DOCTYPE");
    this.#space();
    const name = this.#expect(A_NAME, "the name of the root element");
    const ids = (this.#take(SPACES) && this.#externalId()) || { publicId: "", systemId: "" };
    // As in browsers, these DTDs are known to declare the entities of HTML.
    this.#entities.hasHtml = /XHTML|MathML/.test(ids.publicId);
    let subset: Doctype["subset"];
    if (this.#mark("[")) {
      const from = this.#offset;
      this.#declarations();
      subset = [from, this.#offset];
      this.#expect("]", "a declaration, or ] to end them");
    }
    this.#close();
    const forbidden = this.#text.slice(start, this.#offset).search(FORBIDDEN_CHARACTER);
    if (forbidden >= 0) throw this.#entities.at(start + forbidden).malformed("disallowed character", "remove it");
    return { name, ...ids, attributes: this.#attributes, subset, end: this.#offset };
  }

  #declarations(): void {
    for (;;) {
      this.#take(SPACES);
      if (this.#take("<!ELEMENT")) this.#element();
      else if (this.#take("<!ATTLIST")) this.#attributeList();
      else if (this.#take("<!ENTITY")) this.#entity();
      else if (this.#take("<!NOTATION")) this.#notation();
      else if (this.#take("<!--")) this.#until("--", "-->");
      else if (this.#text[this.#offset] === "%") this.#parameterEntity();
      else {
        const opening = this.#take(INSTRUCTION);
        if (!opening) return;
        if (!opening.endsWith("?>")) this.#until("?>", "?>");
      }
    }
  }

  #parameterEntity(): void {
    const entities = this.#entities.at(this.#offset);
    const reference = this.#expect(PARAMETER_REFERENCE, "a reference such as %name;");
    if (entities.declared.get(reference) === undefined) {
      if (this.#standalone && !entities.declared.has(reference))
        throw entities.malformed(`the entity ${reference} is not declared`, "declare it before this place");
      this.#passedOver = !this.#standalone;
      return;
    }
    const outer = [this.#text, this.#offset] as const;
    entities.expand(reference, (text) => {
      [this.#text, this.#offset] = [text, 0];
      this.#declarations();
      if (this.#offset < text.length) throw this.#expected("a declaration");
      return "";
    });
    [this.#text, this.#offset] = outer;
  }

  #element(): void {
    this.#declaredName();
    if (!this.#take(/EMPTY|ANY/y)) {
      this.#expect("(", "EMPTY, ANY or (");
      if (this.#mark("#PCDATA")) this.#mixedContent();
      else this.#children();
    }
    this.#close();
  }

  #mixedContent(): void {
    const hasElements = this.#mark("|");
    if (hasElements) this.#alternatives(A_NAME);
    else this.#expect(")", "| or )");
    if (!this.#take("*") && hasElements) throw this.#expected("*");
  }

  /** Groups may nest to any depth, so the open ones are a list: of the separator of each, once that is known. */
  #children(): void {
    const groups = [""];
    for (;;) {
      while (this.#mark("(")) groups.push("");
      this.#expect(A_NAME, "a name or (");
      this.#take(/[?*+]/y);
      while (this.#mark(")")) {
        this.#take(/[?*+]/y);
        groups.pop();
        if (groups.length === 0) return;
      }
      const known = groups.pop();
      groups.push(known ? this.#expect(known, `${known} or )`) : this.#expect(/[|,]/y, "a comma, | or )"));
    }
  }

  /** The rest of `(a | b)`. */
  #alternatives(each: RegExp): void {
    do {
      this.#take(SPACES);
      this.#expect(each, "a name");
    } while (this.#mark("|"));
    this.#expect(")", "| or )");
  }

  #attributeList(): void {
    this.#space();
    const element = this.#expect(A_NAME, "a name");
    const list = this.#attributes.get(element) ?? { tokenized: new Map(), defaults: new Map() };
    for (let name = this.#nextName(); name; name = this.#nextName()) {
      this.#space();
      const tokenized = this.#attributeType() !== "CDATA";
      this.#space();
      const value = this.#default(tokenized);
      if (this.#passedOver || list.tokenized.has(name)) continue;
      list.tokenized.set(name, tokenized);
      if (value !== undefined) list.defaults.set(name, value);
      this.#attributes.set(element, list);
    }
    this.#close();
  }

  #attributeType(): string {
    const type = this.#expect(TYPE, "a type, such as CDATA, ID or (a|b)");
    if (type === "NOTATION") this.#space();
    if (type === "NOTATION" || type === "") {
      this.#expect("(", "(");
      this.#alternatives(type ? A_NAME : A_TOKEN);
    }
    return type;
  }

  #default(tokenized: boolean): string | undefined {
    if (this.#take(/#REQUIRED|#IMPLIED/y)) return undefined;
    if (this.#take("#FIXED")) this.#space();
    const start = this.#offset + 1;
    const text = this.#expect(A_LITERAL, "#REQUIRED, #IMPLIED or a value in quotes").slice(1, -1);
    // This checks its references, which no parser will see if no element takes the default.
    this.#withCharacters(text, start);
    return this.#passedOver ? undefined : this.#entities.attributeValue(text, start, tokenized);
  }

  #entity(): void {
    this.#space();
    const isParameter = this.#take("%") !== undefined;
    if (isParameter) this.#space();
    const reference = `${isParameter ? "%" : "&"}${this.#expect(A_NAME, "a name")};`;
    this.#space();
    let value: string | undefined;
    if (!this.#externalId()) value = this.#entityValue();
    else if (!isParameter && this.#take(SPACES) && this.#take("NDATA")) {
      this.#space();
      this.#expect(A_NAME, "the name of a notation");
    }
    this.#close();
    if (!this.#entities.declared.has(reference)) this.#entities.declared.set(reference, value);
  }

  #entityValue(): string {
    const start = this.#offset + 1;
    const text = this.#expect(A_LITERAL, "SYSTEM, PUBLIC or a value in quotes").slice(1, -1);
    if (!text.includes("%")) return this.#withCharacters(text, start);
    throw this.#entities
      .at(start + text.indexOf("%"))
      .malformed("an entity's value holds a %, which only an external DTD allows", "write &#37; for a percent sign");
  }

  /** Character references are replaced when an entity is declared, and other references when it is used. */
  #withCharacters(text: string, start: number): string {
    return text.replace(/&[^&;]*;?/g, (mark, index: number) => {
      const reference = this.#entities.at(start + index).referenceAt(mark, 0);
      if (!reference.startsWith("&#")) return reference;
      const point = Number(reference.slice(2, -1).replace("x", "0x"));
      const character = point <= 0x10ffff && String.fromCodePoint(point);
      if (character && !FORBIDDEN_CHARACTER.test(character)) return character;
      throw this.#entities.malformed(`${reference} is not a character that XML allows`, "remove it");
    });
  }

  #notation(): void {
    this.#declaredName();
    if (!this.#externalId(true)) throw this.#expected("SYSTEM or PUBLIC");
    this.#close();
  }

  #externalId(publicIdSuffices = false): Pick<Doctype, "publicId" | "systemId"> | undefined {
    const keyword = this.#take(/SYSTEM|PUBLIC/y);
    if (!keyword) return undefined;
    this.#space();
    let publicId = "";
    if (keyword === "PUBLIC") {
      publicId = this.#expect(PUBLIC_ID, "a public identifier of plain ASCII, in quotes").slice(1, -1);
      const follows = this.#take(SPACES) && matchAt(A_LITERAL, this.#text, this.#offset);
      if (!follows && publicIdSuffices) return { publicId, systemId: "" };
      if (!follows) throw this.#expected("a space and an address in quotes");
    }
    return { publicId, systemId: this.#expect(A_LITERAL, "an address in quotes").slice(1, -1) };
  }

  #declaredName(): void {
    this.#space();
    this.#expect(A_NAME, "a name");
    this.#space();
  }

  #nextName(): string | undefined {
    return this.#take(SPACES) && this.#take(A_NAME);
  }

  /** Goes to the next `stop`, where `end` must stand. */
  #until(stop: string, end: string): void {
    const found = this.#text.indexOf(stop, this.#offset);
    this.#offset = found < 0 ? this.#text.length : found;
    this.#expect(end, end);
  }

  #space(): void {
    this.#expect(SPACES, "a space");
  }

  #close(): void {
    if (!this.#mark(">")) throw this.#expected(">");
  }

  /** Passes over any spaces, and then over the mark if it is there. */
  #mark(mark: string): boolean {
    this.#take(SPACES);
    return this.#take(mark) !== undefined;
  }

  #take(wanted: string | RegExp): string | undefined {
    const found = typeof wanted === "string" ? wanted : matchAt(wanted, this.#text, this.#offset)?.[0];
    if (found === undefined || !this.#text.startsWith(found, this.#offset)) return undefined;
    this.#offset += found.length;
    return found;
  }

  #expect(wanted: string | RegExp, description: string): string {
    const found = this.#take(wanted);
    if (found === undefined) throw this.#expected(description);
    return found;
  }

  #expected(description: string): Error {
    const next = matchAt(/[^\n]{1,12}|\n/y, this.#text, this.#offset)?.[0];
    const reason = `the DOCTYPE ${next ? `has ${JSON.stringify(next)}` : "ends"} where it needs ${description}`;
    const fix = matchAt(PARAMETER_REFERENCE, this.#text, this.#offset)
      ? "write the text out: within a declaration, only an external DTD may use a parameter entity"
      : "correct the declaration";
    return this.#entities.at(this.#offset).malformed(reason, fix);
  }
}
