import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { deferred, startHost, writeFiles } from "../../support/index.js";
import { bundleFiles, providing, runScript } from "../../support/loader.js";
import { link, project } from "../../support/typescript.js";

const sdk = (n) => `export { base } from "utils"; export const version: number = ${n}; export const state = {};`;
const plugin = (name, keys, check = "") =>
  bundleFiles(name, { "main.ts": `import * as sdk from "sdk"; ${check}${providing("sdk", name)}` }, keys);
const inPlugins = (files) => Object.fromEntries(Object.entries(files).map(([path, text]) => [`plugins/${path}`, text]));

function monorepo(plugins = { ...plugin("a"), ...plugin("b") }, more) {
  const folder = project({
    "packages/sdk/package.json": '{ "name": "sdk", "exports": "./index.ts" }',
    "packages/sdk/index.ts": sdk(1),
    "packages/utils/package.json": '{ "name": "utils", "main": "index.ts" }',
    "packages/utils/index.ts": "export const base = 1;",
    ...inPlugins(plugins),
    ...more,
  });
  for (const name of ["sdk", "utils"]) link(join(folder, "packages", name), join(folder, "node_modules", name));
  return folder;
}

async function open(folder, watch) {
  const { host, errors } = await startHost({ bundles: [join(folder, "plugins")], cache: false, watch });
  const events = [];
  host.on("bundle", ({ type, bundle }) => /^(STARTED|STOPPED)$/.test(type) && events.push(`${type} ${bundle.name}`));
  const save = (files) => writeFiles(folder, files) && host.settled();
  return { host, errors, events, save, get: (name) => host.services.get(name) };
}

