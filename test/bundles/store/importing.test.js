import { describe, expect, test } from "vitest";
import { runCli } from "../../support/index.js";
import { ENGINES, ids, newRegistry, PEOPLE, PUBLIC, refusal, status } from "../../support/store.js";

const upload = (content) => ({ name: "upload.json", bytes: Buffer.from(JSON.stringify(content, null, 1)) });
const stored = async ({ host }, id) => (await host.services.use("items.stored", (all) => all.get([id]))).get(id);
const told = ({ warnings }) => warnings.map(({ code, reason }) => `${code} ${reason}`);
const codes = (...values) => values.map((value) => ({ value, meaning: `Code ${value}` }));

const OWNED = { workgroup: "team", submitter: "author", statuses: [status("Standard", { by: "registrar" })] };
const ITEMS = [
  { id: "secret", type: "Property", name: "Secret", workgroup: "others" },
  { id: "draft", type: "DataElement", name: "Draft", workgroup: "others" },
  { id: "element", type: "DataElement", name: "Element", ...OWNED },
  { id: "concept", type: "DataElementConcept", name: "Concept", definition: "D", property: "secret", ...OWNED },
  { id: "rate", type: "Indicator", name: "Rate", numerators: ["draft", "element"], ...OWNED },
  { id: "list", type: "ValueDomain", name: "List", permissible_values: [{ value: "1", old: "kept" }], ...OWNED },
];

