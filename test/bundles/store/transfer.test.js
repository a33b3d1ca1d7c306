import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacksShared, root, shared } from "../../support/index.js";
import { ENGINES, ids, newRegistry, PASSWORD, PEOPLE, PUBLIC, refusal } from "../../support/store.js";

const read = async ({ host }, file) => {
  const { warnings, ...content } = await host.services.use("items.files", (files) => files.read(file));
  return content;
};

async function exported({ store, place }, name = "export.yaml") {
  await store.export(join(place.folder, name));
  return join(place.folder, name);
}

const many = (count) => Array.from({ length: count }, (_, n) => ({ id: `p${n}`, type: "Property", name: `P ${n}` }));

describe.each(ENGINES)("import and export on %s", (engine) => {
  describe.skipIf(lacksShared())("Aristotle's fixtures", () => {
    test.each([
      ["iso_metadata.json", 19],
      ["metadata.yaml", 63],
      ["test_metadata.json", 17],
    ])("%s exports to an equal registry, and imports again as it is", async (name, count) => {
      const fixture = join(shared, "real/aristotle/fixtures", name);
      const registry = await newRegistry(engine);
      expect(await registry.store.import(fixture)).toMatchObject({ added: count });
      for (const file of [await exported(registry), await exported(registry, "export.json"), fixture]) {
        expect(await read(registry, file)).toEqual(await read(registry, fixture));
        expect(await registry.store.import(file)).toMatchObject({ added: 0, updated: 0, unchanged: count });
      }
    });
  });

  test("all that was done in a registry is in its export, and works in the next", async () => {
    const odd = { id: "odd", type: "Gone", name: "Odd \0\ud800 😀", anything: { nested: [1, "01", true] }, ...PUBLIC };
    const first = await newRegistry(engine, { ...PEOPLE, items: [odd] });
    await first.store.import(join(root, "examples/items/sample.yaml"));
    const admin = await first.as("admin");
    const { secret } = await admin.accounts.createToken("Backup");
    const { id: workgroup } = await admin.groups.createWorkgroup({ name: "New", archived: false, definition: "yes" });
    const { item } = await admin.create({ type: "Property", name: "null", workgroup, fields: { version: "1.10" } });
    await admin.endorse(item.id, { authority: "board", state: "Standard", until: "9999-12-31", comment: "a\r\n b" });
    const text = `# Ours\r\n${readFileSync(join(root, "examples/items/rules.yaml"), "utf8")}\n\n`;
    await admin.rules.save({ ...(await admin.rules.get()), text });
    const file = await exported(first);
    expect(statSync(file).mode & 0o077).toBe(0);
    expect(await first.store.import(file)).toMatchObject({ added: 0, updated: 0, kept: 0 });

    const second = await newRegistry(engine);
    await second.store.import(file);
    expect(await read(second, await exported(second))).toEqual(await read(first, file));
    const view = await second.store.viewFor(
      new Request("http://x.test", { headers: { authorization: `Bearer ${secret}` } }),
    );
    expect((await view.detail(item.id)).item).toEqual((await admin.detail(item.id)).item);
    expect([(await view.rules.get()).text, (await view.detail("odd")).item.name]).toEqual([text, odd.name]);
    await second.store.logIn(new Request("http://x.test"), { name: "viewer", password: PASSWORD, address: "::1" });
  });

  test("items with no id or uuid are not doubled, and a changed one is replaced", async () => {
    const items = (definition) => [
      { type: "Property", name: "Age", definition },
      { type: "DataElementConcept", name: "Person's age", property: "Age" },
    ];
    const { load, as } = await newRegistry(engine, { ...PEOPLE, items: items("Old") });
    expect(await load(items("New"))).toMatchObject({ added: 0, updated: 1, unchanged: 1 });
    const view = await as("admin");
    expect([await view.count(), await view.count({ text: "old" }), await view.count({ text: "new" })]).toEqual([
      2, 0, 1,
    ]);
  });

  test("a link finds its target in a later import", async () => {
    const concept = { id: "concept", type: "DataElementConcept", name: "Early", property: "late", ...PUBLIC };
    const { load, as } = await newRegistry(engine, { ...PEOPLE, items: [concept] });
    await load([{ id: "late", type: "Property", name: "Tardy", ...PUBLIC }]);
    expect(ids(await (await as(null)).search({ text: "tardy" }))).toEqual(["late", "concept"]);
  });

  test("an older file undoes no edit unless told to, while an edited export does", async () => {
    const content = { ...PEOPLE, items: many(2) };
    const registry = await newRegistry(engine, content);
    const admin = await registry.as("admin");
    const name = async () => (await admin.detail("p0")).item.name;
    await admin.update("p0", 1, { name: "Edited" });
    await admin.accounts.update("viewer", { disabled: true });
    const { warnings, ...counts } = await registry.load(content);
    expect([counts, await name()]).toEqual([{ added: 0, updated: 0, unchanged: 1, kept: 1 }, "Edited"]);
    expect(warnings).toMatchObject([{ code: "IMPORT_KEPT", reason: 'user "viewer"\nitem "P 0"' }]);

    const file = await exported(registry);
    writeFileSync(file, readFileSync(file, "utf8").replace("Edited", "By hand"));
    expect([(await registry.store.import(file)).updated, await name()]).toEqual([1, "By hand"]);
    expect(await refusal(admin.update("p0", 2, { name: "Stale" }))).toMatchObject({ code: "EDIT_STALE" });

    await admin.update("p0", 3, { name: "Edited" });
    await registry.load(content, { overwrite: true });
    expect([await name(), (await registry.as("viewer")).user.disabled]).toEqual(["P 0", false]);
  });

  test("a file without passwords leaves them, and a seed goes only into a new store", async () => {
    const { load, as } = await newRegistry(engine, PEOPLE);
    await load({ users: [{ name: "viewer", fullName: "V" }] });
    expect((await as("viewer")).user).toMatchObject({ fullName: "V", hasPassword: true });
    expect(await load(many(1), { onlyIfNew: true })).toMatchObject({ added: 1 });
    await (await as("admin")).delete("p0", 1);
    expect(await load(many(1), { onlyIfNew: true })).toMatchObject({ added: 0 });
  });

  test("an import that fails or is interrupted, however late, leaves nothing", async () => {
    const registry = await newRegistry(engine, { items: [{ id: "first", type: "Property", name: "First" }] });
    const before = readFileSync(await exported(registry), "utf8");
    const stamps = await registry.store.stamps();
    const { uuid } = (await read(registry, await exported(registry))).items[0];
    const endingIn = (last) => ({
      ...PEOPLE,
      items: [...many(510), { id: "last", type: "Property", name: "Last", ...last }],
    });
    const controller = new AbortController();
    const progress = (step) => step === "indexing" && controller.abort();
    const errors = [
      await refusal(registry.load(endingIn({ uuid }))),
      await refusal(registry.load(endingIn({ id: "x".repeat(201) }))),
      await refusal(registry.load(endingIn(), { signal: controller.signal, progress })),
    ];
    expect(errors.map(({ code }) => code)).toEqual(["IMPORT_CONFLICT", "IMPORT_LIMIT", "STORE_INTERRUPTED"]);
    expect([readFileSync(await exported(registry), "utf8"), await registry.store.stamps()]).toEqual([before, stamps]);
  });

  test("an export that fails leaves the earlier file, and no other", async () => {
    const registry = await newRegistry(engine, many(1));
    const { store, place } = registry;
    const file = await exported(registry);
    const [before, files] = [readFileSync(file, "utf8"), readdirSync(place.folder)];
    expect(await refusal(store.export(file, { signal: AbortSignal.abort() }))).toMatchObject({
      code: "STORE_INTERRUPTED",
    });
    expect([readFileSync(file, "utf8"), readdirSync(place.folder)]).toEqual([before, files]);
    const nowhere = join(place.folder, "missing/out.yaml");
    expect(await refusal(store.export(nowhere))).toMatchObject({
      code: "EXPORT_UNWRITABLE",
      reason: "its folder does not exist",
    });
    expect(await refusal(store.export(place.folder))).toMatchObject({ reason: "it is a folder" });
    expect(existsSync(nowhere)).toBe(false);
    expect(await refusal((await newRegistry(engine)).store.export(file))).toMatchObject({ code: "EXPORT_EMPTY" });
    expect(readFileSync(file, "utf8")).toBe(before);
  });
});
