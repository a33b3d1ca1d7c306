import { setImmediate as turn } from "node:timers/promises";
import { inject } from "bundlehost";
import { expect, test } from "vitest";
import { providing, startStage, traced } from "../../support/components.js";
import { deferred } from "../../support/index.js";

test("a component is activated when its requirements exist, and deactivated before one goes", async () => {
  const { host, run, errors } = await startStage();
  const trace = [];
  await run("top", { components: [traced("Top", trace, { provides: "top", inject: ["middle"] })] });
  await run("middle", { components: [traced("Middle", trace, { provides: ["middle", "alias"], inject: ["base"] })] });
  expect(host.services.find("top")).toBeUndefined();

  const activator = {
    async start({ services }) {
      services.register("base", "B");
      await turn();
      trace.push("+base");
    },
    stop: () => trace.push("-base"),
  };
  const base = await run("base", { activator });
  expect(host.services.get("top").args).toEqual([host.services.get("alias")]);
  await base.stop();
  expect(trace).toEqual(["+base", "+Middle", "+Top", "-Top", "-Middle", "-base"]);
  expect(host.services.references()).toEqual([]);
  expect(errors).toEqual([]);
});

test("it follows the best match of its filter, and an optional service", async () => {
  const { host, run, provide } = await startStage();
  const needs = [inject("word", { filter: "(lang=fr)" }), inject("extra", { optional: true })];
  await run("user", { components: [traced("User", [], { provides: "user", properties: { a: 1 }, inject: needs })] });
  const args = () => host.services.find("user", "(a=1)")?.args;

  await provide("en", "word", "hello", { lang: "en" });
  expect(args()).toBeUndefined();
  const word = host.services.register("word", "salut", { lang: "fr" });
  await host.settled();
  expect(args()).toEqual(["salut", undefined]);
  const better = await provide("formal", "word", "bonjour", { lang: "fr", "service.ranking": 5 });
  const extra = await provide("extra", "extra", "!");
  expect(args()).toEqual(["bonjour", "!"]);
  await better.stop();
  await extra.stop();
  expect(args()).toEqual(["salut", undefined]);
  word.setProperties({ lang: "de" });
  await host.settled();
  expect(args()).toBeUndefined();
});

test("a many-valued argument is live, best first, without the component itself, and safe to loop over", async () => {
  const { host, run, provide } = await startStage();
  const trace = [];
  const options = { provides: ["step", "steps"], inject: [inject("step", { many: true })] };
  await run("steps", { components: [traced("Steps", trace, options)] });
  const [list] = host.services.get("steps").args;
  const a = await provide("a", "step", "a");
  const b = await provide("b", "step", "b");
  await provide("c", "step", "c");
  await provide("first", "step", "first", { "service.ranking": 1 });
  expect(list.join()).toBe("first,a,b,c");

  const seen = [];
  for (const step of list) {
    seen.push(step);
    if (step === "a") await Promise.all([a.stop(), b.stop()]);
  }
  expect(seen).toEqual(["first", "a", "c"]);
  expect(trace).toEqual(["+Steps"]);
});

test("components start after the activator and in order of need, and stop the other way", async () => {
  const { run } = await startStage();
  const trace = [];
  const C = traced("C", trace, { provides: "c", inject: ["own"] });
  const B = traced("B", trace, { inject: [inject("c", { optional: true })] });
  const A = traced("A", trace, { provides: "a", inject: [B] });
  const activator = {
    start: ({ services }) => trace.push("start") && services.register("own", {}),
    stop: () => trace.push("stop"),
  };
  await run("outside", { components: [traced("Outside", trace, { inject: ["a"] })] });
  const bundle = await run("all", { activator, components: [A, B, C] });
  await bundle.stop();
  expect(trace.join(" ")).toBe("start +C +B +A +Outside -Outside -A -B -C stop");
});

test("a lazy provider is woken, also one that comes later; and a lazy bundle of components by use", async () => {
  const { host, run } = await startStage();
  const lazy = (name, rest) => run(name, { activation: "lazy", services: { provides: [name] }, ...rest });
  await lazy("early", providing("early", "E"));
  await lazy("both", { components: [traced("Both", [], { provides: "both", inject: ["early"] })] });
  await run("user", { components: [traced("User", [], { provides: "user", inject: ["late"] })] });
  expect(host.bundle("early").condition).toBe("sleeping");
  expect(await host.services.use("both", ({ args }) => args)).toEqual(["E"]);
  await lazy("late", providing("late", "L"));
  expect(host.services.get("user").args).toEqual(["L"]);
});

