import { createHost, hook } from "bundlehost";
import { describe, expect, onTestFinished, test } from "vitest";
import { define, fail, never, run } from "../../support/bundles.js";
import { deferred, startHost } from "../../support/index.js";
import { bundleFiles, hostOf } from "../../support/loader.js";
import { scenario, sleep, timed } from "../../support/virtual-time.js";

const listening = (name, listener, properties) => ({ start: ({ hooks }) => hooks.on(name, listener, properties) });

describe("emit", () => {
  test("calls the listeners one after the other, by ranking and then by age", async () => {
    const { host } = await startHost();
    const heard = [];
    const listener = (name) => async (event) => {
      heard.push(`${name} begins ${event}`);
      await new Promise(setImmediate);
      heard.push(`${name} ends`);
    };
    host.hooks.on("h", listener("app"));
    await run(host, "late", listening("h", listener("late")));
    await run(host, "high", listening("h", listener("high"), { "service.ranking": 1 }));
    expect(await host.hooks.emit(hook("h"), 7)).toBeUndefined();
    expect(heard).toEqual(["high", "app", "late"].flatMap((name) => [`${name} begins 7`, `${name} ends`]));
  });

  test("reports a listener that fails as its bundle's, and goes on", async () => {
    const { host, errors } = await startHost();
    const heard = [];
    await run(host, "throws", listening("h", fail("at once")));
    await run(
      host,
      "rejects",
      listening("h", async () => fail("later")()),
    );
    host.hooks.on("h", (event) => heard.push(event));
    await host.hooks.emit("h", 1);
    expect(heard).toEqual([1]);
    expect(errors.map(({ code, bundle, summary }) => [code, bundle, summary])).toEqual([
      ["CALLBACK_FAILED", "throws", "the h listener of throws failed: at once"],
      ["CALLBACK_FAILED", "rejects", "the h listener of rejects failed: later"],
    ]);
  });

  test("follows listeners as they come and go, and filters them", async () => {
    const { host } = await startHost();
    const { on, emit } = host.hooks;
    const heard = [];
    await emit("h", 0);
    const off = on("h", (event) => heard.push(`a${event}`), { kind: "a" });
    const bundle = await run(
      host,
      "b",
      listening("h", (event) => heard.push(`b${event}`)),
    );
    await emit("h", 1);
    await host.hooks.with({ filter: "(kind=a)" }).emit("h", 2);
    off();
    off();
    await emit("h", 3);
    await bundle.stop();
    await emit("h", 4);
    expect(heard).toEqual(["a1", "b1", "a2", "b3"]);
  });

  test("wakes the lazy bundles that declare the hook, and no others", async () => {
    const { host } = await startHost();
    const heard = [];
    const lazy = (name) => ({ activation: "lazy", provides: [name], ...listening(name, () => heard.push(name)) });
    await host.hooks.emit("h");
    await run(host, "a", lazy("h"));
    const other = await run(host, "b", lazy("other"));
    await host.hooks.emit("h");
    expect([heard, other.condition]).toEqual([["h"], "sleeping"]);
  });

  test("waits for the host's start", async () => {
    const files = bundleFiles("a", {
      "main.js": "export const start = ({ hooks }) => hooks.on('h', (heard) => heard.push('a'));",
    });
    const { folder } = await hostOf(files);
    const host = createHost({ bundles: [folder] });
    onTestFinished(() => host.stop());
    const heard = [];
    await host.hooks.emit("h", heard);
    void host.start();
    await host.hooks.emit("h", heard);
    expect(heard).toEqual(["a"]);
  });
});

