import { createServer } from "node:net";
import { describe, expect, test } from "vitest";
import { define, fail, never, nextEvent, providing, run, traceOf, turn } from "../../support/bundles.js";
import { deferred, startHost, tempFolder, writeFiles } from "../../support/index.js";

const version = (n, keys) => define("p", { version: `${n}.0.0`, ...providing("s", n), ...keys });
const answer = (host) => host.services.use("s", (n) => n);

async function running(options, keys) {
  const started = await startHost(options);
  const bundle = await started.host.install(version(1, keys));
  await bundle.start();
  // Asking often makes the view remember its answers, which a reload has to undo.
  for (let times = 0; times < 10 && !keys; times++) await answer(started.host);
  return { ...started, bundle };
}

describe("calls", () => {
  test("in flight finish on the old revision; new ones wait for the new", async () => {
    const { host, bundle } = await running();
    const gate = deferred();
    const slow = host.services.use("s", (n) => gate.promise.then(() => [n, bundle.state]));
    const updated = bundle.update(version(2));
    await turn();
    const held = answer(host);
    await turn();
    gate.resolve();
    expect([await slow, await held]).toEqual([[1, "ACTIVE"], 2]);
    await updated;
  });

  const nestings = {
    "after an await": async (pause, inner) => {
      await pause;
      return await inner();
    },
    "returned from an async function": async (pause, inner) => {
      await pause;
      return inner();
    },
    "in a then": (pause, inner) => pause.then(inner),
    "in Promise.all": async (pause, inner) => (await Promise.all([pause.then(inner), pause]))[0],
  };
  test.each(Object.keys(nestings))("nested %s go straight through", async (name) => {
    const { host, bundle } = await running({ drainTimeout: Infinity });
    const gate = deferred();
    const outer = host.services.use("s", () => nestings[name](gate.promise, () => answer(host)));
    const updated = bundle.update(version(2));
    await turn();
    gate.resolve();
    expect(await outer).toBe(1);
    await updated;
  });

  test("nested behind a callback still reach the old revision", async () => {
    const { host, bundle } = await running({ drainTimeout: 1000 });
    let fire;
    const outer = host.services.use(
      "s",
      () => new Promise((resolve) => (fire = () => void answer(host).then((n) => resolve(n)))),
    );
    const updated = bundle.update(version(2));
    await turn();
    fire();
    expect(await outer).toBe(1);
    await updated;
  });

  test("nested in a call to another bundle are held like any other", async () => {
    const { host, bundle } = await running();
    host.services.register("other", {});
    const gate = deferred();
    const slow = host.services.use("s", () => gate.promise);
    const updated = bundle.update(version(2));
    await turn();
    const nested = host.services.use("other", () => turn().then(() => answer(host)));
    await turn().then(turn).then(gate.resolve);
    expect(await nested).toBe(2);
    await Promise.all([slow, updated]);
  });

  test("to other providers of the name are not held", async () => {
    const { host, bundle } = await running();
    await run(host, "q", providing("s", "q", { who: "q" }));
    const gate = deferred();
    const starting = nextEvent(host, "p", "STARTING");
    const updated = bundle.update(version(2, { start: (c) => gate.promise.then(() => c.services.register("s", 2)) }));
    await starting;
    expect(await host.services.use("s", (s) => s, "(who=q)")).toBe("q");
    gate.resolve();
    await updated;
  });

  test("that never end hold a reload only until the deadline", async () => {
    const { host, bundle } = await running({ drainTimeout: 20 });
    void host.services.use("s", never);
    await bundle.update(version(2));
    expect(await answer(host)).toBe(2);
  });

  test("in flight hold a plain stop too", async () => {
    const { host, bundle } = await running();
    const call = host.services.use("s", () =>
      turn()
        .then(turn)
        .then(() => bundle.state),
    );
    await bundle.stop();
    expect(await call).toBe("ACTIVE");
  });

  test("made by activators in the transaction do not deadlock, and wait for an undeclared provider", async () => {
    const { host, errors, bundle } = await running({ startTimeout: 5000, stopTimeout: 5000 });
    const seen = [];
    const ask = async () => seen.push(await turn().then(() => answer(host)));
    await run(host, "user", { requires: ["p"], start: ask, stop: ask });
    await bundle.update(version(2, { provides: [], start: (c) => turn().then(() => c.services.register("s", 2)) }));
    expect([seen, errors]).toEqual([[1, 1, 2], []]);
  });
});