/** A provider whose service throws once it has stopped. */
function fragile(name, version, properties) {
  let isOpen;
  const read = () => {
    if (!isOpen) throw new Error("stopped");
    return version;
  };
  const activator = {
    async start({ services }) {
      services.register("db", { read }, properties);
      await turn();
      isOpen = true;
    },
    stop() {
      isOpen = false;
    },
  };
  return { name, version: "1.0.0", activator };
}

const relay = (provides, from) =>
  class Relay {
    static component = { provides, inject: [from] };
    constructor(source) {
      this.source = source;
    }
    async activate() {
      await turn();
      this.isActive = true;
    }
    deactivate() {
      this.isActive = false;
    }
    async read() {
      await turn();
      if (!this.isActive) throw new Error("deactivated");
      return this.source.read();
    }
  };

test("no call is lost while providers reload, roll back, come and go", async () => {
  const { host, run, errors } = await startStage();
  const db = await run("db", fragile("db", 0));
  const middle = await run("middle", { components: [relay("middle", "db")] });
  await run("front", { components: [relay("front", "middle")] });
  const start = async ({ services }) => {
    await turn();
    services.register("plain", services.get("front"));
  };
  await run("plain", { services: { requires: ["front"] }, activator: { start } });
  const seen = new Set();
  const lost = [];
  let isDone = false;
  const callers = Array.from({ length: 20 }, async (_, index) => {
    while (!isDone) {
      await host.services
        .use(["middle", "front", "plain"][index % 3], (each) => each.read())
        .then(
          (version) => seen.add(version),
          (error) => lost.push(error.message),
        );
      if (index % 2 === 0 || lost.length > 0) await turn();
    }
  });
  const broken = { name: "db", version: "1.0.0", activator: { start: () => Promise.reject(new Error("no")) } };
  for (let round = 1; round <= 25; round++) {
    await db.update(fragile("db", round));
    expect(await host.services.use("front", (front) => front.read())).toBe(round);
    await expect(db.update(broken)).rejects.toMatchObject({ code: "START_FAILED" });
    await middle.update();
    const better = await run("better", fragile("better", -round, { "service.ranking": 1 }));
    expect(await host.services.use("front", (front) => front.read())).toBe(-round);
    await better.uninstall();
  }
  isDone = true;
  await Promise.all(callers);
  expect(lost).toEqual([]);
  expect(errors).toEqual([]);
  expect(seen.size).toBeGreaterThan(25);
});

test("a provider that goes during an activation waits for it, and for the deactivation", async () => {
  const { host, run } = await startStage();
  const [entered, proceed] = [deferred(), deferred()];
  const trace = [];
  class Slow extends traced("Slow", trace) {
    static component = { inject: ["db"] };
    async activate() {
      entered.resolve();
      await proceed.promise;
    }
  }
  await run("slow", { components: [Slow] });
  const db = host.services.register("db", {});
  await entered.promise;
  const gone = db.unregister().then(() => trace.push("gone"));
  await turn();
  proceed.resolve();
  await gone;
  expect(trace).toEqual(["-Slow", "gone"]);
});

const throwing = (method, options) =>
  class Broken {
    static component = options;
    [method]() {
      throw new Error("boom");
    }
  };

test("a component whose activation throws rolls back the reload of its bundle", async () => {
  const { host, run } = await startStage();
  const trace = [];
  const Good = traced("Good", trace, { provides: "good" });
  const bundle = await run("app", { components: [Good] });
  const components = [Good, throwing("activate", { inject: ["good"] })];
  const error = await bundle.update({ name: "app", version: "2.0.0", components }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "START_FAILED", cause: { code: "COMPONENT_FAILED" } });
  expect(error.message).toMatch(/component Broken failed to activate\s+boom/);
  expect([bundle.version, bundle.state]).toEqual(["1.0.0", "ACTIVE"]);
  expect(trace.join(" ")).toBe("+Good -Good +Good -Good +Good");
  expect(host.services.all("good")).toHaveLength(1);
});

