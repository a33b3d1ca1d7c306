import { symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { runCli, startHost, tempFolder, writeFiles } from "../../support/index.js";
import { descriptorOf, mutations, utf16 } from "../../support/manifests.js";

const HEAD = "name: a\nversion: 1.0.0\n";
const stringsOf = async (content) =>
  (await descriptorOf({ "bundle.yaml": HEAD, "plugin.properties": content })).strings();

test("a resource does not activate the bundle; its activator and its modules do", async () => {
  const files = {
    "bundle.yaml": `${HEAD}activation: lazy\nactivator: ./main.ts\nextensionPoints: { p: }\nextensions: { p: [{ id: e }, { id: 01 }, {}] }`,
    "main.ts": "export default class { kind = 'mine'; start() {} }",
    "other.ts": "export const answer = 42;",
    "note.txt": "hello",
  };
  const uses = [
    async (descriptor) => expect((await descriptor.activator()).kind).toBe("mine"),
    async (descriptor) => expect((await descriptor.import("./other.js")).answer).toBe(42),
  ];
  for (const use of uses) {
    const folder = tempFolder(files);
    const { descriptor } = (await startHost({ bundles: [folder] })).host.bundle("a");
    expect(descriptor.installUrl).toEqual(pathToFileURL(`${folder}/`));
    expect(descriptor.resource("note.txt").toString()).toBe("hello");
    expect(descriptor.extensions.map(({ simpleId }) => simpleId)).toEqual(["e", "01", undefined]);
    expect([descriptor.extension("e").id, descriptor.extensionPoint("a.p").simpleId]).toEqual(["a.e", "p"]);
    expect([descriptor.extension("x"), descriptor.extension(), descriptor.activated]).toEqual([
      undefined,
      undefined,
      false,
    ]);
    await use(descriptor);
    expect(descriptor.activated).toBe(true);
  }
});

describe("translations", () => {
  test.each([
    ["Hello World", "Hello World"],
    ["%name", "Project Name"],
    ["%name Hello World", "Project Name"],
    ["%abcd Hello World", "Hello World"],
    ["%abcd", "%abcd"],
    ["%%name", "%name"],
    ["% of total", "% of total"],
    ["%constructor", "%constructor"],
  ])("%j reads %j", async (text, result) => {
    const descriptor = await descriptorOf({ "bundle.yaml": HEAD, "plugin.properties": "name = Project Name" });
    expect(descriptor.translate(text)).toBe(result);
    expect(descriptor.translate(text, { name: "Project Name" })).toBe(result);
  });

  test.each([
    ["fr-CA", "CA fr base"],
    ["fr_ca.UTF-8", "CA fr base"],
    ["fr-BE", "fr fr base"],
    ["zh-Hant-TW", "TW base base"],
    ["de", "base base base"],
  ])("fall back key by key for %s", async (locale, result) => {
    const files = {
      "bundle.yaml": `${HEAD}label: "%a"\nprovider: "%b"\ndescription: "%c"\nlocalization: i18n/text`,
      "i18n/text.properties": "a=base\nb=base\nc=base",
      "i18n/text_fr.properties": "a=fr\nb=fr",
      "i18n/text_fr_CA.properties": "a=CA",
      "i18n/text_zh_TW.properties": "a=TW",
    };
    const { label, provider, description } = await descriptorOf(files, { locale });
    expect(`${label} ${provider} ${description}`).toBe(result);
  });

  const SAMPLE = String.raw`# a comment does not continue \
plain=one
  ! another
spaced   :   two  
bare three = 3
a\ b\=c\:d = \u00e9\t\n\q\\
long = first, \
       second, \
  # third
empty
plain=last
end=\
`;

  test("follow Java's format", async () => {
    const expected = {
      plain: "last",
      spaced: "two  ",
      bare: "three = 3",
      "a b=c:d": "é\t\nq\\",
      long: "first, second, # third",
      empty: "",
      end: "",
    };
    for (const end of ["\n", "\r\n", "\r"]) expect(await stringsOf(SAMPLE.replaceAll("\n", end))).toEqual(expected);
  });

  test("are read as Latin-1, UTF-8 or UTF-16", async () => {
    for (const bytes of [Buffer.from("k=Größe", "latin1"), "k=Größe", "\uFEFFk=Größe", utf16("\uFEFFk=Größe")]) {
      expect(await stringsOf(bytes)).toEqual({ k: "Größe" });
    }
  });

  test("a broken file is reported once, at its line, and passed over", async () => {
    const files = {
      "bundle.yaml": `${HEAD}label: "%k"`,
      "plugin.properties": "k=base",
      "plugin_fr.properties": "k=fr\np=C:\\users",
    };
    const { host, errors } = await startHost({ bundles: [tempFolder(files)], locale: "fr" });
    expect([host.bundle("a").descriptor.label, host.bundle("a").descriptor.label]).toEqual(["base", "base"]);
    expect(errors).toMatchObject([{ code: "PROPERTIES_INVALID", bundle: "a", location: { line: 2 } }]);
  });

  test("a damaged file gives strings or a coded error", async () => {
    const folder = tempFolder({ "bundle.yaml": HEAD });
    const { host, errors } = await startHost({ bundles: [folder], locale: "en" });
    const check = (text) => {
      writeFiles(folder, { "plugin.properties": text });
      for (const value of Object.values(host.bundle("a").descriptor.strings("de"))) expect(value).toBeTypeOf("string");
    };
    fc.assert(fc.property(mutations(SAMPLE, [..."\\=:#!\r\f", "\\u", "__proto__"]), check), { seed: 7, numRuns: 300 });
    expect(new Set(errors.map(({ code }) => code))).toEqual(new Set(["PROPERTIES_INVALID", "FILE_NOT_TEXT"]));
  });
});

describe("find", () => {
  async function hostWith(paths) {
    const folder = tempFolder({
      "a/bundle.yaml": HEAD,
      "f/bundle.yaml": "name: f\nversion: 1.0.0\nfragmentHost: a",
      ...Object.fromEntries(paths.map((path) => [path, path])),
    });
    const { host } = await startHost({ bundles: [join(folder, "a"), join(folder, "f")], locale: "en-CA" });
    const find = (...given) => {
      const url = host.bundle("a").descriptor.find(...given);
      return url && relative(folder, fileURLToPath(url)).replaceAll("\\", "/");
    };
    return { folder, find };
  }

  test.each([
    ["$nl$/x", undefined, ["nl/en/CA/", "nl/en/", ""]],
    ["$nl$/x", { $nl$: "fr_FR" }, ["nl/fr/FR/", "nl/fr/", ""]],
    ["$os$/x", { $os$: "win32", $arch$: "x86" }, ["os/win32/x86/", "os/win32/", ""]],
    ["/$ws$/x", { $ws$: "motif" }, ["ws/motif/", ""]],
  ])("tries %s with %j in the documented order", async (path, overrides, folders) => {
    const order = folders.flatMap((folder) => [`a/${folder}x`, `f/${folder}x`]);
    for (const [index, first] of order.entries()) {
      expect((await hostWith(order.slice(index))).find(path, overrides)).toBe(first);
    }
  });

  test("finds nothing outside the bundle", async () => {
    const { folder, find } = await hostWith(["outside/x", "a-twin/x", "a/in/x"]);
    symlinkSync(join(folder, "outside"), join(folder, "a/out"), "junction");
    symlinkSync(join(folder, "a-twin"), join(folder, "a/twin"), "junction");
    symlinkSync(join(folder, "a/in"), join(folder, "a/link"), "junction");
    const paths = [
      "../outside/x",
      "in/../../outside/x",
      "..\\outside\\x",
      join(folder, "outside/x"),
      "out/x",
      "twin/x",
      "x\0",
      "no",
    ];
    expect(paths.filter((path) => find(path))).toEqual([]);
    expect(find("$os$/x", { $os$: "../../outside" })).toBeUndefined();
    expect([find("link/x"), find("in/../in/x")]).toEqual(["a/link/x", "a/in/x"]);
  });
});

describe("bundlehost inspect", () => {
  const files = {
    "bundle.yaml": `name: a
version: 1.10
label: "%label"
provider: "Acme\\e[2J"
activator: ./main.ts
requires: { b: { version: ^1.0.0, optional: true } }
config: { properties: { token: { secret: true, default: hush } } }
extensionPoints: { views: { label: Views } }
extensions: { views: { id: main, title: "%label" } }`,
    "main.ts": "console.log('hush')",
    "plugin_fr.properties": "label=Bonjour",
  };

  test("prints the descriptor, translated, and runs no code", async () => {
    const folder = tempFolder(files);
    const [text, json] = await Promise.all(
      [[], ["--json"]].map((flags) => runCli(["inspect", folder, "--locale", "fr-CA", ...flags])),
    );
    expect(text.stdout).toMatch(/^a 1\.10\n {2}label +Bonjour\n {2}provider +Acme \[2J\n/);
    expect(text.stdout).toContain("b ^1.0.0 (optional)");
    expect(JSON.parse(json.stdout)).toMatchObject({
      name: "a",
      version: "1.10",
      label: "Bonjour",
      requires: [{ name: "b", range: "^1.0.0", optional: true }],
      extensionPoints: [{ id: "a.views", label: "Views" }],
      extensions: [{ point: "a.views", data: { title: "Bonjour" } }],
    });
    expect(text.stdout + json.stdout).not.toContain("hush");
  });

  test("refuses what is not a locale", async () => {
    const { code, stderr } = await runCli(["inspect", tempFolder(files), "--locale", "../x"]);
    expect([code, stderr]).toEqual([2, expect.stringContaining("is not a locale")]);
  });
});
