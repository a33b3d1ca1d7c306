import { describe, expect, test } from "vitest";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";

const configured = {
  "a/bundle.yaml": manifest("a", { more: "config: { type: object, properties: { n: { type: integer } } }" }),
  "a/main.ts": activator("context.config.n === 13 ? undefined.unlucky : JSON.stringify(context.config)"),
};
const hostWith = (config) => ({ "host.yaml": `bundles: [./a]\nconfig: { a: { ${config} } }` });
const names = (host) =>
  host
    .bundles()
    .map(({ name }) => name)
    .sort();
const configOf = (scene) => JSON.parse(scene.value("a"));

describe.concurrent("entries of bundles", () => {
  test("are folders, folders of them, npm packages and host manifests; cycles and repeats are harmless", async (context) => {
    const scene = new Scene(context, {
      "host.yaml": "bundles: [./a, ./many, ./many/b/bundle.yaml, sub/host.yaml, npm:@acme/d, npm:kit/bundles]",
      "sub/host.yaml": "bundles: [../host.yaml, ../a]",
      ...bundle("a", "a", 1),
      ...bundle("many/b", "b", 1),
      ...bundle("many/node_modules", "never", 1),
      "many/notes/todo.txt": "",
      ...bundle("node_modules/@acme/d", "d", 1),
      ...bundle("node_modules/kit/bundles/e", "e", 1),
    });
    await scene.start({ bundles: ["host.yaml", "a"] });
    expect(scene.journal.sort()).toEqual(["a 1", "b 1", "d 1", "e 1"]);
    expect(scene.errors).toEqual([]);
  });

  test("that lead nowhere are reported with their line, and fail nothing else", async (context) => {
    const host = "bundles:\n  - ./plugin\n  - npm:not-here\n  - ./plugins";
    const scene = new Scene(context, { "host.yaml": host, ...bundle("plugins/a", "a", 1) });
    await scene.start({ bundles: ["host.yaml"] });
    expect(scene.errors).toMatchObject([
      { code: "PACKAGE_NOT_INSTALLED", location: { line: 3 }, fix: "run: npm install not-here" },
      { code: "SOURCE_NOT_FOUND", location: { line: 2 }, fix: "did you mean plugins?" },
    ]);
    expect(scene.value("a")).toBe(1);
    await expect(scene.host.install(scene.path("nowhere"))).rejects.toMatchObject({ code: "SOURCE_NOT_FOUND" });
    await expect(scene.host.install("npm:kit@1")).rejects.toMatchObject({ code: "PACKAGE_NAME_INVALID" });
  });

  test("a bad host manifest fails the start", async (context) => {
    const scene = new Scene(context, { "host.yaml": "bundels: []" });
    await expect(scene.start({ bundles: ["host.yaml"] })).rejects.toThrow(/host.yaml:1:1.*bundles/s);
  });

  test("config comes from the included manifest, then the including one, then the options", async (context) => {
    const scene = new Scene(context, {
      ...configured,
      ...hostWith("x: inner, y: inner, z: inner"),
      "outer.yaml": "bundles: [host.yaml]\nconfig: { a: { y: outer, z: outer } }",
    });
    await scene.start({ bundles: ["outer.yaml"], config: { a: { z: "option" } } });
    expect(configOf(scene)).toEqual({ x: "inner", y: "outer", z: "option" });
  });

  test("a host manifest sets the start level, and turns on watching", async (context) => {
    const files = { ...bundle("plugins/a", "a", 1), ...bundle("plugins/b", "b", 1, { more: "startLevel: 3" }) };
    const scene = new Scene(context, { ...files, "host.yaml": "bundles: [plugins]\nstartLevel: 2\nwatch: true" });
    await scene.start({ bundles: ["host.yaml"] });
    await scene.save(bundle("plugins/a", "a", 2));
    expect(scene.journal).toEqual(["a 1", "a 2"]);
  });
});

describe.concurrent("editing a host manifest", () => {
  async function watching(context, options) {
    const scene = new Scene(context, { ...configured, ...hostWith("n: 1"), ...bundle("b", "b", 1) });
    await scene.start({ bundles: ["host.yaml"], watch: true, ...options });
    await scene.host.settled();
    return scene;
  }

  test.for([true, { poll: 40 }])("changes config, with watch: %j", async (watch, context) => {
    const scene = await watching(context, { watch });
    scene.write(hostWith("n: 2"));
    await scene.serves("a", '{"n":2}');
    await scene.save({ "host.yaml": `# a comment\n${hostWith("n: 2")["host.yaml"]}` });
    expect(scene.journal).toHaveLength(2);
  });

  test.for([
    ["n: many", "CONFIG_INVALID"],
    ["n: 13", "START_FAILED"],
  ])("rolls back `%s`, which blocks no later save", async ([config, code], context) => {
    const scene = await watching(context);
    await scene.save(hostWith(config));
    expect(configOf(scene)).toEqual({ n: 1 });
    await scene.save({ "a/main.ts": configured["a/main.ts"].replace("(context.config)", "([context.config])") });
    expect(configOf(scene)).toEqual([{ n: 1 }]);
    await scene.save(hostWith("n: 2"));
    expect(configOf(scene)).toEqual([{ n: 2 }]);
    expect(scene.codes).toEqual([code]);
  });

  test("adds and removes bundles; while it is broken, all goes on as before", async (context) => {
    const scene = await watching(context);
    await scene.save({ "host.yaml": "bundles: [./b]" });
    expect(names(scene.host)).toEqual(["b"]);
    await scene.save({ "host.yaml": "bundles: [./b" });
    await scene.save(bundle("b", "b", 2));
    expect([scene.value("b"), scene.codes]).toEqual([2, ["YAML_INVALID"]]);
  });

  test("beats what the operator set for that key, and leaves the other keys", async (context) => {
    const scene = await watching(context, { data: "data" });
    await scene.host.bundle("a").configure({ n: 5, mine: true });
    await scene.save(hostWith("n: 2"));
    expect(configOf(scene)).toEqual({ n: 2, mine: true });
    await scene.start({ bundles: ["host.yaml"], data: "data" });
    expect(configOf(scene)).toEqual({ n: 2, mine: true });
  });
});
