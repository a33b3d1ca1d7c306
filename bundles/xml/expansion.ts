import type { Doctype } from "./doctype.js";
import type { Entities } from "./entities.js";
import { characterReferences, LITERAL, matchAt, NAME, SPACE, skipOpaque, sticky } from "./syntax.js";

/** Defaults may add this many characters, and five times the length of the document. */
const FREE_CHARACTERS = 10_000_000;
const TAG_START = sticky(`</?(${NAME})`);
const ATTRIBUTE = sticky(`${SPACE}+(${NAME})${SPACE}*=${SPACE}*(${LITERAL})`);
const TAG_END = sticky(`${SPACE}*/?>`);

/** Puts `text` in place of what lies between two offsets. */
export interface Edit {
  readonly from: number;
  readonly to: number;
  readonly text: string;
}

export function applyEdits(text: string, edits: readonly Edit[]): string {
  const pieces = edits.map((edit, index) => text.slice(edits[index - 1]?.to ?? 0, edit.from) + edit.text);
  return pieces.join("") + text.slice(edits.at(-1)?.to ?? 0);
}

/**
 * Works out the edits after which a document means the same without its DTD: entities are expanded, and attributes
 * get their defaults and are normalized. They add no line, unless a comment or a processing instruction brings one.
 */
export class Expansion {
  readonly #entities: Entities;
  readonly #attributes: Doctype["attributes"];
  /** Without declarations, tags need no reading: only references can be wrong, or those of HTML. */
  readonly #readsTags: boolean;
  readonly #maxCharacters: number;
  #characters = 0;

  constructor(doctype: Doctype | undefined, entities: Entities, documentLength: number) {
    this.#entities = entities;
    this.#attributes = doctype?.attributes ?? new Map();
    this.#readsTags = entities.declared.size + this.#attributes.size > 0;
    this.#maxCharacters = FREE_CHARACTERS + 5 * documentLength;
  }

  /** For the document from `start` on, or for the text of an entity. */
  edits(text: string, start = 0): Edit[] {
    const edits: Edit[] = [];
    if (!this.#readsTags && !text.includes("&")) return edits;
    const entities = this.#entities;
    const nested = entities.expanding;
    // Text that comes together only here must not be taken for "]]>".
    const marks = nested ? /[&<>\n\r]|\]\]>/g : /[&<]|(?<=;\]?)>/g;
    let depth = 0;
    for (let mark = matchAt(marks, text, start); mark; mark = matchAt(marks, text, start)) {
      const { 0: found, index } = mark;
      entities.at(index);
      start = index + 1;
      if (found === "&") {
        const reference = entities.referenceAt(text, index);
        if (this.#readsTags && !nested && depth === 0)
          throw entities.malformed(`${reference} is outside the root element`, "move it inside");
        const expanded = entities.expand(reference, (inner) => applyEdits(inner, this.edits(inner)));
        start = index + reference.length;
        if (expanded !== reference) edits.push({ from: index, to: start, text: expanded });
      } else if (found === "]]>") throw entities.malformed("]]> ends no CDATA section", "write ]]&gt;");
      else if (found !== "<") {
        if (this.#readsTags) edits.push({ from: index, to: start, text: characterReferences(found) });
      } else {
        const end = skipOpaque(text, index);
        if (end !== undefined) {
          if (nested) edits.push({ from: index, to: end, text: this.#opaque(text, index, end) });
          start = Math.min(end, text.length);
        } else if (this.#readsTags) {
          start = this.#tag(text, index, edits);
          depth += text[index + 1] === "/" ? -1 : text[start - 2] === "/" ? 0 : 1;
          if (nested && depth < 0) throw this.#unbalanced("an element is closed that was opened outside");
        }
      }
    }
    if (nested && depth > 0) throw this.#unbalanced("an element is left open");
    return edits;
  }

  /** A comment, CDATA section or processing instruction of an entity. No reference can stand within one. */
  #opaque(text: string, start: number, end: number): string {
    if (end > text.length) throw this.#unbalanced("markup is left open");
    const markup = text.slice(start, end);
    if (markup.startsWith("<!["))
      return markup.replace(/[\n\r]+/g, (ends) => {
        const references = `]]>${characterReferences(ends)}<![CDATA[`;
        this.#entities.count(references.length - ends.length);
        return references;
      });
    if (!markup.includes("\r")) return markup;
    throw this.#entities.limit("entities put a carriage return into a comment or a processing instruction");
  }

  /** Adds the edits of the tag that begins at `start`, and gives the offset past it. */
  #tag(text: string, start: number, edits: Edit[]): number {
    const entities = this.#entities;
    const [opening, element = ""] = matchAt(TAG_START, text, start) ?? [];
    if (!opening) throw entities.malformed("a < begins no tag", "if you mean less-than, write &lt;");
    const list = opening[1] === "/" ? undefined : this.#attributes.get(element);
    const given = new Set<string>();
    const own: Edit[] = [];
    let offset = start + opening.length;
    for (let found = matchAt(ATTRIBUTE, text, offset); found; found = matchAt(ATTRIBUTE, text, offset)) {
      const [whole, name = "", literal = ""] = found;
      given.add(name);
      offset += whole.length;
      const [from, written] = [offset - literal.length, literal.slice(1, -1)];
      const value = entities.attributeValue(written, from + 1, list?.tokenized.get(name) === true);
      if (value !== written) own.push({ from, to: offset, text: `"${value}"${written.replace(/[^\n]+/g, "")}` });
    }
    const closing = matchAt(TAG_END, text, offset)?.[0];
    if (!closing) {
      const fix = 'end it with >, and write each attribute as name="value"';
      throw entities.at(offset).malformed(`the tag ${opening}> breaks off here`, fix);
    }
    let added = "";
    for (const [name, value] of list?.defaults ?? []) if (!given.has(name)) added += ` ${name}="${value}"`;
    this.#characters += added.length;
    if (this.#characters > this.#maxCharacters)
      throw entities.at(start).limit(`attribute defaults give more than ${this.#maxCharacters} characters`);
    if (added) own.push({ from: offset, to: offset, text: added });
    const end = offset + closing.length;
    if (!entities.expanding) for (const edit of own) edits.push(edit);
    else {
      const shifted = own.map((edit) => ({ ...edit, from: edit.from - start, to: edit.to - start }));
      edits.push({ from: start, to: end, text: applyEdits(text.slice(start, end), shifted).replace(/[\n\r]/g, " ") });
    }
    return end;
  }

  #unbalanced(reason: string): Error {
    return this.#entities.malformed(reason, "make the entity close all that it opens, and no more");
  }
}