describe("first, waterfall and around", () => {
  test("first gives the first answer, be it null, and asks no further", async () => {
    const { hooks } = createHost();
    expect(await hooks.first("h")).toBeUndefined();
    hooks.on("h", async () => {});
    hooks.on("h", (key) => ({ a: 0, b: null })[key]);
    hooks.on("h", fail("asked"));
    expect([await hooks.first("h", "a"), await hooks.first("h", "b")]).toEqual([0, null]);
    await expect(hooks.first("h", "c")).rejects.toThrow("asked");
  });

  test("waterfall passes the value along, with the other arguments", async () => {
    const { hooks } = createHost();
    expect(await hooks.waterfall("h", 1, 10)).toBe(1);
    hooks.on("h", (value, step) => value + step);
    hooks.on("h", () => {});
    hooks.on("h", async (value) => value * 2);
    expect(await hooks.waterfall("h", 1, 10)).toBe(22);
  });

  test("around nests the listeners, which may change arguments, answer themselves and catch", async () => {
    const { hooks } = createHost();
    const wrapped = (text) => (text === "BAD" ? fail("inner")() : `<${text}>`);
    expect(await hooks.around("h", "x", wrapped)).toBe("<x>");
    hooks.on("h", async (_text, next) => `(${await next().catch((error) => error.message)})`);
    hooks.on("h", (text, next) => (text === "cached" ? "hit" : next(text.toUpperCase())));
    const answers = await Promise.all(["x", "cached", "bad"].map((text) => hooks.around("h", text, wrapped)));
    expect(answers).toEqual(["(<X>)", "(hit)", "(inner)"]);
  });

  test.each([
    [({ on }) => on("h", "text"), "the listener of h is not a function"],
    [({ emit }) => emit(undefined), "emit needs a hook"],
    [({ around }) => around("h", 1), "around has nothing to wrap"],
    [(hooks) => hooks.with({ timout: 1 }), "did you mean timeout?"],
    [(hooks) => hooks.with({ timeout: "1s" }), "a number of milliseconds"],
    [(hooks) => hooks.with({ signal: new AbortController() }), "give controller.signal"],
    [({ on, around }) => on("h", (next) => next().then(() => next())) && around("h", () => {}), "called next twice"],
  ])("a mistake is refused: %#", async (mistake, message) => {
    const outcome = (async () => mistake(createHost().hooks))();
    await expect(outcome).rejects.toMatchObject({ code: "HOOK_INVALID", message: expect.stringContaining(message) });
  });
});

describe("a timeout", () => {
  scenario("is each listener's own: emit reports it, and goes on", async ({ host, errors }) => {
    const heard = [];
    await run(host, "hangs", listening("h", never));
    for (const name of "ab") host.hooks.on("h", () => sleep(90).then(() => heard.push(name)));
    expect(await timed(() => host.hooks.with({ timeout: 100 }).emit("h"))).toBe(280);
    expect(heard).toEqual(["a", "b"]);
    expect(errors.splice(0)).toMatchObject([{ code: "HOOK_TIMEOUT", bundle: "hangs" }]);
  });

  scenario.each(["first", "waterfall", "around"])("makes %s reject, naming the bundle", async ({ host }, mode) => {
    await run(
      host,
      "outer",
      listening("h", (_value, next) => (mode === "around" ? sleep(60).then(() => next()) : undefined)),
    );
    await run(
      host,
      "slow",
      listening("h", () => sleep(200)),
    );
    const outcome = host.hooks.with({ timeout: 100 })[mode]("h", 1, () => {});
    await expect(outcome).rejects.toMatchObject({ code: "HOOK_TIMEOUT", bundle: "slow" });
  });

  scenario("leaves the late listener's bundle waiting for it, and no other", async ({ host, errors }) => {
    const slow = await run(
      host,
      "slow",
      listening("h", () => sleep(900)),
    );
    const quick = await run(
      host,
      "quick",
      listening("h", () => {}),
    );
    await host.hooks.with({ timeout: 100 }).emit("h");
    expect([await timed(() => quick.update()), await timed(() => slow.update())]).toEqual([0, 800]);
    expect(errors.splice(0)).toHaveLength(1);
  });
});

describe("a signal", () => {
  test.each(["emit", "first", "waterfall", "around"])(
    "ends %s at once, and no further listener is called",
    async (mode) => {
      const { host, errors } = await startHost();
      const [entered, leave, controller] = [deferred(), deferred(), new AbortController()];
      const heard = [];
      host.hooks.on("h", async (_value, next) => {
        entered.resolve();
        await leave.promise;
        if (mode === "around") await next();
      });
      host.hooks.on("h", () => heard.push("second"));
      const calls = host.hooks.with({ signal: controller.signal });
      const outcome = calls[mode]("h", 1, () => heard.push("wrapped"));
      await entered.promise;
      controller.abort("enough");
      await expect(outcome).rejects.toBe("enough");
      await expect(calls[mode]("h", 1, () => {})).rejects.toBe("enough");
      leave.resolve();
      await host.stop();
      expect([heard, errors]).toEqual([[], []]);
    },
  );

  scenario("ends the wait for a reload", async ({ host }) => {
    const heard = [];
    const bundle = await run(host, "a", { start: ({ hooks }) => hooks.on("h", () => heard.push(1)) && sleep(1000) });
    const updated = bundle.update();
    await sleep(10);
    const controller = new AbortController();
    const outcome = host.hooks.with({ signal: controller.signal }).emit("h");
    controller.abort("gone");
    expect(await timed(() => expect(outcome).rejects.toBe("gone"))).toBe(0);
    await updated;
    await sleep(1);
    expect(heard).toEqual([]);
  });
});

