import { existsSync } from "node:fs";
import { BundleError } from "bundlehost";
import { describe, expect, test } from "vitest";
import { deferred, writeFiles } from "../../support/index.js";
import { bundleFiles, hostOf, providing, withCode } from "../../support/loader.js";

const WORKER = "isolation: worker";

/** A worker whose service `probe` runs a function, given as text, on its context. */
async function probed(options) {
  const main = providing("(source, ...args) => (0, eval)(source)(context, ...args)", "probe");
  const started = await hostOf(bundleFiles("acme.w", { "main.ts": main }, WORKER), options);
  expect(started.errors).toEqual([]);
  const inWorker = (fn, ...args) => started.host.services.get("probe")(String(fn), ...args);
  return { ...started, inWorker };
}

describe("a worker's services", () => {
  test("are async proxies, with typed tokens from a required bundle", async () => {
    const main = `import { threadId } from "node:worker_threads";
      import { BaseActivator, BundleError } from "bundlehost";
      import { Greeter } from "acme.api";
      class Service {
        #word: string;
        readonly format = "text";
        constructor(word: string) { this.#word = word; }
        greet(who: string) { return { text: this.#word + " " + who, threadId }; }
        echo(value: unknown) { return value; }
        leak() { return { deep: [{ run() {} }] }; }
        fail() {
          throw new BundleError("GREET_FAILED", "no", { fix: "ask again", cause: Object.assign(new TypeError("why"), { code: "E_WHY" }) });
        }
      }
      export default class extends BaseActivator {
        start({ services, config }) { services.register(Greeter, new Service(config.word), { lang: "en" }); }
      }`;
    const { host, errors } = await hostOf({
      ...bundleFiles("acme.api", {
        "api.ts": 'import { token } from "bundlehost"; export const Greeter = token("greeter");',
      }),
      ...bundleFiles(
        "acme.w",
        { "main.ts": main },
        `${WORKER}\nrequires: { acme.api: ^1.0.0 }\nconfig: { type: object, properties: { word: { default: Hi } } }`,
      ),
    });
    expect(errors).toEqual([]);
    const greeter = host.services.get("greeter", "(lang=en)");
    const { text, threadId } = await greeter.greet("you");
    expect([text, greeter.format, threadId > 0]).toEqual(["Hi you", "text", true]);

    const value = {
      bytes: Buffer.from("é"),
      map: new Map([[1n, new Date(0)]]),
      error: Object.assign(new Error("e"), { code: "E" }),
    };
    value.self = value;
    const echoed = await greeter.echo(value);
    expect([echoed.bytes.toString(), echoed.map, echoed.error.code, echoed.self === echoed]).toEqual([
      "é",
      value.map,
      "E",
      true,
    ]);

    const error = await greeter.fail().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(BundleError);
    expect(error).toMatchObject({ code: "GREET_FAILED", fix: "ask again", cause: { code: "E_WHY", message: "why" } });
    expect(error.cause).toBeInstanceOf(TypeError);
    expect(error.stack).toMatch(/Service\.fail .*main\.ts:12:/);

    await expect(greeter.leak()).rejects.toThrow(
      /the result of greeter.leak\(\) cannot be sent.*\n.*deep.0.run is a function/,
    );
    const deep = Array.from({ length: 5000 }).reduce((inner) => [inner], []);
    for (const bad of [() => {}, Symbol(), new URL("file:///"), new Proxy({}, {}), Promise.resolve(), deep]) {
      await expect(greeter.echo(bad)).rejects.toMatchObject({
        code: "WORKER_UNCLONEABLE",
        summary: expect.stringContaining("argument 1"),
      });
    }
  });

  test("can be changed, unregistered, and made by a factory", async () => {
    const { host, inWorker, errors } = await probed();
    await inWorker(({ services }) => {
      globalThis.released = [];
      globalThis.registration = services.register("x", { n: () => 1 }, { a: 1 });
      globalThis.registration.setProperties({ a: 2 });
      services.registerFactory("made", {
        scope: "prototype",
        create: (consumer) => ({ who: () => consumer?.name ?? "app" }),
        release: (service) => globalThis.released.push(service.who()),
      });
    });
    expect(await host.services.get("x", "(a=2)").n()).toBe(1);
    await inWorker(() => globalThis.registration.unregister());
    expect(host.services.find("x")).toBeUndefined();
    await expect(inWorker(() => globalThis.registration.unregister())).rejects.toMatchObject({
      code: "SERVICE_UNREGISTERED",
    });

    let who;
    const activator = { start: async ({ services }) => (who = await services.get("made").who()) };
    const user = await host.install({ name: "acme.user", version: "1.0.0", activator });
    await user.start();
    await user.stop();
    expect([who, await host.services.create("made").service.who()]).toEqual(["acme.user", "app"]);
    await expect.poll(() => inWorker(() => globalThis.released)).toEqual(["acme.user"]);
    expect(errors).toEqual([]);
  });
});

