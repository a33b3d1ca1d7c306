import { describe, expect, test } from "vitest";
import { ENGINES, ids, newRegistry, PEOPLE, PUBLIC, refusal, status } from "../../support/store.js";

const codes = (count) => Array.from({ length: count }, (_, n) => ({ value: String(n), meaning: `Code ${n}` }));
const revisions = async (view, id) => (await view.history.list(id)).items.map(({ revision }) => revision);
const STANDARD = { authority: "board", state: "Standard" };

describe.each(ENGINES)("history on %s", (engine) => {
  test("every change is kept with who, when and what, and can be restored", async () => {
    const list = { id: "list", type: "ValueDomain", name: "List", workgroup: "team", permissible_values: codes(600) };
    const { as, load } = await newRegistry(engine, { ...PEOPLE, items: [list] });
    const [steward, admin] = [await as("steward"), await as("admin")];
    const changed = codes(600).toSpliced(300, 1, { value: "300", meaning: "Other" }).slice(1);
    await steward.update("list", 1, { fields: { permissible_values: changed, format: "N" } });
    await admin.endorse("list", STANDARD);
    await load([{ id: "list", type: "ValueDomain", name: "Renamed" }], { overwrite: true });
    const rows = {
      changes: [
        { code: "300", left: codes(600)[300], right: { value: "300", meaning: "Other" } },
        { code: "0", left: codes(1)[0] },
      ],
      unchanged: 598,
      reordered: false,
    };
    const at = expect.stringMatching(/^\d{4}-.*Z$/);
    const added = [expect.objectContaining(STANDARD)];
    expect((await steward.history.list("list")).items).toEqual([
      { revision: 4, action: "imported", at, differences: [{ field: "name", left: "List", right: "Renamed" }] },
      {
        revision: 3,
        action: "endorsed",
        at,
        by: "admin",
        differences: [{ field: "statuses", left: [], right: added }],
      },
      {
        ...{ revision: 2, action: "edited", at, by: "steward" },
        differences: [
          { field: "permissible_values", rows },
          { field: "format", left: null, right: "N" },
        ],
      },
      { revision: 1, action: "imported", at },
    ]);

    expect(await refusal(steward.history.restore("list", 3, 1))).toMatchObject({ code: "EDIT_STALE" });
    expect(await refusal((await as("submitter")).history.restore("list", 4, 1))).toMatchObject({ code: "FORBIDDEN" });
    const { item, unrestored } = await steward.history.restore("list", 4, 1);
    expect([item.name, item.fields, item.statuses.length, unrestored]).toEqual([
      "List",
      { permissible_values: codes(600) },
      1,
      [],
    ]);
    expect(await steward.history.list("list", { limit: 1 })).toMatchObject({
      total: 5,
      items: [{ action: "restored", restored: 1 }],
    });
  });

  test("it shows no draft, person or link that the reader may not see", async () => {
    const secret = { id: "secret", type: "Property", name: "Secret", workgroup: "others" };
    const concept = { id: "c", type: "DataElementConcept", name: "Embargoed", workgroup: "others" };
    const open = { id: "open", type: "Property", name: "Open", ...PUBLIC };
    const { as } = await newRegistry(engine, { ...PEOPLE, items: [secret, concept, open] });
    const [admin, steward, visitor] = [await as("admin"), await as("steward"), await as(null)];
    await admin.update("c", 1, { name: "Concept", workgroup: "team" });
    await admin.endorse("c", STANDARD);
    await admin.update("c", 3, { fields: { property: "secret", version: "2" } });
    await admin.update("c", 4, { fields: { property: "open" } });
    const seen = await Promise.all(
      [admin, steward, await as("registrar"), visitor].map((view) => revisions(view, "c")),
    );
    expect(seen.map((numbers) => numbers.join(""))).toEqual(["54321", "5432", "543", "543"]);
    const all = async (view) => JSON.stringify([await view.history.list("c"), await view.history.get("c", 4)]);
    expect(await all(steward)).not.toMatch(/secret|Embargoed|others/);
    expect(await all(visitor)).not.toMatch(/secret|Embargoed|others|team|admin/);
    for (const call of [
      visitor.history.get("c", 2),
      steward.history.restore("c", 5, 1),
      visitor.history.list("secret"),
    ].map(refusal))
      expect(await call).toMatchObject({ code: "NOT_FOUND" });
    expect(await steward.history.restore("c", 5, 4)).toMatchObject({
      unrestored: ["property"],
      item: { fields: { property: "open" } },
    });
  });

  test("a new item does not inherit the history of a deleted one", async () => {
    const author = await (await newRegistry(engine, PEOPLE)).as("author");
    const { item } = await author.create({ type: "Property", name: "Old" });
    await author.update(item.id, 1, { name: "Older" });
    await author.delete(item.id, 2);
    const { id } = (await author.create({ type: "Property", name: "New" })).item;
    await author.update(id, 1, { name: "Newer" });
    expect((await author.history.get(id, 1)).item.name).toBe("New");
  });

  test("a clone is a draft of the next version, with only what its maker sees", async () => {
    const fields = { version: "1.9", definition: "D", property: "secret", superseded_by: "next" };
    const items = [
      { id: "secret", type: "Property", name: "Secret" },
      { id: "next", type: "DataElementConcept", name: "Next", ...PUBLIC },
      { id: "c", type: "DataElementConcept", name: "C", workgroup: "team", ...fields, ...PUBLIC },
    ];
    const { as } = await newRegistry(engine, { ...PEOPLE, items });
    const { item, can } = await (await as("submitter")).clone("c");
    expect([item, can.edit]).toMatchObject([
      { name: "C", workgroup: "team", submitter: "submitter", statuses: [] },
      true,
    ]);
    const admin = await as("admin");
    expect((await admin.detail(item.id)).item.fields).toEqual({ version: "1.10", definition: "D" });
    expect((await admin.history.list(item.id)).items).toMatchObject([{ action: "cloned", source: "c" }]);
    const other = (await (await as("outsider")).clone("next", { name: "Mine" })).item;
    expect([other.name, other.fields.version, other.workgroup]).toEqual(["Mine", "2", undefined]);
    const { id } = (await admin.clone("secret")).item;
    await admin.update(id, 1, { workgroup: "team" });
    expect(JSON.stringify(await (await as("viewer")).history.list(id))).not.toContain("secret");
  });
});

