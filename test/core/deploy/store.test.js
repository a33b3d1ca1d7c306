import { execFileSync } from "node:child_process";
import { closeSync, cpSync, mkdirSync, openSync, readdirSync, readFileSync, symlinkSync, writeSync } from "node:fs";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { describe, expect, test } from "vitest";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";
import { cliPath, lacks, runCli, which } from "../../support/index.js";
import { filesInStore, storeFolders } from "../../support/packages.js";
import { launch } from "../../support/programs.js";
import { archiveOf, tarOf } from "../../support/tar.js";

const options = { data: "data" };
const using = (name, value, more) =>
  archiveOf({
    "bundle.yaml": manifest(name),
    "main.ts": activator(`[${value}, state.loads++]`, 'import state from "state";'),
    "node_modules/state/index.js": "module.exports = { loads: 0 };",
    ...more,
  });
const json = (name, version, dependencies) => JSON.stringify({ name, version, dependencies });

describe("an archive", () => {
  test("keeps its loaded packages over updates, shares them with no other bundle, and leaves no old folder", async (context) => {
    const scene = new Scene(context, { "plugins/a.tgz": using("a", 0), "plugins/b.tgz": using("b", 0) });
    const host = await scene.start(options);
    for (const n of [1, 2, 3]) {
      scene.write({ "plugins/a.tgz": using("a", n) });
      await host.bundle("a").update();
    }
    await host.settled();
    expect([scene.value("a"), scene.value("b"), storeFolders(scene.path("data")).length]).toEqual([[3, 3], [0, 0], 3]);
    scene.write({
      "plugins/a.tgz": using("a", 4, { "node_modules/state/index.js": "module.exports = { loads: 100 };" }),
    });
    await host.bundle("a").update();
    expect(scene.value("a")).toEqual([4, 100]);
  });

  test.for([
    ['require("../../value.json")'],
    ['require("../../value")'],
    ['require(require("path").join(__dirname, "..", "..", "value.json"))'],
    ['require(require("path").resolve(__filename, "../../..") + "/value.json")'],
    ['require(__dirname + "/../../value.json")'],
  ])("has packages that reach the files of their own version: %s", async ([expression], context) => {
    const version = (value) =>
      archiveOf({
        "bundle.yaml": manifest("a"),
        "main.ts": activator("own", 'import own from "own";'),
        "value.json": String(value),
        "node_modules/own/index.js": `module.exports = ${expression};`,
      });
    const scene = new Scene(context, { "plugins/a.tgz": version(1) });
    const host = await scene.start(options);
    expect([scene.value("a"), scene.errors]).toEqual([1, []]);
    scene.write({ "plugins/a.tgz": version(2) });
    await host.bundle("a").update();
    expect(scene.value("a")).toBe(2);
  });

  test("has packages that find the bundle's folder by any other means", async (context) => {
    const finder = 'module.exports = { loads: require(__dirname.replace(/node_modules.state$/, "value.json")) };';
    const archive = using("a", 0, { "value.json": "7", "node_modules/state/index.js": finder });
    const scene = new Scene(context, { "plugins/a.tgz": archive });
    await scene.start(options);
    expect(scene.value("a")).toEqual([0, 7]);
  });

  test("finds every node_modules above it, nearest first, also for its own packages", async (context) => {
    const scene = new Scene(context, {
      "app/node_modules/far/index.js": 'module.exports = "far";',
      "app/node_modules/near/index.js": 'module.exports = "hidden";',
      "app/web/node_modules/near/index.js": 'module.exports = "near";',
      "app/web/a.tgz": archiveOf({
        "bundle.yaml": manifest("a"),
        "main.ts": activator(
          "[far, near, own]",
          'import far from "far"; import near from "near"; import own from "own";',
        ),
        "node_modules/own/index.js": 'module.exports = require("far") + require("near");',
      }),
    });
    await scene.start({ ...options, bundles: ["app/web/a.tgz"] });
    expect(scene.value("a")).toEqual(["far", "near", "farnear"]);
  });

  test("takes no settings from the app that holds the data folder", async (context) => {
    const scene = new Scene(context, {
      "package.json": '{ "type": "module" }',
      "plugins/a.tgz": archiveOf({
        "bundle.yaml": manifest("a"),
        "main.ts": activator("own", 'import own from "own";'),
        "node_modules/own/index.js": "module.exports = 1;",
      }),
    });
    await scene.start(options);
    expect([scene.value("a"), scene.errors]).toEqual([1, []]);
  });

  test
    .skipIf(lacks("tar", which("tar")))
    .for([
      ["--sparse --format=gnu a"],
      ["--sparse --format=posix --sparse-version=0.0 a"],
      ["--sparse --format=posix --sparse-version=0.1 a"],
      ["--sparse --format=posix --sparse-version=1.0 a"],
      ["a a/holes a/main.ts"],
    ])("from tar %s has its files whole", async ([args], context) => {
    const scene = new Scene(context, bundle("a", "a", 1));
    const file = openSync(scene.path("a/holes"), "w");
    for (let piece = 1; piece <= 40; piece++) writeSync(file, `piece ${piece}`, piece * 2 ** 15);
    closeSync(file);
    execFileSync("tar", ["czf", "a.tgz", ...args.split(" ")], { cwd: scene.folder });
    const { descriptor } = (await scene.start({ bundles: ["a.tgz"] })).bundle("a");
    expect(readFileSync(descriptor.find("holes")).equals(readFileSync(scene.path("a/holes")))).toBe(true);
  });

  test("cannot grow past the limit through holes or hard links", async (context) => {
    const good = Object.entries(bundle(".", "a", 1)).map(([path, content]) => ({ path, content }));
    const holes = [{ path: "h", flag: "x", content: "32 GNU.sparse.size=999999999999\n" }, { path: "x" }];
    const links = Array.from({ length: 300 }, (_, index) => ({ path: `l${index}`, flag: "1", target: "x" }));
    const scene = new Scene(context, {
      "plugins/holes.tar": tarOf([...good, ...holes]),
      "plugins/links.tar": tarOf([...good, { path: "x", content: Buffer.alloc(2 ** 20) }, ...links]),
    });
    await scene.start();
    expect(scene.codes).toEqual(["ARCHIVE_TOO_LARGE", "ARCHIVE_TOO_LARGE"]);
  });
});

