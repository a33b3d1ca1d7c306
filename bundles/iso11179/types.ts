import type { ItemType } from "bundlehost.items";

const VALIDITY = { start_date: "date", end_date: "date" } as const;
const VALUE_COLUMNS = { value: "text", meaning: "text", ...VALIDITY } as const;

export const TYPES: readonly ItemType[] = [
  {
    name: "ObjectClass",
    description: "A kind of thing about which data is collected, such as a person, a household or a hospital stay.",
  },
  {
    name: "Property",
    description: "A characteristic that the members of an object class share, such as age or colour.",
  },
  {
    name: "DataType",
    description: "A set of values and the operations that make sense on them, such as number, date or text.",
  },
  {
    name: "Measure",
    description: "A quantity that units measure, such as length or time.",
    unmanaged: true,
  },
  {
    name: "UnitOfMeasure",
    plural: "Units of measure",
    description: "The unit in which values are given, such as the centimetre or the year.",
    fields: {
      measure: { to: "Measure", reverse: "unitsOfMeasure", help: "The quantity that it measures." },
      symbol: { help: "Its abbreviation, such as cm." },
    },
  },
  {
    name: "ConceptualDomain",
    description: "The meanings that a value can have, whichever codes stand for them.",
    fields: {
      description: { type: "longText", help: "The meanings in words, where they are too many to list." },
      value_meanings: {
        help: "The meanings, one to a row.",
        columns: { name: "text", definition: "text", ...VALIDITY },
      },
    },
  },
  {
    name: "ValueDomain",
    description: "The values that a data element may take: a list of codes, or a type, format and unit.",
    fields: {
      data_type: { to: "DataType", reverse: "valueDomains", help: "The kind of value." },
      format: { help: "The layout of a value, such as N[NN] for one to three digits." },
      maximum_length: { type: "integer", min: 0, help: "The most characters that a value may have." },
      unit_of_measure: { to: "UnitOfMeasure", reverse: "valueDomains", help: "The unit of its values." },
      conceptual_domain: { to: "ConceptualDomain", reverse: "valueDomains", help: "The meanings that it encodes." },
      description: { type: "longText", help: "The values in words, where they are too many to list." },
      permissible_values: { columns: VALUE_COLUMNS, help: "The codes that carry a real answer." },
      supplementary_values: { columns: VALUE_COLUMNS, help: 'Further codes, such as one for "not stated".' },
    },
    fieldsets: {
      Representation: ["data_type", "format", "maximum_length", "unit_of_measure", "conceptual_domain", "description"],
      Values: ["permissible_values", "supplementary_values"],
    },
  },
  {
    name: "DataElementConcept",
    description: "One property of one object class, such as a person's age, with nothing said of how it is recorded.",
    fields: {
      objectClass: { to: "ObjectClass", reverse: "dataElementConcepts", help: "The thing that it is about." },
      property: { to: "Property", reverse: "dataElementConcepts", help: "What it says about that thing." },
      conceptualDomain: {
        to: "ConceptualDomain",
        reverse: "dataElementConcepts",
        help: "The meanings that it can have.",
      },
    },
    fieldsets: { Components: ["objectClass", "property", "conceptualDomain"] },
    suggestName: { fields: ["objectClass", "property"], separator: "—" },
    search: ["objectClass.name", "property.name"],
    download: ["objectClass", "property"],
  },
  {
    name: "DataElement",
    description: "A unit of data, such as a column of a table: a concept, and the values in which it is recorded.",
    fields: {
      dataElementConcept: { to: "DataElementConcept", reverse: "dataElements", help: "What it means." },
      valueDomain: { to: "ValueDomain", reverse: "dataElements", help: "How it is recorded." },
    },
    fieldsets: { Components: ["dataElementConcept", "valueDomain"] },
    suggestName: { fields: ["dataElementConcept", "valueDomain"], separator: ", " },
    search: ["dataElementConcept.name", "valueDomain.name"],
    download: ["dataElementConcept", "valueDomain", "dataElementConcept.objectClass", "dataElementConcept.property"],
  },
];
