import { Server } from "node:net";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { define, fail, nextEvent, providing, run, turn } from "../../support/bundles.js";
import { deferred, root, startHost, writeFiles } from "../../support/index.js";
import { monitored, plugin } from "../../support/monitoring.js";
import { execute } from "../../support/programs.js";
import { probed } from "../../support/sandbox.js";

/** A host whose clock moves only when `pass` is called. */
async function clocked() {
  const { host } = await startHost({ metrics: true });
  let now = performance.now();
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const pass = (milliseconds) => {
    now += milliseconds;
  };
  return { host, pass, call: (name, ...args) => host.services.use(name, (service) => service(...args)) };
}

const near = (value) => expect.closeTo(value, 3);

describe("calls", () => {
  test("are counted with their errors, and while they are in flight", async () => {
    const { host, call } = await clocked();
    const bundle = await run(
      host,
      "a",
      providing("s", (work) => work()),
    );
    for (let count = 0; count < 1200; count++) await call("s", () => {});
    await expect(call("s", fail("at once"))).rejects.toThrow();
    await expect(call("s", async () => fail("later")())).rejects.toThrow();
    const gate = deferred();
    const pending = call("s", () => gate.promise);
    expect(bundle.stats).toMatchObject({
      calls: 1203,
      errors: 2,
      inFlight: 1,
      services: [{ name: "s", hook: false, calls: 1203 }],
    });
    gate.resolve();
    await pending;
    expect(bundle.stats).toMatchObject({
      inFlight: 0,
      recent: { calls: 1203, errors: 2 },
      lastError: { message: "later", service: "s" },
    });
  });

  test("have percentiles within 5%", async () => {
    const { host, call, pass } = await clocked();
    const bundle = await run(host, "a", providing("s", pass));
    for (let time = 1; time <= 1000; time++) await call("s", time);
    const { latency } = bundle.stats;
    expect(latency.mean).toEqual(near(500.5));
    for (const [key, value] of Object.entries({ p50: 500, p95: 950, p99: 990 }))
      expect(Math.abs(latency[key] / value - 1)).toBeLessThan(0.05);
  });

  test("are all counted where only some are timed, and those stand for the rest", async () => {
    const { host, call, pass } = await clocked();
    const bundle = await run(host, "a", providing("s", pass));
    for (let count = 0; count < 40_000; count++) await call("s", 2);
    expect(bundle.stats).toMatchObject({ calls: 40_000, latency: { mean: near(2) } });
    expect(Math.abs(bundle.stats.time - 80_000)).toBeLessThan(2 * 64);
  });

  test("own time leaves out nested calls, and counts those that overlap once", async () => {
    const { host, call, pass } = await clocked();
    const gate = deferred();
    const inner = await run(
      host,
      "inner",
      providing("inner", () => gate.promise),
    );
    const outer = await run(
      host,
      "outer",
      providing("outer", async () => {
        pass(3);
        await Promise.all([call("inner"), call("inner")]);
        pass(4);
      }),
    );
    const done = call("outer");
    await turn();
    pass(100);
    gate.resolve();
    await done;
    expect(outer.stats).toMatchObject({ time: near(107), ownTime: near(7) });
    expect(inner.stats).toMatchObject({ calls: 2, time: near(200), ownTime: near(200) });
  });

  test("an error is the own error of the bundle where it arose", async () => {
    const { host, call } = await clocked();
    const inner = await run(host, "inner", providing("inner", fail("no")));
    const outer = await run(
      host,
      "outer",
      providing("outer", () => call("inner")),
    );
    for (const _ of [1, 2]) await call("outer").catch(() => {});
    expect(outer.stats).toMatchObject({ errors: 2, ownErrors: 0, lastError: undefined });
    expect(inner.stats).toMatchObject({ errors: 2, ownErrors: 2 });
    expect(host.monitor.history(inner).errors).toMatchObject([{ message: "no", count: 2, revision: 1 }]);
  });

  test("each listener has its own numbers, without what it wraps", async () => {
    const { host, pass } = await clocked();
    const wrapping = (time) => ({ start: ({ hooks }) => void hooks.on("h", (next) => pass(time) ?? next?.()) });
    const [a, b] = [await run(host, "a", wrapping(1)), await run(host, "b", wrapping(10))];
    await host.hooks.around("h", () => pass(100));
    expect(a.stats.services).toMatchObject([{ name: "h", hook: true, calls: 1, time: near(111), ownTime: near(1) }]);
    expect(b.stats).toMatchObject({ time: near(110), ownTime: near(10) });
    const c = await run(host, "c", { start: ({ hooks }) => void hooks.on("h", async () => fail("no")()) });
    await host.hooks.emit("h");
    expect([a, b, c].map(({ stats }) => [stats.calls, stats.errors, stats.inFlight])).toEqual([
      [2, 0, 0],
      [2, 0, 0],
      [1, 1, 0],
    ]);
  });

  test("a useAll counts for every provider, and its time is none of theirs", async () => {
    const { host, pass } = await clocked();
    const bundles = [await run(host, "a", providing("s")), await run(host, "b", providing("s"))];
    await host.services.useAll("s", () => pass(50));
    for (const { stats } of bundles) expect(stats).toMatchObject({ calls: 1, inFlight: 0, time: 0 });
  });

  test("names past the limit share one row", async () => {
    const { host, call } = await clocked();
    const names = Array.from({ length: 500 }, (_, index) => `${index}${"x".repeat(1000)}`);
    const bundle = await run(host, "a", {
      start: ({ services }) => names.map((name) => services.register(name, () => {})),
    });
    for (const name of names) await call(name);
    const { services, calls } = bundle.stats;
    expect([calls, services.length, services[0].name.length]).toEqual([500, 101, 200]);
    expect(services.at(-1)).toMatchObject({ name: "(other)", calls: 400 });
  });
});

