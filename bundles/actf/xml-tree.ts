import type { Location, Services } from "bundlehost";
import { BundleError } from "bundlehost";
import { readBytes } from "bundlehost/files";
import { type Position, SAXParserFactory, type XmlAttribute, type XmlName } from "bundlehost.xml";

const MAX_BYTES = 16 * 2 ** 20;
const MAX_DEPTH = 100;

/** An element of a rulebase or a model configuration. */
export interface XmlElement extends XmlName {
  readonly attributes: readonly XmlAttribute[];
  readonly children: XmlElement[];
  readonly location: Location;
  /** Its own text, with a line break for each line that a comment or a child takes up, so that lines keep their place. */
  text: string;
  textLine: number;
}

/** Reads a file with whichever namespace-aware parser the registry has. */
export function readXml(services: Services, file: string): Promise<XmlElement> {
  const bytes = readBytes(file, { maxBytes: MAX_BYTES });
  const parse = (factory: SAXParserFactory): XmlElement => {
    const tree = new Tree(file);
    // A rulebase has no DTD to be valid against.
    factory.validating = false;
    factory.newSAXParser().parse(bytes, tree, file);
    return tree.root as XmlElement;
  };
  return services.use(SAXParserFactory, parse, "(parser.namespaceAware=true)");
}

class Tree {
  root: XmlElement | undefined;
  readonly #file: string;
  /** `line` is the one on which the element's text so far ends. */
  readonly #open: { element: XmlElement; line: number }[] = [];

  constructor(file: string) {
    this.#file = file;
  }

  startElement(name: XmlName, attributes: readonly XmlAttribute[], position?: Position): void {
    const location = { file: this.#file, ...position };
    const line = position?.line ?? 1;
    const element = { ...name, attributes, children: [], location, text: "", textLine: line };
    this.root ??= element;
    this.#open.at(-1)?.element.children.push(element);
    if (this.#open.push({ element, line }) <= MAX_DEPTH) return;
    throw new BundleError("ACTF_LIMIT", `elements nest more than ${MAX_DEPTH} deep`, {
      location,
      fix: "split the rule into several",
    });
  }

  endElement(): void {
    this.#open.pop();
  }

  characters(text: string, position?: Position): void {
    const open = this.#open.at(-1);
    if (!open) return;
    const line = position?.line ?? open.line;
    if (open.element.text === "") open.element.textLine = open.line = line;
    open.element.text += "\n".repeat(Math.max(0, line - open.line)) + text;
    open.line = Math.max(line, open.line) + text.split("\n").length - 1;
  }
}
