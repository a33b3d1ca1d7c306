import { EventEmitter } from "node:events";
import { describe, expect, test } from "vitest";
import { deferred, startHost } from "../../support/index.js";
import { inside, loopback, probed } from "../../support/sandbox.js";

/** For each way to use a permission: what it takes, and a function for the sandbox that gives "ok" if it worked. */
const USES = [
  ["services", "get", ({ services }) => services.get("clock").now()],
  ["services", "find", ({ services }) => services.find("clock").now()],
  ["services", "all", ({ services }) => services.all("clock")[0].now()],
  ["services", "use", ({ services }) => services.use("clock", (clock) => clock.now())],
  ["services", "useAll", ({ services }) => services.useAll("clock", ([clock]) => clock.now())],
  ["services", "references", ({ services }) => services.references("clock").length === 1 && "ok"],
  ["services", "wake", ({ services }) => services.wake("clock").then(() => "ok")],
  [
    "services",
    "track",
    ({ services }) => new Promise((resolve) => services.track("clock", { added: (clock) => resolve(clock.now()) })),
  ],
  ["services", "a call of a hook", ({ hooks }) => hooks.first("asked")],
  ["provides", "register", ({ services }) => services.register("weather", {}) && "ok"],
  [
    "provides",
    "registerFactory",
    ({ services }) => services.registerFactory("weather", { create: () => ({}) }) && "ok",
  ],
  ["hooks", "on", ({ hooks }) => hooks.on("placed", () => {}) && "ok"],
  ["fetch", "fetch", async (_context, origin) => (await fetch(`${origin}/any/path`)).text()],
  ["storage", "get", async ({ storage }) => (await storage.get("key")) ?? "ok"],
  ["storage", "set", ({ storage }) => storage.set("key", 1).then(() => "ok")],
  ["storage", "delete", ({ storage }) => storage.delete("key").then(() => "ok")],
  ["storage", "keys", async ({ storage }) => (await storage.keys()) && "ok"],
];
const KINDS = [...new Set(USES.map(([kind]) => kind))];

describe.each(KINDS)("the permission %s", (kind) => {
  test.each([
    ["asked for and granted", true, true, "granted"],
    ["asked for and not granted", true, false, "refused"],
    ["granted and not asked for", false, true, "unasked"],
  ])("%s", async (_title, isAsked, isGranted, status) => {
    const { origin, requests } = await loopback((_request, response) => response.end("ok"));
    const all = {
      services: ["clock", "asked"],
      provides: ["weather"],
      hooks: ["placed"],
      fetch: [origin],
      storage: true,
    };
    const { [kind]: _left, ...others } = all;
    const { host, bundle, run, errors } = await probed(isAsked ? all : others, isGranted ? all : others);
    let calls = 0;
    host.services.register("clock", { now: () => ++calls && "ok" });
    host.hooks.on("asked", () => ++calls && "ok");

    const uses = USES.filter(([one]) => one === kind);
    const outcomes = {};
    for (const [, name, use] of uses) outcomes[name] = await run(use, origin).catch(({ code }) => code);
    const isAllowed = status === "granted";
    expect(outcomes).toEqual(Object.fromEntries(uses.map(([, name]) => [name, isAllowed ? "ok" : "SANDBOX_DENIED"])));
    const listed = bundle.permissions.filter((one) => one.kind === kind && one.name !== "probe");
    expect(new Set(listed.map((one) => one.status))).toEqual(new Set([status]));
    expect(listed.reduce((sum, { denials }) => sum + denials, 0)).toBe(isAllowed ? 0 : uses.length);
    const effects = calls + requests.length + host.services.all("weather").length + host.services.all("placed").length;
    if (!isAllowed) expect(effects).toBe(0);
    expect(errors).toEqual([]);
  });
});

