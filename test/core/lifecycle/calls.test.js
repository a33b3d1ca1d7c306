import { createHost } from "bundlehost";
import { describe, expect, onTestFinished, test } from "vitest";
import { define, never, providing, run, turn } from "../../support/bundles.js";
import { deferred, startHost, tempFolder } from "../../support/index.js";

const answer = ({ services }) => services.use("s", (value) => value);
const slowly = (value) => ({
  provides: ["s"],
  start: (context) => turn().then(() => context.services.register("s", value)),
});

describe("a use call waits", () => {
  test("for a provider that has just been asked to start", async () => {
    const { host } = await startHost();
    const bundle = await host.install(define("p", slowly(1)));
    void bundle.start();
    expect(await answer(host)).toBe(1);
    void bundle.stop();
    void bundle.start();
    await turn();
    expect(await answer(host)).toBe(1);
  });

  function starting(keys, more = {}) {
    const folder = tempFolder({
      "p/bundle.yaml": `name: p\nversion: 1.0.0\nactivator: ./main.js\n${keys}`,
      "p/main.js": "export const start = (context) => context.services.register('s', 1);",
      ...more,
    });
    const host = createHost({ bundles: [folder] });
    onTestFinished(() => host.stop());
    void host.start();
    return host;
  }

  test.each(["", "services: { provides: [s] }", "services: { provides: [s] }\nactivation: lazy"])(
    "for the host's start, and no longer than it has to (%j)",
    async (keys) => {
      const host = starting(keys, {
        "slow/bundle.yaml": "name: slow\nversion: 1.0.0\nactivator: ./main.js",
        "slow/main.js": "export const start = ({ signal }) => new Promise((end) => signal.onabort = end);",
      });
      expect(await answer(host)).toBe(1);
    },
  );

  test("for a later start level, and fails once the host has started without the service", async () => {
    const host = starting("startLevel: 2", { "first/bundle.yaml": "name: first\nversion: 1.0.0" });
    const missing = host.services.use("absent", () => {}).catch((error) => error.code);
    expect([await answer(host), await missing]).toEqual([1, "SERVICE_NOT_FOUND"]);
  });

  test("as settled does", async () => {
    const host = starting("");
    await host.settled();
    expect(host.bundle("p")?.state).toBe("ACTIVE");
  });
});

describe("a call that a dependent makes while its provider reloads", () => {
  async function reloading(stop, provider = providing("s", 1), limit = 1000) {
    const { host, errors } = await startHost({ stopTimeout: limit, drainTimeout: 5 * limit });
    const bundle = await run(host, "p", provider);
    let context;
    await run(host, "user", { needs: ["s"], start: (given) => (context ??= given), stop });
    const inFlight = deferred();
    void host.services.use("s", () => inFlight.promise);
    const updated = bundle.update(define("p", { ...provider, version: "2.0.0" }));
    await turn();
    return { host, errors, bundle, context, proceed: () => Promise.all([inFlight.resolve(), updated]) };
  }

  test("ends before the dependent stops, which gives back what a factory made for it", async () => {
    const log = [];
    const factory = { create: () => ({}), release: (_made, consumer) => log.push(`released for ${consumer?.name}`) };
    const provider = { provides: ["s"], start: ({ services }) => services.registerFactory("s", factory) };
    const { bundle, context, proceed } = await reloading(undefined, provider);
    const held = context.services.use("s", () => log.push(bundle.version));
    await Promise.all([proceed(), held]);
    expect(log.slice(0, 2)).toEqual(["1.0.0", "released for user"]);
  });

  test("goes to the old revision if the dependent's stop may be waiting for it", async () => {
    let held;
    const { errors, bundle, context, proceed } = await reloading(() => held);
    held = context.services.use("s", () => bundle.version);
    await proceed();
    expect([await held, errors]).toEqual(["1.0.0", []]);
  });

  test("goes there too, in the end, if it was made through the app's services", async () => {
    let held;
    const { host, errors, bundle, proceed } = await reloading(() => held);
    held = host.services.use("s", () => bundle.version);
    await proceed();
    expect([await held, errors]).toEqual(["1.0.0", []]);
  });

  test("goes there from inside a call that the dependent has made to a third bundle", async () => {
    let held;
    const { host, errors, bundle, context, proceed } = await reloading(() => held, undefined, Infinity);
    host.services.register("third", {});
    held = context.services.use("third", () => turn().then(() => host.services.use("s", () => bundle.version)));
    await turn().then(turn).then(proceed);
    expect([await held, errors]).toEqual(["1.0.0", []]);
  });

  test("can nest another there", async () => {
    const { host, bundle, context, proceed } = await reloading(turn);
    const held = context.services.use("s", () => turn().then(() => host.services.use("s", () => bundle.version)));
    await proceed();
    expect(await held).toBe("1.0.0");
  });

  test("keeps the old revision running, even if that stop does not wait for it", async () => {
    const { bundle, context, proceed } = await reloading(turn);
    const state = () => `${bundle.version} ${bundle.state}`;
    const held = context.services.use("s", () => turn().then(turn).then(turn).then(state));
    await proceed();
    expect(await held).toBe("1.0.0 ACTIVE");
  });
});

