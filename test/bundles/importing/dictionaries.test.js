import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacksShared, shared as sharedFolder } from "../../support/index.js";
import { codesOf, importingHost, ofType, pairsOf, warningsOf } from "./support.js";

const { read, shared } = importingHost();
const idsOf = ({ items }) => items.map(({ id }) => id);
const target = ({ items }, item, link) => items.find(({ id }) => id === item.fields[link]);

describe("REDCap", () => {
  const FIELDS = `smokes,intake,radio,<b>Do you smoke?</b>,"1, Yes, daily | 0, No",,,[age] > 15
age,intake,text,Age,,integer,0
other_age,intake,yesno,Age`;
  const DOWNLOAD = `Variable / Field Name,Form Name,Field Type,Field Label,"Choices, Calculations, OR Slider Labels",Text Validation Type OR Show Slider Number,Text Validation Min,Branching Logic\n${FIELDS}`;
  const API = `field_name,form_name,field_type,field_label,select_choices_or_calculations,text_validation_type_or_show_slider_number,text_validation_min,branching_logic\n${FIELDS}`;

  test.each([
    ["a download", DOWNLOAD],
    ["the API", API],
  ])("gives an element for each field of %s", async (_, text) => {
    const content = await read("study.csv", text);
    const [smokes, age, other] = ofType(content, "DataElement");
    expect(smokes).toMatchObject({ name: "Do you smoke?", fields: { origin_id: "smokes" } });
    expect(smokes.fields.comments).toContain("[age] &gt; 15");
    expect(pairsOf(target(content, smokes, "valueDomain"))).toEqual([
      ["1", "Yes, daily"],
      ["0", "No"],
    ]);
    const years = target(content, age, "valueDomain");
    expect([years.fields.description, target(content, years, "data_type").name]).toEqual(["Minimum: 0", "Integer"]);
    expect(pairsOf(target(content, other, "valueDomain"))).toEqual([
      ["1", "Yes"],
      ["0", "No"],
    ]);
    expect(content.warnings).toEqual([]);
  });

  test("knows a field by its project and variable, not by its label or the day of the download", async () => {
    const first = await read("Study_DataDictionary_2024-01-31.csv", DOWNLOAD);
    expect(idsOf(await read("Study_DataDictionary_2024-06-01 (1).csv", DOWNLOAD.replace("smoke?", "vape?")))).toEqual(
      idsOf(first),
    );
    expect(idsOf(first)).not.toContain(ofType(await read("Trial.csv", DOWNLOAD), "DataElement")[0].id);
    await expect(read("a.csv", `${DOWNLOAD}\nage,intake,text`)).rejects.toThrow(
      "a.csv:5  the field age is already on line 3",
    );
  });
});

describe("Frictionless", () => {
  const size = { name: "size", title: "Size", constraints: { enum: ["S", "L"], maxLength: 1, required: true } };
  const sex = {
    name: "sex",
    type: "integer",
    categories: [{ value: 0, label: "Female" }],
    constraints: { minimum: 0 },
  };
  const schema = { fields: [size, sex], missingValues: ["", "NA"] };

  test.each([
    ["schema", schema],
    ["resource", { name: "people", schema }],
    ["package", { name: "survey", resources: [{ name: "people", schema }] }],
  ])("gives an element for each field of a %s", async (_, data) => {
    const content = await read("a.json", data);
    expect(ofType(content, "DataElement").map(({ name }) => name)).toEqual(["Size", "sex"]);
    expect(codesOf(content)).toEqual([
      ["S", undefined],
      ["L", undefined],
      ["0", "Female"],
    ]);
    expect(ofType(content, "ValueDomain").map(({ fields }) => fields)).toMatchObject([
      { maximum_length: 1, supplementary_values: [{ value: "NA", meaning: "Missing" }] },
      { description: "Minimum: 0" },
    ]);
  });

  test("keeps the fields of two tables apart, and follows no path", async () => {
    const resources = [
      { name: "a", schema },
      { name: "b", schema },
      { name: "c", schema: "schema.json" },
    ];
    const content = await read("a.json", { name: "survey", resources });
    expect(ofType(content, "DataElement")).toHaveLength(4);
    expect(warningsOf(content)).toContain('"c" has no schema in this file');
  });
});