describe("a workspace package in TypeScript", () => {
  test("is one instance for a host, through a reload of an importer and for a latecomer", async () => {
    const folder = monorepo();
    const { host, get } = await open(folder);
    const { state } = get("a");
    await host.bundle("a").update();
    writeFiles(folder, { "packages/sdk/index.ts": sdk(2), ...plugin("c") });
    await (await host.install(join(folder, "c"))).start();
    for (const name of ["a", "b", "c"]) expect(get(name).state).toBe(state);
    expect((await open(folder)).get("a").state).not.toBe(state);
  });

  test.each([
    ["itself", { "packages/sdk/index.ts": sdk(2) }, { version: 2 }],
    ["a package that it imports", { "packages/utils/index.ts": "export const base = 2;" }, { base: 2 }],
  ])("reloads its importers together, and no other, on an edit of %s", async (_, edit, expected) => {
    const folder = monorepo({ ...plugin("a"), ...plugin("b"), ...bundleFiles("other", { "main.ts": providing("1") }) });
    const { host, get, events } = await open(folder, true);
    await host.settled();
    const started = deferred();
    host.on("bundle", () => events.length === 4 && started.resolve());
    writeFiles(folder, edit);
    await started.promise;
    await host.settled();
    expect(events).toEqual(["STOPPED b", "STOPPED a", "STARTED a", "STARTED b"]);
    expect({ ...get("a") }).toMatchObject(expected);
    expect(get("b").state).toBe(get("a").state);
  });

  test("stays as it was for all if one importer cannot take the edit, until the next", async () => {
    const folder = monorepo({ ...plugin("a"), ...plugin("b", "", 'if (sdk.version === 2) throw new Error("no");') });
    const { host, get, errors, save } = await open(folder, true);
    const { state } = get("a");
    await save({ "packages/sdk/index.ts": sdk(2) });
    await save({ "plugins/a/note.txt": "a save of one importer does not part it from the other" });
    expect([get("a").state === state, get("b").state === state, errors[0].bundle]).toEqual([true, true, "b"]);
    await save({ "packages/sdk/index.ts": sdk(3) });
    expect([get("a").version, get("b").state === get("a").state, host.refusals()]).toEqual([3, true, []]);
  });

  test("recovers when a file arrives that an edit has named too early", async () => {
    const { get, errors, save } = await open(monorepo(), true);
    await save({ "packages/sdk/index.ts": 'export * from "./later";' });
    await save({ "packages/sdk/later.ts": sdk(2) });
    expect([errors.map(({ cause, code }) => cause?.code ?? code), get("a").version, get("b").version]).toEqual([
      ["MODULE_NOT_FOUND"],
      2,
      2,
    ]);
  });

  test("is still followed after a typo in its package.json", async () => {
    const { host, get, save } = await open(monorepo(), true);
    await save({ "packages/sdk/package.json": '{ "exports": ' });
    await save({ "packages/sdk/package.json": '{ "exports": "./index.ts" }', "packages/sdk/index.ts": sdk(2) });
    expect([get("a").version, host.refusals()]).toEqual([2, []]);
  });

  test("is loaded anew at an update if a package that it imports has moved", async () => {
    const versions = {
      "node_modules/.store/1/index.js": "exports.n = 1;",
      "node_modules/.store/2/index.js": "exports.n = 2;",
    };
    const folder = monorepo(undefined, { ...versions, "packages/sdk/index.ts": 'export { n } from "dep";' });
    link(join(folder, "node_modules/.store/1"), join(folder, "node_modules/dep"));
    const { host, get } = await open(folder);
    rmSync(join(folder, "node_modules/dep"));
    link(join(folder, "node_modules/.store/2"), join(folder, "node_modules/dep"));
    await host.bundle("a").update();
    expect([get("a").n, get("b").n]).toEqual([2, 2]);
  });

  test("runs as a part of a bundle whose requirement it imports, however deep", async () => {
    const plugins = {
      ...plugin("a", 'requires: { lib: "*" }'),
      ...bundleFiles("lib", { "api.ts": "export const base = 7;" }),
    };
    const { get } = await open(monorepo(plugins, { "packages/utils/index.ts": 'export { base } from "lib";' }));
    expect(get("a").base).toBe(7);
  });

  test("is taken in by all importers when one is updated, without a watch", async () => {
    const folder = monorepo();
    writeFiles(
      folder,
      inPlugins(
        bundleFiles(
          "c",
          { "main.ts": `import { version } from "sdk";${providing("() => version", "c")}` },
          "isolation: worker",
        ),
      ),
    );
    const { host, get } = await open(folder);
    writeFiles(folder, { "packages/sdk/index.ts": sdk(2) });
    await host.bundle("a").update();
    expect([get("b").version, get("b").state === get("a").state, await get("c")()]).toEqual([2, true, 2]);
  });

  test("has timers that outlive one importer, and end with the last", async () => {
    const timer =
      'import { EventEmitter } from "node:events"; export const clock = new EventEmitter(); export const timer = setInterval(() => clock.emit("tick"), 1);';
    const { host, get } = await open(monorepo(undefined, { "packages/sdk/index.ts": timer }));
    const { clock, timer: handle } = get("a");
    await host.bundle("a").uninstall();
    await once(clock, "tick");
    await host.bundle("b").uninstall();
    expect(handle._destroyed).toBe(true);
  });

  test("is collected once it is replaced", async () => {
    const folder = monorepo();
    const script = `import { appendFileSync } from "node:fs";
      const host = (await import("bundlehost")).createHost({ bundles: [${JSON.stringify(join(folder, "plugins"))}], cache: false, watch: true });
      await host.start();
      const old = [];
      for (let n = 0; n < 5; n++) {
        old.push(new WeakRef(host.services.get("a").state));
        appendFileSync(${JSON.stringify(join(folder, "packages/sdk/index.ts"))}, ";");
        await host.settled();
      }
      for (let n = 0; n < 3; n++) await new Promise(setImmediate), gc();
      console.log(old.filter((one) => one.deref()).length);
      await host.stop();`;
    expect(await runScript(script, ["--expose-gc"])).toBe("0");
  });
});

test("a file that paths leads to is one module, whether it is imported by alias or by path", async () => {
  const importer = (name, from) =>
    bundleFiles(name, { "main.ts": `import x from "${from}"; import y from "@/state";${providing("[x, y]", name)}` });
  const app = {
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
    "src/state.ts": "export default {};",
  };
  const { get } = await open(monorepo({ ...importer("a", "../../src/state"), ...importer("b", "@/state") }, app));
  expect(new Set([...get("a"), ...get("b")]).size).toBe(1);
});

test("an edit of a plain file outside reloads the bundles that import it, and one of its neighbour does not", async () => {
  const importer = (name) =>
    bundleFiles(name, { "main.ts": `import n from "../../common/n.json";${providing("{ n }", name)}` });
  const { get, events, save } = await open(
    monorepo({ ...importer("a"), ...importer("b") }, { "common/n.json": "1" }),
    true,
  );
  await save({ "common/other.json": "1" });
  expect(events).toEqual([]);
  await save({ "common/n.json": "2" });
  expect([get("a").n, get("b").n, events]).toEqual([2, 2, ["STOPPED b", "STOPPED a", "STARTED a", "STARTED b"]]);
});
