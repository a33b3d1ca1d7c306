import { expect, onTestFinished, test, vi } from "vitest";
import { monitored, nextLine, plugin, spin } from "../../support/monitoring.js";
import { recordingLogger } from "../../support/sandbox.js";

const SECRET = "hunter2-hunter2";
const withSecret = { config: { type: "object", properties: { key: { type: "string", secret: true } } } };
const textsOf = (host, name) =>
  host.monitor.logs(host.bundle(name)).flatMap(({ source, text }) => (source === "host" ? [] : text));

function quietConsole() {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  return log;
}

test.each(["none", "worker"])(
  "keeps the log and the console of a bundle with isolation %s, with secrets masked",
  async (isolation) => {
    const printed = quietConsole();
    const start = `log.child({ part: "db" }).warn({ key: config.key }, "no %s", "answer");
    log.debug("chatter");
    console.log("key", config.key);
    services.register("s", () => { log.info("x".repeat(1995) + config.key); throw new Error("bad key " + config.key); });`;
    const lines = [];
    const options = { config: { a: { key: SECRET } }, logger: recordingLogger(lines) };
    const { host, call } = await monitored(
      plugin("a", start, { isolation, top: 'console.log("loading");', ...withSecret }),
      options,
    );
    await call("s").catch(() => {});
    expect(host.monitor.logs()).toMatchObject([
      { bundle: "a", revision: 1, source: "console", level: "info", text: "loading" },
      { source: "log", level: "warn", text: "no answer part='db' key='********'" },
      { source: "console", text: "key ********" },
      { source: "host", text: "started 1.0.0" },
      { source: "log", text: `${"x".repeat(1995)}****…` },
    ]);
    expect(host.bundle("a").stats.lastError).toMatchObject({ message: "bad key ********", location: { line: 7 } });
    expect(lines.map(({ level }) => level)).toEqual(["warn", "debug", "info"]);
    if (isolation === "none") expect(printed).toHaveBeenCalledWith("loading");
  },
);

test("a line is that of the bundle whose code wrote it, and the app's lines are nobody's", async () => {
  quietConsole();
  const logger = { ...recordingLogger([]), info: (text) => console.log(text), child: () => logger };
  const files = {
    ...plugin("a", 'services.register("a", (text) => console.log(text)); log.info("once");'),
    ...plugin(
      "b",
      'services.register("b", () => services.use("a", (a) => { console.log("callback"); a("use"); services.get("a")("get"); }));',
    ),
  };
  const { host, call } = await monitored(files, { logger });
  await call("b");
  console.log("the app");
  await host.services.use("a", () => console.log("the app's callback"));
  expect([textsOf(host, "a"), textsOf(host, "b")]).toEqual([["once", "use", "get"], ["callback"]]);
});

test("keeps the last 200 lines, and a listener hears every one, even if it logs or throws", async () => {
  const start = `services.register("s", () => { for (let n = 0; n < 500; n++) log.info(String(n)); });`;
  const files = {
    ...plugin("a", start),
    ...plugin(
      "b",
      'context.host.monitor.onLog(({ text }) => { log.info("heard"); if (text === "7") throw new Error("no"); });',
    ),
  };
  const { host, call, errors } = await monitored(files);
  const heard = [];
  host.monitor.onLog(({ bundle }) => heard.push(bundle));
  await call("s");
  expect([textsOf(host, "a").length, textsOf(host, "a")[0], heard.length]).toEqual([200, "300", 500]);
  expect(errors).toMatchObject([{ code: "CALLBACK_FAILED", bundle: "b" }]);
});

