import { BundleError } from "bundlehost";
import { type Code, Drafts, factList, richText, stemOf, textOf } from "bundlehost.importing";
import { type Catalogue, type Content, type ImportFile, labelFor } from "bundlehost.items";
import { type Graph, RDF, readGraph, type Term } from "./triples.js";

const SKOS = "http://www.w3.org/2004/02/skos/core#";
const SKOS_XL = "http://www.w3.org/2008/05/skos-xl#";
const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
const dublinCore = (name: string) => [`http://purl.org/dc/terms/${name}`, `http://purl.org/dc/elements/1.1/${name}`];

const LABELS = [`${SKOS}prefLabel`, `${SKOS_XL}prefLabel`, ...dublinCore("title"), `${RDFS}label`];
const DEFINITIONS = [`${SKOS}definition`, ...dublinCore("description"), `${SKOS}scopeNote`, `${RDFS}comment`];
const VERSIONS = ["http://www.w3.org/2002/07/owl#versionInfo"];
const MEMBERSHIP = [`${SKOS}inScheme`, `${SKOS}topConceptOf`];
const STRUCTURE = [`${RDF}type`, `${SKOS}hasTopConcept`, `${RDFS}isDefinedBy`, ...MEMBERSHIP];

const localName = (iri: string): string => iri.split(/[#/]/).findLast(Boolean) ?? iri;

/** A value domain for each concept scheme. Texts are taken in English where there is a choice. */
export async function readSchemes(file: ImportFile, catalogue: Catalogue): Promise<Content> {
  const drafts = new Drafts(file.path);
  const place = () => ({ file: file.path });
  const graph = await readGraph(file);
  const schemes = conceptsByScheme(graph);
  if (schemes.size === 0) {
    const details = { location: place(), fix: "import a file that has resources of the type skos:Concept" };
    throw new BundleError("ITEMS_UNKNOWN_FORMAT", "this is RDF, but it has no SKOS concepts", details);
  }
  if (file.choices.name !== undefined && schemes.size > 1) {
    const details = { location: place(), fix: "leave it out: each scheme has its own name" };
    throw new BundleError("ITEMS_INVALID", `--name is for one scheme, and this file has ${schemes.size}`, details);
  }

  const codes = new Map<string, Code>();
  for (const iri of new Set([...schemes.values()].flat())) {
    const concept = new Resource(graph, iri);
    const value = concept.take([`${SKOS}notation`]) ?? localName(iri);
    codes.set(iri, { value, meaning: concept.take(LABELS), definition: concept.take(DEFINITIONS) });
    for (const [predicate] of concept.rest()) drafts.leaveOut(`a concept's ${predicate}`);
  }
  for (const [iri, concepts] of schemes) {
    const scheme = new Resource(graph, iri);
    const label = scheme.take(LABELS);
    const name = file.choices.name ?? label ?? (iri ? localName(iri) : stemOf(file.path));
    const hasAddress = URL.canParse(iri);
    const key = `skos ${hasAddress ? iri : name}`;
    const members = concepts.flatMap((concept) => codes.get(concept) ?? []);
    const domain = {
      type: "ValueDomain",
      name,
      definition: richText(scheme.take(DEFINITIONS)),
      version: scheme.take(VERSIONS),
      origin_URI: hasAddress ? iri : undefined,
      comments: factList(scheme.rest().map(([predicate, values]) => [labelFor(predicate), values])),
      conceptual_domain: drafts.meanings(key, name, members, place),
      permissible_values: drafts.rows(members),
    };
    drafts.addOnce(key, domain, place);
  }
  return drafts.content(catalogue);
}

/** The properties of one subject, which remembers what has been taken of them. */
class Resource {
  readonly #graph: Graph;
  readonly #properties: Map<string, Term[]>;
  readonly #taken = new Set<string>();

  constructor(graph: Graph, iri: string) {
    this.#graph = graph;
    this.#properties = new Map(graph.get(iri));
  }

  /** One value of the first of these properties that it has. */
  take(predicates: readonly string[]): string | undefined {
    const predicate = predicates.find((one) => this.#properties.has(one)) ?? "";
    const rank = ({ language = "" }: Term): number => (/^en\b/.test(language) ? 0 : language === "" ? 1 : 2);
    const [best, ...others] = (this.#properties.get(predicate) ?? [])
      .map((term) => this.#literal(term))
      .sort((a, b) => rank(a) - rank(b) || (a.language ?? "").localeCompare(b.language ?? "", "en"));
    if (others.length > 0) this.#properties.set(predicate, others);
    else this.#properties.delete(predicate);
    this.#taken.add(predicate);
    return textOf(best?.value);
  }

  rest(): [name: string, values: string[]][] {
    return [...this.#properties]
      .filter(([predicate]) => !STRUCTURE.includes(predicate))
      .map(([predicate, terms]) => [
        `${this.#taken.has(predicate) ? "further " : ""}${localName(predicate)}`,
        terms.map((term) => this.#literal(term).value),
      ]);
  }

  /** A label or a note may be a resource that has the text. */
  #literal(term: Term): Term {
    const inner = term.language === undefined ? this.#graph.get(term.value) : undefined;
    return (inner?.get(`${SKOS_XL}literalForm`) ?? inner?.get(`${RDF}value`))?.[0] ?? term;
  }
}

/** A concept that names no scheme is in those of the concept above it, or else in the only one, or else under "". */
function conceptsByScheme(graph: Graph): Map<string, string[]> {
  const objects = (subject: string, predicate: string): string[] =>
    graph
      .get(subject)
      ?.get(predicate)
      ?.map(({ value }) => value) ?? [];
  const ofType = (type: string): string[] =>
    [...graph.keys()].filter((iri) => objects(iri, `${RDF}type`).includes(SKOS + type));
  const declared = ofType("ConceptScheme");
  const homes = new Map<string, string[]>();
  const below = new Map<string, string[]>();
  const note = (map: Map<string, string[]>, key: string, value: string) =>
    map.get(key)?.push(value) ?? map.set(key, [value]);
  for (const iri of graph.keys()) {
    for (const scheme of MEMBERSHIP.flatMap((predicate) => objects(iri, predicate))) note(homes, iri, scheme);
    for (const top of objects(iri, `${SKOS}hasTopConcept`)) note(homes, top, iri);
    for (const parent of objects(iri, `${SKOS}broader`)) note(below, parent, iri);
    for (const child of objects(iri, `${SKOS}narrower`)) note(below, iri, child);
  }
  // A map's iterator also visits the entries that are added on the way.
  for (const [iri, schemes] of homes)
    for (const child of below.get(iri) ?? []) if (!homes.has(child)) homes.set(child, schemes);
  const typed = new Set(ofType("Concept"));
  const others = new Set([...declared, ...ofType("Collection"), ...ofType("OrderedCollection")]);
  const result = new Map<string, string[]>();
  for (const iri of graph.keys()) {
    if (!typed.has(iri) && (others.has(iri) || !homes.has(iri))) continue;
    for (const scheme of new Set(homes.get(iri) ?? (declared.length === 1 ? declared : [""])))
      note(result, scheme, iri);
  }
  return result;
}