test.for([[["--data", "data"]], [[]]])(
  "hosts that are killed pile up nothing, and use no temporary folder: run %j",
  async ([flags], context) => {
    const scene = new Scene(context, { "plugins/a.tgz": using("a", "context.dataFolder") });
    const env = { TMPDIR: scene.path("tmp"), XDG_STATE_HOME: scene.path("state") };
    for (const folder of ["tmp", "state/bundlehost"]) mkdirSync(scene.path(folder), { recursive: true });
    const run = () => launch([cliPath, "run", "plugins", ...flags], { cwd: scene.folder, env });
    scene.write({ "plugins/killer/bundle.yaml": manifest("killer", { more: "startLevel: 2" }) });
    scene.write({
      "plugins/killer/main.ts": activator('[console.log("dying"), process.kill(process.pid, "SIGKILL")]'),
    });
    for (const _ of [1, 2]) {
      const doomed = run();
      await doomed.prints(/dying/);
      expect(await doomed.end()).toBe(null);
    }
    scene.remove("plugins/killer");
    const last = run();
    await last.prints(/ready/);
    expect(readdirSync(scene.path("tmp")).filter((name) => !name.startsWith("bundlehost-data"))).toEqual([]);
    await last.end();
    expect([readdirSync(scene.path("tmp")), readdirSync(scene.path("state/bundlehost"))]).toEqual([[], []]);
    if (flags.length > 0) expect(readdirSync(scene.path("data/store/node_modules"))).toHaveLength(1);
  },
);

describe("hosts on one data folder", () => {
  test("keep each other's installs, stops and config", async (context) => {
    const uploads = { x: archiveOf(bundle("x", "x", 1)), y: archiveOf(bundle("y", "y", 1)) };
    const scene = new Scene(context, { ...uploads, ...bundle("plugins/a", "a", 1), ...bundle("plugins/b", "b", 1) });
    const first = await scene.start(options);
    const second = createHost({ bundles: [scene.path("plugins")], data: scene.path("data") });
    await second.start();
    await Promise.all([
      first.install(scene.path("x")),
      second.install(scene.path("y")),
      first.bundle("a").stop(),
      second.bundle("b").configure({ n: 1 }),
    ]);
    await second.stop();
    for (const upload of ["x", "y"]) scene.remove(upload);
    const next = await scene.start(options);
    expect(
      next
        .bundles()
        .map(({ name }) => name)
        .sort(),
    ).toEqual(["a", "b", "x", "y"]);
    expect([next.bundle("a").condition, next.bundle("b").config, scene.errors]).toEqual(["stopped", { n: 1 }, []]);
  });

  test("remove no folder that another process runs from", async (context) => {
    const scene = new Scene(context, { "theirs/a.tgz": archiveOf(bundle("a", "a", 1)) });
    const theirs = launch([cliPath, "run", "theirs", "--data", "data"], { cwd: scene.folder });
    await theirs.prints(/ready/);
    const sweep = async () => (await scene.start({ ...options, bundles: [] })).settled();
    await sweep();
    expect(filesInStore(scene.path("data"), "main.ts")).toHaveLength(1);
    await theirs.end();
    await sweep();
    expect(storeFolders(scene.path("data"))).toEqual([]);
  });
});

