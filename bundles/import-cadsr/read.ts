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
  textOf,
  wholeData,
  xmlData,
} from "bundlehost.importing";
import {
  type Catalogue,
  type Content,
  type Fields,
  type ImportFile,
  isEmpty,
  labelFor,
  type Value,
} from "bundlehost.items";

/** Who changed a record in caDSR's own database, and when. */
const BOOKKEEPING = /^(id|created(by)?|modifiedby|date(created|modified)|deletedindicator|latestversionindicator)$/i;

const TIME_OF_DAY = /[T ]\d\d?:.*/;

/** A record of caDSR. The API and the XML export spell keys in different cases. */
class Part {
  readonly #entries = new Map<string, readonly [key: string, value: Value]>();

  constructor(value: Value | undefined) {
    for (const entry of Object.entries(recordOf(value))) this.#entries.set(entry[0].toLowerCase(), entry);
  }

  /** The first of these keys that has a value. */
  take(...keys: string[]): Value | undefined {
    const key = keys.map((one) => one.toLowerCase()).find((one) => !isEmpty(this.#entries.get(one)?.[1])) ?? "";
    const value = this.#entries.get(key)?.[1];
    this.#entries.delete(key);
    return value;
  }

  text(...keys: string[]): string | undefined {
    return textOf(this.take(...keys));
  }

  rest(): (readonly [key: string, value: Value])[] {
    return [...this.#entries.values()]
      .filter(([key, value]) => !BOOKKEEPING.test(key) && !isEmpty(value))
      .sort(([a], [b]) => a.localeCompare(b, "en"));
  }
}

/** Each data element with its parts. Parts that several share, by public id and version, become one item. */
export async function readElements(file: ImportFile, catalogue: Catalogue): Promise<Content> {
  const data = isXml(file) ? xmlData(await parseXml(file)) : wholeData(file);
  const reader = new Reader(file);
  const { DataElement, DataElements } = recordOf(data);
  for (const [index, entry] of listOf(DataElement ?? DataElements ?? data).entries()) {
    if (reader.element(recordOf(entry).DataElement ?? entry) !== undefined) continue;
    const details = { location: { file: file.path }, fix: "export it from caDSR again" };
    throw new BundleError("ITEMS_INVALID", `data element ${index + 1} has neither a public id nor a name`, details);
  }
  return reader.drafts.content(catalogue);
}

type Details = Readonly<Record<string, Value | undefined>>;

class Reader {
  readonly drafts: Drafts;
  readonly #nameKeys: string[];
  readonly #place: () => { file: string };

  constructor(file: ImportFile) {
    this.drafts = new Drafts(file.path);
    // The API has the name for people in preferredName and an abbreviation in longName; the XML has them reversed.
    this.#nameKeys = isXml(file) ? ["longName", "preferredName"] : ["preferredName", "longName"];
    this.#place = () => ({ file: file.path });
  }

  element(value: Value): string | undefined {
    return this.#add("DataElement", value, (element) => ({
      dataElementConcept: this.#add("DataElementConcept", element.take("DataElementConcept"), (concept) => ({
        objectClass: this.#add("ObjectClass", concept.take("ObjectClass")),
        property: this.#add("Property", concept.take("Property")),
        conceptualDomain: this.#add("ConceptualDomain", concept.take("ConceptualDomain")),
      })),
      valueDomain: this.#add("ValueDomain", element.take("ValueDomain"), (domain) => this.#domain(domain)),
      references: factList(
        itemsOf(element.take("ReferenceDocuments", "ReferenceDocumentsList")).map((document) => ["Document", document]),
      ),
    }));
  }

  #domain(domain: Part): Details {
    const { drafts } = this;
    const unit = domain.text("unitOfMeasure");
    const dataType = domain.text("dataType");
    const codes = itemsOf(domain.take("PermissibleValues")).map((value) => this.#code(new Part(value)));
    // caDSR's conceptual domains are shared by many lists, so the definitions of these codes stay with their list.
    const defined = codes.filter(({ definition, meaning }) => definition && definition !== meaning);
    return {
      data_type: drafts.dataType(dataType && labelFor(dataType.toLowerCase()), this.#place),
      format: domain.text("format", "displayFormat"),
      maximum_length: domain.text("maxLength", "maximumLength"),
      unit_of_measure: unit && drafts.addOnce(`cadsr ${unit}`, { type: "UnitOfMeasure", name: unit }, this.#place),
      conceptual_domain: this.#add("ConceptualDomain", domain.take("ConceptualDomain", "ValueDomainConceptualDomain")),
      description: defined.map(({ value, definition }) => `${value}: ${definition}`).join("\n") || undefined,
      permissible_values: drafts.rows(codes),
    };
  }

  #code(row: Part): Code {
    const given = row.take("ValueMeaning");
    const meaning = new Part(given);
    const code = {
      value: row.text("value", "validValue"),
      meaning: textOf(given) ?? meaning.text(...this.#nameKeys) ?? row.text("valueDescription"),
      definition: meaning.text("preferredDefinition", "definition") ?? row.text("meaningDescription"),
      start_date: row.text("beginDate", "pvBeginDate")?.replace(TIME_OF_DAY, ""),
      end_date: row.text("endDate", "pvEndDate")?.replace(TIME_OF_DAY, ""),
    };
    for (const [key, value] of row.rest()) if (textOf(value) !== code.meaning) this.drafts.leaveOut(`a code's ${key}`);
    if (meaning.rest().length > 0) this.drafts.leaveOut("the identifiers and concepts of a value meaning");
    return code;
  }

  /** What `details` does not take of the record goes into the item's comments. */
  #add(type: string, value: Value | undefined, details?: (part: Part) => Details): string | undefined {
    const part = new Part(value);
    const publicId = part.text("publicId");
    const name = part.text(...this.#nameKeys) ?? publicId;
    if (name === undefined) {
      if (part.rest().length > 0) this.drafts.leaveOut(`a ${type} without a name or a public id`);
      return undefined;
    }
    const version = part.text("version");
    const draft = {
      type,
      name,
      version,
      origin_id: publicId,
      definition: richText(part.text("preferredDefinition", "definition")),
      origin: richText(part.text("origin")),
      ...details?.(part),
      comments: factList(part.rest().map(([key, fact]) => [labelFor(key), withoutBookkeeping(fact)])),
    };
    return this.drafts.addOnce(`cadsr ${publicId ?? name} ${Number(version) || version}`, draft, this.#place);
  }
}

/** The XML wraps each entry of a list in an element whose name ends in _ITEM. */
function itemsOf(list: Value | undefined): Fields[] {
  const wrapped = Object.entries(recordOf(list)).find(([key]) => key.endsWith("_ITEM"));
  return recordsOf(wrapped ? wrapped[1] : list);
}

function withoutBookkeeping(value: Value): Value {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(withoutBookkeeping);
  return Object.fromEntries(new Part(value).rest().map(([key, inner]) => [key, withoutBookkeeping(inner)]));
}
