import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { root, tempFolder } from "../../support/index.js";
import { metadataHost } from "../../support/metadata.js";

const shared = metadataHost();
const { api, catalogue, sourceOf } = shared;

async function declare(...types) {
  const start = ({ services }) => types.map((type) => services.register("items.type", type));
  return run({ name: "test.types", version: "1.0.0", activator: { start } });
}

async function run(source) {
  const bundle = await shared.host.install(source);
  onTestFinished(() => (bundle.state === "UNINSTALLED" ? undefined : bundle.uninstall()));
  await bundle.start();
  shared.warnings.length = 0;
  return bundle;
}

describe("the catalogue", () => {
  test("has the shipped types, and knows who brought them", async () => {
    const { types } = await catalogue();
    expect(types.map(({ name }) => name).join(" ")).toBe(
      "ConceptualDomain DataElement DataElementConcept DataType Indicator Measure ObjectClass Property UnitOfMeasure ValueDomain",
    );
    expect(types.find(({ name }) => name === "Indicator").bundle.name).toBe("bundlehost.indicators");
    expect(types.find(({ unmanaged }) => unmanaged).fields.map(({ name }) => name)).toEqual(["definition"]);
    expect(shared.warnings).toEqual([]);
  });

  test("follows a manifest's types as they come and go", async () => {
    const before = await catalogue();
    expect(await catalogue()).toBe(before);
    const bundle = await run(join(root, "examples/questions"));
    const during = await catalogue();
    expect(during.get("question")).toMatchObject({
      bundle: { name: "example.questions" },
      lineage: ["Question", "Concept"],
    });
    expect(during.get("Question").search).toEqual({
      own: ["definition", "questionText"],
      linked: { collectedDataElement: ["name", "definition"] },
    });
    expect(during.reverse("DataElement")).toContainEqual({
      name: "questions",
      label: "Questions",
      from: "Question",
      field: "collectedDataElement",
    });
    expect(during.fingerprint).not.toBe(before.fingerprint);
    await bundle.uninstall();
    expect((await catalogue()).fingerprint).toBe(before.fingerprint);
    expect(shared.warnings).toEqual([]);
  });

  test("gives a subtype all that its parent has, whichever is declared first", async () => {
    await declare(
      { name: "Regional", extends: "National" },
      { name: "National", extends: "DataElement", fields: { country: "text" } },
    );
    const types = await catalogue();
    expect(types.family("DataElement")).toEqual(["DataElement", "National", "Regional"]);
    expect(types.field("Regional", "valueDomain").owner).toBe("DataElement");
    expect(types.get("Regional")).toMatchObject({
      download: types.get("DataElement").download,
      reverse: types.get("DataElement").reverse,
    });
    expect([
      types.isA("Regional", "Concept"),
      types.isA("DataElement", "National"),
      types.isA("Measure", "Concept"),
    ]).toEqual([true, false, false]);
  });

  test.each([
    [{ name: "A", fields: { size: "huge" } }, false, "fields.size must be equal to one of the allowed values (text,"],
    [{ name: "B", feilds: {} }, false, "(feilds)"],
    [{ name: "C", fields: { workgroup: "text" } }, false, 'every item has a "workgroup" already'],
    [{ name: "C2", fields: { code: { max: 3 } } }, false, "text takes minLength and maxLength"],
    [{ name: "C3", fields: { size: { type: "integer", min: 2, max: 1 } } }, false, "no value fits size"],
    [{ name: "D", extends: "DataElemnt" }, false, 'did you mean "DataElement"?'],
    [{ name: "E", extends: "E" }, false, "is left out"],
    [{ name: "F", fields: { rows: { columns: { item: { to: "Concept" } } } } }, false, "(to)"],
    [{ name: "G", fields: { colour: "text" }, hidden: ["color"] }, true, 'did you mean "colour"?'],
    [{ name: "H", fields: { unit: { to: "Unit" } } }, true, '"Unit", which is not installed'],
    [
      { name: "I", fields: { unit: { to: "Measure" } }, download: ["unit.nothing"] },
      true,
      'Measure has no link "nothing"',
    ],
    [{ name: "Property" }, true, "bundlehost.iso11179 brings one of that name"],
  ])("says what is wrong with %j", async (type, isListed, words) => {
    await declare(type);
    expect(Boolean((await catalogue()).get(type.name))).toBe(isListed);
    expect(shared.warnings).toEqual([expect.stringContaining(words)]);
  });
});

