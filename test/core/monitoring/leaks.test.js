import { once } from "node:events";
import { createServer } from "node:http";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, onTestFinished, test } from "vitest";
import { run, turn } from "../../support/bundles.js";
import { monitored, nextError, plugin } from "../../support/monitoring.js";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

const top = `import { once } from "node:events"; import { createServer, connect } from "node:net"; import { createSocket } from "node:dgram";`;

/** Bundles push what undoes their leaks to `globalThis.undo`. */
function undoing() {
  globalThis.undo = [];
  const undo = () => Promise.all(globalThis.undo.splice(0).map((one) => one()));
  onTestFinished(undo);
  return undo;
}

const LEAKS = {
  server: [
    'const s = createServer().listen(0, "127.0.0.1"); await once(s, "listening"); undo.push(() => s.close());',
    /a server still listens on port \d+/,
  ],
  socket: [
    'const s = connect(config.port, "127.0.0.1"); await once(s, "connect"); undo.push(() => s.destroy());',
    /a socket to 127\.0\.0\.1:\d+ is still open/,
  ],
  interval: [
    "const t = globalThis.setInterval(() => {}, 1234); undo.push(() => clearInterval(t));",
    /an interval of 1234 ms still runs/,
  ],
  listener: [
    'const f = () => {}; process.on("acme", f); undo.push(() => process.off("acme", f));',
    /a listener for acme is still on process/,
  ],
  udp: [
    'const s = createSocket("udp4").bind(0, "127.0.0.1"); await once(s, "listening"); undo.push(() => s.close());',
    /a UDP socket on port \d+/,
  ],
};

