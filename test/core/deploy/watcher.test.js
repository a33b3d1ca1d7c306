import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { describe, expect, onTestFinished, test } from "vitest";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";

/** Puts `replacement` in the place of `fs.watch`, which it gets as its first argument. */
function replaceWatch(replacement) {
  const { watch } = fs;
  fs.watch = (...args) => replacement(watch, ...args);
  syncBuiltinESMExports();
  onTestFinished(() => {
    fs.watch = watch;
    syncBuiltinESMExports();
  });
}

test("an edit is noticed although more events came before it than the system's queue holds", async (context) => {
  const scene = new Scene(context, { ...bundle("plugins/a", "a", 1), ...bundle("plugins/noisy", "noisy", 1) });
  await (await scene.start({ watch: true })).settled();
  for (let n = 0; n < 9000; n++) fs.writeFileSync(scene.path(`plugins/noisy/${n}.txt`), "x");
  scene.write(bundle("plugins/a", "a", 2));
  await scene.until(() => scene.value("a") === 2);
  expect(scene.errors).toEqual([]);
});

test("an edit and a new bundle are noticed although their events were lost, with no sign of it", async (context) => {
  replaceWatch((watch, folder) => watch(folder, () => {}));
  const scene = new Scene(context, bundle("plugins/a", "a", 1));
  await (await scene.start({ watch: true })).settled();
  scene.write({ ...bundle("plugins/a", "a", 2), ...bundle("plugins/b", "b", 1) });
  await scene.until(() => scene.value("a") === 2 && scene.value("b") === 1);
  expect(scene.errors).toEqual([]);
});

test("a watch that failed is reported once, and tried again", async (context) => {
  const scene = new Scene(context, bundle("plugins/a", "a", 1));
  let attempts = 0;
  const followed = new Promise((resolve) => {
    replaceWatch((watch, folder, listener) => {
      if (folder !== scene.path("plugins/a")) return watch(folder, listener);
      if (++attempts < 3) throw Object.assign(new Error("no watches left"), { code: "ENOSPC" });
      resolve();
      return watch(folder, listener);
    });
  });
  await scene.start({ watch: true });
  await followed;
  expect(scene.codes).toEqual(["WATCH_FAILED"]);
});

describe.concurrent("a bundle that reloads itself by writing to its folder", () => {
  const write = (name) => `writeFileSync(import.meta.dirname + "/" + ${name}, "// " + Math.random())`;
  test.for([
    ["in its start", write('"last-run.txt"'), /last-run\.txt$/],
    ["a module, in its start", write('"generated.js"'), /generated\.js$/],
    ["a new file each time", write('Math.random() + ".txt"'), /\d\.txt$/],
    ["over and over", `void setInterval(() => ${write('"beat.txt"')}, 100)`, /beat\.txt$/],
  ])("%s, is braked, with the file's name, and still takes a save", async ([, expression, file], context) => {
    const main = activator(expression, 'import { writeFileSync } from "node:fs";');
    const scene = new Scene(context, {
      "plugins/a/bundle.yaml": manifest("a"),
      "plugins/a/main.ts": main,
      "plugins/a/beat.txt": "-",
    });
    const host = await scene.start({ watch: true });
    await scene.until(() => scene.errors.length > 0);
    expect(scene.errors).toMatchObject([{ code: "RELOAD_LOOP", location: { file: expect.stringMatching(file) } }]);
    expect([scene.journal.length < 10, host.refusals().length]).toEqual([true, 1]);
    scene.write(bundle("plugins/a", "a", "mended"));
    await scene.until(() => scene.value("a") === "mended");
    expect(host.refusals()).toEqual([]);
  });

  test("without pause does not keep a save from being noticed", async (context) => {
    const main = activator(
      `void setInterval(() => ${write('"beat.txt"')}, 5)`,
      'import { writeFileSync } from "node:fs";',
    );
    const scene = new Scene(context, { "plugins/a/bundle.yaml": manifest("a"), "plugins/a/main.ts": main });
    await scene.start({ watch: true });
    scene.write(bundle("plugins/a", "a", "mended"));
    await scene.until(() => scene.value("a") === "mended");
    expect(scene.errors).toEqual([]);
  });

  test("is not suspected of a program that rewrites one of its data files at a steady pace", async (context) => {
    const main = activator("data", 'import data from "./data.json";');
    const files = { "plugins/a/bundle.yaml": manifest("a"), "plugins/a/main.ts": main, "plugins/a/data.json": "0" };
    const scene = new Scene(context, files);
    await scene.start({ watch: true });
    let n = 0;
    const timer = setInterval(
      () => (n < 12 ? scene.write({ "plugins/a/data.json": `${++n}` }) : clearInterval(timer)),
      1200,
    );
    context.onTestFinished(() => clearInterval(timer));
    await scene.until(() => scene.value("a") === 12 || scene.errors.length > 0);
    expect(scene.errors).toEqual([]);
  }, 60_000);

  test("is not suspected of somebody who saves its code as fast as it reloads", async (context) => {
    const scene = new Scene(context, bundle("plugins/a", "a", 0));
    await scene.start({ watch: true });
    for (let n = 1; n <= 20; n++) {
      scene.write(bundle("plugins/a", "a", n));
      await scene.until(() => scene.value("a") === n);
    }
    expect(scene.errors).toEqual([]);
  });
});
