import { EventEmitter } from "node:events";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { assertNoLeaks, assertSurvivesReload, startBundle } from "bundlehost/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { tempFolder } from "../../support/index.js";

/** A bundle whose `start` has this body, below this top level. */
const bundle = (body, top = "", manifest = "") =>
  tempFolder({
    "bundle.yaml": `name: app\nversion: 1.0.0\nactivator: ./main.js\n${manifest}`,
    "main.js": `${top}\nexport async function start(context) { const { services, onStop } = context;\n${body}\n}`,
  });

describe("startBundle", () => {
  test("runs a lazy bundle against fakes, with its config, and records its log", async () => {
    const folder = bundle(
      `context.log.info({ at: services.get("clock").now() }, context.config.word); services.register("app", {});`,
      "",
      "activation: lazy\nservices: { requires: [clock] }\nconfig: { type: object, required: [word] }",
    );
    const options = { services: { clock: { now: () => 7 } }, config: { word: "up" } };
    const running = await startBundle(pathToFileURL(folder), options);
    expect(running.services.get("app")).toEqual({});
    expect(running.logs).toEqual([{ level: "info", message: "up", fields: { bundle: "app", at: 7 } }]);
    await running[Symbol.asyncDispose]();
    expect(running.bundle.state).toBe("RESOLVED");
  });

  test("installs the required bundles, beside it or shipped, and does not start them", async () => {
    const folder = tempFolder({
      "app/bundle.yaml": "name: app\nversion: 1.0.0\nactivator: ./main.js\nrequires: [acme.lib]",
      "app/main.js": `import { Route } from "acme.lib"; export const start = (c) => c.services.register("seen", Route);`,
      "lib/bundle.yaml": "name: acme.lib\nversion: 1.0.0\nexports: ./api.js\nrequires: [bundlehost.http]",
      "lib/api.js": `export { Route } from "bundlehost.http";`,
      "broken/bundle.yaml": "name: [",
    });
    const running = await startBundle(join(folder, "app"));
    expect(running.services.get("seen")).toBe("http.route");
    expect(running.host.bundle("bundlehost.http").state).toBe("RESOLVED");
    await running.stop();
  });

  test("runs other bundles on request, whose services rank below the fakes", async () => {
    const real = bundle(`services.register("clock", "real", { "service.ranking": 9 });`);
    const definition = { name: "user", version: "1.0.0", activator: { start() {} } };
    const running = await startBundle(definition, { services: { clock: "fake" }, host: { bundles: [real] } });
    expect(running.services.all("clock")).toEqual(["fake", "real"]);
    await running.stop();
  });

  test("says why a bundle does not start", async () => {
    await expect(startBundle(bundle("throw new Error('boom')"))).rejects.toThrow(/main\.js:3.*boom/s);
    await expect(startBundle(bundle("", "", "services: { requires: [db] }"))).rejects.toThrow("waits for service db");
    await expect(startBundle(bundle("", "", "requires: [absent]"))).rejects.toMatchObject({ code: "UNRESOLVED" });
  });

  test("stop throws what the host reported", async () => {
    const failing = "onStop(() => { throw new Error('late'); });";
    await expect((await startBundle(bundle(failing))).stop()).rejects.toMatchObject({ code: "CALLBACK_FAILED" });
    await expect((await startBundle(bundle(failing + failing))).stop()).rejects.toMatchObject({ code: "TEST_ERRORS" });
  });
});

const SERVER = `const server = createServer((_, response) => response.end("ok"));
  await once(server.listen(context.handover ?? 0, "127.0.0.1"), "listening");
  services.register("server", server);`;
const NODE = `import { once } from "node:events"; import { watch } from "node:fs"; import { createServer } from "node:http";`;
const TIDY = `${SERVER} onStop(() => server.close());
  context.onHandover(() => server.address().port);
  setInterval(() => context.log.debug("tick"), 5);
  const listener = () => context.log.info("signal");
  process.on("custom", listener); onStop(() => process.off("custom", listener));
  services.register("shared", Math);`;
