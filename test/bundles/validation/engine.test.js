import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { metadataHost, oneCheck } from "../../support/metadata.js";

const shared = metadataHost();
const { validate, mistakes, sourceOf } = shared;

function register(name, service) {
  const registration = shared.host.services.register(name, service);
  onTestFinished(() => registration.unregister());
}

const ITEMS = `
authorities: [{ id: a, name: A }, { id: b, name: B }]
items:
  - { type: Measure, name: unmanaged }
  - { type: Property, name: draft }
  - type: Property
    name: stepped
    statuses: [{ authority: a, state: Standard, date: 2021-01-01 }, { authority: a, state: Recorded, date: 2020-01-01 }]
  - type: ObjectClass
    name: jumped
    statuses: [{ authority: a, state: Recorded, date: 2020-01-01 }, { authority: b, state: Standard, date: 2021-01-01 }]
  - type: Property
    name: lapsed
    statuses: [{ authority: a, state: Standard, date: 2020-01-01, until: 2020-12-31 }, { authority: a, state: Standard, date: 2999-01-01 }]
`;
const anything = { validator: "RegexValidator", field: "name", regex: "." };
const reached = async (rules, options) => (await validate(ITEMS, rules, options)).results.map(({ item }) => item.name);

describe("which items a rule reaches", () => {
  test.each([
    [{}, {}, ["stepped", "jumped"]],
    [{ status: "Recorded" }, {}, ["jumped"]],
    [{ status: "Standard" }, { authority: "b" }, ["jumped"]],
    [{ object: "Property" }, {}, ["stepped"]],
    [{ object: "any" }, { status: "Standard" }, ["draft", "stepped", "jumped", "lapsed"]],
    [{ status: "Recorded" }, { status: "Standard" }, []],
  ])("the rule %j with the options %j", async (rule, options, names) => {
    expect(await reached(oneCheck(anything, rule), options)).toEqual(names);
  });

  test("an authority's rule set is about its own endorsements", async () => {
    const rules = [{ authority: "b", text: oneCheck(anything) }];
    expect(await reached(rules)).toEqual(["jumped"]);
    expect(await reached(rules, { status: "Standard", authority: "a" })).toEqual([]);
    expect(await reached(rules, { status: "Standard", authority: "b" })).toHaveLength(4);
  });

  test("a rule on a type holds for its subtypes", async () => {
    register("items.type", { name: "Trait", extends: "Property" });
    const { verdicts } = await validate("- { type: Trait, name: kind }", oneCheck(anything, { object: "Property" }), {
      status: "Standard",
    });
    expect(verdicts).toEqual(["kind passes"]);
  });

  test("the summary counts the rest, and an unnamed check is named after its validator", async () => {
    const { summary, results } = await validate(ITEMS, oneCheck({ ...anything, regex: "^s", severity: "warning" }));
    expect(summary).toEqual({ items: 5, unreached: 3, results: 2, errors: 0, warnings: 1 });
    expect(results[1]).toMatchObject({
      check: "RegexValidator",
      passed: false,
      message: "Name does not match the pattern ^s",
    });
  });
});

describe("StatusValidator", () => {
  const rules = oneCheck({ validator: "StatusValidator", status: ["Candidate", "Recorded"] }, { status: "Standard" });

  test("in an audit looks at the status just before, with the same authority", async () => {
    expect((await validate(ITEMS, rules)).verdicts).toEqual(["stepped passes", "jumped fails"]);
  });

  test("in a review looks at the current one", async () => {
    const { verdicts } = await validate(ITEMS, rules, { status: "Standard", authority: "a" });
    expect(verdicts).toEqual(["draft fails", "stepped fails", "jumped passes", "lapsed fails"]);
  });
});

test("UniqueValuesValidator compares codes exactly, within and across both lists", async () => {
  const items = `
- { type: ValueDomain, name: distinct, permissible_values: [{ value: 1 }, { value: 01 }, { value: a }, { value: A }] }
- { type: ValueDomain, name: within, supplementary_values: [{ value: 9 }, { value: 9 }] }
- { type: ValueDomain, name: across, permissible_values: [{ value: 9 }], supplementary_values: [{ value: "9" }] }
- { type: Property, name: other }`;
  const { verdicts } = await validate(items, oneCheck({ validator: "UniqueValuesValidator" }), { status: "Standard" });
  expect(verdicts).toEqual(["distinct passes", "within fails", "across fails"]);
});

test("RelationValidator wants a target that exists, and fetches a batch's targets at once", async () => {
  const source = await sourceOf(`
- { type: DataElement, name: linked, valueDomain: used }
- { type: DataElement, name: dangling, valueDomain: gone }
- { type: DataElement, name: bare }
- { type: ValueDomain, name: used }
- { type: ValueDomain, name: unused }`);
  const fetches = [];
  const counting = { ...source, get: (ids) => fetches.push(ids.length) && source.get(ids) };
  const run = async (field, object) =>
    (await validate(counting, oneCheck({ validator: "RelationValidator", field }, { object }), { status: "Standard" }))
      .verdicts;
  expect(await run("valueDomain", "DataElement")).toEqual(["linked passes", "dangling fails", "bare fails"]);
  expect(fetches).toEqual([2]);
  expect(await run("dataElements", "ValueDomain")).toEqual(["used passes", "unused fails"]);
});

describe("a validator of one's own", () => {
  test("gets the check's keys as its options", async () => {
    register("validator.Length", { validate: ({ name }, { options }) => name.length >= options.min });
    expect((await validate(ITEMS, oneCheck({ validator: "Length", min: 7 }))).verdicts).toEqual([
      "stepped passes",
      "jumped fails",
    ]);
  });

  test.each([
    ["throws", () => Promise.reject(new Error("no dictionary")), "no dictionary"],
    ["gives no verdict", () => "fine", "true, false or"],
  ])("fails the check when it %s", async (_name, judge, words) => {
    register("validator.Odd", { validate: judge });
    const { results } = await validate(ITEMS, oneCheck({ validator: "Odd" }));
    expect(results.map(({ passed, message }) => [passed, message])).toEqual(
      Array(2).fill([false, expect.stringContaining(words)]),
    );
  });

  test("may name files from a rule file, but not from the registry", async () => {
    const seen = [];
    register("validator.Words", {
      prepare: (check) => seen.push(check.origin, check.path("list", "words.txt")),
      validate: () => true,
    });
    const text = oneCheck({ validator: "Words", list: "../words.txt" });
    expect(await mistakes(text, join("/srv", "rules", "a.yaml"))).toEqual([]);
    expect((await mistakes(text))[0].summary).toContain("cannot name files");
    expect(seen).toEqual(["file", join("/srv", "words.txt")]);
  });

  test("whose bundle cannot run is a mistake with that reason", async () => {
    const bundle = await shared.host.install({
      name: "test.broken",
      version: "1.0.0",
      requires: { absent: "^1.0.0" },
      services: { provides: ["validator.Broken"] },
    });
    onTestFinished(() => bundle.uninstall());
    expect((await mistakes(oneCheck({ validator: "Broken" })))[0].message).toMatch(
      /Broken is installed, but does not run[\s\S]*absent/,
    );
  });
});
