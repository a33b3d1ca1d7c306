import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { deferred, tempFolder } from "../../support/index.js";
import { bundleFiles, hostOf, providing, runScript } from "../../support/loader.js";

const toolbox = `import * as timers from "node:timers"; import * as promises from "node:timers/promises";
  ${providing("{ setTimeout, setInterval, setImmediate, timers, promises }")}`;

async function timersOfBundle(options) {
  const { host, errors } = await hostOf(bundleFiles("acme.a", { "main.ts": toolbox }), options);
  return { ...host.services.get("result"), bundle: host.bundle("acme.a"), host, errors };
}

// Timers fire in the order in which they are due, so a later one shows that an earlier one is gone.
const afterShortTimers = () => sleep(30);

test("every kind of timer ends when the bundle stops, and later ones are inert", async () => {
  const { setTimeout, setInterval, setImmediate, timers, promises, bundle } = await timersOfBundle();
  let fired = 0;
  const fire = () => fired++;
  const spent = await new Promise((resolve) => {
    const timer = setTimeout(() => resolve(timer), 1);
  });
  const setAll = () => {
    setTimeout(fire, 10);
    setInterval(fire, 1);
    timers.setInterval(fire, 1);
    promises.setTimeout(10).then(fire);
    promises.setInterval(10).next().then(fire);
    promisify(setTimeout)(10).then(fire);
    setImmediate(function again() {
      fire();
      setImmediate(again);
    });
  };
  setAll();
  await bundle.stop();
  fired = 0;
  setAll();
  expect(spent.refresh()).toBe(spent);
  await afterShortTimers();
  expect(fired).toBe(0);

  await bundle.start();
  expect(await promises.setTimeout(1, "again")).toBe("again");
});

test("timers work as Node's do", async () => {
  const { setTimeout, setInterval, setImmediate, promises } = await timersOfBundle();
  const fired = [];
  clearTimeout(setTimeout(() => fired.push("cleared"), 1));
  clearInterval(Number(setInterval(() => fired.push("by number"), 1)));
  clearImmediate(setImmediate(() => fired.push("immediate")));
  const twice = deferred();
  const timer = setTimeout(
    function (word) {
      if (fired.push(word) === 1) this.refresh();
      else twice.resolve();
    },
    5,
    "argument",
  );
  expect([timer.unref().hasRef(), timer.ref().hasRef()]).toEqual([false, true]);
  await twice.promise;
  expect(fired).toEqual(["argument", "argument"]);

  expect(await promisify(setImmediate)("value")).toBe("value");
  expect(() => setTimeout("code")).toThrow(expect.objectContaining({ code: "ERR_INVALID_ARG_TYPE" }));
  const controller = new AbortController();
  const waiting = promises.setTimeout(60_000, 0, { signal: controller.signal });
  controller.abort();
  await expect(waiting).rejects.toMatchObject({ name: "AbortError" });
});

test("what a timer throws or rejects with is reported as the bundle's", async () => {
  const main = `export default { start() {
    setTimeout(() => { throw new Error("thrown"); });
    setImmediate(async () => { throw new Error("rejected"); });
  } };`;
  const { host, errors } = await hostOf(bundleFiles("acme.a", { "main.ts": main }));
  await expect.poll(() => errors.length).toBe(2);
  expect(
    errors.map(({ code, bundle, cause, location }) => [location.line, code, bundle, cause.message]).sort(),
  ).toEqual([
    [2, "TIMER_FAILED", "acme.a", "thrown"],
    [3, "TIMER_FAILED", "acme.a", "rejected"],
  ]);
  expect(host.bundle("acme.a").state).toBe("ACTIVE");
});

test("a stopped library's timers still serve its importers, but its activator's end", async () => {
  const { host } = await hostOf({
    ...bundleFiles("acme.api", {
      "api.ts": "export const pause = () => new Promise((resolve) => setTimeout(resolve, 1, 'woke'));",
      "main.ts": providing("setTimeout", "own"),
    }),
    ...bundleFiles(
      "acme.b",
      { "main.ts": `import { pause } from "acme.api"; ${providing("pause")}` },
      "requires: { acme.api: ^1.0.0 }",
    ),
  });
  const [own, pause] = [host.services.get("own"), host.services.get("result")];
  await host.bundle("acme.api").stop();
  let fired = false;
  own(() => {
    fired = true;
  }, 1);
  expect(await pause()).toBe("woke");
  expect(fired).toBe(false);
});

test("a call that outlasts the drain can still finish its timeouts", async () => {
  const { host, bundle } = await timersOfBundle({ drainTimeout: 1 });
  const stopped = deferred();
  const call = host.services.use("result", async ({ promises }) => {
    await stopped.promise;
    return promises.setTimeout(1, "finished");
  });
  await bundle.stop();
  stopped.resolve();
  expect(await call).toBe("finished");
});

test.each(["none", "worker"])(
  "an overdue call keeps its own interval, and the process alive (isolation: %s)",
  async (isolation) => {
    const poll = `(isEndless) => new Promise((resolve) => {
    let ticks = 0;
    const timer = setInterval(() => !isEndless && ++ticks === 30 && resolve(clearInterval(timer) ?? "done"), 10);
  })`;
    const folder = tempFolder(bundleFiles("acme.a", { "main.ts": providing(poll) }, `isolation: ${isolation}`));
    const script = `import { createHost } from "bundlehost";
    const host = createHost({ bundles: [${JSON.stringify(folder)}], drainTimeout: 20, cache: false });
    await host.start();
    const [ends] = [false, true].map((isEndless) => host.services.use("result", (poll) => poll(isEndless)));
    await host.bundle("acme.a").stop();
    console.log(await ends);
    await host.stop();`;
    expect(await runScript(script)).toBe("done");
  },
);

test("the timers of a module's top level pause while the bundle is stopped", async () => {
  const main = `const fired = { ticks: 0, once: 0 };
    const every = (fn) => setInterval(fn, 1);
    const interval = every(() => fired.ticks++);
    const timeout = setTimeout(() => fired.once++, 25);
    ${providing("{ fired, interval, timeout }")}`;
  const { host } = await hostOf(bundleFiles("acme.a", { "main.ts": main }));
  const { fired, interval, timeout } = host.services.get("result");
  await host.bundle("acme.a").stop();
  const before = { ...fired };
  await afterShortTimers();
  expect([fired, interval.hasRef(), timeout.hasRef()]).toEqual([before, false, false]);
  await host.bundle("acme.a").start();
  await expect.poll(() => fired.ticks > before.ticks && fired.once).toBe(1);
});
