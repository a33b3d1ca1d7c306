import { describe, expect, test } from "vitest";
import { activator, bundle, manifest, Scene, THROWS } from "../../support/deploy.js";

const refused = ({ host }) => host.refusals().map(({ name, error }) => `${name} ${error.code}`);

describe.concurrent("a refused change stays visible until it is resolved:", () => {
  test.for([
    ["code that does not compile", { "plugins/a/main.ts": "const = ;" }, "MODULE_SYNTAX"],
    ["a start that throws", { "plugins/a/main.ts": THROWS }, "START_FAILED"],
    ["a manifest that does not read", { "plugins/a/bundle.yaml": "name: a\nversoin: 1" }, "MANIFEST_INVALID"],
  ])("%s", async ([, files, code], context) => {
    const scene = new Scene(context, { ...bundle("plugins/a", "a", 1), ...bundle("plugins/b", "b", 1) });
    const host = await scene.start({ watch: true });
    await scene.save(files);
    await scene.save(bundle("plugins/b", "b", 2));
    await host.bundle("a").configure({});
    expect(refused(scene)).toEqual([`a ${code}`]);
    expect(host.explain("a")).toBe(
      `a 1.0.0 is ACTIVE\na change to it was refused, and is not in effect: ${scene.errors[0].message}`,
    );
    await scene.save(bundle("plugins/a", "a", 1));
    expect([refused(scene), host.explain("a")]).toEqual([[], "a 1.0.0 is ACTIVE"]);
  });

  test("a good save that was undone with a broken one, and a new bundle that came with them", async (context) => {
    const scene = new Scene(context, { ...bundle("plugins/a", "a", 1), ...bundle("plugins/b", "b", 1) });
    const host = await scene.start({ watch: true });
    await scene.save({ "plugins/a/main.ts": THROWS, ...bundle("plugins/b", "b", 2), ...bundle("plugins/c", "c", 1) });
    expect(refused(scene).sort()).toEqual(["a START_FAILED", "b START_FAILED", "c START_FAILED"]);
    expect(host.explain("c")).toMatch(/^c is not installed\n.*refused/);
    await scene.save(bundle("plugins/a", "a", 2));
    expect([refused(scene), scene.value("b"), scene.value("c")]).toEqual([[], 2, 1]);
  });

  test("a save that the host's stop has cut short, which the next start tries", async (context) => {
    const scene = new Scene(context, bundle("plugins/a", "a", 1));
    const host = await scene.start({ watch: true });
    scene.write(bundle("plugins/a", "a", 2));
    await new Promise((stopped) => {
      const off = host.on("bundle", ({ type }) => type === "UPDATED" && stopped(off() ?? host.stop()));
    });
    expect(refused(scene)).toEqual(["a UPDATE_INTERRUPTED"]);
    await host.start();
    expect([refused(scene), scene.value("a")]).toEqual([[], 2]);
  });
});

test.concurrent.for([
  ["does not compile", { "plugins/a/word.ts": "export const = ;" }, "MODULE_SYNTAX"],
  ["imports a file that is not there", { "plugins/a/word.ts": "export * from './nowhere.js';" }, "MODULE_NOT_FOUND"],
])(
  "a save of a sleeping bundle that %s is refused, and the first use gets the old code",
  async ([, files, code], context) => {
    const scene = new Scene(context, {
      "plugins/a/bundle.yaml": manifest("a", { more: "activation: lazy\nservices: { provides: [a] }" }),
      "plugins/a/main.ts": activator("word", "import { word } from './word.js';"),
      "plugins/a/word.ts": "export const word = 'old';",
    });
    const host = await scene.start({ watch: true });
    await scene.save(files);
    expect([scene.codes, host.bundle("a").condition, scene.journal]).toEqual([[code], "sleeping", []]);
    expect(await host.services.use("a", ({ value }) => value)).toBe("old");
  },
);