describe("useAll", () => {
  test("gives every match in an array of its own, or an empty one, and makes factories' objects", async () => {
    const { services } = createHost();
    expect(await services.useAll("s", (all) => all)).toEqual([]);
    services.register("s", "low", { odd: true });
    services.registerFactory("s", { create: () => "made" }, { "service.ranking": 1 });
    await services.useAll("s", (all) => all.pop());
    expect(await services.useAll("s", (all) => all)).toEqual(["made", "low"]);
    expect(await services.useAll("s", (all) => all, "(odd=true)")).toEqual(["low"]);
    await expect(services.useAll("s", fail("no"))).rejects.toThrow("no");
    await expect(services.useAll("s", () => {}, "(")).rejects.toMatchObject({ code: "FILTER_INVALID" });
  });

  scenario("keeps each provider from stopping, and each service from going", async ({ host }) => {
    const providing = { start: ({ services }) => services.register("s", {}) };
    const [, second] = [await run(host, "a", providing), await run(host, "b", providing)];
    const third = host.services.register("s", {});
    void host.services.useAll("s", () => sleep(300));
    expect(await Promise.all([timed(() => second.stop()), timed(() => third.unregister())])).toEqual([300, 300]);
  });

  scenario("says so when it has to go without a provider whose restart waits for it", async ({ host, warnings }) => {
    const seen = [];
    const start = async ({ services }) => seen.push(await services.useAll("s", (all) => all.length));
    const base = await run(host, "base", { start, exports: {} });
    await run(host, "user", { requires: ["base"], start: ({ services }) => services.register("s", {}) });
    await base.update();
    expect(seen).toEqual([0, 0]);
    expect(warnings).toEqual(["a call to every s goes ahead without user, whose start waits for that call"]);
  });
});

describe("a component", () => {
  test("listens with a method while it is active", async () => {
    const { host } = await startHost();
    const heard = [];
    class Listener {
      static component = { hooks: { h: "hear" }, inject: ["prefix"] };
      constructor(prefix) {
        this.prefix = prefix;
      }
      hear(event) {
        heard.push(this.prefix + event);
      }
    }
    await (await host.install({ name: "a", version: "1.0.0", components: [Listener] })).start();
    await host.hooks.emit("h", 1);
    const prefix = host.services.register("prefix", "#");
    await host.settled();
    await host.hooks.emit("h", 2);
    await prefix.unregister();
    await host.hooks.emit("h", 3);
    expect(heard).toEqual(["#2"]);
  });

  test.each([
    [{ h: "absent" }, "it has no method absent"],
    [["h"], "name a method for each hook"],
  ])("is refused with the hooks %j", async (hooks, message) => {
    const { host } = await startHost();
    const components = [Object.assign(class {}, { component: { hooks } })];
    await expect((await host.install(define("a", { components }))).start()).rejects.toThrow(message);
  });
});

describe("a worker", () => {
  const worker = (code) =>
    bundleFiles("w", { "main.js": `export function start({ hooks, services }) { ${code} }` }, "isolation: worker");

  test("listens in each way", async () => {
    const { host, errors } = await hostOf(
      worker(`
        hooks.on("emit", () => { throw new Error("in the worker"); });
        hooks.on("first", (key) => key + "!");
        hooks.on("waterfall", (value) => ({ ...value, seen: true }));
        hooks.on("around", async (text, next) => "(" + (await next(text + "?")) + ")");`),
    );
    await host.hooks.emit("emit");
    expect(errors).toMatchObject([{ code: "CALLBACK_FAILED", bundle: "w" }]);
    expect(await host.hooks.first("first", "a")).toBe("a!");
    expect(await host.hooks.waterfall("waterfall", { id: 1 })).toEqual({ id: 1, seen: true });
    expect(await host.hooks.around("around", "a", (text) => `<${text}>`)).toBe("(<a?>)");
    const refusal = new (class Refusal extends Error {})("no");
    await expect(host.hooks.around("around", "a", () => Promise.reject(refusal))).rejects.toBe(refusal);
  });

  test("calls hooks and every provider, with timeouts and signals", async () => {
    const { host } = await hostOf(
      worker(`
        const code = (error) => error.code ?? error;
        services.register("try", async () => {
          const controller = new AbortController();
          const aborted = hooks.with({ signal: controller.signal }).emit("hangs").catch(code);
          controller.abort("enough");
          return [
            await hooks.waterfall("double", 2),
            await hooks.around("around", "a", (text) => "<" + text + ">"),
            await services.useAll("double", (all) => Promise.all(all.map((one) => one(5)))),
            await hooks.with({ timeout: 1 }).first("hangs").catch(code),
            await aborted,
          ];
        });`),
    );
    const end = deferred();
    host.hooks.on("double", (value) => value * 2);
    host.hooks.on("around", async (text, next) => `(${await next(`${text}?`)})`);
    host.hooks.on("hangs", () => end.promise);
    expect(await host.services.use("try", (attempt) => attempt())).toEqual([
      4,
      "(<a?>)",
      [10],
      "HOOK_TIMEOUT",
      "enough",
    ]);
    end.resolve();
  });
});
