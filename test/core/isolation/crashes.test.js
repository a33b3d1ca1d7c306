import { expect, test } from "vitest";
import { writeFiles } from "../../support/index.js";
import { bundleFiles, hostOf, providing, withCode } from "../../support/loader.js";

const main = providing(
  `{
    ping: () => "pong",
    hang: () => new Promise(() => {}),
    crash: () => new Promise(() => process.nextTick(() => { throw new Error("boom"); })),
    reject: () => new Promise(() => Promise.reject(new Error("boom"))),
    exit: () => process.exit(3),
    loop() { for (;;); },
    hoard() { for (const all = []; ; ) all.push({ text: "x".repeat(99) + all.length, list: new Array(99).fill(0) }); },
    grow() { for (const all = []; ; ) all.push(new Array(5e6).fill(0)); },
    buffers: () => new Promise(() => { globalThis.kept = Buffer.alloc(200 * 2 ** 20); }),
    timer: () => void setTimeout(() => { throw new Error("in a timer"); }),
  }`,
  "w",
);

const start = (worker, source = main) =>
  hostOf({
    ...bundleFiles("acme.w", { "main.ts": source }, `isolation: worker\nworker: { ${worker} }`),
    ...bundleFiles("acme.other", { "main.ts": providing("{}", "other") }),
  });

const eventOf = (host, type) =>
  new Promise((resolve) => host.on("bundle", (event) => event.type === type && resolve(event.bundle.name)));

test.each([
  ["crash", "WORKER_CRASHED", "", "boom"],
  ["reject", "WORKER_CRASHED", "", "boom"],
  ["exit", "WORKER_EXITED", "", "code 3"],
  ["loop", "WORKER_UNRESPONSIVE", "timeout: 1000", "endless loop"],
  ["hoard", "WORKER_OUT_OF_MEMORY", "memory: 32", "32 MB"],
  ["grow", "WORKER_OUT_OF_MEMORY", "memory: 32", "32 MB"],
  ["buffers", "WORKER_OUT_OF_MEMORY", "memory: 32", "32 MB"],
])("%s ends that bundle alone, which then restarts from memory", async (method, code, worker, words) => {
  const { host, errors, folder } = await start(worker);
  writeFiles(folder, { "acme.w/main.ts": "not ( code" });
  const service = host.services.get("w");
  const [stopped, restarted] = [eventOf(host, "STOPPED"), eventOf(host, "STARTED")];
  const gone = stopped.then(() => host.services.find("w"));

  const calls = await Promise.all([service.hang(), service[method]()].map((call) => call.catch((error) => error)));
  expect(calls.map((error) => error.code)).toEqual([code, code]);
  expect(calls[0].message).toContain(words);
  expect([await stopped, await gone, await restarted]).toEqual(["acme.w", undefined, "acme.w"]);
  expect(await host.services.use("w", (fresh) => fresh.ping())).toBe("pong");
  expect(errors.map((error) => withCode(error, code).bundle)).toEqual(["acme.w"]);
});

test("it restarts up to the limit, and explain says why it is down", async () => {
  const { host } = await start("restarts: 1");
  const restarted = eventOf(host, "STARTED");
  await expect(host.services.get("w").exit()).rejects.toThrow();
  await restarted;
  await expect(host.services.get("w").exit()).rejects.toThrow();
  await host.settled();
  expect(host.bundle("acme.w")).toMatchObject({ state: "RESOLVED", condition: "failed" });
  expect(host.explain("acme.w")).toContain("exited with code 3");
});

test.each([
  ["while it is loaded", "for (;;);", "WORKER_UNRESPONSIVE"],
  ["in start", "export default { start() { process.exit(1); } };", "WORKER_EXITED"],
])("a death %s is a failed start", async (_, source, code) => {
  const { host, errors } = await start("timeout: 1000", source);
  expect(errors.map((error) => withCode(error, code).bundle)).toEqual(["acme.w"]);
  expect([host.bundle("acme.w").state, host.bundle("acme.other").state]).toEqual(["RESOLVED", "ACTIVE"]);
});

test("an error in a timer is reported, and is no crash", async () => {
  const { host, errors } = await start("");
  const service = host.services.get("w");
  await service.timer();
  await expect
    .poll(() => errors)
    .toMatchObject([{ code: "TIMER_FAILED", bundle: "acme.w", cause: { message: "in a timer" } }]);
  expect(await service.ping()).toBe("pong");
});