test("a download takes the items that the type's paths reach, forwards and backwards", async () => {
  await declare({
    name: "Note",
    fields: { about: { to: "Concept", many: true, reverse: "notes" } },
    download: ["about", "about.notes"],
  });
  const source = await sourceOf(`
- { type: Note, name: first, about: [element] }
- { type: Note, name: second, about: [element, class] }
- { type: Note, name: unrelated, about: class }
- { type: DataElement, name: element, dataElementConcept: concept, valueDomain: domain }
- { type: DataElementConcept, name: concept, objectClass: class, property: property }
- { type: ValueDomain, name: domain }
- { type: ObjectClass, name: class }
- { type: Property, name: property }`);
  const { supportingItems } = await api();
  const supporting = async (name) =>
    (await supportingItems(source, await catalogue(), await source.find(name))).map((item) => item.name);
  expect(await supporting("Element")).toEqual(["concept", "domain", "class", "property"]);
  expect(await supporting("first")).toEqual(["element", "second"]);
});

test("the current status with an authority is the latest that has begun and not ended", async () => {
  const { currentStatuses } = await api();
  const statuses = [
    { authority: "a", state: "Retired", date: "2030-01-01" },
    { authority: "a", state: "Candidate", date: "2020-01-01" },
    { authority: "a", state: "Recorded", date: "2020-01-01" },
    { authority: "a", state: "Standard", date: "2021-01-01", until: "2021-12-31" },
  ];
  const on = (day) =>
    currentStatuses(statuses, day)
      .map(({ state }) => state)
      .join();
  expect(["2019-12-31", "2020-01-01", "2021-12-31", "2022-01-01", "2030-01-01"].map(on)).toEqual([
    "",
    "Recorded",
    "Standard",
    "Recorded",
    "Retired",
  ]);
});

test("a dropped-in importer reads its own kind of file", async () => {
  const importer = {
    label: "a list of names",
    accepts: ({ path }) => path.endsWith(".names"),
    read: ({ text }) => ({ items: text.split("\n").map((name) => ({ name })) }),
  };
  await run({
    name: "test.importer",
    version: "1.0.0",
    activator: { start: ({ services }) => services.register("items.importer", importer) },
  });
  const { items } = await shared.readFile(join(tempFolder({ "a.names": "not: [yaml\nat all" }), "a.names"));
  expect(items).toEqual([{ name: "not: [yaml" }, { name: "at all" }]);
});

test("rich text loses what runs or loads, and reads as plain text", async () => {
  const { sanitize, plainText } = await api();
  const html =
    '<p onclick="x()">A <b>b</b><script>x()</script><img src=x onerror=x()><a href="javascript:x()">c</a></div>';
  expect(sanitize(html)).toBe('<p>A <b>b</b><a rel="nofollow noreferrer">c</a></p>');
  expect(plainText("<p>Fish &amp; chips</p>\r\n<p>1 &lt; 2, caf&eacute;&#x21;</p>")).toBe("Fish & chips\n1 < 2, café!");
});

test.each(["if a<b and c>d", "x<y", "Dear <your name>, <date>", "age <5 or >65", "<ann@example.org>"])(
  "the brackets in %j stay text, also beside real tags",
  async (text) => {
    const { sanitize, plainText } = await api();
    const escaped = text.replaceAll("<", "&lt;").replaceAll(">", "&gt;");
    expect(sanitize(`<b>So:</b><br>${text}`)).toBe(`<b>So:</b><br />${escaped}`);
    expect(plainText(`<b>So:</b><br>${text}`)).toBe(`So:\n${text}`);
  },
);
