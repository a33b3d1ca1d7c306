import { dirname, resolve } from "node:path";
import { BundleError, type Location } from "bundlehost";
import { nearest } from "bundlehost/files";
import type { XmlAttribute } from "bundlehost.xml";
import type { Aliases } from "./aliases.js";
import { mistake, suggest } from "./mistake.js";
import type { Script } from "./services.js";
import type { XmlElement } from "./xml-tree.js";

export const NAMESPACES = ["http://www.eclipse.org/actf/validation", "http://www.eclipse.org/projects/actf/validation"];

const KEYWORDS = [
  ...["rulebase", "metadata", "aliases", "alias", "scripts", "script", "ruleset", "executionPoint", "modelTransition"],
  ...["and", "or", "scripttest"],
];

/** An element of a rulebase, whose attributes are read with aliases replaced. */
export class Tag {
  readonly name: string;
  readonly location: Location;
  /** Its name, if it is an element of the grammar and not a class or a property. */
  readonly keyword: string | undefined;
  readonly #element: XmlElement;
  readonly #aliases: Aliases;
  readonly #attributes = new Map<string, XmlAttribute>();

  constructor(element: XmlElement, aliases: Aliases) {
    this.#element = element;
    this.#aliases = aliases;
    this.name = element.localName ?? element.name;
    this.location = element.location;
    // Where ACTF's namespace is the default one, classes and properties are in it too.
    const ours = NAMESPACES.includes(element.uri ?? "") && (element.name !== this.name || KEYWORDS.includes(this.name));
    this.keyword = ours ? this.name : undefined;
    for (const attribute of element.attributes) {
      const name = attribute.localName ?? attribute.name;
      if (attribute.uri && !NAMESPACES.includes(attribute.uri)) {
        // Other vocabularies may annotate a rulebase, but a mistyped namespace must not switch a constraint off.
        if (/\bactf\b/i.test(attribute.uri) || attribute.name.startsWith("actf:")) {
          throw this.problem(
            undefined,
            `${attribute.name} is not in ACTF's namespace`,
            `declare it as ${NAMESPACES[0]}`,
          );
        }
      } else if (this.#attributes.has(name)) {
        throw mistake({ ...this.location, ...attribute.position }, `${name} is given twice`, "remove one");
      } else this.#attributes.set(name, attribute);
    }
  }

  /** As written, in angle brackets. */
  get label(): string {
    return `<${this.#element.name}>`;
  }

  get attributeNames(): string[] {
    return [...this.#attributes.keys()];
  }

  get children(): Tag[] {
    return this.#element.children.map((child) => new Tag(child, this.#aliases));
  }

  /** Its text, if it has any. */
  get script(): Script | undefined {
    const { text, textLine, location } = this.#element;
    const blank = text.length - text.trimStart().length;
    if (blank === text.length) return undefined;
    const line = textLine + text.slice(0, blank).split("\n").length - 1;
    return { code: text.trim(), location: { file: location.file, line } };
  }

  has(attribute: string): boolean {
    return this.#attributes.has(attribute);
  }

  /** As written: an alias is left as it is. */
  raw(attribute: string): string | undefined {
    return this.#attributes.get(attribute)?.value;
  }

  get(attribute: string): string | undefined {
    const value = this.raw(attribute);
    return value && this.#aliases.inValue(value, this.locate(attribute));
  }

  /** An attribute that names something: trimmed, and never empty. */
  optional(attribute: string): string | undefined {
    const value = this.get(attribute)?.trim();
    if (value === "") throw this.problem(attribute, `actf:${attribute} is empty`, "fill it in, or remove it");
    return value;
  }

  required(attribute: string, example: string): string {
    const value = this.optional(attribute);
    if (value !== undefined) return value;
    throw this.problem(
      undefined,
      `${this.label} has no actf:${attribute}`,
      `add one, as actf:${attribute}="${example}"`,
    );
  }

  /** A required name that others refer to. */
  token(attribute: string, example: string): string {
    const value = this.required(attribute, example);
    if (!/\s/.test(value)) return value;
    throw this.problem(attribute, `the name "${value}" has white space`, `write ${value.replace(/\s+/g, "_")}`);
  }

  /** An attribute that names a file, from the rulebase's folder. Backslashes count as slashes. */
  path(attribute: string): string | undefined {
    const value = this.optional(attribute);
    return value && resolve(dirname(this.location.file), value.replaceAll("\\", "/"));
  }

  /** Reads the file that an attribute names. If it is missing, the mistake is the attribute's. */
  read<T>(attribute: string, reader: (file: string) => T): T | undefined {
    const file = this.path(attribute);
    try {
      return file === undefined ? undefined : reader(file);
    } catch (error) {
      if (!(error instanceof BundleError) || error.location?.line !== undefined) throw error;
      const summary = `${this.get(attribute)} cannot be read: ${error.summary}`;
      throw this.problem(attribute, summary, "give the path of a file, from the rulebase's folder");
    }
  }

  /** Refuses any other attribute. */
  allow(attributes: readonly string[]): void {
    const unknown = this.attributeNames.find((name) => !attributes.includes(name));
    if (unknown === undefined) return;
    const fix = attributes.length > 0 ? `use one of ${attributes.join(", ")}` : "remove it";
    throw this.problem(unknown, `${this.label} has no attribute ${unknown}`, suggest(unknown, attributes, fix));
  }

  /** Refuses any other child, and gives the children. Text is refused too, unless `scripted`. */
  contain(keywords: readonly string[], scripted = false): Tag[] {
    if (!scripted) this.refuseText();
    const { children } = this;
    const stray = children.find((child) => !keywords.includes(child.keyword ?? ""));
    if (!stray) return children;
    const labels = keywords.map((keyword) => `<actf:${keyword}>`);
    const meant = nearest(stray.name, keywords);
    const otherwise = keywords.length > 0 ? `use ${labels.join(" or ")} here` : "remove it";
    throw stray.problem(
      undefined,
      `${stray.label} cannot be in ${this.label}`,
      meant ? `write <actf:${meant}>` : otherwise,
    );
  }

  refuseText(): void {
    const { script } = this;
    if (script)
      throw mistake(script.location, `${this.label} cannot hold text`, "remove it, or make it an XML comment");
  }

  locate(attribute: string | undefined): Location {
    return { ...this.location, ...this.#attributes.get(attribute ?? "")?.position };
  }

  problem(attribute: string | undefined, summary: string, fix: string, reason?: string): BundleError {
    return mistake(this.locate(attribute), summary, fix, reason);
  }
}
