import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { define, fail, nextEvent, providing, run, traceOf, turn } from "../../support/bundles.js";
import { startHost, tempFolder, writeFiles } from "../../support/index.js";

describe("an update that requires a service", () => {
  test.each([
    ["that nothing provides", "absent", "which no installed bundle provides"],
    ["whose provider is stopped", "t", "which q provides, which was stopped"],
  ])("%s is refused before anything stops", async (_name, service, cause) => {
    const { host } = await startHost();
    await (await run(host, "q", providing("t"))).stop();
    const bundle = await run(host, "p");
    const trace = traceOf(host, "STOPPING");
    await expect(bundle.update(define("p", { needs: [service] }))).rejects.toMatchObject({
      code: "SERVICE_AWAITED",
      bundle: "p",
      message: expect.stringContaining(`p waits for service ${service}, ${cause}`),
    });
    expect(trace).toEqual([]);
  });

  test("of a sleeping provider wakes it", async () => {
    const { host } = await startHost();
    const lazy = await run(host, "q", { ...providing("t"), activation: "lazy" });
    const bundle = await run(host, "p");
    await bundle.update(define("p", { needs: ["t"] }));
    expect([bundle.state, lazy.state]).toEqual(["ACTIVE", "ACTIVE"]);
  });

  test("that a bundle saved with it registers, undeclared, goes live", async () => {
    const folder = tempFolder({ "p/bundle.yaml": "name: p\nversion: 1.0.0" });
    const { host, errors } = await startHost({ bundles: [folder], watch: true });
    writeFiles(folder, {
      "p/bundle.yaml": "name: p\nversion: 2.0.0\nservices: { requires: [t] }",
      "q/bundle.yaml": "name: q\nversion: 1.0.0\nactivator: ./main.js",
      "q/main.js": "export const start = (context) => context.services.register('t', 1);",
    });
    await host.settled();
    expect([host.bundle("p").version, host.bundle("p").state, errors]).toEqual(["2.0.0", "ACTIVE", []]);
  });
});

test("the bundles that an update restarts go level by level, but providers still start first and stop last", async () => {
  const { host } = await startHost();
  const lib = await run(host, "lib");
  const keys = { requires: ["lib"], start: turn, stop: turn };
  await run(host, "three", { ...keys, startLevel: 3 });
  await run(host, "one", { ...keys, startLevel: 1 });
  await run(host, "two", { ...keys, startLevel: 2 });
  const trace = traceOf(host, "STARTING", "STARTED", "STOPPING", "STOPPED");
  const steps = (names, ...types) => names.flatMap((name) => types.map((type) => `${name} ${type}`));
  for (const startLevel of [4, 1]) {
    trace.length = 0;
    await lib.update(define("lib", { startLevel }));
    expect(trace).toEqual([
      ...steps(["three", "two", "one", "lib"], "STOPPING", "STOPPED"),
      ...steps(["lib", "one", "two", "three"], "STARTING", "STARTED"),
    ]);
  }
});

describe("of two providers of equal rank", () => {
  async function rivals() {
    const { host } = await startHost();
    const first = await run(host, "first", providing("s", "first 1"));
    const second = await run(host, "second", providing("s", "second"));
    return { host, first, second };
  }

  test("the older stays ahead across a reload or a rollback, and not across a stop", async () => {
    const { host, first } = await rivals();
    await first.update(define("first", providing("s", "first 2")));
    expect(host.services.all("s")).toEqual(["first 2", "second"]);
    await first.update(define("first", { start: (c) => c.services.register("s", 3) && fail("no")() })).catch(() => {});
    expect(host.services.get("s")).toBe("first 2");
    await first.stop();
    await first.start();
    expect(host.services.get("s")).toBe("second");
  });

  test("a consumer restarts with the one that its start got, and with no other", async () => {
    const { host, first, second } = await rivals();
    const got = [];
    await run(host, "keeper", { needs: ["s"], start: ({ services }) => got.push(services.get("s")) });
    await run(host, "caller", { needs: ["s"], start: ({ services }) => services.use("s", () => {}) });
    const trace = traceOf(host, "STOPPED");
    await second.update();
    await first.update(define("first", providing("s", "first 2")));
    await first.stop();
    expect(got).toEqual(["first 1", "first 2"]);
    expect(trace).toEqual(["second", "keeper", "first", "first"].map((name) => `${name} STOPPED`));
  });
});

test("the update that mends a failed bundle resolves when it runs", async () => {
  const { host } = await startHost();
  await run(host, "p", { start: fail("no") }).catch(() => {});
  await host.bundle("p").update(define("p", { start: turn }));
  expect(host.bundle("p").state).toBe("ACTIVE");
});

test("a provider stops after its importer, although it started later and requires a service", async () => {
  const { host } = await startHost();
  host.services.register("clock", {});
  const lib = await host.install(define("lib", { needs: ["clock"] }));
  await run(host, "user", { requires: ["lib"], stop: turn });
  await lib.start();
  const trace = traceOf(host, "STOPPED");
  await host.stop();
  expect(trace).toEqual(["user STOPPED", "lib STOPPED"]);
});

test("a bundle cannot be started while its deleted folder is being uninstalled", async () => {
  const folder = tempFolder({ "lib/bundle.yaml": "name: lib\nversion: 1.0.0" });
  const { host } = await startHost({ bundles: [folder], watch: true });
  const old = host.bundle("lib");
  await run(host, "user", { requires: ["lib"], start: turn });
  await run(host, "lib", { version: "2.0.0" });
  const trace = traceOf(host, "STARTING");
  const started = nextEvent(host, "lib", "UNRESOLVED").then(() => old.start().catch((error) => error.code));
  rmSync(`${folder}/lib`, { recursive: true });
  await host.settled();
  expect([await started, trace]).toEqual(["BUNDLE_UNINSTALLED", ["user STARTING"]]);
});

test("a secret that a bundle's errors quote is masked wherever they are told", async () => {
  const { host, errors } = await startHost({ config: { p: { key: "open sesame" } } });
  const start = ({ config, onStop }) => {
    onStop(fail(`cannot log out with ${config.key}`));
    fail(`cannot log in with ${config.key}`)();
  };
  const config = { type: "object", properties: { key: { type: "string", secret: true } } };
  const error = await run(host, "p", { provides: ["s"], config, start }).catch((thrown) => thrown);
  for (const text of [error.message, errors[0].message, host.explain("s")]) expect(text).toContain("with ********");
});