describe("revisions", () => {
  test("have their own numbers, with reloads, rollbacks and held time", async () => {
    const { host, call, pass } = await clocked();
    const bundle = await run(
      host,
      "a",
      providing("s", () => pass(1)),
    );
    await call("s");
    const [entered, gate] = [deferred(), deferred()];
    const start = async ({ services }) => {
      entered.resolve();
      await gate.promise;
      services.register("s", () => pass(9));
    };
    const updated = bundle.update(define("a", { version: "2.0.0", provides: ["s"], start }));
    await entered.promise;
    const held = call("s");
    pass(40);
    gate.resolve();
    await Promise.all([held, updated]);
    await expect(
      bundle.update(define("a", { version: "3.0.0", provides: ["s"], start: fail("broken") })),
    ).rejects.toThrow();
    await call("s");

    expect(bundle.stats).toMatchObject({ calls: 3, reloads: 2, rollbacks: 1, held: { calls: 1, time: near(40) } });
    const { revisions, marks, errors } = host.monitor.history(bundle);
    expect(revisions).toMatchObject([
      { revision: 1, version: "1.0.0", status: "replaced", calls: 1, latency: { mean: near(1) } },
      { revision: 2, version: "2.0.0", status: "current", calls: 2, latency: { mean: near(9) }, held: { calls: 1 } },
      { revision: 3, version: "3.0.0", status: "failed", calls: 0 },
    ]);
    expect(marks.map(({ type, version }) => `${type} ${version}`)).toEqual([
      "reload 2.0.0",
      "reload 3.0.0",
      "rollback 2.0.0",
    ]);
    expect(errors).toMatchObject([{ revision: 3, count: 1, message: expect.stringContaining("broken") }]);
  });

  test("only the last ten are kept, and the totals lose nothing", async () => {
    const { host, call } = await clocked();
    const bundle = await run(
      host,
      "a",
      providing("s", () => {}),
    );
    for (let count = 0; count < 70; count++)
      await call("s").then(() =>
        bundle.update(
          define(
            "a",
            providing("s", () => {}),
          ),
        ),
      );
    const { revisions, marks } = host.monitor.history(bundle);
    expect([revisions.length, revisions.at(-1).revision, marks.length]).toEqual([10, 71, 50]);
    expect(bundle.stats).toMatchObject({ calls: 70, reloads: 70 });
  });

  test("the points of the history add up to the calls", async () => {
    const { host, call } = await monitored(plugin("a", 'services.register("s", () => {});'));
    for (let count = 0; count < 5; count++) await call("s");
    const sum = () => host.monitor.history(host.bundle("a")).points.reduce((all, { calls }) => all + calls, 0);
    await expect.poll(sum, { timeout: 20_000 }).toBe(5);
  });
});

