import { appendFileSync, cpSync, mkdirSync, renameSync, symlinkSync, truncateSync, utimesSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, test, vi } from "vitest";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";

vi.setConfig({ maxConcurrency: 8, testTimeout: 20_000 });

const DEEP = {
  "plugins/a/bundle.yaml": manifest("a"),
  "plugins/a/main.ts": activator("one", 'import { one } from "./lib/one.js";'),
  "plugins/a/lib/one.ts": 'export { two as one } from "./deep/two.js";',
  "plugins/a/lib/deep/two.ts": 'export const two = "v1";',
};
const main = (value) => ({ "plugins/a/main.ts": activator(JSON.stringify(value)) });

// The sleeps here are the pace at which files arrive. Outcomes are awaited as events.
describe.concurrent.each([
  ["events", true],
  ["polling", { poll: 40 }],
])("files as they arrive, by %s", (_, watch) => {
  /** A host that has finished its own second look at the files, so that only the watcher can tell it of more. */
  async function watching(context, files, options) {
    const scene = new Scene(context, files);
    await scene.start({ watch, ...options });
    await scene.host.settled();
    await sleep(150);
    return scene;
  }

  async function expectRuns({ expect }, scene, value, journal) {
    await scene.serves("a", value);
    expect(scene.errors).toEqual([]);
    expect(scene.journal).toEqual(journal.map((entry) => `a ${entry}`));
    expect(scene.host.services.all("a")).toHaveLength(1);
  }

  async function copySlowly(scene, files) {
    for (const [path, content] of Object.entries(files)) {
      const half = content.indexOf("{") + 1;
      scene.write({ [path]: content.slice(0, half) });
      if (half) await sleep(250);
      appendFileSync(scene.path(path), content.slice(half));
      await sleep(250);
    }
  }

  function swapLink(scene, target, link) {
    symlinkSync(target, scene.path(`${link}.new`));
    renameSync(scene.path(`${link}.new`), scene.path(link));
  }

  test("a folder is added, edited and deleted", async (context) => {
    const scene = await watching(context, { "plugins/README.md": "" });
    scene.write(bundle("plugins/a", "a", "v1"));
    await scene.serves("a", "v1");
    scene.write(main("v2"));
    await expectRuns(context, scene, "v2", ["v1", "v2"]);
    scene.remove("plugins/a");
    await scene.until(() => scene.host.bundles().length === 0);
    context.expect(scene.errors).toEqual([]);
  });

  test("a slow copy, manifest first", async (context) => {
    const scene = await watching(context, { "plugins/README.md": "" });
    await copySlowly(scene, DEEP);
    await expectRuns(context, scene, "v1", ["v1"]);
  });

  test("a slow copy, manifest last", async (context) => {
    const scene = await watching(context, { "plugins/README.md": "" });
    await copySlowly(scene, Object.fromEntries(Object.entries(bundle("plugins/a", "a", "v1")).reverse()));
    await expectRuns(context, scene, "v1", ["v1"]);
  });

  test("a copy under way while the host starts", async (context) => {
    const files = Object.entries(DEEP);
    const scene = new Scene(context, Object.fromEntries(files.slice(0, 2)));
    const started = scene.start({ watch });
    await sleep(100);
    await Promise.all([started, copySlowly(scene, Object.fromEntries(files.slice(2)))]);
    await expectRuns(context, scene, "v1", ["v1"]);
  });

  test("a copy whose node_modules comes last", async (context) => {
    const scene = await watching(context, { "plugins/README.md": "" });
    scene.write({
      "plugins/a/bundle.yaml": manifest("a"),
      "plugins/a/main.ts": activator("word", 'import { word } from "word";'),
    });
    for (let part = 0; part < 15; part++) {
      scene.write({ [`plugins/a/node_modules/filler/${part}.js`]: "" });
      await sleep(40);
    }
    scene.write({ "plugins/a/node_modules/word/index.js": 'exports.word = "v1";' });
    await expectRuns(context, scene, "v1", ["v1"]);
  });

  test("a save by temp file and rename", async (context) => {
    const scene = await watching(context, bundle("plugins/a", "a", "v1"));
    for (const value of ["v2", "v3"]) {
      scene.write({ "plugins/a/main.ts.x81Zq": activator(`"${value}"`) });
      renameSync(scene.path("plugins/a/main.ts.x81Zq"), scene.path("plugins/a/main.ts"));
      await scene.serves("a", value);
    }
    await expectRuns(context, scene, "v3", ["v1", "v2", "v3"]);
  });

  test.for(["main.ts", "bundle.yaml"])("%s is truncated, and then written", async (file, context) => {
    const scene = await watching(context, bundle("plugins/a", "a", "v1"));
    truncateSync(scene.path(`plugins/a/${file}`));
    await sleep(300);
    scene.write(bundle("plugins/a", "a", "v2"));
    await expectRuns(context, scene, "v2", ["v1", "v2"]);
  });

  test("50 saves in a second", async (context) => {
    const scene = await watching(context, bundle("plugins/a", "a", "v0"));
    for (let save = 1; save <= 50; save++) {
      scene.write(main(`v${save}`));
      await sleep(20);
    }
    await scene.serves("a", "v50");
    context.expect(scene.journal.indexOf("a v50")).toBe(scene.journal.length - 1);
    context.expect(scene.errors).toEqual([]);
  });

  test("an edit two imports deep, also once its folder has been made again", async (context) => {
    const scene = await watching(context, DEEP);
    const two = (value) => ({ "plugins/a/lib/deep/two.ts": `export const two = "${value}";` });
    scene.write(two("v2"));
    await scene.serves("a", "v2");
    scene.remove("plugins/a/lib/deep");
    scene.write(two("v3"));
    await scene.serves("a", "v3");
    await sleep(150);
    scene.write(two("v4"));
    await expectRuns(context, scene, "v4", ["v1", "v2", "v3", "v4"]);
  });

  test("an edit to a data file", async (context) => {
    const read = 'readFileSync(new URL("./data/word.txt", import.meta.url), "utf8")';
    const scene = await watching(context, {
      "plugins/a/bundle.yaml": manifest("a"),
      "plugins/a/main.ts": activator(read, 'import { readFileSync } from "node:fs";'),
      "plugins/a/data/word.txt": "v1",
    });
    scene.write({ "plugins/a/data/word.txt": "v2" });
    await expectRuns(context, scene, "v2", ["v1", "v2"]);
  });

  test("the watched folder is missing at start, with its parent", async (context) => {
    const scene = await watching(context, {}, { bundles: ["app/plugins"] });
    scene.write(bundle("app/plugins/a", "a", "v1"));
    await expectRuns(context, scene, "v1", ["v1"]);
  });

  test("the watched folder is deleted and made again, later or at once", async (context) => {
    const scene = await watching(context, bundle("plugins/a", "a", "v1"));
    scene.remove("plugins");
    await scene.until(() => scene.host.bundles().length === 0);
    scene.write(bundle("plugins/a", "a", "v2"));
    await scene.serves("a", "v2");
    scene.remove("plugins");
    scene.write(bundle("plugins/a", "a", "v3"));
    await scene.serves("a", "v3");
    await sleep(300);
    scene.write(main("v4"));
    await expectRuns(context, scene, "v4", ["v1", "v2", "v3", "v4"]);
    scene.write(bundle("plugins/b", "b", "new"));
    await scene.serves("b", "new");
  });

  test("a renamed folder is an update of the same bundle", async (context) => {
    const scene = await watching(context, bundle("plugins/old", "a", "v1"));
    const before = scene.host.bundle("a");
    renameSync(scene.path("plugins/old"), scene.path("plugins/a"));
    await scene.until(() => before.location === scene.path("plugins/a"));
    await sleep(150);
    scene.write(main("v2"));
    await expectRuns(context, scene, "v2", ["v1", "v1", "v2"]);
    context.expect(scene.host.bundles()).toEqual([before]);
  });

  test("a symlinked bundle is edited, and its link is pointed elsewhere", async (context) => {
    const scene = new Scene(context, { ...bundle("one", "a", "v1"), ...bundle("two", "a", "v3"), "plugins/.keep": "" });
    symlinkSync("../one", scene.path("plugins/a"));
    await scene.start({ watch });
    await sleep(200);
    scene.write(bundle("one", "a", "v2"));
    await scene.serves("a", "v2");
    swapLink(scene, "../two", "plugins/a");
    await scene.serves("a", "v3");
    await sleep(300);
    scene.write(bundle("two", "a", "v4"));
    await expectRuns(context, scene, "v4", ["v1", "v2", "v3", "v4"]);
  });

  test("a parent symlink is swapped", async (context) => {
    const scene = new Scene(context, { ...bundle("r1/plugins/a", "a", "v1"), ...bundle("r2/plugins/a", "a", "v2") });
    symlinkSync("r1", scene.path("current"));
    await scene.start({ watch, bundles: ["current/plugins"] });
    await sleep(200);
    swapLink(scene, "r2", "current");
    await scene.serves("a", "v2");
    await sleep(300);
    scene.write(bundle("r2/plugins/a", "a", "v3"));
    await expectRuns(context, scene, "v3", ["v1", "v2", "v3"]);
  });

  test.for([
    ["a bundle", ".", ["bundle.yaml", "main.ts"]],
    ["a folder of bundles", "a", ["a"]],
  ])("a Kubernetes mount of %s swaps its ..data link", async ([, inner, links], context) => {
    const scene = new Scene(context, bundle(`mount/..v1/${inner}`, "a", "v1"));
    symlinkSync("..v1", scene.path("mount/..data"));
    for (const link of links) symlinkSync(`..data/${link}`, scene.path(`mount/${link}`));
    await scene.start({ watch, bundles: ["mount"] });
    for (const next of [2, 3]) {
      await sleep(200);
      scene.write(bundle(`mount/..v${next}/${inner}`, "a", `v${next}`));
      swapLink(scene, `..v${next}`, "mount/..data");
      scene.remove(`mount/..v${next - 1}`);
      await scene.serves("a", `v${next}`);
    }
    await expectRuns(context, scene, "v3", ["v1", "v2", "v3"]);
  });

  test("a path with spaces, #, %, brackets and accents", async (context) => {
    const folder = "my plugins #1 [x]/100% café %20";
    const scene = await watching(context, bundle(folder, "a", "v1"), { bundles: ["my plugins #1 [x]"] });
    scene.write(bundle(folder, "a", "v2"));
    await expectRuns(context, scene, "v2", ["v1", "v2"]);
  });

  test.for(["plugins/a/data", "plugins/data", "plugins/a"])(
    "noise causes no reload, with data in %s",
    async (data, context) => {
      const writes = 'writeFileSync(context.dataFolder + "/n.txt", String(Math.random())) ?? "v1"';
      const files = {
        "plugins/a/bundle.yaml": manifest("a"),
        "plugins/a/main.ts": activator(writes, 'import { writeFileSync } from "node:fs";'),
        ...bundle("plugins/b.log", "b", "v1"),
      };
      const scene = await watching(context, files, { data });
      const noise = [
        ".main.ts.swp",
        "main.ts~",
        ".#main.ts",
        "#main.ts#",
        "4913",
        ".DS_Store",
        ".git/index",
        "debug.log",
      ];
      scene.write({ ...files, ...Object.fromEntries(noise.map((name) => [`plugins/a/${name}`, "x"])) });
      utimesSync(scene.path("plugins/a/main.ts"), new Date(), new Date(0));
      mkdirSync(scene.path("plugins/a/empty"));
      cpSync(scene.path("plugins/a/bundle.yaml"), scene.path("plugins/.hidden/bundle.yaml"));
      await scene.host.bundle("b").stop();
      await scene.host.settled();
      context.expect(scene.journal.sort()).toEqual(["a v1", "b v1"]);
      context.expect(scene.errors).toEqual([]);
    },
  );

  test("settled() covers a change made just before it", async (context) => {
    const scene = await watching(context, bundle("plugins/a", "a", "v1"));
    for (const value of ["v2", "v3"]) {
      await scene.save(main(value));
      context.expect(scene.value("a")).toBe(value);
    }
  });

  test("a host that starts again catches up, and goes on watching", async (context) => {
    const scene = await watching(context, { ...bundle("plugins/a", "a", "v1"), ...bundle("plugins/b", "b", "v1") });
    await scene.host.stop();
    await scene.host.start();
    context.expect(scene.journal.sort()).toEqual(["a v1", "a v1", "b v1", "b v1"]);
    await scene.host.stop();
    scene.write(main("v2"));
    scene.remove("plugins/b");
    await scene.host.start();
    context.expect(scene.host.bundles().map(({ name }) => `${name} ${scene.value(name)}`)).toEqual(["a v2"]);
    scene.write(main("v3"));
    await scene.serves("a", "v3");
    context.expect(scene.errors).toEqual([]);
  });
});
