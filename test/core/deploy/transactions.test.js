import { cpSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { activator, bundle, manifest, Scene, THROWS } from "../../support/deploy.js";

const at = (name, value, options) => bundle(`plugins/${name}`, name, value, options);
const library = (folder, version, source) => ({
  [`plugins/${folder}/bundle.yaml`]: `name: lib\nversion: ${version}\nexports: ./api.ts\n`,
  [`plugins/${folder}/api.ts`]: source,
});
const user = (name) => ({
  "plugins/app/bundle.yaml": manifest("app", { more: "requires: { lib: ^1.0.0 }" }),
  "plugins/app/main.ts": activator(`lib.${name}()`, 'import * as lib from "lib";'),
});

async function watching(context, files) {
  const scene = new Scene(context, files);
  await scene.start({ watch: true });
  scene.journal.length = 0;
  scene.values = (...names) => names.map((name) => scene.value(name));
  return scene;
}

describe.concurrent("changes saved together", () => {
  test("are one transaction", async (context) => {
    const scene = await watching(context, {
      ...library("lib", "1.0.0", "export const one = () => 1;"),
      ...user("one"),
    });
    await scene.save({ ...library("lib", "1.0.0", "export const two = () => 2;"), ...user("two") });
    expect(scene.journal).toEqual(["app 2"]);
    expect(scene.errors).toEqual([]);
  });

  test("fail together, are reported once, and go live with the next good save", async (context) => {
    const scene = await watching(context, { ...at("a", 1), ...at("b", 1) });
    await scene.save({ ...at("a", 2), "plugins/b/main.ts": THROWS, ...at("c", 2) });
    await scene.host.settled();
    expect(scene.values("a", "b", "c")).toEqual([1, 1, undefined]);
    expect(scene.errors).toMatchObject([{ code: "START_FAILED", bundle: "b" }]);
    await scene.save(at("b", 2));
    expect(scene.values("a", "b", "c")).toEqual([2, 2, 2]);
    expect(scene.errors).toHaveLength(1);
  });

  test("are held back together by a manifest that cannot be read", async (context) => {
    const scene = await watching(context, { ...at("a", 1), ...at("b", 1) });
    await scene.save({ ...at("a", 2), "plugins/b/bundle.yaml": "name: b\nversion: [" });
    expect(scene.values("a", "b")).toEqual([1, 1]);
    expect(scene.codes).toEqual(["YAML_INVALID"]);
    await scene.save(at("b", 2));
    expect(scene.values("a", "b")).toEqual([2, 2]);
  });

  test("a bundle left broken neither blocks others nor is tried again", async (context) => {
    const scene = await watching(context, { ...at("a", 1), ...at("b", 1), ...at("c", 1) });
    await scene.save({ ...at("a", 2), "plugins/b/main.ts": THROWS });
    scene.journal.length = 0;
    await scene.save(at("c", 2));
    await scene.save(at("a", 3));
    expect(scene.journal.sort()).toEqual(["a 2", "a 3", "c 2"]);
    expect(scene.value("b")).toBe(1);
    expect(scene.errors).toHaveLength(1);
  });

  test("a library that breaks its user waits for that user's save", async (context) => {
    const files = { ...library("lib", "1.0.0", "export const one = () => 1;"), ...user("one"), ...at("c", 1) };
    const scene = await watching(context, files);
    await scene.save(library("lib", "1.0.0", "export const two = () => 2;"));
    await scene.save(at("c", 2));
    expect(scene.values("app", "c")).toEqual([1, 2]);
    await scene.save(user("two"));
    expect(scene.value("app")).toBe(2);
    expect(scene.errors).toMatchObject([{ bundle: "app" }]);
  });

  test("a user that is ahead of its library goes live with that library's save", async (context) => {
    const scene = await watching(context, {
      ...library("lib", "1.0.0", "export const one = () => 1;"),
      ...user("one"),
    });
    await scene.save(user("two"));
    await scene.save(library("lib", "1.0.0", "export const two = () => 2;"));
    expect(scene.value("app")).toBe(2);
    expect(scene.errors).toHaveLength(1);
  });

  test.for(["requires: { b: ^1.0.0 }", "services: { requires: [b] }"])(
    "an update refused for `%s` is tried again when that arrives",
    async (more, context) => {
      const scene = await watching(context, { ...at("a", 1), ...at("c", 1) });
      await scene.save(at("a", 2, { more }));
      await scene.save(at("c", 2));
      expect(scene.values("a", "c")).toEqual([1, 2]);
      await scene.save(at("b", 1));
      expect(scene.value("a")).toBe(2);
      expect(scene.errors).toHaveLength(1);
    },
  );

  test("…or when the app installs it", async (context) => {
    const scene = await watching(context, at("a", 1));
    await scene.save(at("a", 2, { more: "requires: { b: ^1.0.0 }" }));
    await (await scene.host.install({ name: "b", version: "1.0.0" })).start();
    await scene.host.settled();
    expect(scene.value("a")).toBe(2);
  });

  test("lib-1.0 swapped for lib-1.1 is an update, which a broken 1.2 does not undo", async (context) => {
    const scene = await watching(context, {
      ...library("lib-1.0", "1.0.0", "export const f = () => 0;"),
      ...user("f"),
    });
    const lib = scene.host.bundle("lib");
    scene.remove("plugins/lib-1.0");
    await scene.save(library("lib-1.1", "1.1.0", "export const f = () => 1;"));
    expect([lib.version, scene.journal]).toEqual(["1.1.0", ["app 1"]]);
    scene.remove("plugins/lib-1.1");
    await scene.save(library("lib-1.2", "1.2.0", 'throw new Error("broken on purpose");'));
    await scene.save(at("c", 1));
    expect([lib.version, ...scene.values("app", "c")]).toEqual(["1.1.0", 1, 1]);
    await scene.save(library("lib-1.2", "1.2.0", "export const f = () => 2;"));
    expect([lib.version, scene.value("app"), scene.errors.length]).toEqual(["1.2.0", 2, 1]);
  });

  test("a copy of a folder is a duplicate, and takes over when the original goes", async (context) => {
    const scene = await watching(context, at("a", 1));
    cpSync(scene.path("plugins/a"), scene.path("plugins/a copy"), { recursive: true });
    await scene.host.settled();
    await scene.save(at("a", 2));
    scene.remove("plugins/a");
    await scene.host.settled();
    expect([scene.host.bundle("a").location, scene.value("a")]).toEqual([scene.path("plugins/a copy"), 1]);
    expect(scene.codes).toEqual(["BUNDLE_DUPLICATE"]);
  });

  test("a bundle that is broken from the start fails no other, and starts once it is fixed", async (context) => {
    const broken = { "plugins/b/bundle.yaml": "name: b\nverison: 1.0.0", ...at("c", 1), "plugins/c/main.ts": THROWS };
    const scene = await watching(context, { ...at("a", 1), ...broken });
    expect([scene.value("a"), scene.errors.length]).toEqual([1, 2]);
    await scene.save({ ...at("b", 2), ...at("c", 2) });
    expect(scene.values("b", "c")).toEqual([2, 2]);
  });

  test("a mistyped manifest name is an error, and any other folder is none", async (context) => {
    const scene = await watching(context, { "plugins/a/bundel.yaml": manifest("a"), "plugins/notes/build.yaml": "" });
    await scene.save({ "plugins/b/bundle.yaml.txt": manifest("b") });
    expect(scene.codes).toEqual(["MANIFEST_MISSING", "MANIFEST_MISSING"]);
    expect(scene.errors[0].fix).toBe("rename bundel.yaml to bundle.yaml");
  });

  test("a save that the next one truncates while it is being read goes live, with no error", async (context) => {
    const scene = await watching(context, at("a", 1));
    const word = 'export const word = "whole";';
    // Loading the new revision is what sets off the next save, once.
    const main = `import { existsSync, writeFileSync } from "node:fs";
      const [file, flag] = ${JSON.stringify([scene.path("plugins/a/word.ts"), scene.path("flag")])};
      if (!existsSync(flag)) for (const path of [flag, file]) writeFileSync(path, "");
      const { word } = await import("./word.js");
      writeFileSync(file, ${JSON.stringify(word)});
      ${activator("word.length")}`;
    await scene.save({ "plugins/a/main.ts": main, "plugins/a/word.ts": word });
    expect([scene.value("a"), scene.errors]).toEqual([5, []]);
  });

  test("a bundle that rewrites its own file and fails is reported, not tried for ever", async (context) => {
    const scene = await watching(context, at("a", 1));
    const write = `writeFileSync(${JSON.stringify(scene.path("plugins/a/own.txt"))}, "same");`;
    await scene.save({
      "plugins/a/main.ts": `import { writeFileSync } from "node:fs"; ${write} ${THROWS}`,
      "plugins/a/own.txt": "same",
    });
    expect([scene.value("a"), scene.codes]).toEqual([1, ["START_FAILED"]]);
  });

  test("a new name in the manifest replaces the bundle", async (context) => {
    const scene = await watching(context, at("a", 1));
    await scene.save(bundle("plugins/a", "b", 1));
    expect(scene.host.bundles().map(({ name, state }) => [name, state])).toEqual([["b", "ACTIVE"]]);
  });

  test("a save leaves a stopped bundle stopped, and brings back an uninstalled one", async (context) => {
    const scene = await watching(context, { ...at("a", 1), ...at("b", 1) });
    await scene.host.bundle("a").stop();
    await scene.host.bundle("b").uninstall();
    await scene.save({ ...at("a", 2), ...at("b", 2) });
    expect(scene.journal).toEqual(["b 2"]);
  });
});