describe("in a worker", () => {
  test("the host's services can be got, used and tracked", async () => {
    const { host, inWorker } = await probed();
    const clock = (n) => ({
      n,
      now: () => n,
      fail() {
        throw Object.assign(new Error("late"), { code: "LATE" });
      },
    });
    const first = host.services.register("clock", clock(1), { zone: "a" });
    const seen = await inWorker(async ({ services }) => {
      globalThis.events = [];
      const note = (event) => async (service, reference) =>
        globalThis.events.push([event, await service.now(), reference.properties.zone].join());
      globalThis.tracker = services.track("clock", {
        added: note("added"),
        leaving: note("leaving"),
        removed: () => {},
      });
      const [reference] = services.references("clock");
      const own = () => {};
      services.register("own", own);
      return {
        tracked: globalThis.tracker.services.map(({ n }) => n),
        got: await services.get("clock", "(zone=a)").now(),
        same: services.all("clock")[0] === services.acquire(reference) && services.get("own") === own,
        released: [services.release(reference), services.release(reference)],
        absent: services.find("none"),
        used: (await services.use("clock", (service) => () => service.n))(),
        failed: await services.use("clock", (service) => service.fail()).catch(({ code }) => code),
      };
    });
    expect(seen).toEqual({
      tracked: [1],
      got: 1,
      same: true,
      released: [true, false],
      absent: undefined,
      used: 1,
      failed: "LATE",
    });
    await expect(inWorker(({ services }) => services.get("none"))).rejects.toBeInstanceOf(BundleError);

    host.services.register("clock", clock(2), { zone: "b", "service.ranking": 1 });
    await host.settled();
    expect(await inWorker(() => globalThis.tracker.services.map(({ n }) => n))).toEqual([2, 1]);
    await first.unregister();
    await host.settled();
    expect(await inWorker(() => [globalThis.events, globalThis.tracker.services.length])).toEqual([
      ["added,1,a", "added,2,b", "leaving,1,a"],
      1,
    ]);
  });

  test("the context logs, has a data folder, cleans up in order, and says what it lacks", async () => {
    const lines = [];
    const logger = (bound) => ({
      ...Object.fromEntries(
        ["debug", "info", "warn", "error"].map((level) => [
          level,
          (...args) => level === "warn" && lines.push([bound.job, ...args]),
        ]),
      ),
      child: (fields) => logger({ ...bound, ...fields }),
    });
    const { host, inWorker, errors } = await probed({ logger: logger({}) });
    const facts = await inWorker(({ bundle, log, signal, onStop, dataFolder }) => {
      log.child({ job: 1 }).warn({ run() {} }, "hello");
      signal.addEventListener("abort", () => log.warn("aborted"));
      onStop(() => log.warn("last"));
      onStop(() => log.warn("cancelled"))();
      onStop(async () => log.warn("first"));
      return { name: bundle.name, state: bundle.state, dataFolder };
    });
    expect([facts.name, facts.state, existsSync(facts.dataFolder)]).toEqual(["acme.w", "ACTIVE", true]);
    await expect(inWorker((context) => context.host)).rejects.toMatchObject({ code: "WORKER_UNSUPPORTED" });
    const probe = host.services.get("probe");
    await host.bundle("acme.w").stop();
    expect(lines).toEqual([
      [1, { run: "[Function: run]" }, "hello"],
      ...["aborted", "first", "last"].map((line) => [undefined, line]),
    ]);
    await expect(probe("")).rejects.toMatchObject({ code: "WORKER_STOPPED" });
    expect(errors).toEqual([]);
  });

  test("handleException gets the very error, and an unhandled one keeps its stack", async () => {
    const main = (handled) => `const error = new Error("cold");
      export default { start() { throw error; }, handleException: (given) => given === error && ${handled} };`;
    const { host, errors } = await hostOf({
      ...bundleFiles("acme.handled", { "main.ts": main(true) }, WORKER),
      ...bundleFiles("acme.unhandled", { "main.ts": main(false) }, WORKER),
    });
    expect(["acme.handled", "acme.unhandled"].map((name) => host.bundle(name).state)).toEqual(["ACTIVE", "RESOLVED"]);
    expect(errors.map((error) => error.cause.stack)).toEqual([expect.stringContaining("main.ts:1:")]);
  });
});

