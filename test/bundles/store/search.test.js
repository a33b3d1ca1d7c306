import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ENGINES, ids, newRegistry, PEOPLE, PUBLIC, refusal, sharedRegistry, status } from "../../support/store.js";

const LocalElement = { name: "LocalElement", extends: "DataElement", fields: { country: "text" } };
const property = (id, name, more) => ({ id, type: "Property", name, ...PUBLIC, ...more });

const ITEMS = [
  property("exact", "Person"),
  property("in-name", "Person height"),
  property("prefix", "Personality"),
  property("in-text", "Weight", { definition: "<p>Of a <b>person</b>&nbsp;in kilograms</p>" }),
  { id: "linked", type: "DataElementConcept", name: "Stature", property: "in-name", ...PUBLIC },
  property("accents", "Café Größe", { definition: "ΟΔΟΣ Москва 年齢区分 categories boxes" }),
  { id: "element", type: "DataElement", name: "Colour A", workgroup: "team", statuses: [status("Recorded")] },
  {
    id: "local",
    type: "LocalElement",
    name: "colour b",
    country: "Peru",
    statuses: [status("Standard", { authority: "council" })],
  },
  {
    id: "old",
    type: "DataElement",
    name: "Colour C",
    statuses: [status("Standard"), status("Retired", { date: "2022-01-01" })],
  },
  { id: "measure", type: "Measure", name: "Colour D" },
  {
    id: "domain",
    type: "ValueDomain",
    name: "Codes",
    permissible_values: [{ value: "X9", meaning: "Magenta" }],
    ...PUBLIC,
  },
  ...Array.from({ length: 250 }, (_, n) => property(`many-${n}`, `Many ${String(n).padStart(3, "0")}`)),
];

describe.each(ENGINES)("search on %s", (engine) => {
  const registry = sharedRegistry(engine, { ...PEOPLE, items: ITEMS }, { types: [LocalElement] });
  const find = async (query) => ids(await (await registry.as("viewer")).search(query));

  test("the whole name comes first, then words of it, their starts, the text, and linked text", async () => {
    expect(await find({ text: "person" })).toEqual(["exact", "in-name", "prefix", "in-text", "linked"]);
  });

  test.each([
    ["HEIGHT per", ["in-name"]],
    ["weight kilogram", ["in-text"]],
    ["stature height", ["linked"]],
    ["cafe grosse", ["accents"]],
    ["cafe\u0301", ["accents"]],
    ["οδός МОСКВА", ["accents"]],
    ["年齢", ["accents"]],
    ["category box", ["accents"]],
    ["x9 magenta", ["domain"]],
    ["peru", ["local"]],
    ["nbsp", []],
    ["person magenta", []],
    ['"weight" OR (x9*) NOT', []],
    ["'; -- % _ \\ \0 & | !", []],
  ])("%j", async (text, expected) => {
    expect(await find({ text })).toEqual(expected);
  });

  test.each([
    [{ type: "DataElement" }, ["element", "local", "old"]],
    [{ type: "data element", state: "Standard" }, ["local"]],
    [{ type: "LocalElement" }, ["local"]],
    [{ type: "Measure" }, ["measure"]],
    [{ type: "Nothing" }, []],
    [{ state: "Retired" }, ["old"]],
    [{ authority: "council" }, ["local"]],
    [{ authority: "council", state: "Recorded" }, []],
    [{ workgroup: "team" }, ["element"]],
  ])("filter %j, with text and without", async (filter, expected) => {
    expect(await find(filter)).toEqual(expected);
    expect((await find({ ...filter, text: "colour" })).sort()).toEqual(expected);
  });

  test("Concept takes every managed type, and counts take subtypes", async () => {
    expect((await find({ type: "Concept", text: "colour" })).sort()).toEqual(["element", "local", "old"]);
    const counts = await (await registry.as(null)).countByType();
    expect([counts.get("DataElement"), counts.get("LocalElement"), counts.get("Indicator")]).toEqual([3, 1, 0]);
    await (await registry.as("admin")).create({ type: "Measure", name: "Another" });
    expect((await (await registry.as(null)).countByType()).get("Measure")).toBe(counts.get("Measure") + 1);
  });

  test("pages leave nothing out, and counting stops a hundred past the page", async () => {
    const view = await registry.as(null);
    const pages = await Promise.all([0, 100, 200].map((offset) => view.search({ text: "many", offset, limit: 100 })));
    expect(new Set(pages.flatMap(ids)).size).toBe(250);
    expect(pages.map(({ total, exact }) => [total, exact])).toEqual([
      [200, false],
      [250, true],
      [250, true],
    ]);
    expect(await view.count({ text: "many" })).toBe(250);
  });

  test.each([{ limit: 201 }, { offset: -1 }, { offset: 0.5 }, { state: "Fine" }, { text: "a ".repeat(21) }])(
    "%j is refused",
    async (query) => {
      expect(Object.keys((await refusal(find(query))).problems)).toEqual(Object.keys(query));
    },
  );

  test("many matches come in the order of names as few do, and without the hidden ones", async () => {
    const items = Array.from({ length: 600 }, (_, n) => ({
      id: `e${n}`,
      type: "DataElement",
      name: `${n % 2 ? "é" : "E"} ${1600 - n}`,
      valueDomain: n % 3 ? "domain" : undefined,
      ...(n === 598 ? {} : PUBLIC),
    }));
    const { as } = await newRegistry(engine, { ...PEOPLE, items: [...items, ITEMS.find(({ id }) => id === "domain")] });
    const first = async (query) => ids(await (await as(null)).search({ ...query, limit: 3 }));
    expect(await first({ type: "DataElement", state: "Standard" })).toEqual(["e599", "e597", "e596"]);
    expect(await first({ linksTo: { id: "domain", field: "valueDomain" } })).toEqual(["e599", "e596", "e595"]);
  });

  test("any text gives a page, and any name finds its item", async () => {
    const text = fc.string({
      unit: fc.oneof(fc.string({ unit: "binary", maxLength: 1 }), fc.constantFrom(..."ab \"'*\0\ud800")),
      maxLength: 12,
    });
    const names = fc.sample(text, { seed: 6, numRuns: 60 });
    const { as } = await newRegistry(engine, PEOPLE);
    const view = await as("author");
    for (const name of names) {
      const { item } = await view.create({ type: "Property", name: `q${name}z` });
      expect(item.name).toBe(`q${name}z`);
      expect(ids(await view.search({ text: item.name, limit: 200 }))).toContain(item.id);
      expect(await view.search({ text: name, type: name, workgroup: name })).toHaveProperty("total");
    }
  });

  test("an edit changes what the item, and those that index it, are found by", async () => {
    await (await registry.as("admin")).update("in-name", 1, { name: "Tallness" });
    expect([await find({ text: "height" }), await find({ text: "tallness" })]).toEqual([[], ["in-name", "linked"]]);
  });

  test("an item with more words than the index takes is still stored and found", async () => {
    const definition = Array.from({ length: 40_000 }, (_, n) => `averyveryverylongword${n}`).join(" ");
    const { item } = await (await registry.as("viewer")).create({
      type: "Property",
      name: "Huge",
      fields: { definition },
    });
    expect(await find({ text: "huge averyveryverylongword7" })).toEqual([item.id]);
  });
});
