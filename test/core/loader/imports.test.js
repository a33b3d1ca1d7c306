import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import * as bundlehost from "bundlehost";
import { parseYaml } from "bundlehost/files";
import { describe, expect, test } from "vitest";
import { startHost, tempFolder, writeFiles } from "../../support/index.js";
import { bundleFiles, hostOf, providing } from "../../support/loader.js";

const requires = (name, range = "^1.0.0") => `requires: { ${name}: ${range} }`;

describe("npm packages", () => {
  const dual = (folder) => ({
    [`${folder}/dual/package.json`]: '{ "exports": { "import": "./esm.mjs", "require": "./cjs.cjs" } }',
    [`${folder}/dual/esm.mjs`]: 'export default "import";',
    [`${folder}/dual/cjs.cjs`]: 'module.exports = "require";',
  });
  const usesDual = { "main.ts": `import dual from "dual"; ${providing("[dual]")}` };

  test("come from the bundle's own node_modules, by the right condition", async () => {
    const files = {
      ...dual("node_modules"),
      "node_modules/only/package.json":
        '{ "type": "module", "exports": { ".": { "import": "./x.js" }, "./data": "./d.json" } }',
      "node_modules/only/x.js": "export const only = await 1;",
      "node_modules/only/d.json": "[2]",
      "package.json": '{ "imports": { "#own/*": "./lib/*.js" } }',
      "lib/a.ts": "export const a: number = 3;",
      "old.cjs": 'module.exports = require("dual");',
      "main.ts": `import dual from "dual"; import old from "./old.cjs"; import { only } from "only";
        import data from "only/data"; import { a } from "#own/a"; ${providing("[dual, old, only, data, a]")}`,
    };
    const { host, errors } = await hostOf(bundleFiles("acme.a", files));
    expect(errors).toEqual([]);
    expect(host.services.get("result")).toEqual(["import", "require", 1, [2], 3]);
  });

  test("a bundle may itself lie under node_modules, and be linked from elsewhere", async () => {
    const folder = tempFolder({ ...dual("store/node_modules"), "plugins/.keep": "" });
    const files = {
      "main.ts": `import { dual } from "./lib.js"; ${providing("[dual]")}`,
      "lib.ts": 'export { default as dual } from "dual";',
    };
    writeFiles(join(folder, "store/node_modules"), bundleFiles("acme.a", files));
    symlinkSync(join(folder, "store/node_modules/acme.a"), join(folder, "plugins/a"));
    for (const path of ["store/node_modules/acme.a", "plugins"]) {
      const { host } = await startHost({ bundles: [join(folder, path)], cache: false });
      expect(host.services.get("result")).toEqual(["import"]);
    }
  });

  test("a bundle starts once its missing package is installed", async () => {
    const { host, folder, errors } = await hostOf(bundleFiles("acme.a", usesDual));
    expect(errors).toHaveLength(1);
    writeFiles(folder, dual("acme.a/node_modules"));
    await host.bundle("acme.a").start();
    expect(host.services.get("result")).toEqual(["import"]);
  });

  test("bundlehost and tsyringe are the host's, whatever the bundle brings", async () => {
    const files = {
      "node_modules/bundlehost/index.js": "throw 1",
      "node_modules/tsyringe/index.js": "throw 2",
      "old.cjs": 'module.exports = require("bundlehost").BundleError;',
      "main.ts": `import { BundleError } from "bundlehost"; import { parseYaml } from "bundlehost/files"; import "reflect-metadata";
        import { container } from "tsyringe"; import old from "./old.cjs"; ${providing("[BundleError, old, parseYaml, container]")}`,
    };
    const { host } = await hostOf(bundleFiles("acme.a", files));
    const { container } = await import("tsyringe");
    const expected = [bundlehost.BundleError, bundlehost.BundleError, parseYaml, container];
    expect(host.services.get("result").map((value, index) => value === expected[index])).toEqual([
      true,
      true,
      true,
      true,
    ]);
  });
});