describe("a failure", () => {
  test.each([
    ["a throwing activator", { start: fail("no") }, "START_FAILED"],
    ["a hanging activator", { start: never }, "START_TIMEOUT"],
    ["a service that went with the old revision", { needs: ["s"] }, "SERVICE_AWAITED"],
  ])("by %s returns to the old revision, and held calls reach it", async (_name, keys, code) => {
    const { host, errors, bundle } = await running({ startTimeout: 30 });
    const stopped = nextEvent(host, "p", "STOPPED");
    const updated = bundle.update(version(2, keys));
    const held = stopped.then(() => answer(host));
    await expect(updated).rejects.toMatchObject({ code, bundle: "p" });
    expect([await held, bundle.version, bundle.state, errors]).toEqual([1, "1.0.0", "ACTIVE", []]);
    await bundle.update(version(3));
    expect(await answer(host)).toBe(3);
  });

  test.each([
    ["its own requirement", { requires: ["absent"] }, "UNRESOLVED"],
    ["the range of an importer", { version: "2.0.0" }, "UNRESOLVED"],
    ["its config", { config: { type: "object", required: ["key"] } }, "CONFIG_INVALID"],
    ["its activator", { activator: {} }, "ACTIVATOR_INVALID"],
  ])("to satisfy %s touches nothing", async (_name, keys, code) => {
    const { host, bundle } = await running();
    await run(host, "user", { requires: { p: "^1.0.0" } });
    const trace = traceOf(host, "STOPPING", "UNRESOLVED", "UPDATED");
    await expect(bundle.update(version(1, keys))).rejects.toMatchObject({ code });
    expect(trace).toEqual([]);
  });

  test("of a dependent returns the whole set, from memory, and leaves the others alone", async () => {
    const folder = tempFolder({
      "lib/bundle.yaml": "name: lib\nversion: 1.0.0\nexports: ./api.ts",
      "lib/api.ts": "export const word: string = 'old';",
      "user/bundle.yaml": "name: user\nversion: 1.0.0\nactivator: ./main.ts\nrequires: { lib: '*' }",
      "user/main.ts": `import { word } from "lib";
        export function start(c) {
          if (word === "bad") throw new Error("cannot say that");
          c.services.register("s", word);
        }`,
      "other/bundle.yaml": "name: other\nversion: 1.0.0",
    });
    const { host, errors } = await startHost({ bundles: [folder] });
    const trace = traceOf(host, "STOPPED");
    writeFiles(folder, { "lib/api.ts": "export const word = 'bad';", "user/main.ts": "not even code" });
    await expect(host.bundle("lib").update()).rejects.toThrow(/main\.ts:3:\d+ {2}user 1.0.0 failed to start/);
    expect(await answer(host)).toBe("old");
    writeFiles(folder, { "lib/api.ts": "export const word = 'new';" });
    await host.bundle("lib").update();
    expect([await answer(host), errors]).toEqual(["new", []]);
    expect(trace).not.toContain("other STOPPED");
  });

  test("to provide what a running bundle requires is refused", async () => {
    const { host, bundle } = await running();
    const user = await run(host, "user", { needs: ["s"] });
    await expect(bundle.update(version(2, { provides: [], start() {} }))).rejects.toThrow("user waits for service s");
    expect([user.state, bundle.version]).toEqual(["ACTIVE", "1.0.0"]);
  });

  test("of a consumer is forgiven when its provider is updated", async () => {
    const { host, bundle } = await running();
    await run(host, "user", { needs: ["s"], start: (c) => c.services.get("s") === 1 && fail("too old")() }).catch(
      () => {},
    );
    await bundle.update(version(2));
    await host.settled();
    expect(host.bundle("user").state).toBe("ACTIVE");
  });
});

test("state goes to the successor, or back on a rollback, and not across a plain stop", async () => {
  const got = [];
  const counting = (broken) => ({
    start({ handover, onHandover }) {
      got.push(handover);
      onHandover(async () => (broken ? "from the broken one" : (handover ?? 0) + 1));
      if (broken) throw new Error("no");
    },
  });
  const { bundle } = await running({}, counting());
  await bundle.update(version(2, counting()));
  await bundle.update(version(3, counting(true))).catch(() => {});
  await bundle.stop();
  await bundle.start();
  expect(got).toEqual([undefined, 1, 2, 2, undefined]);
});

test("a bundle that listens on a port reloads without a clash", async () => {
  let port = 0;
  const listening = {
    start: ({ onStop }) =>
      new Promise((resolve, reject) => {
        const server = createServer().on("error", reject);
        onStop(() => new Promise((closed) => server.close(closed)));
        server.listen(port, "127.0.0.1", () => {
          port = server.address().port;
          resolve();
        });
      }),
  };
  const { bundle } = await running({}, listening);
  await bundle.update(version(2, listening));
  expect([bundle.version, bundle.state]).toEqual(["2.0.0", "ACTIVE"]);
});

describe("config", () => {
  const keys = {
    config: {
      type: "object",
      properties: { size: { type: "integer", default: 1 }, key: { type: "string", secret: true } },
    },
    start({ config, services }) {
      if (config.size === 13) throw new Error("unlucky");
      services.register("s", config);
    },
  };

  test("changes as a transaction, and a masked secret keeps its value", async () => {
    const { host, bundle } = await running({ config: { p: { key: "hush" } } }, keys);
    await bundle.configure({ ...bundle.config, size: 2 });
    await expect(bundle.configure({ size: "big" })).rejects.toThrow("size");
    await expect(bundle.configure({ size: 13 })).rejects.toThrow("unlucky");
    expect(await answer(host)).toEqual({ size: 2, key: "hush" });
    expect(JSON.stringify([bundle, bundle.config])).not.toContain("hush");
  });

  test("that is bad keeps only that bundle from starting, until it is put right", async () => {
    const { host } = await startHost({ config: { p: { size: "big" } } });
    const bundle = await host.install(version(1, keys));
    await expect(bundle.start()).rejects.toMatchObject({ code: "CONFIG_INVALID", bundle: "p" });
    await bundle.configure({ size: 3 });
    await host.settled();
    expect(await answer(host)).toEqual({ size: 3 });
  });
});
