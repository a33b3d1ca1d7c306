import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createHost } from "bundlehost";
import { startBundle } from "bundlehost/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { project } from "../../project/samples/harness.js";
import { runCli, startHost } from "../../support/index.js";
import { execute, tsc } from "../../support/programs.js";

const SDK = "export class Failure extends Error {}\nexport const twice = (n) => n * 2;\nexport const state = [];";
const PACKAGE = '{ "name": "@acme/sdk", "version": "2.1.0", "type": "module", "exports": "./index.js" }';
const installed = { "node_modules/@acme/sdk/package.json": PACKAGE, "node_modules/@acme/sdk/index.js": SDK };
const IMPORTS = 'import { Failure, twice } from "@acme/sdk";';

function plugin(name, code, keys = "", file = "main.ts") {
  return {
    [`plugins/${name}/bundle.yaml`]: `name: ${name}\nversion: 1.0.0\nactivator: ./${file}\n${keys}`,
    [`plugins/${name}/${file}`]: code,
  };
}
const offering = (name, expression, imports, keys) =>
  plugin(name, `${imports}\nexport const start = (c) => c.services.register("${name}", () => ${expression});`, keys);
const ask = (host, name) => host.services.use(name, (service) => service());
const start = (files, shared) => {
  const folder = project(files);
  return startHost({ bundles: [join(folder, "plugins")], shared: shared(folder), cache: false });
};

describe("a module shared as an object", () => {
  class Failure extends Error {}
  const sdk = { Failure, twice: (n) => n * 2, version: "2.1.0", limits: { size: 3 }, load: async (id) => `#${id}` };
  Object.defineProperty(sdk, "lazy", { get: () => expect.fail("not ready") });
  const given = () => ({ "@acme/sdk": sdk });

  test("is the very object for imports, require and workspace packages, before an installed package", async () => {
    const { host, errors } = await start(
      {
        ...installed,
        ...offering("named", "Failure", IMPORTS),
        ...offering("whole", "sdk", 'import sdk from "@acme/sdk";'),
        ...offering("later", 'import("@acme/sdk").then(({ Failure }) => Failure)', ""),
        ...offering("helped", "Failure", 'import { Failure } from "../../helper/index.ts";'),
        "helper/package.json": '{ "name": "helper" }',
        "helper/index.ts": 'export { Failure } from "@acme/sdk";',
        ...plugin(
          "common",
          'exports.start = (c) => c.services.register("common", () => require("@acme/sdk"));',
          "",
          "a.cjs",
        ),
      },
      given,
    );
    await host.bundle("named").update();
    expect(errors).toEqual([]);
    for (const name of ["named", "later", "helped"]) expect(await ask(host, name)).toBe(Failure);
    for (const name of ["whole", "common"]) expect(await ask(host, name)).toBe(sdk);
  });

  test("has its version checked against a bundle's range", async () => {
    const requiring = (range) => `requires: { "@acme/sdk": ${range} }`;
    const { host } = await start(
      {
        ...offering("fits", "Failure", IMPORTS, requiring("^2.0.0")),
        ...offering("old", "Failure", IMPORTS, requiring("^1.0.0")),
        ...offering("unsure", "1", "", "requires: { plain: ^1.0.0 }"),
      },
      () => ({ ...given(), plain: {} }),
    );
    expect(await ask(host, "fits")).toBe(Failure);
    expect(host.bundle("old").problem.message).toMatch(
      /requires @acme\/sdk \^1\.0\.0, but the app shares version 2\.1\.0/,
    );
    expect(host.bundle("unsure").problem.message).toMatch(/without a version\n.*give plain a version/);
  });

  test("is listed, and cannot be stopped, changed or uninstalled", async () => {
    const { host } = await startHost({ shared: given() });
    await host.stop();
    await host.start();
    const [bundle, ...others] = host.bundles();
    for (const change of ["stop", "update", "configure", "uninstall"])
      await expect(bundle[change]()).rejects.toMatchObject({ code: "BUNDLE_SHARED", bundle: "@acme/sdk" });
    expect([bundle, others]).toMatchObject([
      { name: "@acme/sdk", version: "2.1.0", shared: true, state: "ACTIVE" },
      [],
    ]);
  });

  test("gives a worker its data and async functions, and says why not the rest", async () => {
    const inWorker = (name, expression, names) =>
      offering(name, expression, `import { ${names} } from "@acme/sdk";`, "isolation: worker");
    const { host, errors } = await start(
      { ...inWorker("a", "load(limits.size)", "load, limits"), ...inWorker("b", "twice(2)", "twice") },
      given,
    );
    expect(await ask(host, "a")).toBe("#3");
    const error = errors[0] ?? (await ask(host, "b").catch((thrown) => thrown));
    expect(error).toMatchObject({ code: "WORKER_UNCLONEABLE", bundle: "b" });
    expect(error.message).toMatch(/twice of @acme\/sdk cannot be used by b.*by its path or package name/s);
  });

  test("is an option of the test kit", async () => {
    const folder = project(offering("a", "twice(4)", IMPORTS, 'requires: { "@acme/sdk": ^2.0.0 }'));
    const running = await startBundle(join(folder, "plugins/a"), { shared: given() });
    onTestFinished(running.stop);
    expect(await ask(running, "a")).toBe(8);
  });
});