describe("other bundles", () => {
  test("an importer shares the very module that the provider's activator uses", async () => {
    const { host } = await hostOf({
      ...bundleFiles("acme.api", {
        "api.ts": "export const state = {};",
        "main.ts": `import { state } from "./api.js"; ${providing("state", "own")}`,
      }),
      ...bundleFiles(
        "acme.b",
        { "main.cjs": 'exports.start = (c) => c.services.register("seen", require("acme.api").state);' },
        requires("acme.api"),
      ),
    });
    expect(host.services.get("seen")).toBe(host.services.get("own"));
  });

  test("two bundles may import each other", async () => {
    const side = (own, other) =>
      bundleFiles(
        `acme.${own}`,
        {
          "api.ts": `import { ${other} } from "acme.${other}"; await 0; export function ${own}() { return "${own}"; } export const both = ${own}() + ${other}();`,
          "main.ts": `import { both } from "./api.js"; ${providing("[both]", own)}`,
        },
        requires(`acme.${other}`),
      );
    const { host, errors } = await hostOf({ ...side("a", "b"), ...side("b", "a") });
    expect(errors).toEqual([]);
    expect([host.services.get("a"), host.services.get("b")]).toEqual([["ab"], ["ba"]]);
  });

  test("a bundle defined in memory can be imported", async () => {
    const folder = tempFolder(
      bundleFiles("acme.a", { "main.ts": `import { n } from "acme.api"; ${providing("[n]")}` }, requires("acme.api")),
    );
    const { host } = await startHost({ cache: false });
    await host.install({ name: "acme.api", version: "1.0.0", exports: { n: 4 } });
    await (await host.install(join(folder, "acme.a"))).start();
    expect(host.services.get("result")).toEqual([4]);
  });

  test("the import of an unmet optional requirement can be caught", async () => {
    const main = providing('await import("acme.extra").catch((error) => error)');
    const { host } = await hostOf(
      bundleFiles("acme.a", { "main.ts": main }, requires("acme.extra", "{ version: ^2.0.0, optional: true }")),
    );
    expect(host.services.get("result")).toMatchObject({
      code: "IMPORT_UNAVAILABLE",
      bundle: "acme.a",
      fix: expect.stringContaining("^2.0.0"),
    });
  });
});

describe("what a revision remembers", () => {
  const files = (word) => ({
    "later.ts": 'export { word } from "./deep.js";',
    "deep.ts": `export const word = "${word}";`,
    "main.ts": providing('async () => (await import("./later.js")).word'),
  });

  test("after a rollback, even a dynamic import gives the old code", async () => {
    const { host, folder } = await hostOf(bundleFiles("acme.a", files("old")));
    writeFiles(
      folder,
      bundleFiles("acme.a", { ...files("new"), "main.ts": "export default { start() { throw 1; } }" }),
    );
    rmSync(join(folder, "acme.a/later.ts"));
    await expect(host.bundle("acme.a").update()).rejects.toThrow();
    expect(await host.services.get("result")()).toBe("old");
  });

  test("a later importer gets the exports of the revision that runs", async () => {
    const { host, folder } = await hostOf(bundleFiles("acme.api", { "api.ts": 'export const word = "old";' }));
    const main = `import { word } from "acme.api"; ${providing("[word]")}`;
    writeFiles(folder, { "acme.api/api.ts": "(", ...bundleFiles("acme.a", { "main.ts": main }, requires("acme.api")) });
    await (await host.install(join(folder, "acme.a"))).start();
    expect(host.services.get("result")).toEqual(["old"]);
  });

  test("a lazy bundle's code is not read before its first use", async () => {
    const keys = "activation: lazy\nservices: { provides: [result] }";
    const { host, folder } = await hostOf(bundleFiles("acme.a", { "main.ts": "not ( code" }, keys));
    writeFiles(folder, bundleFiles("acme.a", files("late"), keys));
    expect(await host.services.use("result", (word) => word())).toBe("late");
  });

  test("cached code is the same code, wherever its file lies", async () => {
    const cache = tempFolder();
    const main = providing("[import.meta.dirname, new Error().stack.split('\\n')[1]]");
    for (const _ of ["miss", "hit"]) {
      const { host, folder } = await hostOf(bundleFiles("acme.a", { "main.ts": main }), { cache });
      expect(host.services.get("result")).toEqual([
        join(folder, "acme.a"),
        expect.stringContaining(join(folder, "acme.a/main.ts:2:")),
      ]);
      await host.stop();
    }
  });
});