describe("FHIR", () => {
  const url = "https://example.org/colours";
  const concept = [
    { code: "r", display: "Red", definition: "Of blood", concept: [{ code: "1.10", display: "Ruby" }] },
    { code: "b", display: "Blue" },
  ];
  const system = { resourceType: "CodeSystem", url, title: "Colours", concept };
  const valueSet = (more) => ({ resourceType: "ValueSet", name: "Some", ...more });
  const bundle = (...resources) => ({ resourceType: "Bundle", entry: resources.map((resource) => ({ resource })) });

  test("reads a code system alike from JSON and XML", async () => {
    const xml = `<CodeSystem xmlns="http://hl7.org/fhir"><url value="${url}"/><title value="Colours"/>
      <concept><code value="r"/><display value="Red"/><definition value="Of blood"/>
        <concept><code value="1.10"/><display value="Ruby"/></concept></concept>
      <concept><code value="b"/><display value="Blue"/></concept></CodeSystem>`;
    const content = await read("a.json", system);
    expect(codesOf(content)).toEqual([
      ["r", "Red"],
      ["1.10", "Ruby"],
      ["b", "Blue"],
    ]);
    expect(ofType(content, "ConceptualDomain")[0].fields.value_meanings[0]).toEqual({
      name: "Red",
      definition: "Of blood",
    });
    expect(warningsOf(content)).toContain("nesting");
    expect((await read("b.xml", xml)).items).toEqual(content.items);
  });

  test("reads all of a file that is parsed in pieces", async () => {
    const many = Array.from({ length: 20_000 }, (_, at) => ({
      code: `c${at}`,
      display: `The colour with the number ${at}`,
    }));
    expect(codesOf(await read("a.json", { ...system, concept: many }))).toHaveLength(20_000);
  });

  const filter = [{ property: "concept", op: "is-a", value: "r" }];
  test.each([
    ["a list", { compose: { include: [{ system: url, concept: [{ code: "b" }] }] } }, ["b Blue"], true],
    [
      "exclusions",
      { compose: { include: [{ system: url }], exclude: [{ system: url, concept: [{ code: "r" }] }] } },
      ["1.10 Ruby", "b Blue"],
      true,
    ],
    [
      "an expansion",
      { expansion: { contains: [{ code: "g", abstract: true, contains: [{ code: "x", display: "X" }] }] } },
      ["x X"],
      true,
    ],
    ["a page of an expansion", { expansion: { total: 2, contains: [{ code: "x", display: "X" }] } }, ["x X"], false],
    ["a filter", { compose: { include: [{ system: url, filter }] } }, [], false],
    [
      "exclusions by a filter",
      { compose: { include: [{ system: url }], exclude: [{ system: url, filter }] } },
      [],
      false,
    ],
  ])("lists the codes that a value set with %s surely has", async (_, more, codes, isWhole) => {
    const content = await read("a.json", bundle(valueSet(more), system));
    expect(pairsOf(ofType(content, "ValueDomain")[0]).map((pair) => pair.join(" "))).toEqual(codes);
    expect(warningsOf(content).includes("does not list all")).toBe(!isWhole);
  });

  test("names a resource of another type", async () => {
    await expect(read("a.json", { resourceType: "Patient" })).rejects.toThrow("has Patient, but no CodeSystem");
  });
});

describe("caDSR", () => {
  const part = (publicId, preferredName, more) => ({ publicId, version: "1", preferredName, ...more });
  const values = [
    { value: "1", beginDate: "2020-01-31", ValueMeaning: part("5", "Low", { preferredDefinition: "Under 3" }) },
  ];
  const element = (id, name) =>
    part(id, name, {
      context: "Trials",
      DataElementConcept: part("2", "Pain level", { ObjectClass: part("3", "Pain") }),
      ValueDomain: part("4", "Level", { maxLength: "1", PermissibleValues: values }),
    });

  test("gives shared parts once", async () => {
    const content = await read("a.json", { DataElements: [element("1", "Pain"), element("9", "Pain")] });
    expect(
      content.items
        .map(({ type }) => type)
        .sort()
        .join(),
    ).toBe("DataElement,DataElement,DataElementConcept,ObjectClass,ValueDomain");
    const [first] = ofType(content, "DataElement");
    expect(first.fields).toMatchObject({ origin_id: "1", comments: expect.stringContaining("Context: Trials") });
    expect(target(content, first, "valueDomain").fields).toMatchObject({
      maximum_length: 1,
      description: "1: Under 3",
      permissible_values: [{ value: "1", meaning: "Low", start_date: "2020-01-31" }],
    });
  });

  test("gives an element of the XML export the id that it has from the API", async () => {
    const xml = `<DataElementsList><DataElement num="1"><PUBLICID>1</PUBLICID><VERSION>1.0</VERSION>
      <LONGNAME>Pain</LONGNAME><PREFERREDNAME>PN</PREFERREDNAME><VALUEDOMAIN><PublicId>4</PublicId><PermissibleValues>
      <PermissibleValues_ITEM><VALIDVALUE>1</VALIDVALUE><VALUEMEANING>Low</VALUEMEANING></PermissibleValues_ITEM>
      </PermissibleValues></VALUEDOMAIN></DataElement></DataElementsList>`;
    const content = await read("a.xml", xml);
    const [{ id }] = ofType(await read("a.json", { DataElement: element("1", "Pain") }), "DataElement");
    expect(ofType(content, "DataElement")).toMatchObject([{ id, name: "Pain" }]);
    expect(codesOf(content)).toEqual([["1", "Low"]]);
  });
});

