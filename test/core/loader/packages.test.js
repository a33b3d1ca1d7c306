import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { BundleError } from "bundlehost";
import { describe, expect, test } from "vitest";
import { root, startHost, writeFiles } from "../../support/index.js";
import { runScript } from "../../support/loader.js";
import { link, project, resultOf, runnable } from "../../support/typescript.js";

const start = (folder) => startHost({ bundles: [join(folder, "a")], cache: false });
const afterUpdate = async (host) =>
  host
    .bundle("a")
    .update()
    .then(() => host.services.get("run")());

test("conditions are Node's, with those of the command line", async () => {
  const exports = {
    "./custom": { mine: "./yes.js", default: "./no.js" },
    "./addons": { "node-addons": "./yes.js", default: "./no.js" },
  };
  const folder = project(
    runnable({
      "node_modules/p/package.json": JSON.stringify({ exports }),
      "node_modules/p/yes.js": "module.exports = true;",
      "node_modules/p/no.js": "module.exports = false;",
      "run.ts": 'import custom from "p/custom"; export default () => [custom, require("p/addons")];',
    }),
  );
  const script = `const host = (await import("bundlehost")).createHost({ bundles: [${JSON.stringify(join(folder, "a"))}], cache: false });
    await host.start(); console.log(host.services.get("run")().join()); await host.stop();`;
  expect(await runScript(script, ["--conditions=mine"])).toBe("true,true");
});

describe("a reload looks afresh", () => {
  test("at an imports map", async () => {
    const map = (file) => JSON.stringify({ imports: { "#n": file } });
    const files = {
      "one.ts": "export default 1;",
      "two.ts": "export default 2;",
      "run.ts": 'import n from "#n"; export default () => n;',
    };
    const folder = project(runnable({ ...files, "package.json": map("./one.ts") }));
    const { host } = await start(folder);
    writeFiles(folder, { "a/package.json": map("./two.ts") });
    expect([host.services.get("run")(), await afterUpdate(host)]).toEqual([1, 2]);
  });

  test("for a package that was missing", async () => {
    const folder = project(runnable({ "run.ts": 'import n from "late"; export default () => n;' }));
    const { host, errors } = await start(folder);
    writeFiles(folder, {
      "node_modules/late/package.json": '{ "main": "lib.js" }',
      "node_modules/late/lib.js": "module.exports = 1;",
    });
    expect([errors[0].code, await afterUpdate(host)]).toEqual(["IMPORT_NOT_REQUIRED", 1]);
  });

  test("at a link", async () => {
    const versions = { "v1/index.js": "module.exports = 1;", "v2/index.js": "module.exports = 2;" };
    const folder = project({ ...versions, ...runnable({ "run.ts": 'import n from "p"; export default () => n;' }) });
    link(join(folder, "v1"), join(folder, "node_modules/p"));
    const { host } = await start(folder);
    rmSync(join(folder, "node_modules/p"));
    link(join(folder, "v2"), join(folder, "node_modules/p"));
    expect([host.services.get("run")(), await afterUpdate(host)]).toEqual([1, 2]);
  });
});

test("what a CommonJS package's exports inherit can be imported by name", async () => {
  const files = {
    "node_modules/p/index.js": "class Paint { get red() { return 1; } } module.exports = new Paint();",
    "run.ts": 'import { red } from "p"; export default () => red;',
  };
  expect(await resultOf(files)).toBe(1);
});

describe("a missing package", () => {
  test("has Node's code for the code that catches it", async () => {
    const run = `const codeOf = async (load) => { try { await load(); } catch (error) { return error.code; } };
      export default () => Promise.all([() => require("absent"), () => require.resolve("absent"), () => import("absent"), () => import("p/hidden")].map(codeOf));`;
    const codes = await resultOf({ "node_modules/p/package.json": { exports: "./index.js" }, "run.ts": run });
    expect(codes).toEqual([
      "MODULE_NOT_FOUND",
      "MODULE_NOT_FOUND",
      "ERR_MODULE_NOT_FOUND",
      "ERR_PACKAGE_PATH_NOT_EXPORTED",
    ]);
  });

  test("has ours in the host's report", async () => {
    const error = await resultOf({ "run.ts": 'export default require("absent");' }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "IMPORT_NOT_REQUIRED", location: { line: 1, column: 16 } });
  });
});

test("an error from a package's own copy of bundlehost is a BundleError, and of no subclass", async () => {
  const helper = 'import { BundleError } from "bundlehost"; export default () => new BundleError("X", "x");';
  const folder = project(
    runnable({ "node_modules/helper/index.mjs": helper, "run.ts": 'export { default } from "helper/index.mjs";' }),
  );
  for (const part of ["dist", "package.json"])
    cpSync(join(root, part), join(folder, "a/node_modules/bundlehost", part), { recursive: true });
  const error = (await start(folder)).host.services.get("run")();
  class Special extends BundleError {}
  expect([error.constructor === BundleError, error instanceof BundleError, error instanceof Special]).toEqual([
    false,
    true,
    false,
  ]);
});

describe("a package that loads a bundle's file by its path", () => {
  const entity = "export class Entity { id: number = 1; }";

  test("gets the revision's own module from require, after a reload too", async () => {
    const run =
      'import load from "orm"; import { Entity } from "./entity"; export default () => load(__dirname + "/entity.ts").Entity === Entity;';
    const folder = project(
      runnable({
        "node_modules/orm/index.js": "module.exports = (file) => require(file);",
        "entity.ts": entity,
        "run.ts": run,
      }),
    );
    const { host } = await start(folder);
    expect([host.services.get("run")(), await afterUpdate(host)]).toEqual([true, true]);
  });

  test("gets it too where the bundle itself lies in node_modules", async () => {
    const run =
      'import load from "orm"; import { Entity } from "./entity"; export default () => load(__dirname + "/entity.ts").Entity === Entity;';
    const files = {
      "orm/index.js": "module.exports = (file) => require(file);",
      ...runnable({ "entity.ts": entity, "run.ts": run }),
    };
    const folder = project(
      Object.fromEntries(Object.entries(files).map(([path, text]) => [`node_modules/${path}`, text])),
    );
    expect((await start(join(folder, "node_modules"))).host.services.get("run")()).toBe(true);
  });

  test("is told what to write if it uses import()", async () => {
    const files = {
      "node_modules/orm/index.js": "module.exports = (file) => import(file);",
      "entity.tsx": entity,
      "run.ts": 'import load from "orm"; export default await load(__dirname + "/entity.tsx");',
    };
    await expect(resultOf(files)).rejects.toMatchObject({
      fix: expect.stringContaining("give the package what it exports"),
    });
  });
});
