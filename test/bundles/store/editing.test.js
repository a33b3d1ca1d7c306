import { describe, expect, test } from "vitest";
import { ENGINES, ids, newRegistry, PEOPLE, PUBLIC, refusal, sharedRegistry } from "../../support/store.js";

const Question = {
  name: "Question",
  fields: {
    text: { type: "longText", required: true },
    length: "integer",
    element: { to: "DataElement", reverse: "questions" },
    answers: { columns: { code: "text", score: "integer" } },
  },
};
const ITEMS = [
  { id: "element", type: "DataElement", name: "Age", ...PUBLIC },
  { id: "property", type: "Property", name: "Height", ...PUBLIC },
];
const RULES = `# Capitals, please.\r\n- status: Standard\r\n  checks:\r\n    - { validator: RegexValidator, name: Capital, severity: warning, field: name, regex: '^[A-Z]' }\r\n`;

describe.each(ENGINES)("editing on %s", (engine) => {
  const registry = sharedRegistry(engine, { ...PEOPLE, items: ITEMS }, { types: [Question] });
  const draft = (more) => ({
    type: "Question",
    name: "How old?",
    workgroup: "team",
    ...more,
    fields: { text: "?", ...more?.fields },
  });
  const create = async (more) => (await (await registry.as("submitter")).create(draft(more))).item.id;

  test("values are taken as typed, and an edit changes only what it names", async () => {
    const view = await registry.as("submitter");
    const fields = { length: " 12 ", element: "element", answers: [{ code: "01", score: "3" }], version: " " };
    const made = await view.create(draft({ name: " How old? ", fields }));
    const kept = { text: "?", element: "element", answers: [{ code: "01", score: 3 }] };
    expect(made).toMatchObject({ revision: 1, public: false, item: { name: "How old?", submitter: "submitter" } });
    expect(made.item.fields).toEqual({ ...kept, length: 12 });
    expect((await view.update(made.item.id, 1, { fields })).revision).toBe(1);
    const edited = await view.update(made.item.uuid.toUpperCase(), 1, { fields: { length: null } });
    expect([edited.revision, edited.item.fields]).toEqual([2, kept]);
    expect(await view.detail(made.item.id)).toEqual(edited);
  });

  test.each([
    [{ name: " " }, { name: "is required" }],
    [{ name: "x".repeat(1001) }, { name: "is longer than 1000 characters" }],
    [{ type: "Concept" }, { type: expect.stringContaining("must be one of") }],
    [{ workgroup: "others" }, { workgroup: expect.stringContaining("may submit") }],
    [{ fields: { text: "", length: "1.5" } }, { text: "is required", length: "must be a whole number" }],
    [{ fields: { element: "property" } }, { element: expect.stringContaining("type DataElement") }],
    [{ fields: { answers: [{ colour: "red" }] } }, { answers: "has no column colour" }],
    [{ fields: { submitter: "admin" } }, { submitter: "is not a field of Question" }],
    [{ statuses: PUBLIC.statuses }, { statuses: expect.stringContaining("not known here") }],
    [{ fields: { text: "x".repeat(15_000_000) } }, { fields: expect.stringContaining("15000000") }],
  ])("bad draft %#", async (more, problems) => {
    expect((await refusal(create(more))).problems).toEqual(problems);
  });

  test("of many edits from one revision, one is saved and the others are refused", async () => {
    const id = await create();
    const view = await registry.as("steward");
    const errors = await Promise.all(["A", "B", "C", "D"].map((name) => refusal(view.update(id, 1, { name }))));
    expect(errors.map((error) => error?.code).sort()).toEqual(["EDIT_STALE", "EDIT_STALE", "EDIT_STALE", undefined]);
    expect(await view.detail(id)).toMatchObject({ revision: 2, item: { name: "ABCD"[errors.indexOf(undefined)] } });
  });

  test("only a steward moves an item out of its workgroup, and nothing goes into an archived one", async () => {
    const id = await create();
    const moved = await refusal((await registry.as("submitter")).update(id, 1, { workgroup: null }));
    expect(moved.problems.workgroup).toMatch(/steward/);
    expect((await (await registry.as("steward")).update(id, 1, { workgroup: null })).item.workgroup).toBeUndefined();
    const admin = await registry.as("admin");
    await admin.groups.updateWorkgroup("others", { archived: true });
    expect((await refusal(admin.update(id, 2, { workgroup: "others" }))).problems.workgroup).toMatch(/archived/);
  });

  test("unmanaged items are the superusers', and take no workgroup or status", async () => {
    const mass = { type: "Measure", name: "Mass" };
    expect(await refusal((await registry.as("manager")).create(mass))).toMatchObject({ code: "FORBIDDEN" });
    const admin = await registry.as("admin");
    expect((await refusal(admin.create({ ...mass, workgroup: "team" }))).problems).toHaveProperty("workgroup");
    const { item } = await admin.create(mass);
    expect(await refusal(admin.endorse(item.id, { authority: "board", state: "Standard" }))).toMatchObject({
      status: 403,
    });
    expect(await (await registry.as(null)).detail(item.id)).toMatchObject({ public: true });
  });

  test("endorsing adds to the history, and locks and publishes by the authority's states", async () => {
    const id = await create();
    const registrar = await registry.as("registrar");
    await (await registry.as("admin")).endorse(id, { authority: "board", state: "Incomplete", date: "2020-01-01" });
    expect(await registrar.endorse(id, { authority: "board", state: "candidate" })).toMatchObject({
      locked: true,
      public: false,
    });
    const { item, ...standing } = await registrar.endorse(id, {
      authority: "board",
      state: "Recorded",
      comment: "Good",
    });
    expect(standing).toMatchObject({ locked: true, public: true, can: { edit: false, endorse: ["board"] } });
    expect(item.statuses.map(({ state, by }) => `${state} ${by}`)).toEqual([
      "Incomplete admin",
      "Candidate registrar",
      "Recorded registrar",
    ]);
    expect(await refusal(registrar.endorse(id, { authority: "council", state: "Standard" }))).toMatchObject({
      status: 403,
    });
    const bad = await refusal(registrar.endorse(id, { authority: "board", date: "2024-02-01", until: "2024-01-31" }));
    expect(Object.keys(bad.problems)).toEqual(["state", "until"]);

    await (await registry.as("chair")).groups.updateAuthority("board", { publicState: "Standard" });
    expect((await (await registry.as(null)).get([id])).size).toBe(0);
  });

  test("superseding makes a reverse link, and no circle", async () => {
    const [a, b, c] = [await create(), await create(), await create()];
    const view = await registry.as("submitter");
    await view.supersede(a, b);
    await view.supersede(b, c);
    expect(ids(await view.linkingTo([b], "superseded_by"))).toEqual([a]);
    for (const by of [a, c]) expect((await refusal(view.supersede(c, by))).problems.superseded_by).toMatch(/itself/);
    expect(await refusal(view.delete(c, 1))).toMatchObject({ code: "ITEM_IN_USE" });
    await view.supersede(b, null);
    await view.delete(c, 1);
    expect(ids(await view.search({ text: "old", limit: 200 }))).not.toContain(c);
  });

  test("a rule set is kept as typed, is checked, and gives the checks for a target state", async () => {
    const id = await create({ name: "lower case" });
    const { rules } = await registry.as("chair");
    const broken = await refusal(
      rules.save({ authority: "board", text: RULES.replace("RegexV", "RegxV"), revision: 0 }),
    );
    expect(broken.cause.map((mistake) => mistake.location.line)).toEqual([4]);
    await rules.save({ authority: "board", text: RULES, revision: 0 });
    expect(await rules.get("board")).toEqual({ authority: "board", text: RULES, revision: 1 });
    expect(await refusal(rules.save({ authority: "board", text: "", revision: 0 }))).toMatchObject({
      code: "EDIT_STALE",
    });

    const view = await registry.as("viewer");
    const checks = await view.validate(id, { state: "Standard", authority: "board" });
    expect(checks).toMatchObject([{ check: "Capital", severity: "warning", passed: false }]);
    expect(await view.validate(id, { state: "Standard", authority: "council" })).toEqual([]);
    expect(await view.validate(id, { state: "Recorded", authority: "board" })).toEqual([]);
  });

  test("items outlive their type, and its fields' removal and retyping", async () => {
    const fields = { text: "Why not?", length: 3, element: "element", answers: [{ code: "a", score: 1 }] };
    const items = [...ITEMS, { id: "q", type: "Question", name: "Reason", workgroup: "team", ...fields }];
    const { as, declare, undeclare } = await newRegistry(engine, { ...PEOPLE, items }, { types: [Question] });
    const found = async (query) => ids(await (await as("steward")).search(query));
    const reverse = { linksTo: { id: "element", field: "element" } };

    await undeclare();
    const orphan = await (await as("steward")).detail("q");
    expect([orphan.item.type, orphan.item.fields, orphan.can.edit]).toEqual(["Question", {}, false]);
    await (await as("admin")).endorse("q", { authority: "board", state: "Incomplete" });

    const changed = {
      name: "Question",
      fields: { length: "text", element: "integer", answers: { columns: { code: "text" } } },
    };
    const takeAway = declare(changed);
    const view = await as("steward");
    expect((await view.detail("q")).item.fields).toEqual({ length: "3", answers: [{ code: "a" }] });
    expect([await found({ text: "why" }), await found(reverse)]).toEqual([[], []]);
    await view.update("q", 2, {
      name: "Cause",
      fields: { length: "3", element: "", answers: [{ code: "a" }, { code: "b" }] },
    });

    await takeAway();
    declare(Question);
    const { item } = await (await as("steward")).detail("q");
    expect([item.name, item.fields]).toEqual(["Cause", { ...fields, answers: [...fields.answers, { code: "b" }] }]);
    expect([await found({ text: "why" }), await found(reverse)]).toEqual([["q"], ["q"]]);
  });
});