describe("a reload", () => {
  const version = (n) => `import { threadId } from "node:worker_threads"; import { createServer } from "node:net";
    export default { async start({ services, handover, onHandover }) {
      const server = createServer();
      await new Promise((resolve, reject) => server.on("error", reject).listen(handover ?? 0, "127.0.0.1", resolve));
      onHandover(() => server.address().port);
      services.register("w", { ask: () => ({ n: ${n}, threadId, port: server.address().port }) });
      if (${n} === 3) throw new Error("three");
    } };`;

  test("replaces the worker, frees its port, loses no call, and rolls back", async () => {
    const { host, folder } = await hostOf(bundleFiles("acme.w", { "main.ts": version(1) }, WORKER));
    const ask = () => host.services.use("w", (service) => service.ask());
    const update = (main) => {
      writeFiles(folder, { "acme.w/main.ts": main });
      return host.bundle("acme.w").update();
    };
    let calling = true;
    const caller = (async () => {
      while (calling) await ask();
    })();

    const first = await ask();
    await update(version(2));
    const second = await ask();
    expect(second).toEqual({ n: 2, port: first.port, threadId: expect.toSatisfy((id) => id !== first.threadId) });

    withCode(await update("throw new Error('at the top')").catch((error) => error), "MODULE_FAILED");
    expect(await ask()).toEqual(second);
    await expect(update(version(3))).rejects.toThrow("three");
    expect(await ask()).toMatchObject({ n: 2, port: first.port });
    calling = false;
    await caller;
  });

  test("does not hold up a use that is nested across the threads, or made by the worker's activator", async () => {
    const entered = deferred();
    const reloading = deferred();
    const main = `export default { async start({ services }) {
      services.register("inner", () => "inner");
      await services.use("inner", (inner) => inner());
      services.register("outer", async () => {
        await services.get("gate")();
        return services.use("inner", (inner) => inner());
      });
    } };`;
    const { host } = await hostOf(bundleFiles("acme.w", { "main.ts": main }, WORKER), { drainTimeout: 600_000 });
    host.services.register("gate", () => {
      entered.resolve();
      return reloading.promise;
    });
    const call = host.services.use("outer", async (outer) => await outer());
    await entered.promise;
    const restart = host.bundle("acme.w").refresh();
    // The reload is waiting for the call once it holds new ones back.
    const isHeld = () =>
      Promise.race([host.services.use("inner", () => false), new Promise((resolve) => setImmediate(resolve, true))]);
    await expect.poll(isHeld, { timeout: 20_000 }).toBe(true);
    reloading.resolve();
    expect(await call).toBe("inner");
    await restart;
  });
});
