import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacksShared, shared } from "../../support/index.js";
import { ENGINES, ids, newRegistry, PEOPLE, refusal, status } from "../../support/store.js";

const team = (id, type, more) => ({ id, type, name: `The ${id}`, workgroup: "team", ...more });
const ITEMS = [
  team("element", "DataElement", { dataElementConcept: "concept", valueDomain: "domain" }),
  team("concept", "DataElementConcept", { objectClass: "class", property: "property" }),
  team("class", "ObjectClass", { statuses: [status("Preferred Standard")] }),
  team("property", "Property"),
  team("domain", "ValueDomain", { permissible_values: [{ value: "1", meaning: "Yes" }] }),
];
const rule = (name, more) =>
  JSON.stringify([
    {
      status: "Standard",
      object: "DataElement",
      checks: [{ validator: "RegexValidator", name, severity: "error", field: "definition", regex: ".", ...more }],
    },
  ]);
const ruleSets = [
  { authority: "board", text: rule("Defined", { description: "Say what it means." }) },
  { authority: "council", text: rule("Council's") },
];
const STANDARD = { authority: "board", state: "Standard" };
const DRAFT = { ...STANDARD, items: ["element"], parts: true };
const CONTENT = { ...PEOPLE, ruleSets, items: ITEMS };
const states = async (view) =>
  Object.fromEntries(
    (await view.search()).items.map(({ id, statuses }) => [id, statuses.map(({ state }) => state).join()]),
  );
const ENDORSED = {
  element: "Standard",
  concept: "Standard",
  class: "Preferred Standard",
  property: "Standard",
  domain: "Standard",
};

