import { createHost } from "bundlehost";
import { describe, expect, test } from "vitest";
import { project } from "../../project/samples/harness.js";
import { execute } from "../../support/programs.js";

/** Runs an app with one bundle until the host has reported an error, or the process ends. */
async function app({ top = "", start = "", main = "", before = "", option = true, flags = [] }) {
  const cwd = project({
    "a/bundle.yaml": "name: a\nversion: 1.0.0\nactivator: ./main.ts\nconfig: { properties: { key: { secret: true } } }",
    "a/main.ts": `import fs from "node:fs"; import { save } from "sdk";
      const missing = () => void fs.promises.readFile("/absent");
      ${top}
      export function start({ services, hooks, host, config, onStop }) { ${start} }`,
    "app.mjs": `import fs from "node:fs"; import { createHost } from "bundlehost";
      const save = async () => { await null; throw new Error("not saved"); };
      const config = { a: { key: "hunter2-key" } };
      const host = createHost({ bundles: ["a"], shared: { sdk: { save } }, config, cache: false, catchStrayErrors: ${option} });
      const reported = new Promise((resolve) => host.on("error", (error) => {
        console.log(error.code, error.bundle, error.reason.split("\\n")[0].replace("[", ""));
        resolve();
      }));
      const alive = setTimeout(() => {}, 20_000);
      ${before}
      await host.start();
      ${main};
      await reported;
      await host.stop();
      clearTimeout(alive);`,
  });
  return execute("node", [...flags, "app.mjs"], { cwd });
}

const ENOENT = "UNHANDLED_REJECTION a Error: ENOENT";
const USE = 'await host.services.use("s", (s) => s())';

describe("a bundle's slip is reported as its own, and the app runs on", () => {
  test.each([
    ["at a module's top level", { top: "missing();" }, ENOENT],
    ["in its start", { start: "missing();" }, ENOENT],
    [
      "in its stop",
      { start: "onStop(() => void Promise.reject(1));", main: "await host.stop()" },
      "UNHANDLED_REJECTION a 1",
    ],
    ["in a service that the app uses", { start: 'services.register("s", missing);', main: USE }, ENOENT],
    [
      "in one of useAll's",
      { start: 'services.register("s", missing);', main: 'await host.services.useAll("s", ([s]) => s())' },
      ENOENT,
    ],
    ["in a listener of a hook", { start: 'hooks.on("h", missing);', main: 'await host.hooks.emit("h")' }, ENOENT],
    [
      "in a tracker",
      { start: 'services.track("t", { added: missing });', main: 'host.services.register("t", 1)' },
      ENOENT,
    ],
    [
      "in a listener of the host",
      { start: 'host.on("service", missing);', main: 'host.services.register("t", 1)' },
      ENOENT,
    ],
    [
      "in a service that the app has got",
      { start: 'services.register("s", () => void Promise.reject(new Error("x")));', main: 'host.services.get("s")()' },
      "UNHANDLED_REJECTION a Error: x",
    ],
    [
      "when it does not await the app's function",
      { start: 'services.register("s", () => void save());', main: USE },
      "UNHANDLED_REJECTION a Error: not saved",
    ],
    [
      "when it does not await its use of the app's service",
      { before: 'host.services.register("save", save);', start: 'services.use("save", (one) => one());' },
      "UNHANDLED_REJECTION a Error: not saved",
    ],
    [
      "in a stream without an error listener",
      { start: 'fs.createReadStream("/absent");' },
      "UNCAUGHT_EXCEPTION a Error: ENOENT",
    ],
    [
      "when it throws no Error",
      { start: 'globalThis.setTimeout(() => { throw "text"; });' },
      "UNCAUGHT_EXCEPTION a 'text'",
    ],
    ["long after its start, when the host has been idle", { start: "globalThis.setTimeout(missing, 1300);" }, ENOENT],
    [
      "without its secrets",
      { start: "Promise.reject(new Error(config.key));" },
      "UNHANDLED_REJECTION a Error: ********",
    ],
    ["once, with strict rejections", { start: "missing();", flags: ["--unhandled-rejections=strict"] }, ENOENT],
    [
      "unheard by the app's own listeners",
      { start: "missing();", before: 'process.on("unhandledRejection", () => process.exit(9));' },
      ENOENT,
    ],
  ])("%s", async (_, parts, expected) => {
    const { code, stdout, stderr } = await app(parts);
    expect({ code, stderr, lines: stdout.trim().split("\n") }).toEqual({
      code: 0,
      stderr: "",
      lines: [expect.stringContaining(expected)],
    });
  });
});

describe("the app's own error ends it, as under Node", () => {
  const SLIP = 'void Promise.reject(new Error("the app\'s"))';
  const THROW = 'setTimeout(() => { throw new Error("the app\'s"); })';
  const service = 'services.register("s", async () => {});';
  test.each([
    ["a rejection", { main: SLIP }],
    ["an exception", { main: THROW }],
    ["after a use", { start: service, main: `${USE}; ${SLIP}` }],
    [
      "in the callback of a use",
      { start: service, main: `host.services.use("s", async (s) => { await s(); ${SLIP}; })` },
    ],
    ["in a timer of that callback", { start: service, main: `host.services.use("s", () => ${THROW})` }],
    [
      "a use that it does not await",
      {
        start: `services.register("s", () => { throw new Error("the app's"); });`,
        main: 'host.services.use("s", (s) => s())',
      },
    ],
    ["in its listener of a bundle's hook", { before: `host.hooks.on("h", () => ${SLIP});`, start: 'hooks.emit("h");' }],
    ["in its listener of the host", { before: `host.on("service", () => ${SLIP});`, start: service }],
    [
      "in a timer of its service",
      { before: `host.services.register("t", () => ${THROW});`, start: 'services.use("t", (t) => t());' },
    ],
    [
      "what a service throws at its top level",
      { start: `services.register("s", () => { throw new Error("the app's"); });`, main: 'host.services.get("s")()' },
    ],
    [
      "what a service throws in its timer",
      {
        start: `services.register("s", () => { throw new Error("the app's"); });`,
        main: 'setTimeout(() => host.services.get("s")())',
      },
    ],
    ["and a bundle's too, without the option", { start: SLIP, option: false }],
  ])("%s", async (_, parts) => {
    expect(await app(parts)).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining("Error: the app's"),
    });
  });

  test("unless it has a listener of its own", async () => {
    const before = 'process.on("unhandledRejection", () => process.exit(9));';
    expect(await app({ before, main: SLIP })).toEqual({ code: 9, stdout: "", stderr: "" });
  });
});

test("the process is as it was once the last such host has stopped", async () => {
  const { emit } = process;
  const hosts = [createHost({ catchStrayErrors: true }), createHost({ catchStrayErrors: true })];
  await hosts[0].stop();
  expect(process.emit).not.toBe(emit);
  await hosts[1].stop();
  expect(process.emit).toBe(emit);
});