describe("a sandboxed bundle", () => {
  test("sees only granted services, and of those only their own methods", async () => {
    const { host, run } = await probed({ services: ["mailer"] });
    class Mailer extends EventEmitter {
      password = "hunter2";
      get token() {
        return "secret";
      }
      send() {
        return "sent";
      }
      _connect() {}
    }
    host.services.register("mailer", new Mailer());
    host.services.register("database", { query() {} });
    expect(await run(({ services }) => Object.keys(services.get("mailer")))).toEqual(["send"]);
    expect(await run(({ services }) => services.references().map(({ name }) => name))).toEqual(["mailer"]);
  });

  test("has no files, no environment and no handle on the host", async () => {
    const { run } = await probed();
    expect(await run(() => [typeof process, typeof require, typeof Buffer, typeof bridge])).toEqual(
      Array(4).fill("undefined"),
    );
    await expect(run(({ dataFolder }) => dataFolder)).rejects.toMatchObject({ code: "SANDBOX_DENIED" });
    await expect(run(({ host }) => host)).rejects.toMatchObject({ code: "WORKER_UNSUPPORTED" });
    await expect(run(({ bundle }) => bundle.grant())).rejects.toMatchObject({ code: "WORKER_UNSUPPORTED" });
  });

  test("sends plain data", async () => {
    const { run } = await probed();
    const sent = await run(() => {
      class Point {
        x = 1;
      }
      return { point: new Point(), map: new Map([[1n, new Date(5)]]), bytes: new Uint8Array([1, 2]), nan: NaN };
    });
    expect(sent).toStrictEqual({
      point: { x: 1 },
      map: new Map([[1n, new Date(5)]]),
      bytes: new Uint8Array([1, 2]),
      nan: NaN,
    });
    await expect(run(() => ({ run() {} }))).rejects.toMatchObject({ code: "WORKER_UNCLONEABLE" });
    await expect(run(() => JSON.parse('{ "__proto__": { "isAdmin": true } }'))).rejects.toThrow(/__proto__/);
  });

  test("outranks no trusted provider or listener, and cannot pass for another bundle", async () => {
    const { host, run } = await probed({ provides: ["weather"], hooks: ["price"] });
    await run(({ services, hooks }) => {
      const forged = { "service.ranking": Number.MAX_SAFE_INTEGER, "Service.Sandboxed": false, lang: "en" };
      services.register("weather", { of: "stranger" }, forged).setProperties(forged);
      hooks.on("price", () => "stranger", { "service.ranking": 1000 });
    });
    host.services.register("weather", { of: "trusted" }, { "service.ranking": -1000 });
    host.hooks.on("price", () => "trusted");
    expect(host.services.all("weather").map(({ of }) => of)).toEqual(["trusted", "stranger"]);
    expect(host.services.get("weather", "(&(service.sandboxed=true)(lang=en))").of).toBe("stranger");
    expect(await host.hooks.first("price")).toBe("trusted");
    await expect(run(() => Promise.reject(Object.assign(new Error("x"), { bundle: "other" })))).rejects.toMatchObject({
      bundle: "acme.probe",
    });
  });

  test("that may listen to a hook may not make its events up", async () => {
    const { run } = await probed({ hooks: ["placed"] });
    await expect(run(({ hooks }) => hooks.emit("placed"))).rejects.toMatchObject({ code: "SANDBOX_DENIED" });
  });
});

describe("fetch", () => {
  const get = async (_context, url, options) => {
    const response = await fetch(url, options);
    return [response.status, await response.text()];
  };

  test("checks every redirect, and drops credentials between origins", async () => {
    const [secret, second] = [await loopback(), await loopback()];
    const first = await loopback((request, response) =>
      response.writeHead(302, { location: decodeURIComponent(request.url.slice(1)) }).end(),
    );
    const { run } = await probed({ fetch: [first.origin, second.origin] });
    const via = (...targets) => targets.reduceRight((to, from) => `${from}/${encodeURIComponent(to)}`);

    expect(await run(get, via(first.origin, second.origin), { headers: { authorization: "a", "x-b": "b" } })).toEqual([
      200,
      "hello",
    ]);
    expect(first.requests[0].headers).toMatchObject({ authorization: "a" });
    expect(second.requests[0].headers).toMatchObject({ "x-b": "b" });
    expect(second.requests[0].headers).not.toHaveProperty("authorization");

    const disguised = `${first.origin}@${secret.origin.slice("http://".length)}`;
    for (const url of [via(first.origin, first.origin, secret.origin), disguised, `blob:${first.origin}/a`, "data:,a"])
      await expect(run(get, url), url).rejects.toMatchObject({ code: "SANDBOX_DENIED" });
    expect(secret.requests).toEqual([]);
    await expect(run(get, via(...Array(13).fill(first.origin)))).rejects.toThrow(/10 redirects/);
  });

  test("posts a body, keeps the Host header to itself, and can be aborted", async () => {
    const arrived = deferred();
    const { origin, requests } = await loopback((request, response) =>
      request.url === "/never" ? arrived.resolve(response) : request.pipe(response),
    );
    const { run } = await probed({ fetch: [origin] });
    expect(await run(get, origin, { method: "POST", body: "é", headers: { host: "other.test" } })).toEqual([200, "é"]);
    expect(`http://${requests[0].headers.host}`).toBe(origin);

    const aborted = run((_context, url) => {
      globalThis.controller = new AbortController();
      return fetch(url, { signal: controller.signal }).catch(({ name }) => name);
    }, `${origin}/never`);
    const response = await arrived.promise;
    const closed = new Promise((resolve) => response.on("close", resolve));
    await run(() => controller.abort());
    expect(await aborted).toBe("AbortError");
    await closed;
  });
});

test("storage keeps to its quota, and outlives the host", async () => {
  const { host, run, options } = await probed({ storage: true });
  await run(({ storage }) =>
    Promise.all([storage.set("__proto__", { n: [1] }), storage.set("big", "x".repeat(900_000))]),
  );
  await expect(run(({ storage }) => storage.set("more", "x".repeat(200_000)))).rejects.toThrow(/1 MiB in its storage/);
  await run(({ storage }) => storage.delete("big").then(() => storage.set("more", "x".repeat(200_000))));
  await host.stop();

  const again = await startHost(options);
  expect(
    await inside(again.host, async ({ storage }) => [await storage.keys(), await storage.get("__proto__")]),
  ).toEqual([["__proto__", "more"], { n: [1] }]);
});