describe.each(ENGINES)("review requests on %s", (engine) => {
  test("a steward submits, the registrar checks, comments and accepts, and visitors see the codes", async () => {
    const { as } = await newRegistry(engine, CONTENT);
    const [steward, registrar] = [await as("steward"), await as("registrar")];
    expect(ids(await registrar.search())).toEqual(["class"]);
    const { id, parts } = (await steward.reviews.submit({ ...DRAFT, message: "Please", date: "2024-01-31" })).review;
    expect(parts).toEqual(["concept", "domain", "property"]);
    expect([
      ids(await registrar.reviews.list({ queue: true })),
      ids(await steward.reviews.list({ queue: true })),
    ]).toEqual([[id], []]);
    expect([
      await registrar.count({ text: "the" }),
      await registrar.count({ authority: "board" }),
      await (await as(null)).count(),
    ]).toEqual([5, 1, 1]);
    expect(await registrar.reviews.checks(id)).toMatchObject([
      {
        item: { id: "element" },
        check: "Defined",
        description: "Say what it means.",
        authority: "board",
        passed: false,
      },
    ]);
    const { stamp } = await registrar.reviews.comment(id, "It needs a definition.");
    await steward.update("element", 1, { fields: { definition: "Now it has one." } });
    expect(await refusal(registrar.reviews.accept(id, { stamp }))).toMatchObject({ code: "EDIT_STALE" });
    expect(await refusal(steward.reviews.accept(id))).toMatchObject({ code: "FORBIDDEN" });
    await registrar.reviews.accept(id, { stamp: (await registrar.reviews.get(id)).stamp, response: "Agreed" });

    const visitor = await as(null);
    expect(await states(visitor)).toEqual(ENDORSED);
    expect((await visitor.detail("domain")).item.statuses).toMatchObject([{ date: "2024-01-31", comment: "Agreed" }]);
    expect((await steward.reviews.list({ item: "domain" })).items).toMatchObject([
      { outcome: "accepted", closedBy: "registrar", comments: [{ by: "registrar", text: "It needs a definition." }] },
    ]);
    expect(await refusal(registrar.reviews.reject(id))).toMatchObject({ code: "REVIEW_CLOSED", status: 409 });
  });

  test.each([
    ["reject", "registrar"],
    ["withdraw", "manager"],
  ])("to %s endorses nothing, and ends the registrar's sight", async (verb, user) => {
    const { as, store } = await newRegistry(engine, CONTENT);
    const steward = await as("steward");
    const { id } = (await steward.reviews.submit(DRAFT)).review;
    expect((await refusal(steward.reviews.submit(DRAFT))).problems.items).toContain("waiting");
    const { access } = await store.stamps();
    await (await as(user)).reviews[verb](id, "Not yet");
    const registrar = await as("registrar");
    expect([await states(registrar), (await store.stamps()).access === access]).toEqual([
      { class: "Preferred Standard" },
      false,
    ]);
    expect(JSON.stringify([await registrar.reviews.get(id), await registrar.reviews.list()])).not.toMatch(
      /element|domain/,
    );
    expect((await steward.reviews.submit(DRAFT)).review.outcome).toBe("open");
  });

  test("parts that are not one's own to show, or to endorse, are refused and not passed over", async () => {
    const items = ITEMS.map((item) => (item.id === "property" ? { ...item, workgroup: "others" } : item));
    const { as } = await newRegistry(engine, { ...PEOPLE, items });
    const admin = await as("admin");
    const submit = async () => (await refusal((await as("steward")).reviews.submit(DRAFT))).problems.parts;
    expect(await (await as("steward")).parts("element", STANDARD)).toMatchObject({
      withheld: true,
      items: { length: 2 },
    });
    expect(await submit()).toContain("may not see");
    await admin.groups.setWorkgroupRoles("team", "registrar", ["viewer"]);
    const endorse = async (more) => (await as("registrar")).endorse("element", { ...STANDARD, parts: true, ...more });
    expect((await refusal(endorse())).problems.parts).toContain("may not see");
    for (const user of ["steward", "registrar"]) await admin.groups.setWorkgroupRoles("others", user, ["viewer"]);
    expect(await submit()).toContain('"The property"');
    expect((await refusal(endorse({ state: "Retired" }))).problems.parts).toContain("others may use them");
    await endorse();
    expect(await states(await as(null))).toEqual(ENDORSED);
  });

  test("with any authority, the rules of all run", async () => {
    const steward = await (await newRegistry(engine, CONTENT)).as("steward");
    expect((await steward.validate("element", { state: "Standard" })).map(({ authority }) => authority)).toEqual([
      "board",
      "council",
    ]);
  });

  test("they travel in an export, and an older file does not reopen one", async () => {
    const first = await newRegistry(engine, CONTENT);
    const steward = await first.as("steward");
    const { id } = (await steward.reviews.submit(DRAFT)).review;
    const { review } = await steward.reviews.comment(id, "Soon, please");
    const file = join(first.place.folder, "export.yaml");
    await first.store.export(file);
    const second = await newRegistry(engine);
    await second.store.import(file);
    const registrar = await second.as("registrar");
    expect(await registrar.reviews.get(id)).toMatchObject({ review, parts: { length: 3 } });
    await registrar.reviews.reject(id);
    expect((await second.store.import(file)).warnings).toMatchObject([{ code: "IMPORT_KEPT" }]);
    expect((await registrar.reviews.get(id)).review.outcome).toBe("rejected");
  });

  test.skipIf(lacksShared())("Aristotle's dump brings its own", async () => {
    const { as, store } = await newRegistry(engine, PEOPLE);
    await store.import(join(shared, "real/aristotle/fixtures/metadata.yaml"));
    const { reviews } = await as("admin");
    const totals = await Promise.all(
      ["open", "accepted", "withdrawn"].map(async (outcome) => (await reviews.list({ outcome })).total),
    );
    const [open] = (await reviews.list({ queue: true })).items;
    expect([totals, open]).toMatchObject([[2, 1, 8], { state: "Standard", date: "2017-12-06", items: { length: 2 } }]);
    expect((await reviews.accept(open.id)).items[0].statuses.at(-1)).toMatchObject({ state: "Standard", by: "admin" });
  });
});