describe("a call that asks for its own provider's", () => {
  const operations = {
    update: ({ bundle }) => bundle.update(),
    stop: ({ bundle }) => bundle.stop(),
    uninstall: ({ bundle }) => bundle.uninstall(),
    unregistering: ({ registration }) => registration.unregister(),
    "host to stop": ({ host }) => host.stop(),
  };
  async function provider() {
    const { host } = await startHost({ drainTimeout: Infinity, data: tempFolder() });
    const parts = { host };
    parts.bundle = await run(host, "p", { start: ({ services }) => (parts.registration = services.register("s", 1)) });
    return parts;
  }

  test.each(Object.keys(operations))("%s, and awaits it, waits only for the other calls", async (name) => {
    const parts = await provider();
    const log = [];
    void parts.host.services.use("s", () => new Promise((end) => setTimeout(end, 30)).then(() => log.push("other")));
    await parts.host.services.use("s", async () => {
      await operations[name](parts);
      log.push("own");
    });
    expect(log).toEqual(["other", "own"]);
  });

  test("stop, and goes on without it, is waited for", async () => {
    const { host, bundle } = await provider();
    const state = await host.services.use("s", async () => {
      bundle.stop().catch(() => {});
      await new Promise((end) => setTimeout(end, 30));
      return bundle.state;
    });
    expect(state).toBe("ACTIVE");
  });
});

test("a start that times out waiting for another bundle says so, and that one's own timeout is reported", async () => {
  const { host, errors } = await startHost({ startTimeout: 30 });
  const culprit = await host.install(define("culprit", { start: never }));
  await expect(run(host, "victim", { start: () => culprit.start() })).rejects.toThrow("waiting for culprit 1.0.0");
  await host.settled();
  expect(errors).toMatchObject([{ code: "START_TIMEOUT", bundle: "culprit" }]);
});

test("a stop that follows a start at once starts nothing", async () => {
  const { host } = await startHost();
  let starts = 0;
  await run(host, "p", { start: () => starts++ });
  await host.stop();
  await Promise.all([host.start(), host.stop()]);
  expect(starts).toBe(1);
  await Promise.all([host.start(), host.stop(), host.start()]);
  expect([starts, host.bundle("p").state]).toEqual([2, "ACTIVE"]);
});

test("while the host stops, a call to a service that has gone fails at once, as a stop may await it", async () => {
  const { host, errors } = await startHost({ stopTimeout: 1000 });
  let held;
  await run(host, "p", providing("s"));
  await run(host, "server", { stop: () => held });
  const inFlight = deferred();
  void host.services.use("s", () => inFlight.promise);
  const stopped = host.stop();
  await turn();
  held = answer(host).catch((error) => error.code);
  inFlight.resolve();
  await stopped;
  expect([await held, errors]).toEqual(["SERVICE_NOT_FOUND", []]);
});