describe("threads", () => {
  test("a worker has its memory and its restarts", async () => {
    const start =
      'services.register("grow", () => void kept.push(Buffer.alloc(50e6, 1))); services.register("exit", () => process.exit(3));';
    const { host, call } = await monitored(plugin("w", start, { isolation: "worker", top: "const kept = [];" }));
    const bundle = host.bundle("w");
    expect(bundle.stats.memory).toBeGreaterThan(1e6);
    await call("grow");
    await expect.poll(() => bundle.stats.memory, { timeout: 20_000 }).toBeGreaterThan(50e6);
    const restarted = nextEvent(host, "w", "STARTED");
    await expect(call("exit")).rejects.toThrow();
    await restarted;
    expect(bundle.stats).toMatchObject({ restarts: 1, reloads: 0, errors: 1 });
    await bundle.stop();
    expect(bundle.stats.memory).toBeUndefined();
  });

  test("a sandbox has its memory, and its errors and lines take bounded room", async () => {
    const { host, bundle, run: inside } = await probed({}, {}, { metrics: true });
    await inside(() => Reflect.set(globalThis, "kept", new Uint8Array(8e6)));
    await expect.poll(() => bundle.stats.memory).toBeGreaterThan(8e6);
    const noisy = (_, count) => {
      console.log("y".repeat(10_000));
      throw new Error(count + "x".repeat(30_000));
    };
    for (let count = 0; count < 60; count++) await inside(noisy, count).catch(() => {});
    const { errors } = host.monitor.history(bundle);
    expect([errors.length, errors[0].message.length, host.monitor.logs(bundle).at(-1).text.length]).toEqual([
      20, 2000, 2000,
    ]);
  });
});

describe("the process", () => {
  const touched = () => [console.log, setInterval, Server.prototype.listen, process.eventNames().length];

  test("is as it was once every host has stopped, in any order", async () => {
    const before = touched();
    const hosts = [createHost({ metrics: true }), createHost({ metrics: true })];
    for (const host of hosts) await host.start();
    expect(touched()).not.toEqual(before);
    for (const host of hosts) await host.stop();
    expect(touched()).toEqual(before);
  });

  test("is untouched by a host without metrics, which has no numbers", async () => {
    const before = touched();
    const { host } = await startHost();
    expect([(await run(host, "a")).stats, host.monitor]).toEqual([undefined, undefined]);
    expect(touched()).toEqual(before);
  });

  test.each([false, true])(
    "loads the code of monitoring only with metrics (%s), and ends by itself",
    async (metrics) => {
      const { folder } = await monitored(plugin("a", 'services.register("s", () => {});'));
      writeFiles(folder, {
        "app.mjs": `import { Session } from "node:inspector";
        import { createHost } from ${JSON.stringify(join(root, "dist/index.js"))};
        const host = createHost({ bundles: ["plugins"], cache: false, metrics: ${metrics} });
        await host.start();
        await host.services.use("s", (s) => s());
        const session = new Session();
        session.connect();
        const urls = [];
        session.on("Debugger.scriptParsed", ({ params }) => urls.push(params.url));
        session.post("Debugger.enable");
        console.log(JSON.stringify([/dist.monitoring-/, /prom-client|opentelemetry/].map((name) => urls.some((url) => name.test(url)))));`,
      });
      expect(await execute("node", ["app.mjs"], { cwd: folder })).toMatchObject({
        code: 0,
        stderr: "",
        stdout: `[${metrics},false]\n`,
      });
    },
  );
});
