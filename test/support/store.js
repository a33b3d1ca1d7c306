import { createHash, scryptSync } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createHost } from "bundlehost";
import Libsql from "libsql";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { lacks, root } from "./index.js";
import { createDatabase, postgresServer, runSql } from "./postgres.js";

const lacksPostgres = lacks("PostgreSQL (named by BUNDLEHOST_TEST_POSTGRES)", postgresServer);
export const ENGINES = lacksPostgres ? ["SQLite"] : ["SQLite", "PostgreSQL"];

export const PASSWORD = "correct horse";
const base64 = (bytes) => bytes.toString("base64").replace(/=+$/, "");
const salt = Buffer.from("sixteen letters.");
/** Of the lowest cost, so that tests log in quickly. */
const passwordHash = `$scrypt$ln=1,r=1,p=1$${base64(salt)}$${base64(scryptSync(PASSWORD, salt, 32, { N: 2, r: 1, p: 1 }))}`;

export const USERS = ["outsider", "author", "viewer", "submitter", "steward", "manager", "registrar", "chair", "admin"];
export const tokenOf = (name) => `token-of-${name}`;

function user(name) {
  const hash = createHash("sha256").update(tokenOf(name)).digest("hex");
  const tokens = [{ id: `${name}-token`, label: "Tests", created: "2024-01-01T00:00:00.000Z", hash }];
  return { name, passwordHash, tokens, ...(name === "admin" ? { superuser: true } : {}) };
}

/** One user for each role. `author` is in no workgroup, and `chair` manages the authority `board`. */
export const PEOPLE = {
  users: USERS.map(user),
  workgroups: [
    {
      id: "team",
      name: "Team",
      viewers: ["viewer"],
      submitters: ["submitter"],
      stewards: ["steward"],
      managers: ["manager"],
    },
    { id: "others", name: "Others" },
  ],
  authorities: [
    { id: "board", name: "Board", registrars: ["registrar"], managers: ["chair"] },
    { id: "council", name: "Council", lockedState: "Standard", publicState: "Standard" },
  ],
};

export const status = (state, more) => ({ authority: "board", state, date: "2020-01-01", ...more });
export const PUBLIC = { statuses: [status("Standard")] };

/** An empty database of that engine, and a folder. */
export async function newPlace(engine) {
  const folder = mkdtempSync(join(tmpdir(), "bundlehost-test-"));
  const database = engine === "PostgreSQL" ? await createDatabase() : { url: "" };
  const data = join(folder, "data");
  let files = 0;
  return {
    ...database,
    folder,
    data,
    env: { BUNDLEHOST_DATABASE_URL: database.url },
    write(content) {
      const file = join(folder, `items-${++files}.json`);
      writeFileSync(file, JSON.stringify(content));
      return file;
    },
    /** Behind the store's back. */
    async sql(text, name = "registry.sqlite") {
      if (database.url) return runSql(database.url, text);
      const file = new Libsql(join(data, "bundles/bundlehost.store", name));
      const rows = file.prepare(text).all();
      file.close();
      return rows;
    },
    async remove() {
      await database.drop?.();
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}

/** A host whose store is in that place. */
export async function openRegistry(place, { manifest = "store.yaml", config } = {}) {
  const http = manifest === "store.yaml" ? {} : { "bundlehost.http": { port: 0 } };
  const host = createHost({
    bundles: [join(root, "manifests", manifest)],
    config: { ...http, "bundlehost.store": { url: place.url, ...config } },
    data: place.data,
  });
  await host.start();
  await host.services.wake("store");
  const store = host.services.get("store");
  return {
    host,
    store,
    place,
    as: (name) => store.view(name),
    load: (content, options) => store.import(place.write(content), options),
    /** Gives the function that takes the types away again. */
    declare(...types) {
      const registrations = types.map((type) => host.services.register("items.type", type));
      return () => Promise.all(registrations.map((registration) => registration.unregister()));
    },
  };
}

async function build(engine, content, { types = [], ...options } = {}) {
  const registry = await openRegistry(await newPlace(engine), options);
  registry.undeclare = registry.declare(...types);
  if (content) await registry.load(content);
  return registry;
}

async function close({ host, place }) {
  await host.stop();
  await place.remove();
}

/** A registry with this content, for one test. */
export async function newRegistry(engine, content, options) {
  const registry = await build(engine, content, options);
  onTestFinished(() => close(registry));
  return registry;
}

/** The same for all tests of a `describe`. The object is filled in before the first. */
export function sharedRegistry(engine, content, options) {
  const registry = {};
  beforeAll(async () => void Object.assign(registry, await build(engine, content, options)));
  afterAll(() => close(registry));
  return registry;
}

export const ids = (items) => (items.items ?? items).map((item) => item.id);
export const refusal = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );
