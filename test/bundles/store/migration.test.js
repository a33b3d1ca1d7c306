import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { lacksShared, shared } from "../../support/index.js";
import { ENGINES, ids, newPlace, openRegistry, PEOPLE } from "../../support/store.js";

const fixture = (name) => gunzipSync(readFileSync(new URL(`fixtures/schema-1/${name}.gz`, import.meta.url)));
const request = (headers) => new Request("http://x.test", { headers });

async function open(place) {
  const registry = await openRegistry(place);
  onTestFinished(async () => {
    await registry.host.stop();
    await place.remove();
  });
  return registry;
}

async function exported({ store, place }) {
  await store.export(join(place.folder, "export.json"));
  return JSON.parse(readFileSync(join(place.folder, "export.json"), "utf8"));
}

test.each(ENGINES)("a store of schema 1 on %s opens whole, with its password, token and session", async (engine) => {
  const facts = JSON.parse(fixture(`${engine}.json`));
  vi.useFakeTimers({ toFake: ["Date"], now: new Date(facts.made), shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
  const place = await newPlace(engine);
  if (engine === "PostgreSQL") await place.sql(String(fixture("postgres.sql")));
  else {
    const folder = join(place.data, "bundles/bundlehost.store");
    mkdirSync(folder, { recursive: true });
    for (const name of ["registry.sqlite", "registry.sqlite-wal"]) writeFileSync(join(folder, name), fixture(name));
  }
  const registry = await open(place);
  const { store } = registry;
  expect(await exported(registry)).toEqual(facts.exported);
  await store.logIn(request(), { name: "admin", password: "a fixture's password", address: "::1" });
  expect((await store.viewFor(request({ cookie: facts.cookie }))).user.name).toBe("admin");

  const admin = await store.viewFor(request({ authorization: `Bearer ${facts.secret}` }));
  expect(ids(await (await registry.as(null)).search({ text: "grosse" }))).toEqual([facts.item]);
  expect((await admin.detail("early")).item.fields).toEqual({ submitting_organisation: "Archive" });
  const { item } = await admin.update(facts.item, 3, { name: "Size", fields: { maximum_length: -1 } });
  expect(item.fields.maximum_length).toBe(-1);
  expect((await admin.history.list(item.id)).items).toEqual([
    expect.objectContaining({
      revision: 4,
      by: "admin",
      differences: [{ field: "name", left: "Größe", right: "Size" }],
    }),
    { revision: 3, at: expect.any(String) },
  ]);
  expect((await admin.history.restore(item.id, 4, 3)).item.name).toBe("Größe");
});

test.each(ENGINES)("words that the first rule for rich text indexed on %s are indexed again", async (engine) => {
  const measure = { id: "m", type: "Measure", name: "M" };
  const first = await openRegistry(await newPlace(engine));
  await first.load({ ...PEOPLE, items: [{ ...measure, definition: "alphabeta" }] });
  await first.host.stop();
  const { place } = first;
  // That rule ran a term and its description together. This is the recipe that it gave to a Measure.
  const both = "<dl><dt>alpha</dt><dd>beta</dd></dl>";
  await place.sql(`update items set body = replace(body, 'alphabeta', '${both}') returning id`);
  await place.sql("update recipes set recipe = '50d6bda7060435f3' returning type");
  const admin = await (await open(place)).as("admin");
  expect([ids(await admin.search({ text: "beta" })), ids(await admin.search({ text: "alphabeta" }))]).toEqual([
    ["m"],
    [],
  ]);
});

describe.skipIf(lacksShared())("the released data folder", () => {
  async function released() {
    const place = await newPlace("SQLite");
    execFileSync("tar", ["xzf", join(shared, "released/data-f4c5a30.tgz"), "-C", place.folder]);
    return open(place);
  }
  const before = () => JSON.parse(readFileSync(join(shared, "released/export-f4c5a30.json"), "utf8"));

  test("exports as it did, and its users log in", async () => {
    const registry = await released();
    expect(await exported(registry)).toEqual(before());
    for (const name of ["ann", "sue", "reg", "vic"]) {
      const { user } = await registry.store.logIn(request(), { name, password: `${name}-pass-2026`, address: "::1" });
      expect(user.name).toBe(name);
    }
  });

  test("takes a visitor's download back unchanged, and files that name what it holds", async () => {
    const registry = await released();
    const load = (name) => registry.store.import(join(shared, "cases/registry", name));
    expect(await load("reimport-visitor-download.json")).toMatchObject({ unchanged: 2, warnings: [] });
    expect(await exported(registry)).toEqual(before());
    for (const name of ["import-names-in-store.yaml", "import-twin-authority.yaml"])
      expect(await load(name)).toMatchObject({ added: 1, warnings: [] });
    const { authorities, items } = await exported(registry);
    expect(authorities).toEqual(before().authorities);
    expect(items.slice(-2).map(({ statuses }) => statuses[0].authority)).toEqual([
      authorities[0].id,
      authorities[0].id,
    ]);
    expect(items.at(-2).valueDomain).toBe(items.find(({ name }) => name === "Country code NNN").id);
  });
});