async function peer() {
  const server = createServer((_, response) => response.end("hello")).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

test.each(Object.keys(LEAKS))("says that a replaced revision has left a %s, until that is gone", async (kind) => {
  const undo = undoing();
  const [start, what] = LEAKS[kind];
  const { host } = await monitored(plugin("a", start, { top, config: { type: "object" } }), {
    config: { a: { port: await peer() } },
    catchStrayErrors: true,
  });
  const bundle = host.bundle("a");
  const said = nextError(host, "BUNDLE_LEAK");
  await bundle.update();
  const error = await said;
  expect(error).toMatchObject({
    bundle: "a",
    summary: "a 1.0.0 (revision 1) has stopped, and has left something behind",
  });
  expect(error.reason).toMatch(what);
  expect(bundle.stats.leaks).toMatchObject([
    { revision: 1, kind: kind === "udp" ? "socket" : kind, location: { line: 4 } },
  ]);
  await undo();
  expect(bundle.stats.leaks).toEqual([]);
});

test("says so for a bundle in memory that is only stopped", async () => {
  const { host } = await monitored();
  undoing();
  const bundle = await run(host, "a", {
    start: () =>
      void globalThis.undo.push(
        clearInterval.bind(
          undefined,
          setInterval(() => {}, 50),
        ),
      ),
  });
  const said = nextError(host, "BUNDLE_LEAK");
  await bundle.stop();
  expect((await said).reason).toMatch(/^an interval of 50 ms still runs, from .*leaks\.test\.js/);
});

test("names the revision that stays in memory, and none of those that clean up, hand over or use a pool", async () => {
  const undo = undoing();
  const tidy = `const server = createServer().listen(0, "127.0.0.1"); await once(server, "listening");
    const listener = () => {}; process.on("acme", listener); setInterval(() => {}, 10);
    context.onStop(() => { server.close(); process.off("acme", listener); });
    await (await fetch("http://127.0.0.1:" + config.port)).text();
    await new Promise((resolve) => get("http://127.0.0.1:" + config.port, (answer) => answer.resume().on("end", resolve)));
    services.register("tidy", () => { log.error(new Error("logged")); throw new Error("thrown"); });
    services.register("shared", shared);`;
  const heir = `const server = context.handover?.server ?? createServer(() => {}).listen(0, "127.0.0.1");
    context.onHandover(() => ({ server })); globalThis.inherited = server;`;
  const files = {
    ...plugin("tidy", tidy, {
      top: `${top} import { get } from "node:http"; import shared from "lib";`,
      config: { type: "object" },
    }),
    "plugins/tidy/node_modules/lib/index.js":
      'process.on("acme-lib", () => {}); setInterval(() => {}, 1000).unref(); module.exports = { x() {} };',
    ...plugin("heir", heir, { top }),
    ...plugin("worker", 'services.register("worker", () => {});', { isolation: "worker" }),
    ...plugin("hoarder", "undo.push(() => big.length);", { top: "const big = new Array(1000);" }),
  };
  const { host, errors, call } = await monitored(files, { config: { tidy: { port: await peer() } } });
  onTestFinished(() => void globalThis.inherited.close());
  await Promise.allSettled([call("tidy"), call("worker")]);
  const said = nextError(host, "BUNDLE_LEAK", /hoarder/);
  for (const name of ["tidy", "heir", "worker", "hoarder"]) await host.bundle(name).update();
  expect((await said).message).toMatch(
    /^hoarder 1\.0\.0 \(revision 1\) .* still in memory\n {2}something still refers to its code/,
  );
  expect(errors.map(({ message }) => message)).toHaveLength(1);
  expect(host.bundle("hoarder").stats.leaks).toMatchObject([{ kind: "memory" }]);
  await undo();
  await expect.poll(() => collect() ?? host.bundle("hoarder").stats.leaks).toEqual([]);
});

test("monitoring keeps no revision in memory, whatever it has noted of it", async () => {
  globalThis.revisions = [];
  const start = `revisions.push(new WeakRef(context), new WeakRef(state));
    hooks.on("h", () => { log.warn({ state }, "heard"); });
    services.register("s", () => { throw Object.assign(new Error("no"), { state }); });
    services.register("outer", () => services.use("s", (s) => s()));`;
  const { host, call } = await monitored(plugin("a", start, { top: "const state = { f() {} };" }));
  for (let count = 0; count < 5; count++) {
    await call("outer").catch(() => {});
    await host.hooks.emit("h");
    await host.bundle("a").update();
  }
  const kept = async () => {
    await turn();
    collect();
    return globalThis.revisions.slice(0, -2).filter((one) => one.deref()).length;
  };
  await expect.poll(kept, { timeout: 10_000 }).toBe(0);
  expect(host.bundle("a").stats).toMatchObject({ calls: 15, errors: 10 });
});

test("a package's connections leak if they pile up; a shared pool, a late close and a reopened server do not", async () => {
  undoing();
  const pool = `const { connect } = require("node:net");
    module.exports = class { query(port) { this.socket ??= connect(port, "127.0.0.1"); undo.push(() => this.socket.destroy()); } };`;
  const keys = { top: `${top} import Pool from "pool"; const server = createServer(), hear = () => {};` };
  const port = await peer();
  const STARTS = {
    db: 'services.register("first", new Pool()); services.register("second", new Pool());',
    user: `await services.use("first", (db) => db.query(${port})); services.register("s", () => services.get("second").query(${port}));`,
    late: `const socket = connect(${port}, "127.0.0.1"); context.onStop(() => void globalThis.setTimeout(() => socket.end(), 700));`,
    again: `await once(server.listen(0, "127.0.0.1"), "listening"); process.on("acme", hear);
      context.onStop(() => { server.close(); process.off("acme", hear); });`,
    sloppy: `const own = new Pool(); own.query(${port}); await once(own.socket, "connect");`,
  };
  const SERVICES = { db: { provides: ["first", "second"] }, user: { requires: ["first"] } };
  const files = Object.entries(STARTS).map(([name, start]) =>
    plugin(name, start, { ...keys, services: SERVICES[name] }),
  );
  const { host, errors, call } = await monitored(Object.assign({ "node_modules/pool/index.js": pool }, ...files));
  await call("s");
  const said = nextError(host, "BUNDLE_LEAK", /sloppy/);
  await host.bundle("again").stop();
  await host.bundle("again").start();
  for (const name of ["user", "late", "sloppy"]) await host.bundle(name).update();
  expect((await said).reason).toMatch(/^a socket to 127\.0\.0\.1:\d+ is still open, from .*sloppy.main\.js:4/);
  expect(errors.map(({ bundle }) => bundle)).toEqual(["sloppy"]);
});
