import { BundleError } from "bundlehost";
import {
  type Code,
  Drafts,
  factList,
  isXml,
  listOf,
  parseXml,
  recordOf,
  recordsOf,
  richText,
  stemOf,
  textOf,
  wholeData,
  xmlData,
} from "bundlehost.importing";
import type { Catalogue, Content, Fields, ImportFile, Value } from "bundlehost.items";

interface Concept extends Code {
  readonly system?: string;
}

const ABOUT = ["status", "date", "publisher", "purpose", "copyright", "identifier"];

/** A value domain for each CodeSystem and ValueSet, be it the whole file or in a Bundle. */
export async function readResources(file: ImportFile, catalogue: Catalogue): Promise<Content> {
  const root = isXml(file) ? await parseXml(file) : undefined;
  const all = resourcesIn(root ? { [root.name]: xmlData(root) } : wholeData(file));
  const wanted = all.filter(({ resourceType }) => resourceType === "CodeSystem" || resourceType === "ValueSet");
  if (wanted.length === 0) {
    const found = [...new Set(all.map(({ resourceType }) => textOf(resourceType)))].join(", ") || "no resource";
    throw new BundleError("ITEMS_UNKNOWN_FORMAT", `this FHIR file has ${found}, but no CodeSystem or ValueSet`, {
      location: { file: file.path },
      fix: "import the code systems and value sets that it refers to",
    });
  }
  const reader = new Reader(file.path, wanted);
  for (const other of all)
    if (!wanted.includes(other)) reader.drafts.leaveOut(`${textOf(other.resourceType)} resources`);
  for (const resource of wanted) reader.add(resource);
  return reader.drafts.content(catalogue);
}

function resourcesIn(value: Value | undefined): Fields[] {
  const given = recordOf(value);
  // In XML, a resource is an element that has its type for a name.
  const [name, content] = Object.entries(given)[0] ?? [];
  if (name === undefined) return [];
  const resource = "resourceType" in given ? given : { ...recordOf(content), resourceType: name };
  if (resource.resourceType === "Bundle")
    return recordsOf(resource.entry).flatMap((entry) => resourcesIn(entry.resource));
  return [resource, ...listOf(resource.contained).flatMap(resourcesIn)];
}

class Reader {
  readonly drafts: Drafts;
  readonly #path: string;
  /** The codes of each code system that the file has in full, by its URL. */
  readonly #systems = new Map<string | undefined, Map<string | undefined, Concept>>();
  readonly #concepts = new Map<Fields, Concept[]>();
  readonly #keys = new Set<string>();
  readonly #place = () => ({ file: this.#path });

  constructor(path: string, resources: readonly Fields[]) {
    this.#path = path;
    this.drafts = new Drafts(path);
    for (const system of resources.filter(({ resourceType }) => resourceType === "CodeSystem")) {
      const concepts = this.#flatten(system.concept, textOf(system.url));
      this.#concepts.set(system, concepts);
      if (isComplete(system)) this.#systems.set(textOf(system.url), new Map(concepts.map((one) => [one.value, one])));
    }
  }

