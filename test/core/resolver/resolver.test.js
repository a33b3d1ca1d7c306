import fc from "fast-check";
import { expect, test } from "vitest";
import { define, run } from "../../support/bundles.js";
import { startHost, tempFolder } from "../../support/index.js";

const wiresOf = (bundle) => bundle.wires.map(({ name, version }) => `${name} ${version}`);

test("the highest version that itself resolves wins", async () => {
  const { host } = await startHost();
  await host.install(define("lib", { version: "1.1.0" }));
  await host.install(define("lib", { version: "1.9.0", requires: { absent: "*" } }));
  await host.install(define("lib", { version: "1.2.0" }));
  expect(wiresOf(await run(host, "a", { requires: { lib: "^1.0.0" } }))).toEqual(["lib 1.2.0"]);
  expect([host.bundle("lib").version, host.bundle("lib", "<1.2").version]).toEqual(["1.9.0", "1.1.0"]);
});

test("each consumer imports the version that it was wired to", async () => {
  const lib = (n) => ({
    [`lib${n}/bundle.yaml`]: `name: lib\nversion: ${n}.0.0\nexports: ./api.ts`,
    [`lib${n}/api.ts`]: `export const version: number = ${n};`,
    [`user${n}/bundle.yaml`]: `name: user${n}\nversion: 1.0.0\nactivator: ./main.ts\nrequires: { lib: ^${n}.0.0 }`,
    [`user${n}/main.ts`]: `import { version } from "lib"; export const start = (c) => c.services.register("user${n}", version);`,
  });
  const { host } = await startHost({ bundles: [tempFolder({ ...lib(1), ...lib(2) })] });
  expect([host.services.get("user1"), host.services.get("user2")]).toEqual([1, 2]);
});

test("a bundle that cannot resolve says why, waits, and starts when what it lacks starts", async () => {
  const { host } = await startHost();
  await host.install(define("pdf", { version: "1.4.2" }));
  const report = await host.install(define("report", { requires: { pdf: "^2.0.0" } }));
  await expect(report.start()).rejects.toThrow(
    "report 1.0.0 cannot be resolved\n  it requires pdf ^2.0.0, but only 1.4.2 is installed\n  install pdf ^2.0.0, or widen the range",
  );
  expect(report.condition).toBe("waiting");
  await run(host, "pdf", { version: "2.1.0" });
  await host.settled();
  expect(report.state).toBe("ACTIVE");
});

test("a dropped-in bundle starts as soon as what it lacks is installed", async () => {
  const folder = tempFolder({ "a/bundle.yaml": "name: a\nversion: 1.0.0\nrequires:\n  lib: ^1.0.0\n" });
  const { host, errors } = await startHost({ bundles: [folder] });
  expect(host.explain("a")).toMatch(/bundle\.yaml:4:\d+ {2}a 1.0.0 cannot be resolved/);
  await host.install(define("lib"));
  await host.settled();
  expect([host.bundle("a").state, errors]).toEqual(["ACTIVE", []]);
});

test("of two singletons the higher resolves, unless it cannot do without the lower", async () => {
  for (const [requires, winner] of [
    [{}, "2.0.0"],
    [{ old: "*" }, "1.0.0"],
  ]) {
    const { host } = await startHost();
    await host.install(define("s", { singleton: true }));
    await host.install(define("s", { singleton: true, version: "2.0.0", requires }));
    await host.install(define("old", { requires: { s: "^1.0.0" } }));
    await host.resolve();
    expect(
      host
        .bundles()
        .filter((b) => b.name === "s" && b.state === "RESOLVED")
        .map((b) => b.version),
    ).toEqual([winner]);
  }
});

test("uninstalling a provider rewires its importers to another version, or leaves them waiting", async () => {
  const { host } = await startHost();
  const [low, high] = [await host.install(define("lib")), await host.install(define("lib", { version: "1.1.0" }))];
  const a = await run(host, "a", { requires: { lib: "*" } });
  await high.uninstall();
  expect([a.state, wiresOf(a)]).toEqual(["ACTIVE", ["lib 1.0.0"]]);
  await low.uninstall();
  expect([a.state, a.problem.code]).toEqual(["INSTALLED", "UNRESOLVED"]);
});

test("a chain of 10,000 is explained, resolves, starts in order, reloads and stops in reverse", async () => {
  const { host, errors } = await startHost();
  const order = [];
  const link = (n) =>
    define(`b${n}`, {
      requires: n ? { [`b${n - 1}`]: "*" } : {},
      start: () => order.push(n),
      stop: () => order.push(n),
    });
  const bundles = [];
  for (let n = 9_999; n > 0; n--) bundles.push(await host.install(link(n)));
  expect(host.explain("b9999")).toMatch(/through 9993 more[\s\S]*b1 1.0.0 requires b0, which is not installed/);
  bundles.push(await host.install(link(0)));
  await Promise.all(bundles.map((bundle) => bundle.start()));
  const upwards = Array.from({ length: 10_000 }, (_, n) => n);
  expect(order.splice(0)).toEqual(upwards);
  await host.bundle("b0").update(link(0));
  expect(order.splice(0)).toEqual([...upwards.toReversed(), ...upwards]);
  await host.stop();
  expect([order, errors]).toEqual([upwards.toReversed(), []]);
});

test("in any graph, exactly the bundles whose requirements can be met resolve", async () => {
  const bundle = fc.record({ needs: fc.uniqueArray(fc.nat(9), { maxLength: 3 }), optional: fc.nat(9) });
  const property = fc.asyncProperty(fc.array(bundle, { maxLength: 8 }), async (graph) => {
    const { host } = await startHost();
    const able = new Set(graph.keys());
    const needsOf = (n) => graph[n].needs.filter((other) => other !== n);
    for (const [n, { optional }] of graph.entries()) {
      const requires = Object.fromEntries(needsOf(n).map((other) => [`b${other}`, { optional: other === optional }]));
      await host.install(define(`b${n}`, { requires }));
    }
    for (const _round of graph) {
      for (const n of able)
        if (needsOf(n).some((other) => other !== graph[n].optional && !able.has(other))) able.delete(n);
    }
    await host.resolve();
    expect(host.bundles().map((b) => b.state === "RESOLVED" && b.wires.map(({ name }) => name))).toEqual(
      graph.map(
        (_, n) =>
          able.has(n) &&
          needsOf(n)
            .filter((other) => able.has(other))
            .map((other) => `b${other}`),
      ),
    );
  });
  await fc.assert(property, { seed: 2, numRuns: 200 });
});