const fetchOnce = ({ services }) =>
  services.use("server", async (server) => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}`, { headers: { connection: "close" } });
    expect(await response.text()).toBe("ok");
  });

describe("assertNoLeaks", () => {
  test.each([
    ["with a server", () => bundle(TIDY, NODE), { exercise: fetchOnce }],
    ["of components", () => bundle("", `export class A { static component = { provides: "a" }; }`)],
    ["in a worker", () => bundle(`services.register("a", { f() {} })`, "", "isolation: worker")],
    ["in memory", () => ({ name: "a", version: "1.0.0", activator: { start: (c) => c.services.register("a", {}) } })],
  ])("passes a tidy bundle %s", async (_, source, options) => {
    await expect(assertNoLeaks(source(), options)).resolves.toBeUndefined();
  });

  test.each([
    ["a server", `${SERVER} services.get("tidy")(() => server.close());`, /a server is still open, from .*main\.js:4/],
    ["a timer", `const t = globalThis.setInterval(() => {}, 99); services.get("tidy")(() => t.close());`, /a timer/],
    ["a watcher", `const w = watch(import.meta.dirname); services.get("tidy")(() => w.close());`, /a file watcher/],
    ["a listener", `process.on("custom", () => {});`, /listener for custom is still on process/],
    ["a subscription", `services.get("bus").on("news", () => {});`, /news is still on the service bus/],
    ["a global", "globalThis.leaked = {};", /the global leaked/],
    ["a context", `services.get("tidy")(() => context);`, /refers to its context/],
    ["a service", `const s = {}; services.register("s", s); services.get("kept").push(s);`, /its service s\b/],
  ])("fails for %s", async (_, body, message) => {
    const closers = [];
    onTestFinished(() => {
      for (const close of closers) close();
      process.removeAllListeners("custom");
      delete globalThis.leaked;
    });
    const services = { tidy: (close) => closers.push(close), bus: new EventEmitter(), kept: [] };
    const error = await assertNoLeaks(bundle(body, NODE), { services }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "TEST_LEAK", message: expect.stringMatching(message) });
  });

  test("sees what only a call leaks", async () => {
    onTestFinished(() => process.removeAllListeners("custom"));
    const folder = bundle(`services.register("leak", () => process.on("custom", () => {}));`);
    const exercise = ({ services }) => services.get("leak")();
    await assertNoLeaks(folder);
    await expect(assertNoLeaks(folder, { exercise })).rejects.toThrow("custom");
  });
});

describe("assertSurvivesReload", () => {
  test("passes a tidy bundle, under calls", async () => {
    const manifest = "config: { type: object, properties: { a: { type: number } } }";
    await assertSurvivesReload(bundle(TIDY, NODE, manifest), { exercise: fetchOnce, config: { a: 1 } });
  });

  const exercise = ({ services }) => services.use("app", (call) => call());
  test.each([
    [
      "keeps a lock",
      `if (services.get("locks").push(1) > 1) throw new Error("locked"); services.register("app", () => {});`,
      /does not survive a reload.*locked/s,
    ],
    [
      "closes what its module opened",
      `onStop(() => { isOpen = false; }); services.register("app", () => { if (!isOpen) throw new Error("closed"); });`,
      /does not survive a rollback.*closed/s,
    ],
    [
      "drops a service",
      `services.register("app", () => {}); if (services.get("locks").push(1) === 1) services.register("once", {});`,
      /were \[app, once\], and are now \[app\]/,
    ],
  ])("fails for a bundle that %s", async (_, body, message) => {
    const options = { services: { locks: [] }, exercise, config: { a: 1 } };
    const folder = bundle(body, "let isOpen = true;", "config: { type: object }");
    const error = await assertSurvivesReload(folder, options).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "TEST_RELOAD", message: expect.stringMatching(message) });
  });
});