  add(resource: Fields): void {
    const { drafts } = this;
    const url = textOf(resource.url);
    const name = textOf(resource.title) ?? textOf(resource.name) ?? textOf(resource.id) ?? url ?? stemOf(this.#path);
    const identity = `fhir ${resource.resourceType} ${url ?? name}`;
    const key = this.#keys.has(identity) ? `${identity} ${textOf(resource.version)}` : identity;
    this.#keys.add(identity);
    const own = this.#concepts.get(resource);
    const { codes, rules, isWhole } = own
      ? { codes: own, rules: [], isWhole: isComplete(resource) }
      : this.#valueSet(resource);
    if (!isWhole) {
      const fix = own ? "import a complete edition, if there is one" : "import its expansion ($expand) to get them all";
      drafts.warn(this.#place, `this file does not list all the codes of "${name}"`, fix, "partial");
    }
    const domain = {
      type: "ValueDomain",
      name,
      definition: richText(textOf(resource.description)),
      version: textOf(resource.version),
      origin_URI: url,
      origin_id: textOf(resource.id),
      comments: factList(ABOUT.map((label) => [label, resource[label]])),
      // Empty rather than absent, so that a rule which a later edition drops is cleared.
      description: [...rules, ...(isWhole ? [] : ["Not all of its codes are listed."])].join("\n"),
      conceptual_domain: drafts.meanings(key, name, codes, this.#place),
      permissible_values: drafts.rows(codes.map(({ system: _, ...code }) => code)),
    };
    drafts.addOnce(key, domain, this.#place);
  }

  #valueSet({ compose, expansion }: Fields): { codes: Concept[]; rules: string[]; isWhole: boolean } {
    const includes = recordsOf(recordOf(compose).include);
    const excludes = recordsOf(recordOf(compose).exclude);
    const rules = [
      ...includes.map((part) => `Includes ${inWords(part)}.`),
      ...excludes.map((part) => `Excludes ${inWords(part)}.`),
    ];
    const { contains, total } = recordOf(expansion);
    if (contains !== undefined) {
      const codes = distinct(this.#flatten(contains, undefined));
      return { codes, rules, isWhole: !(Number(total) > codes.length) };
    }
    const included = includes.map((part) => this.#codesOf(part));
    const excluded = excludes.map((part) => this.#codesOf(part));
    // A code that a rule may exclude must not be listed as permitted.
    const unsure = new Set(excludes.filter((_, index) => !excluded[index]).map(({ system }) => textOf(system)));
    const barred = new Set(excluded.flatMap((codes) => codes ?? []).map(identify));
    const codes = distinct(included.flatMap((some) => some ?? [])).filter(
      (code) => !barred.has(identify(code)) && !unsure.has(code.system) && !unsure.has(undefined),
    );
    return { codes, rules, isWhole: includes.length > 0 && included.every(Boolean) && unsure.size === 0 };
  }

  /** Nothing, if it takes a terminology server to tell. */
  #codesOf({ system, concept, filter, valueSet }: Fields): Concept[] | undefined {
    if (filter !== undefined || valueSet !== undefined) return undefined;
    const known = this.#systems.get(textOf(system));
    if (concept === undefined) return known && [...known.values()].map(({ definition: _, ...code }) => code);
    return this.#flatten(concept, textOf(system)).map((code) => ({
      ...code,
      meaning: code.meaning ?? known?.get(code.value)?.meaning,
    }));
  }

  #flatten(list: Value | undefined, system: string | undefined): Concept[] {
    return recordsOf(list).flatMap((entry) => {
      const { code, display, definition, concept, contains, property, system: own, abstract, ...others } = entry;
      for (const key of Object.keys(others)) this.drafts.leaveOut(`a code's ${key}`);
      for (const one of recordsOf(property)) this.drafts.leaveOut(`a code's property "${textOf(one.code)}"`);
      const children = this.#flatten(concept ?? contains, system);
      if (children.length > 0) this.drafts.leaveOut("the nesting of codes under a code");
      const value = textOf(code);
      if (value !== undefined && textOf(abstract) !== "true") {
        return [
          { value, meaning: textOf(display), definition: textOf(definition), system: textOf(own) ?? system },
          ...children,
        ];
      }
      this.drafts.leaveOut("an entry that is abstract or has no code");
      return children;
    });
  }
}

const isComplete = ({ content = "complete" }: Fields): boolean => content === "complete";
const identify = ({ system, value }: Concept): string => `${system} ${value}`;
const distinct = (codes: readonly Concept[]): Concept[] => [
  ...new Map(codes.map((code) => [identify(code), code])).values(),
];

function inWords({ system, version, concept, filter, valueSet }: Fields): string {
  const codes = recordsOf(concept).map(({ code }) => textOf(code));
  const conditions = recordsOf(filter).map(({ property, op, value }) => [property, op, value].map(textOf).join(" "));
  return [
    codes.length > 0 ? `the codes ${codes.join(", ")}` : "all codes",
    system && `of ${textOf(system)}`,
    version && `(version ${textOf(version)})`,
    conditions.length > 0 && `where ${conditions.join(" and ")}`,
    valueSet && `in the value set ${listOf(valueSet).map(textOf).join(" and ")}`,
  ]
    .filter(Boolean)
    .join(" ");
}
