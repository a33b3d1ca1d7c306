import { describe, expect, test } from "vitest";
import { nextEvent } from "../../support/bundles.js";
import { loopback, probed, recordingLogger, stranger } from "../../support/sandbox.js";

/** Beside the probe, a second sandbox that has to go on answering. */
async function withNeighbour(asked, keys) {
  const main = `export default { start({ services }) { services.register("neighbour", () => "here"); } };`;
  const files = stranger("acme.neighbour", main, { services: { provides: ["neighbour"] } });
  const started = await probed(asked, asked, { files, keys });
  await started.host.bundle("acme.neighbour").grant();
  started.errors.length = 0;
  return { ...started, neighbour: () => started.host.services.use("neighbour", (ask) => ask()) };
}

describe("a bundle that passes a limit is ended alone, and started again", () => {
  test.each([
    [
      "a loop",
      "WORKER_UNRESPONSIVE",
      () => {
        for (;;);
      },
    ],
    ["a loop of slow built-in calls", "WORKER_UNRESPONSIVE", () => /^(a+)+$/.test(`${"a".repeat(60)}!`)],
    [
      "a loop of promises",
      "WORKER_UNRESPONSIVE",
      async () => {
        for (;;) await 0;
      },
    ],
    [
      "a loop of calls to the host",
      "WORKER_UNRESPONSIVE",
      ({ services }) => {
        for (;;) services.references();
      },
    ],
  ])("%s", async (_title, code, loop) => {
    const { host, run, neighbour, errors } = await withNeighbour({}, { worker: { timeout: 2000 } });
    const back = nextEvent(host, "acme.probe", "STARTED");
    let isOver = false;
    const failure = run(loop).catch((error) => {
      isOver = true;
      return error;
    });
    let answers = 0;
    for (; !isOver; answers++) expect(await neighbour()).toBe("here");
    expect(await failure).toMatchObject({ code });
    expect(answers).toBeGreaterThan(10);
    await back;
    expect(await run(() => "again")).toBe("again");
    expect(errors.map(({ bundle }) => bundle)).toEqual(["acme.probe"]);
  });
});

test("a bundle that eats memory stops at the sandbox's limit, whatever its manifest says", async () => {
  const { run, neighbour } = await withNeighbour({}, { worker: { memory: 4096 } });
  const eat = (_context, megabytes) => {
    try {
      return Array.from({ length: megabytes }, () => new Uint8Array(2 ** 20).fill(1)).length;
    } catch {
      return "caught";
    }
  };
  expect(await run(eat, 100)).toBe(100);
  await expect(run(eat, 130)).rejects.toMatchObject({ code: "WORKER_OUT_OF_MEMORY" });
  expect(await neighbour()).toBe("here");
});

test.each([
  ["8 MiB in one message", () => "x".repeat(12 * 2 ** 20)],
  ["200000 values", () => Array(300_000).fill(0)],
  ["200000 values", () => Array.from({ length: 40 }).reduce((inner) => [inner, inner], [])],
  ["100 levels", () => Array.from({ length: 120 }).reduce((inner) => [inner], [])],
  ["1000 timers", () => Array.from({ length: 1001 }, () => setTimeout(() => {}, 1e6))],
  [
    "1000 unanswered calls",
    ({ services }) => {
      const slow = services.get("slow");
      return Promise.all(Array.from({ length: 1001 }, () => slow.never()));
    },
  ],
  [
    "1000 services, trackers and clean-ups",
    (context) => {
      for (;;) context.onStop(() => {});
    },
  ],
  ["8 open fetches", (_context, origin) => Promise.all(Array.from({ length: 9 }, () => fetch(origin)))],
  ["8 MiB in a response", (_context, origin) => fetch(`${origin}/large`)],
])("the limit of %s is named when it is passed", async (limit, pass) => {
  const { origin } = await loopback(({ url }, response) => url === "/large" && response.end(Buffer.alloc(9 * 2 ** 20)));
  const { host, run, neighbour } = await withNeighbour({ services: ["slow"], fetch: [origin] });
  host.services.register("slow", { never: () => new Promise(() => {}) });
  await expect(run(pass, origin)).rejects.toMatchObject({
    code: "SANDBOX_LIMIT",
    message: expect.stringContaining(limit),
  });
  expect(await neighbour()).toBe("here");
});

test("endless recursion is an error like any other", async () => {
  const { run } = await probed();
  await expect(
    run(function again() {
      return again() + 1;
    }),
  ).rejects.toThrow(/stack/i);
  expect(await run(() => "still")).toBe("still");
});

test("a flood of log lines is cut, and says so; no line passes for another bundle's", async () => {
  const lines = [];
  const { run } = await probed({}, {}, { logger: recordingLogger(lines) });
  lines.length = 0;
  await run(({ log }) => {
    for (let at = 0; at < 3000; at++) log.child({ bundle: "other" }).info({ bundle: "other" }, "flood");
  });
  expect(lines.length).toBeGreaterThanOrEqual(200);
  expect(lines.length).toBeLessThan(1500);
  expect(lines.filter(({ level }) => level === "warn")).toMatchObject([
    { message: expect.stringContaining("20 log lines") },
  ]);
  expect(new Set(lines.map(({ bundle }) => bundle))).toEqual(new Set(["acme.probe"]));
});
