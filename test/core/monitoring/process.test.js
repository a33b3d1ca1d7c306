import { spawn, spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { lacks, root, tempFolder, which } from "../../support/index.js";
import { monitored, plugin, spin } from "../../support/monitoring.js";
import { execute } from "../../support/programs.js";

/** Runs `code` in a process of its own, with a started `host` whose stalls are being watched. */
function app(files, code) {
  const cwd = tempFolder({
    ...plugin("idle", ""),
    ...files,
    "app.mjs": `import { execFileSync } from "node:child_process";
    import { once } from "node:events";
    import { setTimeout as sleep } from "node:timers/promises";
    import { createHost } from ${JSON.stringify(join(root, "dist/index.js"))};
    const host = createHost({ bundles: ["plugins"], cache: false, metrics: true });
    await host.start();
    const block = () => execFileSync(process.execPath, ["-e", "setTimeout(() => {}, 300)"]);
    const others = async () => Number(/stalls_total.bundle="\\(other.* (\\d+)/.exec(await host.monitor.prometheus())[1]);
    do await sleep(50, block()); while ((await others()) === 0);
    ${code}`,
  });
  return execute("node", ["app.mjs"], { cwd });
}

test("an exit right after a stall prints nothing", async () => {
  expect(await app({}, "block(); process.exit(3);")).toMatchObject({ code: 3, stdout: "", stderr: "" });
});

test("a large heap is collected only once no call is in flight, at no bundle's cost, and V8's flags stay", async () => {
  const files = plugin("admin", 'services.register("reload", () => context.host.bundle("idle").update());');
  const code = `const { PerformanceObserver, constants } = await import("node:perf_hooks");
    const { cachedDataVersionTag } = await import("node:v8");
    globalThis.big = Array.from({ length: 1e6 }, (_, n) => ({ text: "x" + n, list: [n] }));
    const tag = cachedDataVersionTag();
    let forced = 0;
    new PerformanceObserver((list) => {
      forced += list.getEntries().filter(({ detail }) => detail.flags & constants.NODE_PERFORMANCE_GC_FLAGS_FORCED).length;
    }).observe({ entryTypes: ["gc"] });
    const reload = () => host.services.use("reload", (one) => one());
    const inFlight = await host.services.use("reload", () => reload().then(() => sleep(2500)).then(() => forced));
    // One of V8's own collections may have settled the matter.
    while (forced === 0) await reload().then(() => sleep(2500));
    console.log(inFlight, host.bundle("admin").stats.stalls.count, tag === cachedDataVersionTag());`;
  expect(await app(files, code)).toMatchObject({ stdout: "0 0 true\n", stderr: "" });
});

test.skipIf(lacks("taskset, of Linux", which("taskset")))(
  "a stall is no bundle's if other processes have taken the CPU",
  async () => {
    const rival = spawn(process.execPath, ["-e", "for (const end = Date.now() + 60_000; Date.now() < end; );"]);
    onTestFinished(() => void rival.kill());
    const [cpu] = /(?<=: )\d+/.exec(spawnSync("taskset", ["-cp", String(rival.pid)]).stdout);
    spawnSync("taskset", ["-cp", cpu, String(rival.pid)]);
    const code = `execFileSync("taskset", ["-cp", "${cpu}", String(process.pid)]);
      (await import("node:os")).setPriority(10);
      await sleep(50);
      for (const enough = (await others()) + 3; (await others()) < enough && !host.bundle("a").stats.stalls.count; await sleep(50))
        await host.services.use("s", (s) => s());
      console.log(host.bundle("a").stats.stalls.count);
      process.kill(${rival.pid});`;
    const files = plugin("a", `services.register("s", () => { ${spin(30)} });`);
    expect(await app(files, code)).toMatchObject({ stdout: "0\n", stderr: "" });
  },
);

test("a spy on the console stays a spy, and fake timers give the real ones back", async () => {
  const real = setInterval;
  const spy = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const { host } = await monitored();
  console.log("heard");
  vi.useRealTimers();
  expect(console.log).toHaveBeenCalledWith("heard");
  await host.stop();
  expect(globalThis.setInterval).toBe(real);
});

test("the host's stop ends a profile", async () => {
  const { host } = await monitored();
  const ended = host.monitor.profile(60_000);
  await host.stop();
  expect((await ended).duration).toBeLessThan(30_000);
});
