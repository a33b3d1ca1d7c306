import { BundleError } from "bundlehost";
import { isXml, parseXml, type XmlElement } from "bundlehost.importing";
import type { ImportFile } from "bundlehost.items";

export const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const XML = "http://www.w3.org/XML/1998/namespace";
const MAX_BYTES = 128 * 2 ** 20;

/** A text with its language, which may be empty; or, without one, an IRI or a blank node. */
export interface Term {
  readonly value: string;
  readonly language?: string;
}

/** Objects by subject and predicate, in the order of the file. */
export type Graph = Map<string, Map<string, Term[]>>;

type Add = (subject: string, predicate: string, object: Term) => void;

export async function readGraph(file: ImportFile): Promise<Graph> {
  const graph: Graph = new Map();
  const add: Add = (subject, predicate, object) => {
    const properties = graph.get(subject) ?? new Map<string, Term[]>();
    graph.set(subject, properties);
    properties.get(predicate)?.push(object) ?? properties.set(predicate, [object]);
  };
  if (isXml(file)) readRdfXml(await parseXml(file), add);
  else await readTurtle(file, add);
  return graph;
}

async function readTurtle(file: ImportFile, add: Add): Promise<void> {
  if (file.bytes.length > MAX_BYTES) {
    const details = { location: { file: file.path }, fix: "split it into parts" };
    throw new BundleError("ITEMS_TOO_LARGE", "this RDF is larger than 128 MiB", details);
  }
  const { Parser } = await import("n3");
  const { text } = file;
  try {
    for (const { subject, predicate, object } of new Parser({ blankNodePrefix: "" }).parse(text)) {
      const language = object.termType === "Literal" ? object.language : undefined;
      add(subject.value, predicate.value, { value: object.value, language });
    }
  } catch (error) {
    const { message, context } = error as Error & { context?: { line?: number } };
    throw new BundleError("ITEMS_INVALID", "this cannot be read as Turtle", {
      location: { file: file.path, line: context?.line },
      reason: message.slice(0, 200).replace(/ on line \d+\.$/, ""),
      fix: "correct this line, or export the file again",
    });
  }
}

interface Scope {
  readonly base: string;
  readonly language: string;
}

function readRdfXml(root: XmlElement, add: Add): void {
  let blanks = 0;
  const scopeOf = ({ attributes }: XmlElement, outer: Scope): Scope => ({
    base: attributes.get(`${XML}base`) ?? outer.base,
    language: attributes.get(`${XML}lang`)?.toLowerCase() ?? outer.language,
  });
  const resolve = (iri: string, { base }: Scope): string =>
    !URL.canParse(iri) && URL.canParse(iri, base) ? new URL(iri, base).href : iri;
  const allText = (element: XmlElement): string => [element.text, ...element.children.map(allText)].join(" ");

  function readNode(element: XmlElement, outer: Scope): string {
    const scope = scopeOf(element, outer);
    const { attributes } = element;
    const about = attributes.get(`${RDF}about`) ?? attributes.get(`${RDF}ID`)?.replace(/^/, "#");
    const subject = about === undefined ? (attributes.get(`${RDF}nodeID`) ?? `_:${blanks++}`) : resolve(about, scope);
    const type = element.namespace + element.name;
    if (type !== `${RDF}Description`) add(subject, `${RDF}type`, { value: type });
    for (const [name, value] of attributes) {
      if (!/^http:\/\/www\.w3\.org\/(1999\/02|XML|2000\/xmlns)/.test(name))
        add(subject, name, { value, language: scope.language });
    }
    for (const child of element.children) readProperty(subject, child, scopeOf(child, scope));
    return subject;
  }

  function readProperty(subject: string, element: XmlElement, scope: Scope): void {
    const { attributes, children } = element;
    const state = (object: Term): void => add(subject, element.namespace + element.name, object);
    const [resource, blank, parseType] = ["resource", "nodeID", "parseType"].map((name) => attributes.get(RDF + name));
    if (resource !== undefined) state({ value: resolve(resource, scope) });
    else if (blank !== undefined) state({ value: blank });
    else if (parseType === "Resource")
      state({ value: readNode({ ...element, namespace: RDF, name: "Description" }, scope) });
    else if (parseType === "Literal" || children.length === 0)
      state({ value: allText(element), language: scope.language });
    else for (const child of children) state({ value: readNode(child, scope) });
  }

  for (const child of root.children) readNode(child, scopeOf(root, { base: "", language: "" }));
}
