import { once } from "node:events";
import { cpSync, mkdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { describe, expect, onTestFinished, test } from "vitest";
import { root, tempFolder } from "../../support/index.js";
import { postgresServer, runSql } from "../../support/postgres.js";
import { ENGINES, ids, newPlace, newRegistry, openRegistry, PEOPLE, PUBLIC, refusal } from "../../support/store.js";

const property = (id) => ({ id, type: "Property", name: id, workgroup: "team", ...PUBLIC });

async function hostsOn(engine, count, options, prepare = (place) => place) {
  const place = await newPlace(engine);
  const prepared = prepare(place);
  const hosts = await Promise.all(Array.from({ length: count }, () => openRegistry(prepared, options)));
  onTestFinished(async () => {
    await Promise.all(hosts.map(({ host }) => host.stop()));
    await place.remove();
  });
  return hosts;
}

describe.each(ENGINES)("several hosts on %s", (engine) => {
  test("they can all start at once on an empty database, and all write", async () => {
    const hosts = await hostsOn(engine, 4);
    await Promise.all(hosts.map(({ load }, n) => load({ ...PEOPLE, items: [property(`p${n}`)] })));
    for (const { as } of hosts) expect(ids(await (await as(null)).search())).toEqual(["p0", "p1", "p2", "p3"]);
    expect(await hosts[0].place.sql("select schema_version from registry")).toEqual([{ schema_version: 2 }]);
  });

  test("each sees the other's changes at once, and its stamps move with them", async () => {
    const [here, there] = await hostsOn(engine, 2);
    await there.load({ ...PEOPLE, items: [property("a")] });
    const admin = await there.as("admin");
    const changes = {
      edit: [() => admin.update("a", 1, { name: "A" }), "content"],
      create: [() => admin.create({ type: "Property", name: "B" }), "content"],
      rename: [() => admin.groups.updateAuthority("board", { name: "The Board" }), "content"],
      endorse: [() => admin.endorse("a", { authority: "board", state: "Candidate" }), "content access"],
      move: [() => admin.update("a", 3, { workgroup: "others" }), "content access"],
      role: [() => admin.groups.setWorkgroupRoles("others", "outsider", ["viewer"]), "content access"],
      threshold: [() => admin.groups.updateAuthority("council", { publicState: "Retired" }), "content access"],
      disable: [() => admin.accounts.update("viewer", { disabled: true }), "content access"],
      token: [() => admin.accounts.createToken("T"), ""],
      "same import": [() => there.load({ workgroups: [PEOPLE.workgroups[0]] }), ""],
    };
    for (const [name, [change, moves]] of Object.entries(changes)) {
      const before = await here.store.stamps();
      await change();
      const after = await here.store.stamps();
      expect(
        Object.keys(after)
          .filter((key) => after[key] !== before[key])
          .join(" "),
        name,
      ).toBe(moves);
      expect(after).toEqual(await there.store.stamps());
    }
    expect((await (await here.as("outsider")).detail("a")).item.name).toBe("A");
    expect(await refusal(here.as("viewer"))).toMatchObject({ code: "LOGIN_REQUIRED" });
  });

  test("what a host without the type imports, the host with it indexes", async () => {
    const [withType, without] = await hostsOn(engine, 2);
    withType.declare({ name: "Note", fields: { body: "text", about: { to: "Property" } } });
    const note = (id) => ({ id, type: "note", name: id, body: "walrus", about: "a", ...PUBLIC });
    await withType.load({ ...PEOPLE, items: [property("a"), note("first")] });
    expect(await (await withType.as(null)).count({ text: "walrus" })).toBe(1);
    await without.load([note("second")]);
    const query = { text: "walrus", type: "Note", linksTo: { id: "a", field: "about" } };
    expect(ids(await (await withType.as(null)).search(query))).toEqual(["second", "first"]);
  });

  test("hosts with two versions of a type each index it once, and then leave it", async () => {
    const [older, newer] = await hostsOn(engine, 2);
    older.declare({ name: "Note", fields: { body: "text" }, search: [] });
    newer.declare({ name: "Note", fields: { body: "text" } });
    await newer.as(null);
    await older.load({ ...PEOPLE, items: [{ type: "Note", name: "N", body: "walrus", ...PUBLIC }] });
    expect(await (await newer.as(null)).count({ text: "walrus" })).toBe(1);
    await older.as(null);
    const stamps = await older.store.stamps();
    for (const { as } of [newer, older]) await as(null);
    expect(await older.store.stamps()).toEqual(stamps);
  });

  test("during an import, reads see none of it, and a write that cannot wait is refused", async () => {
    const [importer, other] = await hostsOn(engine, 2, { config: { busyTimeout: 1 } });
    await importer.load({ ...PEOPLE, items: [property("a")] });
    const views = [await importer.as("steward"), await other.as("steward")];
    let meanwhile;
    const progress = async () => {
      meanwhile = await Promise.all(
        views.flatMap((view) => [view.count(), refusal(view.update("a", 1, { name: "A" }))]),
      );
    };
    await importer.load([property("b")], { progress });
    expect(meanwhile).toMatchObject([1, { code: "STORE_BUSY" }, 1, { code: "STORE_BUSY", status: 503 }]);
    expect((await views[1].update("a", 1, { name: "A" })).revision).toBe(2);
  });

  test("a store of a newer schema is refused, by a running host too", async () => {
    const [running, starting] = await hostsOn(engine, 2);
    await running.load(PEOPLE);
    await running.place.sql("update registry set schema_version = 3 returning id");
    for (const { as } of [running, starting]) expect(await refusal(as(null))).toMatchObject({ code: "STORE_TOO_NEW" });
  });

  test("the store can be reloaded under callers, who lose nothing", async () => {
    const { host } = await newRegistry(engine, PEOPLE);
    const asAuthor = (work) => host.services.use("store", async (store) => work(await store.view("author")));
    const create = (name) => asAuthor((view) => view.create({ type: "Property", name }));
    await Promise.all([
      create("A"),
      create("B"),
      host
        .bundle("bundlehost.store")
        .refresh()
        .then(() => create("C")),
      create("D"),
    ]);
    expect(await asAuthor((view) => view.count())).toBe(4);
  });
});

describe("a database that cannot be used", () => {
  const failure = async (prepare) => refusal((await hostsOn("SQLite", 1, {}, prepare))[0].as(null));

  test("a file that is no database", async () => {
    const error = await failure((place) => {
      mkdirSync(join(place.data, "bundles/bundlehost.store"), { recursive: true });
      writeFileSync(join(place.data, "bundles/bundlehost.store/registry.sqlite"), "not a database\n".repeat(100));
      return place;
    });
    expect(error).toMatchObject({ code: "STORE_UNAVAILABLE", reason: expect.stringContaining("registry.sqlite") });
  });

  test("a url of another kind, or to a server that hangs up; neither error has the password", async () => {
    const server = createServer((socket) => socket.end()).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    const errorFor = (scheme) =>
      failure((place) => ({ ...place, url: `${scheme}://me:hunter2@127.0.0.1:${server.address().port}/x` }));
    const errors = [await errorFor("mysql"), await errorFor("postgres")];
    expect(errors.map(({ code }) => code)).toEqual(["STORE_URL_INVALID", "STORE_UNAVAILABLE"]);
    expect(errors.join()).not.toContain("hunter2");
  });

  test("a url for PostgreSQL where pg is not installed", async () => {
    const folder = tempFolder();
    cpSync(join(root, "bundles/store"), join(folder, "store"), { recursive: true });
    mkdirSync(join(folder, "node_modules"));
    symlinkSync(join(root, "node_modules/kysely"), join(folder, "node_modules/kysely"), "junction");
    const host = createHost({
      bundles: [join(root, "manifests/metadata.yaml"), join(folder, "store")],
      config: { "bundlehost.store": { url: "postgres://registry.invalid/x" } },
      data: join(folder, "data"),
    });
    onTestFinished(() => host.stop());
    await host.start();
    await expect(host.services.use("store", (store) => store.view())).rejects.toMatchObject({
      code: "STORE_DRIVER_MISSING",
      fix: "run: npm install pg",
    });
  });

  test.runIf(ENGINES.includes("PostgreSQL"))("after PostgreSQL drops its connections, work goes on", async () => {
    const { as, place } = await newRegistry("PostgreSQL", { ...PEOPLE, items: [property("a")] });
    await runSql(
      postgresServer,
      `select pg_terminate_backend(pid, 5000) from pg_stat_activity where application_name = '${place.name}'`,
    );
    expect((await (await as("steward")).update("a", 1, { name: "A" })).revision).toBe(2);
  });
});

test("the SQLite file is its owner's alone", async () => {
  const { place } = await newRegistry("SQLite", PEOPLE);
  for (const ending of ["", "-wal"])
    expect(statSync(join(place.data, `bundles/bundlehost.store/registry.sqlite${ending}`)).mode & 0o077).toBe(0);
});
