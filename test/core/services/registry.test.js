import { token } from "bundlehost";
import { describe, expect, test } from "vitest";
import { fail, providing, run, turn } from "../../support/bundles.js";
import { deferred, startHost } from "../../support/index.js";

const thrown = (action) => {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("it did not throw");
};

test("two copies of a token, and its plain name, are one service", async () => {
  const { host } = await startHost();
  host.services.register(token("clock"), { now: 1 });
  expect(host.services.get(token("clock"))).toBe(host.services.get("clock"));
});

test("get follows every change of the best service, falsy ones too", async () => {
  const { services } = (await startHost()).host;
  const first = services.register("n", 0);
  // Asking often makes the view remember its answers.
  for (let times = 0; times < 10; times++)
    expect([services.get("n"), await services.use("n", (n) => n)]).toEqual([0, 0]);
  const second = services.register("n", "", { "service.ranking": 1 });
  expect([services.get("n"), await services.use("n", (n) => n)]).toEqual(["", ""]);
  first.setProperties({ "SERVICE.RANKING": 2 });
  expect([services.get("n"), await services.use("n", (n) => n)]).toEqual([0, 0]);
  first.unregister();
  second.unregister();
  expect(services.find("n")).toBeUndefined();
});

test("a missing service says why", async () => {
  const { services } = (await startHost()).host;
  services.register("greeter", {}, { lang: "en" });
  expect(thrown(() => services.get("greter")).message).toMatch(
    /no installed bundle provides\n {2}did you mean greeter\?/,
  );
  expect(thrown(() => services.get("greeter", "(lang=fr)")).message).toMatch("no service greeter matches (lang=fr)");
  await expect(services.use("other", () => {})).rejects.toMatchObject({ code: "SERVICE_NOT_FOUND" });
  expect(thrown(() => services.register("x", undefined)).code).toBe("SERVICE_INVALID");
});

test("properties are a copy", async () => {
  const { services } = (await startHost()).host;
  const properties = { tags: ["a"] };
  services.register("s", {}, properties);
  properties.tags.push("b");
  expect(services.find("s", "(tags=b)")).toBeUndefined();
});

test("registrations and hosts are disposable", async () => {
  const { host } = await startHost();
  const registration = host.services.register("s", {});
  const bundle = await run(host, "a");
  await registration[Symbol.asyncDispose]();
  await registration[Symbol.asyncDispose]();
  expect(host.services.find("s")).toBeUndefined();
  await host[Symbol.asyncDispose]();
  expect(bundle.state).toBe("RESOLVED");
});

test("hosts share nothing", async () => {
  const [one, two] = [await startHost(), await startHost()];
  await run(one.host, "a", providing("s"));
  expect([two.host.services.find("s"), two.host.bundles()]).toEqual([undefined, []]);
});

test("a reference lists its users until they stop", async () => {
  const { host } = await startHost();
  await run(host, "provider", providing("s"));
  const user = await run(host, "user", { start: ({ services }) => services.get("s") });
  const [reference] = host.services.references("s");
  expect([reference.bundle.name, reference.users]).toEqual(["provider", [user]]);
  await user.stop();
  expect(reference.users).toEqual([]);
});

describe("factories", () => {
  test("get gives one object for each bundle, released when it stops", async () => {
    const { host } = await startHost();
    const released = [];
    const release = async (service) => {
      await turn();
      released.push(service.owner);
    };
    host.services.registerFactory("log", { create: (consumer) => ({ owner: consumer?.name }), release });
    const start = ({ services }) => expect(services.get("log")).toBe(services.all("log")[0]);
    const [a] = [await run(host, "a", { start }), await run(host, "b", { start })];
    await a.stop();
    expect(released).toEqual(["a"]);
  });

  test("one that throws, returns nothing or asks for itself is named", async () => {
    const { services } = (await startHost()).host;
    services.registerFactory("a", { create: fail("no") });
    services.registerFactory("b", { create: () => undefined });
    services.registerFactory("c", { create: () => services.get("c") });
    for (const name of "abc") expect(thrown(() => services.get(name)).code).toBe("FACTORY_FAILED");
  });

  test("an object is not released under a call that uses it", async () => {
    const { services } = (await startHost()).host;
    const registration = services.registerFactory("s", {
      create: () => ({ open: true }),
      release: (service) => Object.assign(service, { open: false }),
    });
    const gate = deferred();
    const call = services.use("s", (service) => gate.promise.then(() => service.open));
    const gone = registration.unregister();
    await turn();
    expect(services.find("s")).toBeUndefined();
    gate.resolve();
    expect(await call).toBe(true);
    await gone;
  });
});

describe("trackers", () => {
  test("follow a filter, best first, and end with their bundle", async () => {
    const { host } = await startHost();
    const seen = [];
    const note = (kind) => (service) => seen.push(`${kind} ${service}`);
    const early = host.services.register("s", "early", { on: true });
    let tracker;
    const options = { filter: "(on=true)", added: note("+"), modified: note("~"), removed: note("-") };
    const bundle = await run(host, "a", {
      start({ services }) {
        tracker = services.track("s", options);
      },
    });
    const best = host.services.register("s", "best", { on: true, "service.ranking": 1 });
    host.services.register("s", "off", { on: false });
    expect(tracker.services).toEqual(["best", "early"]);
    early.setProperties({ on: true, x: 1 });
    early.setProperties({ on: false });
    best.unregister();
    await bundle.stop();
    host.services.register("s", "late", { on: true });
    expect(seen).toEqual(["+ early", "+ best", "~ early", "- early", "- best"]);
  });

  test("a provider waits for `leaving` before it stops", async () => {
    const { host } = await startHost();
    const order = [];
    const provider = await run(host, "p", { ...providing("s"), stop: () => order.push("stop") });
    host.services.track("s", { leaving: () => turn().then(() => order.push("leaving")) });
    await provider.stop();
    expect(order).toEqual(["leaving", "stop"]);
  });

  test("a callback that throws or rejects is reported, and the others run", async () => {
    const { host, errors } = await startHost();
    host.services.track("s", { added: fail("sync") });
    host.services.track("s", { added: async () => fail("async")() });
    const tracker = host.services.track("s");
    host.services.register("s", 1);
    await host.settled();
    expect(errors.map(({ code, cause }) => `${code} ${cause.message}`)).toEqual([
      "CALLBACK_FAILED sync",
      "CALLBACK_FAILED async",
    ]);
    expect(tracker.services).toEqual([1]);
  });
});