test("the archives and the data folder of 0.1.0 open whole", async (context) => {
  const scene = new Scene(context, { "plugins/c/bundle.yaml": "name: c\nversion: 1.0.0" });
  const fixtures = join(import.meta.dirname, "fixtures/0.1.0");
  cpSync(join(fixtures, "installed"), scene.path("data/installed"), { recursive: true });
  cpSync(join(fixtures, "b.tgz"), scene.path("plugins/b.tgz"));
  // The app's folder is the only thing in the state that has been edited.
  const state = readFileSync(join(fixtures, "state.json"), "utf8").replaceAll("/app", scene.folder);
  scene.write({ "data/state.json": state });
  const host = await scene.start(options);
  expect([scene.value("a"), scene.value("b"), host.bundle("c").condition, scene.errors]).toEqual([
    7,
    "b",
    "stopped",
    [],
  ]);
  await host.bundle("b").stop();
  await host.bundle("b").start();
  expect(readFileSync(scene.path("data/state.json"), "utf8")).toBe(state);
});

test("pack takes in a workspace's hoisted dependencies, each in its version, and names those that are missing", async (context) => {
  const scene = new Scene(context, {
    "work/plugins/a/bundle.yaml": manifest("a"),
    "work/plugins/a/package.json": json("a", "1.0.0", { dep: "1", leaf: "1", own: "1", absent: "1", bundlehost: "*" }),
    "work/plugins/a/main.ts": activator(
      "[dep, leaf, own]",
      'import dep from "dep"; import leaf from "leaf"; import own from "own";',
    ),
    "work/plugins/a/node_modules/own/package.json": json("own", "1.0.0", { deep: "1" }),
    "work/plugins/a/node_modules/own/index.js": 'module.exports = require("deep");',
    "work/packages/dep/package.json": json("dep", "1.0.0", { leaf: "2" }),
    "work/packages/dep/index.js": 'module.exports = require("leaf");',
    "work/packages/dep/node_modules/leaf/index.js": "module.exports = 2;",
    "work/packages/dep/node_modules/linter/index.js": "",
    "work/node_modules/leaf/index.js": "module.exports = 1;",
    "work/node_modules/deep/index.js": "module.exports = 3;",
  });
  symlinkSync("../packages/dep", scene.path("work/node_modules/dep"));
  const { stderr } = await runCli(["pack", "work/plugins/a", "--out", "plugins/"], { cwd: scene.folder });
  scene.remove("work");
  await scene.start(options);
  expect([scene.value("a"), filesInStore(scene.path("data"), "index.js").length]).toEqual([[2, 1, 3], 5]);
  expect(stderr).toBe("warning: the dependency absent is not installed, and so is not in the archive\n");
});

describe("an installed package", () => {
  test.for(["npm:plug", "plug"])("named as %s comes back after its folder was replaced", async (entry, context) => {
    const scene = new Scene(context, {
      ...bundle("node_modules/plug", "plug", 1),
      "app/host.yaml": `bundles: ["${entry}"]`,
    });
    await scene.start({ bundles: ["app/host.yaml"], watch: true });
    scene.remove("node_modules/plug");
    await scene.host.settled();
    expect(scene.host.bundles()).toEqual([]);
    scene.write(bundle("node_modules/plug", "plug", 2));
    await scene.serves("plug", 2);
  });

  test.for([
    [
      "a direct dependency",
      { "node_modules/fmt/package.json": json("fmt", "2.0.0") },
      "fmt 1.0.0, although 2.0.0 is installed",
    ],
    [
      "an indirect one",
      { "node_modules/deep/package.json": json("deep", "1.1.0") },
      "deep 1.0.0, although 1.1.0 is installed",
    ],
    ["a patched file", { "node_modules/fmt/index.js": "module.exports = 2;" }, "index.js as it was before it changed"],
  ])("that has changed in place is not passed over in silence: %s", async ([, change, expected], context) => {
    const files = {
      "plugins/a/bundle.yaml": manifest("a"),
      "plugins/a/main.ts": activator("fmt", 'import fmt from "fmt";'),
      "node_modules/fmt/package.json": json("fmt", "1.0.0", { deep: "^1" }),
      "node_modules/fmt/index.js": "module.exports = 1;",
      "node_modules/deep/package.json": json("deep", "1.0.0"),
    };
    const scene = new Scene(context, files);
    const warnings = [];
    const logger = {
      debug() {},
      info() {},
      error() {},
      warn: (_, message) => warnings.push(message),
      child: () => logger,
    };
    const host = await scene.start({ logger });
    scene.write(files);
    await host.bundle("a").update();
    expect(warnings).toEqual([]);
    scene.write(change);
    await host.bundle("a").update();
    expect(warnings).toEqual([expect.stringContaining(expected)]);
  });
});