test("a later failure is reported and explained, and is tried again with another provider", async () => {
  const { host, run, provide, errors } = await startStage();
  class Picky {
    static component = { provides: "picky", inject: ["food"] };
    constructor(food) {
      if (food === "bad") throw new Error("yuck");
    }
  }
  await run("app", { components: [Picky] });
  await provide("bad", "food", "bad");
  expect(errors).toMatchObject([{ bundle: "app", cause: { code: "COMPONENT_FAILED" } }]);
  expect(host.explain("picky")).toBe("there is no service picky, which Picky of app provides, which threw yuck");
  await provide("good", "food", "good", { "service.ranking": 1 });
  expect(host.services.get("picky")).toBeInstanceOf(Picky);
});

test("a deactivation that throws is told, and stops nothing else", async () => {
  const { run } = await startStage();
  const trace = [];
  const bundle = await run("app", { components: [traced("A", trace), throwing("deactivate"), throwing("dispose")] });
  await expect(bundle.stop()).rejects.toThrow(/2 errors.*failed to deactivate.*failed to deactivate/s);
  expect(trace).toEqual(["+A", "-A"]);
});

test("a waiting component is explained, down to the root cause", async () => {
  const { host, run, provide } = await startStage();
  const Repo = traced("Repo", [], { inject: ["db"] });
  const Cached = traced("Cached", [], { inject: [inject("cache", { filter: "(big=true)" })] });
  await provide("cache", "cache", {});
  await run("app", { components: [traced("Api", [], { provides: "api", inject: [Repo] }), Repo, Cached] });
  const activator = { start: () => Promise.reject(new Error("no disk")) };
  await run("store", { services: { provides: ["db"] }, activator }).catch(() => {});
  expect(() => host.services.get("api")).toThrow(
    "there is no service api, which Api of app provides, which waits for service db, which store provides, " +
      "whose start threw no disk",
  );
  expect(host.explain("app")).toMatch(/is ACTIVE\nits component Repo waits for service db, which store provides/);
  expect(host.explain("app")).toContain("its component Cached waits for a service cache that matches (big=true)");
});

test("a cycle prints its path: of classes, of services, and across bundles", async () => {
  const { host, run } = await startStage();
  const link = (name, provides, need) => traced(name, [], { provides, inject: [need] });
  const [A, B] = [traced("A", [], {}), traced("B", [], {})];
  A.component.inject = [B];
  B.component.inject = [A];
  await expect(run("classes", { components: [A, B] })).rejects.toMatchObject({
    code: "COMPONENT_CYCLE",
    message: expect.stringContaining("A → B → A"),
  });
  const ring = [link("X", "x", "y"), link("Y", "y", "z"), link("Z", "z", "x")];
  await expect(run("services", { components: ring })).rejects.toThrow("Z → X → Y → Z");

  await run("one", { components: [link("P", "p", "q")] });
  await run("two", { components: [link("Q", "q", "p")] });
  expect(host.explain("p")).toContain("P of one → Q of two → P of one");
});

test("a cycle through an optional service comes to rest, without that service", async () => {
  const warnings = [];
  const logger = { info() {}, warn: (_fields, message) => warnings.push(message), child: () => logger };
  const { host, run, errors } = await startStage({ logger });
  await run("one", { components: [traced("P", [], { provides: "p", inject: [inject("q", { optional: true })] })] });
  await run("two", { components: [traced("Q", [], { provides: "q", inject: ["p"] })] });
  expect(host.services.get("p").args).toEqual([undefined]);
  expect(host.services.get("q").args[0]).toBe(host.services.get("p"));
  expect(warnings).toEqual([expect.stringContaining("P → q → P")]);
  expect(errors).toEqual([]);
});

test("a call in flight can still use the provider that waits for it", async () => {
  const { host, run } = await startStage({ drainTimeout: 120_000 });
  const db = await run("db", fragile("db", "old"));
  await run("middle", { components: [relay("middle", "db")] });
  const hidden = deferred();
  host.services.track("middle", { leaving: hidden.resolve });
  const call = host.services.use("middle", async () => {
    await hidden.promise;
    return await host.services.use("db", ({ read }) => read());
  });
  await db.update(fragile("db", "new"));
  expect(await call).toBe("old");
});
