import { copyFileSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { runCli } from "../../support/index.js";
import { ENGINES, newPlace, newRegistry, openRegistry, PASSWORD, PEOPLE, refusal } from "../../support/store.js";

const OWN = "bundles/bundlehost.store";
const many = (count) =>
  Array.from({ length: count }, (_, n) => ({ id: `p${n}`, type: "Property", name: `P ${n}`, workgroup: "team" }));

async function busyRegistry(engine) {
  const registry = await newRegistry(engine, { ...PEOPLE, items: many(120) });
  const steward = await registry.as("steward");
  await steward.update("p0", 1, { name: "Walrus" });
  await steward.reviews.submit({ authority: "board", state: "Standard", items: ["p0"] });
  return registry;
}

async function allOf({ as, store, place }) {
  await store.export(join(place.folder, "all.json"));
  const [history, found] = [
    await (await as("steward")).history.list("p0"),
    await (await as("registrar")).count({ text: "walrus" }),
  ];
  return { text: readFileSync(join(place.folder, "all.json"), "utf8"), history, found };
}

/** What a new data folder holds once this one file is put into it. */
async function allOfCopy(file) {
  const place = await newPlace("SQLite");
  mkdirSync(join(place.data, OWN), { recursive: true });
  copyFileSync(file, join(place.data, OWN, "registry.sqlite"));
  const registry = await openRegistry(place);
  return allOf(registry).finally(() => registry.host.stop().then(place.remove));
}

test("after a clean stop, of a host or of a command, the SQLite file alone is the whole store", async () => {
  const registry = await busyRegistry("SQLite");
  const { place, host } = registry;
  const [all, file] = [await allOf(registry), join(place.data, OWN, "registry.sqlite")];
  await host.stop();
  expect(await allOfCopy(file)).toEqual(all);
  await runCli(["import", place.write([{ type: "Property", name: "Latest" }]), "--data", place.data]);
  expect((await allOfCopy(file)).text).toContain("Latest");
});

describe.each(ENGINES)("on %s", (engine) => {
  test("the command backs up a store in the middle of an import, and any kind of store is restored from that", async () => {
    const registry = await busyRegistry(engine);
    const { place, load } = registry;
    const [all, file] = [await allOf(registry), join(place.folder, "backup.sqlite")];
    let run;
    const progress = async () =>
      (run ??= await runCli(["backup", "--out", file, "--data", place.data], { env: place.env }));
    await load([{ type: "Property", name: "Uncommitted" }], { progress });
    expect(run).toMatchObject({ code: 0, stdout: `Backed up 120 items to ${file}.\n` });
    expect([
      statSync(file).mode & 0o077,
      readdirSync(place.folder).filter((name) => name.startsWith("backup")),
    ]).toEqual([0, ["backup.sqlite"]]);
    expect([all.found, all.history.total, await allOfCopy(file)]).toEqual([1, 2, all]);
    for (const kind of ENGINES) {
      const other = await newRegistry(kind);
      const { stdout } = await runCli(["restore", file, "--data", other.place.data], { env: other.place.env });
      expect([stdout, await allOf(other)]).toEqual(["Restored 120 items.\n", all]);
    }
  });

  test("a backup that is taken during writes holds as many items as it says", async () => {
    const { place, as } = await busyRegistry(engine);
    const admin = await as("admin");
    const file = join(place.folder, "backup.sqlite");
    let run;
    const backup = runCli(["backup", "--out", file, "--data", place.data, "--json"], { env: place.env });
    backup.then((result) => (run = result));
    while (!run) await admin.create({ type: "Property", name: "Meanwhile" }).then(() => setImmediate());
    const other = await newRegistry("SQLite");
    expect(await other.store.restore(file)).toBe(JSON.parse(run.stdout).items);
  });

  test("a backup or a restore that would lose something is refused", async () => {
    const { store, place } = await busyRegistry(engine);
    const file = join(place.folder, "backup.sqlite");
    await store.backup(file);
    const before = readFileSync(file);
    const empty = (await newRegistry(engine)).store;
    const errors = [
      await refusal(empty.backup(file)),
      await refusal(store.backup(file, { signal: AbortSignal.abort() })),
      await refusal(store.backup(join(place.data, OWN, "registry.sqlite"))),
      await refusal(store.restore(file)),
      await refusal(empty.restore(place.write(PEOPLE))),
      await refusal(empty.restore(join(place.folder, "missing"))),
    ];
    expect(errors.map(({ code }) => code).join(" ")).toBe(
      "EXPORT_EMPTY STORE_INTERRUPTED EXPORT_UNWRITABLE STORE_NOT_EMPTY BACKUP_INVALID BACKUP_INVALID",
    );
    expect(readFileSync(file).equals(before)).toBe(true);
  });

  test("people log in and out during an import, on its host and on another", async () => {
    const importer = await newRegistry(engine, PEOPLE);
    const other = await openRegistry(importer.place);
    const seen = [];
    async function progress(step) {
      for (const { store } of step === "storing" ? [importer, other] : []) {
        const logIn = (password) =>
          store.logIn(new Request("http://x.test"), { name: "viewer", password, address: "::1" });
        const request = new Request("http://x.test", { headers: { cookie: (await logIn(PASSWORD)).cookie } });
        seen.push((await refusal(logIn("wrong"))).code, (await other.store.viewFor(request)).user.name);
        await store.logOut(request);
        seen.push((await importer.store.viewFor(request)).user);
      }
    }
    await importer.load(many(1), { progress }).finally(() => other.host.stop());
    expect(seen).toEqual(["LOGIN_FAILED", "viewer", undefined, "LOGIN_FAILED", "viewer", undefined]);
  });
});