describe.each(ENGINES)("items on %s", (engine) => {
  test("a long table is paged and searched, and a UUID finds its item for those who see it", async () => {
    const items = [
      { id: "list", type: "ValueDomain", name: "L", workgroup: "team", permissible_values: codes(12_000) },
    ];
    const { as } = await newRegistry(engine, { ...PEOPLE, items });
    const viewer = await as("viewer");
    const rows = (query) => viewer.rows("list", "permissible_values", query);
    expect(await rows({ offset: 11_999 })).toMatchObject({
      total: 12_000,
      items: [{ index: 11_999, cells: { value: "11999" } }],
    });
    expect((await rows({ text: "CODE 1199" })).total).toBe(12);
    const text = ` ${(await viewer.detail("list")).item.uuid.toUpperCase()}`;
    const found = [
      await viewer.search({ text }),
      await viewer.search({ text, type: "Property" }),
      await (await as(null)).search({ text }),
    ];
    expect(found.map(ids)).toEqual([["list"], [], []]);
  });

  test("only an item of the same family supersedes", async () => {
    const items = ["DataElement", "LocalElement", "Property"].map((type) => ({
      id: type,
      type,
      name: type,
      statuses: [status("Standard")],
    }));
    const types = [{ name: "LocalElement", extends: "DataElement" }];
    const admin = await (await newRegistry(engine, { ...PEOPLE, items }, { types })).as("admin");
    expect((await refusal(admin.supersede("DataElement", "Property"))).problems.superseded_by).toContain(
      "of type DataElement",
    );
    expect((await admin.supersede("LocalElement", "DataElement")).item.fields.superseded_by).toBe("DataElement");
  });

  test("bounds refuse new values, and leave stored ones", async () => {
    const fields = {
      length: { type: "integer", min: 0, max: 9 },
      code: { minLength: 2, maxLength: 3 },
      answers: { columns: { key: { maxLength: 1 } } },
      submitting_organisation: "longText",
    };
    const old = { length: -1, code: "ABCD", answers: [{ key: "long" }] };
    const registry = await newRegistry(engine, PEOPLE, { types: [{ name: "Question", fields }] });
    const { warnings } = await registry.load([{ id: "q", type: "Question", name: "Q", ...old }]);
    expect(warnings[0].summary).toBe("Question's length must be at least 0; it is kept as it is");
    const admin = await registry.as("admin");
    const answers = [...old.answers, { key: "😀" }];
    const organisation = { responsible_organisation: "Statistics" };
    const { item } = await admin.update("q", 1, { fields: { ...old, answers, ...organisation } });
    expect(item.fields).toEqual({ ...old, answers, ...organisation });
    const tooMuch = { length: 10, code: "A", answers: [...answers, { key: "ab" }] };
    expect((await refusal(admin.update("q", 2, { fields: tooMuch }))).problems).toEqual({
      length: "must be at most 9",
      code: "must have at least 2 characters",
      answers: "has a row (3) whose key must have at most 1 character",
    });
  });
});

test.each([
  ["31 Jan 2024", "2024-01-31"],
  ["1st September, 2024", "2024-09-01"],
  ["31-JAN-2024", "2024-01-31"],
  ["Sept. 3, 2024", "2024-09-03"],
  ["30 Feb 2024", undefined],
  ["1 Janus 2024", undefined],
  ["01/02/2024", undefined],
])("the date %s is %s", async (date, expected) => {
  const admin = await (
    await newRegistry("SQLite", { ...PEOPLE, items: [{ id: "p", type: "Property", name: "P" }] })
  ).as("admin");
  const detail = await admin.endorse("p", { ...STANDARD, date }).catch(({ problems }) => ({ problems }));
  expect([detail.item?.statuses[0].date, "problems" in detail]).toEqual([expected, !expected]);
});