describe("a module shared by name or path", () => {
  const APP = (shared, from = "@acme/sdk") => `
    import { createHost } from "bundlehost";
    import * as sdk from "${from}";
    const host = createHost({ bundles: [process.argv[2]], shared: { "@acme/sdk": ${shared} }, cache: false });
    await host.start();
    const ask = (name) => host.services.use(name, (service) => service());
    console.log((await ask("a")) instanceof sdk.Failure, await ask("w"), host.bundle("@acme/sdk").version);
    await host.stop();`;
  const elsewhere = () =>
    join(
      project({
        ...offering("a", "new Failure()", IMPORTS),
        ...offering("w", "new Failure(String(twice(2))).message", IMPORTS, "isolation: worker"),
      }),
      "plugins",
    );

  test.each([
    '"@acme/sdk"',
    '"./node_modules/@acme/sdk"',
    '"node_modules/@acme/sdk/index.js"',
    'import.meta.resolve("@acme/sdk")',
    'new URL("node_modules/@acme/sdk/index.js", import.meta.url)',
  ])("is the app's instance, and loads in workers: %s", async (shared) => {
    const cwd = project({ ...installed, "app.mjs": APP(shared) });
    expect(await execute("node", ["app.mjs", elsewhere()], { cwd })).toEqual({
      code: 0,
      stdout: "true 4 2.1.0\n",
      stderr: "",
    });
  });

  test("in TypeScript is the instance of an app that runs under tsx", async () => {
    const cwd = project({
      "sdk/package.json": PACKAGE,
      "sdk/api.ts": SDK,
      "app.mts": APP('"./sdk/api.ts"', "./sdk/api.ts"),
    });
    const { stdout } = await execute("node", ["--import", "tsx", "app.mts", elsewhere()], { cwd });
    expect(stdout).toBe("true 4 2.1.0\n");
  });

  test("in TypeScript is one instance for all bundles where Node cannot load it", async () => {
    const counting = (name) => offering(name, 'state.push("x")', 'import { state } from "sdk";');
    const { host } = await start(
      { "package.json": "{}", "sdk.ts": `${SDK}\nexport enum Kind { A }`, ...counting("a"), ...counting("b") },
      (folder) => ({ sdk: pathToFileURL(join(folder, "sdk.ts")) }),
    );
    await host.bundle("a").update();
    expect([await ask(host, "a"), await ask(host, "b")]).toEqual([1, 2]);
  });

  test.each([
    [{ sdk: "./absent.js" }, "SHARED_INVALID", "./absent.js is no file or installed package"],
    [{ "./sdk": {} }, "SHARED_INVALID", "no name to import"],
    [{ fs: {} }, "SHARED_INVALID", "every bundle gets that from Node or the host"],
    [{ sdk: undefined }, "OPTION_INVALID", "a module, a path or a package's name"],
  ])("is refused as %j", async (shared, code, message) => {
    const started = (async () => createHost({ shared }).start())();
    await expect(started).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
  });
});

describe("a host manifest's shared modules", () => {
  test.each(['["@acme/sdk"]', '{ "@acme/sdk": node_modules/@acme/sdk }'])("run, given as %s", async (shared) => {
    const folder = project({ ...installed, "host.yaml": `shared: ${shared}` });
    const plugins = project(offering("a", "twice(2)", IMPORTS));
    const { host } = await startHost({ bundles: [join(folder, "host.yaml"), join(plugins, "plugins")] });
    expect(await ask(host, "a")).toBe(4);
  });

  test("are listed by status, which runs none, and points to one that is missing", async () => {
    const cwd = project({
      "sdk/package.json": PACKAGE,
      "sdk/index.ts": 'console.log("ran");',
      "host.yaml": 'bundles: [plugins]\nshared: { "@acme/sdk": ./sdk/index.ts }',
      "wrong.yaml": "shared:\n  - absent",
      ...offering("a", "1", "", 'requires: { "@acme/sdk": ^2.0.0 }'),
    });
    const { code, stdout } = await runCli(["status", "host.yaml"], { cwd });
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^ok +@acme\/sdk 2\.1\.0 +shared by the app\nok +a 1/)]);
    expect((await runCli(["status", "wrong.yaml"], { cwd })).stderr).toMatch(/wrong\.yaml:2:5 .*absent is not found/);
  });

  test("are known to a new bundle's manifest, test and tsconfig.json", async () => {
    const cwd = project({
      "the sdk/package.json": PACKAGE.replace("index.js", "index.ts"),
      "the sdk/index.ts": SDK.replace("(n)", "(n: number)").replace("[]", "[1]"),
      "host.yaml":
        'bundles: [plugins]\nshared: { "@acme/sdk": ./the sdk }\nconfig: { a: { key: "$' + '{UNSET_KEY}" } }',
    });
    await runCli(["new", "plugins/a"], { cwd });
    appendFileSync(join(cwd, "plugins/a/activator.ts"), `${IMPORTS}\nnew Failure(String(twice(1)));`);
    expect(readFileSync(join(cwd, "plugins/a/bundle.yaml"), "utf8")).toContain('requires:\n  "@acme/sdk": ^2.1.0');
    expect(await execute("node", ["--test", "plugins/a/bundle.test.mjs"], { cwd })).toMatchObject({ code: 0 });
    expect(await execute("node", [tsc, "-p", "plugins/a"], { cwd })).toMatchObject({ code: 0, stdout: "" });
  });
});