describe.each(ENGINES)("a partial file on %s", (engine) => {
  test("a visitor's download erases nothing, as it is or changed, by a command or by a user", async () => {
    const registry = await newRegistry(engine, { ...PEOPLE, items: ITEMS });
    const all = () => Promise.all(ITEMS.map(({ id }) => stored(registry, id)));
    const before = await all();
    const { items } = await (await registry.as(null)).search();
    expect(JSON.stringify(items)).not.toMatch(/team|author"|registrar|secret|draft|kept/);
    expect(await registry.load({ items }, { overwrite: true })).toMatchObject({ updated: 0, unchanged: 4 });

    const versioned = (version) => ({ items: items.map((item) => ({ ...item, version })) });
    const result = await registry.load(versioned("2"));
    expect(told(result)).toEqual(['IMPORT_PARTIAL item "Rate"']);
    expect(await (await registry.as("steward")).import(upload(versioned("3")))).toMatchObject({ updated: 4 });
    const unversioned = (await all()).map(({ modified, fields: { version, ...fields }, ...item }) => ({
      ...item,
      fields,
    }));
    expect(unversioned).toEqual(before);
  });

  test("an empty value clears, statuses add up, a row keeps the columns that the file lacks, and replace removes", async () => {
    const rows = [{ value: "1", meaning: "One", start_date: "2020-01-01" }, ...codes("2")];
    const head = { id: "list", type: "ValueDomain", name: "List" };
    const full = { ...head, definition: "D", format: "N", permissible_values: rows, ...OWNED };
    const registry = await newRegistry(engine, { ...PEOPLE, items: [full] });
    const retired = status("Retired", { date: "2021-01-01" });
    const result = await registry.load([
      { ...head, format: "", permissible_values: codes("3", "1"), statuses: [retired] },
    ]);
    const { fields, statuses } = await stored(registry, "list");
    expect(fields).toEqual({ definition: "D", permissible_values: [...codes("3"), { ...rows[0], meaning: "Code 1" }] });
    expect(statuses).toEqual([...OWNED.statuses, retired]);
    expect(told(result)).toEqual(['IMPORT_PARTIAL item "List"', 'IMPORT_ROWS_REMOVED item "List" loses 1: 2']);
    await registry.load([head], { replace: true });
    expect(await stored(registry, "list")).toEqual({ ...head, uuid: expect.any(String), fields: {}, statuses: [] });
  });

  test("an export with overwrite takes its entries back to what they were, and without it tells what stays", async () => {
    const head = { id: "p", type: "Property", name: "P" };
    const registry = await newRegistry(engine, { ...PEOPLE, items: [head] });
    const { store, place, load } = registry;
    const [before, file] = [await stored(registry, "p"), `${place.folder}/export.yaml`];
    await store.export(file);
    await load([{ ...head, comments: "Wrong", ...OWNED }]);
    expect(told(await store.import(file))).toEqual([
      'IMPORT_PARTIAL item "P": comments, workgroup, submitter, statuses',
    ]);
    expect(await store.import(file, { overwrite: true })).toMatchObject({ updated: 1, warnings: [] });
    expect(await stored(registry, "p")).toEqual(before);
  });

  test("overwrite tells of what another file leaves out, and so does not remove", async () => {
    const head = { id: "p", type: "Property", name: "P" };
    const { load } = await newRegistry(engine, { ...PEOPLE, items: [{ ...head, comments: "Stays" }] });
    const content = { users: [{ name: "admin" }], workgroups: [{ id: "others", name: "Others" }], items: [head] };
    content.authorities = [{ id: "board", name: "Board", managers: ["chair"] }];
    expect(told(await load(content))).toEqual([]);
    expect(told(await load(content, { overwrite: true }))).toEqual([
      'IMPORT_PARTIAL user "admin": superuser\nauthority "Board": registrars\nitem "P": comments',
    ]);
  });

  test("an authority, a workgroup and a user keep what the file does not mention", async () => {
    const { load, as } = await newRegistry(engine, PEOPLE);
    const authorities = [
      { name: "council", definition: "New" },
      { name: "Board", managers: [] },
    ];
    await load({
      authorities,
      workgroups: [{ name: "Team", viewers: ["chair"] }],
      users: [{ name: "admin", email: "a@b" }],
    });
    const admin = await as("admin");
    expect(await admin.authorities()).toMatchObject([
      { id: "board", registrars: ["registrar"], managers: [] },
      { id: "council", definition: "New", publicState: "Standard" },
    ]);
    expect((await admin.workgroups())[1]).toMatchObject({ id: "team", viewers: ["chair"], stewards: ["steward"] });
    expect(admin.user).toMatchObject({ superuser: true, email: "a@b" });
  });
});

describe.each(ENGINES)("names on %s", (engine) => {
  test("links, authorities, workgroups and items are found in the store, and nothing is doubled", async () => {
    const registry = await newRegistry(engine, PEOPLE);
    const admin = await registry.as("admin");
    const { id: authority } = await admin.groups.createAuthority({ name: "Health" });
    const { item: domain } = await admin.create({ type: "ValueDomain", name: "Country code NNN" });
    await admin.create({ type: "Property", name: "Country code NNN" });
    const statuses = [{ authority: "Health", state: "Standard", date: "31 Jan 2024" }];
    const element = {
      id: "e",
      type: "DataElement",
      name: "E",
      valueDomain: "country  code nnn",
      workgroup: "Team",
      statuses,
    };
    expect(await registry.load([element])).toMatchObject({ added: 1, warnings: [] });
    expect(await stored(registry, "e")).toMatchObject({
      workgroup: "team",
      fields: { valueDomain: domain.id },
      statuses: [{ authority, date: "2024-01-31" }],
    });

    const twins = {
      authorities: [{ name: "Health" }],
      items: [{ type: "ValueDomain", name: domain.name, format: "NNN" }],
    };
    expect(told(await registry.load(twins))).toEqual(['IMPORT_KEPT item "Country code NNN"']);
    expect(await registry.load(twins, { overwrite: true })).toMatchObject({ added: 0, updated: 1 });
    expect([(await admin.authorities()).length, (await stored(registry, domain.id)).fields]).toEqual([
      3,
      { format: "NNN" },
    ]);
  });

  test("an ambiguous one is an error with its line and the candidates, and a missing one a warning", async () => {
    const twin = (id, version) => ({ id, type: "ValueDomain", name: "Twin", version, workgroup: "team" });
    const { load, as } = await newRegistry(engine, { ...PEOPLE, items: [twin("one", "1"), twin("two", "2")] });
    expect(told(await load({ authorities: [{ id: "second", name: "Board" }] }))).toEqual([
      'IMPORT_TWIN authority "Board"',
    ]);
    const admin = await as("admin");
    const element = (more) => admin.import(upload([{ type: "DataElement", name: "E", ...more }]));
    const candidates = "one  ValueDomain, version 1, in Team\ntwo  ValueDomain, version 2, in Team";
    const errors = [
      await refusal(element({ valueDomain: "Twin" })),
      await refusal(load([{ type: "ValueDomain", name: "Twin" }])),
      await refusal(element({ statuses: [status("Standard", { authority: "Board" })] })),
    ];
    expect(errors).toMatchObject([
      { code: "IMPORT_AMBIGUOUS", reason: candidates, location: { line: 5 } },
      { code: "IMPORT_AMBIGUOUS", reason: candidates },
      { code: "IMPORT_AMBIGUOUS", reason: "board  Board\nsecond  Board" },
    ]);
    expect((await element({ valueDomain: "Nothing" })).warnings).toMatchObject([
      { location: { line: 5 }, reason: 'ValueDomain "Nothing", as the valueDomain of "E"' },
    ]);
  });
});

describe.each(ENGINES)("a user's import on %s", (engine) => {
  const list = (...values) => ({ type: "ValueDomain", name: "Colours", permissible_values: codes(...values) });

  test("a preview tells what the import then does, writes nothing, and waits for no writer", async () => {
    const { as, store, load } = await newRegistry(engine, PEOPLE);
    const steward = await as("steward");
    await steward.import(upload([list("1", "2")]), { workgroup: "team" });
    const file = upload([list("2", "3"), { type: "DataElement", name: "Colour", valueDomain: "Colours" }]);
    const stamps = await store.stamps();
    const preview = await steward.previewImport(file);
    expect([await store.stamps(), await steward.count()]).toEqual([stamps, 1]);
    expect(preview.items).toMatchObject([
      { outcome: "updated", differences: [{ rows: { unchanged: 1, changes: [{ code: "3" }, { code: "1" }] } }] },
      { outcome: "added", item: { submitter: "steward", fields: { valueDomain: preview.items[0].item.id } } },
    ]);
    let meanwhile;
    await load(ITEMS.slice(0, 1), { progress: async () => (meanwhile = await steward.previewImport(file)) });
    const outcomes = ({ items }) => items.map(({ outcome, item, differences }) => [outcome, item.id, differences]);
    expect([outcomes(await steward.import(file)), outcomes(meanwhile)]).toEqual([outcomes(preview), outcomes(preview)]);
    expect(await (await as("submitter")).import(upload([list("2", "3")]))).toMatchObject({ unchanged: 1 });
  });

  test("it does nothing that the user could not do by hand, and says what it left out", async () => {
    const registry = await newRegistry(engine, { ...PEOPLE, items: ITEMS });
    const outsider = await registry.as("outsider");
    const result = await outsider.import(
      upload({
        users: [{ name: "outsider", superuser: true }],
        authorities: [{ id: "board", name: "Board", registrars: ["outsider"] }],
        items: [
          { id: "element", type: "DataElement", name: "Taken over" },
          { type: "DataElementConcept", name: "Mine", property: "secret", odd: 1, ...OWNED },
        ],
      }),
    );
    expect(result).toMatchObject({ added: 1, kept: 1, others: [] });
    expect(result.warnings.filter(({ code }) => code === "IMPORT_LEFT_OUT")).toHaveLength(6);
    const mine = await stored(registry, result.items[1].item.id);
    expect([mine.submitter, mine.workgroup, mine.statuses, mine.fields]).toEqual(["outsider", undefined, [], {}]);
    expect([(await stored(registry, "element")).name, (await registry.as("outsider")).user.superuser]).toEqual([
      "Element",
      false,
    ]);

    const replacing = [
      { ...ITEMS[3], property: "P" },
      { type: "Property", name: "P" },
    ];
    const refusals = [
      await refusal((await registry.as(null)).import(upload([list("1")]))),
      await refusal(outsider.import(upload([{ type: "Measure", name: "Mass" }]))),
      await refusal(outsider.import(upload([list("1")]), { workgroup: "team" })),
      await refusal(outsider.previewImport(upload([{ ...list("1"), maximum_length: -1 }]))),
      await refusal((await registry.as("steward")).import(upload(replacing))),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([401, 403, 422, 422, 422]);
  });

  test("its answer is the same whether or not hidden items have the file's ids and names", async () => {
    const hidden = [ITEMS[0], { type: "ObjectClass", name: "Spy" }];
    const file = upload([
      { id: "secret", type: "Property", name: "Guess" },
      { type: "ObjectClass", name: "Spy" },
      { type: "DataElementConcept", name: "C", property: "Secret" },
    ]);
    const answers = [];
    for (const items of [hidden, []]) {
      const view = await (await newRegistry(engine, { ...PEOPLE, items })).as("outsider");
      const result = await view.import(file);
      answers.push([result.added, told(result), ids(await view.search()), (await view.import(file)).unchanged]);
    }
    expect(answers[0]).toEqual(answers[1]);
    expect(answers[0]).toMatchObject({ 0: 3, 3: 3 });
  });

  test("a superuser's brings people and statuses too, but does not demote them", async () => {
    const { as } = await newRegistry(engine, PEOPLE);
    const users = [{ name: "new" }, { name: "admin", superuser: false }];
    const result = await (await as("admin")).import(upload({ users, items: [{ ...list("1"), ...PUBLIC }] }));
    expect(result.others).toEqual([{ outcome: "added", label: 'user "new"' }]);
    expect([await (await as(null)).count(), (await as("admin")).user.superuser]).toEqual([1, true]);
  });
});

test("import --preview lists the changes", async () => {
  const { place, as } = await newRegistry("SQLite", { ...PEOPLE, items: ITEMS });
  const file = place.write([
    { ...ITEMS[3], definition: "New" },
    { type: "Property", name: "Fresh" },
  ]);
  expect((await runCli(["import", file, "--preview", "--data", place.data])).stdout).toBe(
    'updated  DataElementConcept "Concept": definition\nadded    Property "Fresh"\n' +
      "Would import 2 items: 1 added, 1 updated. Nothing was written.\n",
  );
  expect(await (await as("admin")).count()).toBe(ITEMS.length);
});