test.each([
  ["a call", `services.register("s", () => { ${spin(500)} });`],
  ["a timer", `services.register("s", () => void setTimeout(() => { ${spin(500)} }));`],
  ["a child process", `services.register("s", () => void execFileSync(process.execPath, ["-e", "${spin(500)}"]));`],
])("a stall in %s is put down to its bundle, and not to the caller", async (_, start) => {
  const lines = [];
  const files = {
    ...plugin("blocker", start, { top: 'import { execFileSync } from "node:child_process";' }),
    ...plugin("caller", 'services.register("outer", () => services.get("s")());'),
  };
  const { host, call } = await monitored(files, { logger: recordingLogger(lines) });
  // The thread that watches may still be starting, and a stall counts for less right after a start.
  const stalled = nextLine(host, /blocked the event loop/);
  const again = setInterval(() => void call("outer"), 700);
  onTestFinished(() => clearInterval(again));
  expect(await stalled).toMatchObject({
    bundle: "blocker",
    level: "warn",
    text: expect.stringMatching(/for \d+ ms, at .*blocker.main\.js:4/),
  });
  expect(host.bundle("blocker").stats.stalls.time).toBeGreaterThan(100);
  expect(host.bundle("caller").stats.stalls.count).toBe(0);
  expect(lines).toMatchObject([{ level: "warn", bundle: "blocker" }]);
});

test("a profile is summed by bundle, and is taken one at a time", async () => {
  const files = {
    ...plugin("busy", `services.register("s", () => { ${spin(20)} });`),
    ...plugin("caller", 'services.register("outer", () => services.get("s")());'),
  };
  const { host, call } = await monitored(files);
  const again = setInterval(() => void call("outer"), 1);
  onTestFinished(() => clearInterval(again));
  const taking = host.monitor.profile(1000);
  await expect(host.monitor.profile(10)).rejects.toMatchObject({ code: "PROFILE_BUSY" });
  const { bundles, cpuprofile } = await taking;
  const timeOf = (name) => bundles.find((one) => one.name === name)?.time ?? 0;
  expect(timeOf("busy")).toBeGreaterThan(3 * timeOf("caller"));
  expect(cpuprofile.nodes.some(({ callFrame }) => /busy.main\.js$/.test(callFrame.url))).toBe(true);
  for (const wrong of [0, Number.NaN, "5", 61_000])
    await expect(host.monitor.profile(wrong)).rejects.toMatchObject({ code: "PROFILE_INVALID" });
  expect((await host.monitor.profile(60_000, AbortSignal.abort())).duration).toBeLessThan(60_000);
});

test("a secret of many lines is masked where they are indented, and console.dir is kept", async () => {
  const dir = vi.spyOn(console, "dir").mockImplementation(() => {});
  onTestFinished(() => dir.mockRestore());
  const key = Array.from({ length: 400 }, (_, line) => `hunter2-${line}`).join("\n");
  const start = 'console.dir({ error: new Error("bad " + config.key) });';
  const { host } = await monitored(plugin("a", start, withSecret), { config: { a: { key } } });
  expect(textsOf(host, "a")).toEqual([expect.stringContaining("Error: bad ********")]);
  expect(textsOf(host, "a")[0]).not.toContain("hunter2");
});

test("a later host's lines have higher ids, so that a reader who follows a restart misses none", async () => {
  const idsOfAHost = async () =>
    (await monitored(plugin("a", 'log.info("x");'))).host.monitor.logs().map(({ id }) => id);
  const earlier = await idsOfAHost();
  expect((await idsOfAHost())[0]).toBeGreaterThan(earlier.at(-1));
});

test.each([
  ["a timer", 'setTimeout(() => { throw new Error("late " + config.key); });'],
  ["a rejection", 'Promise.reject(new Error("late " + config.key));'],
  ["a microtask", 'setTimeout(() => queueMicrotask(() => { throw new Error("late " + config.key); }));'],
  ["a tracker", 'services.track("a", { added() { throw new Error("late " + config.key); } });'],
])("the error of %s in a worker reaches the app with its secrets masked", async (_, slip) => {
  const files = plugin("acme.a", `services.register("a", () => { ${slip} });`, { ...withSecret, isolation: "worker" });
  const { host, call } = await monitored(files, { config: { "acme.a": { key: SECRET } } });
  const reported = new Promise((resolve) => host.on("error", resolve));
  await call("a").catch(() => {});
  expect((await reported).message).toContain("late ********");
});