describe("SKOS", () => {
  const SKOS = "http://www.w3.org/2004/02/skos/core#";
  const TURTLE = `@prefix s: <${SKOS}> . @prefix : <https://example.org/> .
    :colours a s:ConceptScheme ; s:prefLabel "Colours" ; s:hasTopConcept :red .
    :red a s:Concept ; s:prefLabel "Rot"@de, "Red"@en ; s:notation "01" .
    :ruby a s:Concept ; s:prefLabel "Ruby" ; s:broader :red .`;

  test("reads a scheme alike from Turtle and RDF/XML", async () => {
    const xml = `<!DOCTYPE r:RDF [<!ENTITY ex "https://example.org/">]>
      <r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="${SKOS}" xml:base="https://example.org/">
      <ConceptScheme r:about="&ex;colours"><prefLabel>Colours</prefLabel><hasTopConcept>
        <Concept r:about="red" xml:lang="de"><prefLabel>Rot</prefLabel><prefLabel xml:lang="en">Red</prefLabel><notation>01</notation></Concept>
      </hasTopConcept></ConceptScheme>
      <Concept r:about="ruby"><prefLabel>Ruby</prefLabel><broader r:resource="red"/></Concept></r:RDF>`;
    const content = await read("a.ttl", TURTLE);
    expect(codesOf(content)).toEqual([
      ["01", "Red"],
      ["ruby", "Ruby"],
    ]);
    expect(warningsOf(content)).toContain("a concept's further prefLabel (1), a concept's broader (1)");
    expect((await read("b.rdf", xml)).items).toEqual(content.items);
  });

  test("gives each scheme its own concepts", async () => {
    const { items } = await read("a.ttl", `${TURTLE} :sizes a s:ConceptScheme . :small s:inScheme :sizes .`);
    expect(items.map((item) => [item.name, pairsOf(item).length])).toEqual([
      ["Colours", 2],
      ["sizes", 1],
    ]);
  });

  test("says what is wrong with a file, and where", async () => {
    await expect(read("a.ttl", `${TURTLE}\n:a no:b :c .`)).rejects.toThrow(/a\.ttl:5 .*Turtle.*prefix "no:"/s);
    await expect(read("a.ttl", "<a:a> <a:b> <a:c> .")).rejects.toThrow("no SKOS concepts");
    const external = '<!DOCTYPE RDF [<!ENTITY x SYSTEM "other.txt">]>\n<RDF>&x;</RDF>';
    await expect(read("a.rdf", external)).rejects.toThrow(/a\.rdf:2 .*undefined entity/);
  });
});

test.skipIf(lacksShared()).each([
  ["UNSD-en.csv", 0, 249],
  ["redcap-case-01-data-dictionary.csv", 30, 19],
  ["frictionless-country-datapackage.yml", 56, 0],
  ["fhir-hpo.json", 0, 22],
  ["cadsr-cde-2179609.json", 1, 6],
  ["skos-registryroles.ttl", 0, 10],
])("the real file %s has %i data elements and %i codes", async (name, elements, codes) => {
  const content = await shared.readFile(join(sharedFolder, "real/dictionaries", name));
  expect([ofType(content, "DataElement").length, codesOf(content).length]).toEqual([elements, codes]);
});
