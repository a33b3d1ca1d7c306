import { describe, expect, test } from "vitest";
import { activator, bundle, Scene } from "../../support/deploy.js";

describe.concurrent("a package that was missing", () => {
  const usesPackage = { "plugins/a/main.ts": activator("late", 'import late from "late";') };
  const late = (folder) => ({ [`${folder}/late/index.js`]: "module.exports = 2;" });

  test("is found once the bundle gets its node_modules", async (context) => {
    const scene = new Scene(context, { ...bundle("plugins/a", "a", 1), ...usesPackage });
    await scene.start({ watch: true });
    await scene.host.settled();
    expect(scene.codes).toEqual(["IMPORT_NOT_REQUIRED"]);
    scene.write(late("plugins/a/node_modules"));
    await scene.serves("a", 2);
    expect(scene.errors).toHaveLength(1);
  });

  test("is found above the bundle by a save that changes nothing, and only then does that reload", async (context) => {
    const scene = new Scene(context, bundle("plugins/a", "a", 1));
    await scene.start({ watch: true });
    await scene.save(usesPackage);
    await scene.save(late("node_modules"));
    expect([scene.value("a"), scene.codes]).toEqual([1, ["IMPORT_NOT_REQUIRED"]]);
    await scene.save(usesPackage);
    await scene.save(usesPackage);
    expect(scene.journal).toEqual(["a 1", "a 2"]);
  });
});

describe.concurrent("bad config", () => {
  const schema = `config:
  $defs: { size: { type: integer, default: 3 } }
  required: [size]
  properties: { port: { type: integer }, size: { $ref: "#/$defs/size" } }`;
  const files = (port) => ({
    ...bundle("plugins/a", "a", 1, { more: schema }),
    "base.yaml": `bundles: [./plugins]\nconfig:\n  a:\n    port: ${port}\n`,
    "host.yaml": "bundles: [./base.yaml]\nconfig: { a: { other: 1 } }\n",
  });

  test("points at the line of the host manifest that gave it, at the start and after an edit", async (context) => {
    const scene = new Scene(context, files("many"));
    await scene.start({ bundles: ["host.yaml"], watch: true });
    await scene.save(files(80));
    expect(scene.host.bundle("a").config).toEqual({ port: 80, size: 3, other: 1 });
    await scene.save({ "host.yaml": "bundles: [./base.yaml]\nconfig: { a: { port: x } }\n" });
    expect(scene.errors.map(({ code, location }) => [code, location])).toEqual([
      ["CONFIG_INVALID", { file: scene.path("base.yaml"), line: 4, column: 11 }],
      ["CONFIG_INVALID", { file: scene.path("host.yaml"), line: 2, column: 22 }],
    ]);
  });

  test("points at no file when it came from the options", async (context) => {
    const scene = new Scene(context, files(80));
    await scene.start({ bundles: ["host.yaml"], config: { a: { port: "many" } } });
    expect(scene.errors.map(({ code, location }) => [code, location])).toEqual([["CONFIG_INVALID", undefined]]);
  });
});

test("backups and build state beside a bundle's files cause no reload", async (context) => {
  const scene = new Scene(context, bundle("plugins/a", "a", 1));
  await scene.start({ watch: true });
  const names = ["main.ts.bak", "main.ts.save", "bundle.yaml.orig", "tsconfig.tsbuildinfo", "desktop.ini"];
  await scene.save(Object.fromEntries(names.map((name) => [`plugins/a/${name}`, "x"])));
  expect(scene.journal).toEqual(["a 1"]);
});

test("a bare name in a host manifest is a path, or else a package that is a bundle", async (context) => {
  const scene = new Scene(context, {
    ...bundle("node_modules/@acme/a", "a", "package"),
    ...bundle("node_modules/b", "b", "package"),
    ...bundle("b", "b", "path"),
    ...bundle("node_modules/c", "c", "package"),
    "node_modules/plugins/index.js": "",
    "host.yaml": 'bundles: ["@acme/a", b, ./c, plugins]',
  });
  await scene.start({ bundles: ["host.yaml"] });
  expect([scene.journal.sort(), scene.codes]).toEqual([
    ["a package", "b path"],
    ["SOURCE_NOT_FOUND", "SOURCE_NOT_FOUND"],
  ]);
});
