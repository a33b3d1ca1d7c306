import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { TLSSocket } from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { deferred, lacks, tempFolder, which } from "../../support/index.js";
import { ENGINES, newPlace, newRegistry, openRegistry, PEOPLE, refusal } from "../../support/store.js";

const ITEM = { id: "a", type: "Property", name: "A" };

async function listen(where, onSocket) {
  const sockets = [];
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.push(
      socket.on("error", () => {}),
      ...(onSocket(socket) ?? []),
    );
  }).listen(where);
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server, "listening");
  return server;
}

/** A way to the tests' server. `silence` stops all traffic on the connections that are open, and closes none. */
async function relay(place, where = { port: 0, host: "127.0.0.1" }) {
  const url = new URL(place.url);
  const target = { host: url.hostname, port: Number(url.port || 5432) };
  const open = [];
  const server = await listen(where, (socket) => {
    const upstream = connect(target).on("error", () => {});
    socket.pipe(upstream).pipe(socket);
    open.push(socket, upstream);
    return [upstream];
  });
  url.host = `127.0.0.1:${server.address().port ?? 1}`;
  return {
    url: url.href,
    silence() {
      for (const socket of open.splice(0)) socket.unpipe().pause();
    },
  };
}

async function hostOn(place, url, config) {
  const registry = await openRegistry({ ...place, url }, { config });
  onTestFinished(() => registry.host.stop());
  return registry;
}

describe.runIf(ENGINES.includes("PostgreSQL"))("PostgreSQL", () => {
  test("a host that falls silent loses the write lock, is told so, and goes on", async () => {
    const healthy = await newRegistry("PostgreSQL", { ...PEOPLE, items: [ITEM] });
    const way = await relay(healthy.place);
    const cutOff = await hostOn(healthy.place, way.url, { silenceTimeout: 2000, busyTimeout: 1000 });
    const silent = deferred();
    const failure = refusal(cutOff.load([{ ...ITEM, id: "lost" }], { progress: () => silent.resolve(way.silence()) }));
    await silent.promise;
    expect((await (await healthy.as("admin")).update("a", 1, { name: "B" })).revision).toBe(2);
    expect(await failure).toMatchObject({ code: "STORE_UNAVAILABLE", fix: expect.stringContaining("silent") });
    const admin = await cutOff.as("admin");
    expect([(await admin.update("a", 2, { name: "C" })).revision, await admin.count()]).toEqual([3, 1]);
    way.silence();
    await cutOff.host.stop();
  });

  test("a host that is only slow keeps its transaction", async () => {
    const { load } = await newRegistry("PostgreSQL", PEOPLE, { config: { silenceTimeout: 2000 } });
    expect(await load([ITEM], { progress: (step) => step === "storing" && sleep(3000) })).toMatchObject({ added: 1 });
  });

  test("the URL of a socket works", async () => {
    const { place } = await newRegistry("PostgreSQL", { ...PEOPLE, items: [ITEM] });
    const folder = tempFolder();
    await relay(place, { path: join(folder, ".s.PGSQL.5432") });
    const { username, password, pathname, search } = new URL(place.url);
    const { as } = await hostOn(
      place,
      `postgres://${username}:${password}@${pathname}${search}&host=${folder}&port=5432`,
    );
    expect(await (await as("admin")).count()).toBe(1);
  });

  test.each([
    ["a read-only server", (name) => `-csearch_path=${name} -cdefault_transaction_read_only=on`, "", "read-only"],
    ["a missing schema", () => "-csearch_path=missing", "", "CREATE SCHEMA"],
    ["a table called items", undefined, "create table items (id text)", "a schema of its own"],
    ["a table called registry", undefined, "create table registry (id text)", "a schema of its own"],
  ])("%s is named as the cause", async (_, options, statement, advice) => {
    const place = await newPlace("PostgreSQL");
    onTestFinished(place.remove);
    if (statement) await place.sql(statement);
    const url = new URL(place.url);
    if (options) url.searchParams.set("options", options(place.name));
    const error = await refusal((await hostOn(place, url.href)).as(null));
    expect(error).toMatchObject({ code: "STORE_UNAVAILABLE", fix: expect.stringContaining(advice) });
  });
});

test.skipIf(lacks("openssl", which("openssl")))("a self-signed certificate is named as the cause", async () => {
  const place = await newPlace("SQLite");
  onTestFinished(place.remove);
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(place.folder, name));
  const args = [
    "req",
    "-x509",
    "-newkey",
    "rsa:2048",
    "-nodes",
    "-subj",
    "/CN=localhost",
    "-keyout",
    key,
    "-out",
    cert,
  ];
  execFileSync("openssl", args, { stdio: "ignore" });
  const server = await listen({ port: 0, host: "127.0.0.1" }, (socket) => {
    socket.once("data", () => {
      socket.write("S");
      new TLSSocket(socket, { isServer: true, key: readFileSync(key), cert: readFileSync(cert) }).on("error", () => {});
    });
  });
  const { as } = await hostOn(place, `postgres://me@127.0.0.1:${server.address().port}/x?sslmode=verify-full`);
  expect(await refusal(as(null))).toMatchObject({
    code: "STORE_UNAVAILABLE",
    reason: expect.stringMatching(/self.signed/),
    fix: expect.stringContaining("sslrootcert"),
  });
});
