import { execFileSync } from "node:child_process";
import { appendFileSync, chmodSync, existsSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { crc32 } from "node:zlib";
import { BundleError } from "bundlehost";
import fc from "fast-check";
import { zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { startConsole } from "../../support/console.js";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";
import { lacks, runCli, which } from "../../support/index.js";
import { osgiBundle, zipOf, zipOfFiles } from "../../support/zip.js";

const GOOD = [
  { path: "bundle.yaml", content: manifest("a") },
  { path: "main.ts", content: activator('"v1"') },
];
const SOURCE = {
  "a/bundle.yaml": manifest("a"),
  "a/main.ts": activator("word", 'import word from "./lib/très.js";'),
  "a/lib/très.js": 'export default "né";',
};
const lacksZip = lacks("zip", which("zip"));
const zipped = (...more) => zipOf([...GOOD, ...more]);

describe("a zip", () => {
  test.skipIf(lacksZip).for(["-r", "-r0", "-rD", "-r -fz", "-r -fd"])(
    "made by zip %s is read",
    async (flags, context) => {
      const scene = new Scene(context, SOURCE);
      execFileSync("zip", [...flags.split(" "), "a.zip", "a"], { cwd: scene.folder });
      await scene.start({ bundles: ["a.zip"] });
      expect([scene.value("a"), scene.errors]).toEqual(["né", []]);
    },
  );

  const renamed = (rename) => Object.entries(SOURCE).map(([path, content]) => ({ content, ...rename(path) }));
  const withUnicodeField = (path) => {
    const name = Buffer.from(path, "latin1");
    const extra = Buffer.concat([
      Buffer.from([0x75, 0x70, Buffer.byteLength(path) + 5, 0, 1, 0, 0, 0, 0]),
      Buffer.from(path),
    ]);
    extra.writeUInt32LE(crc32(name), 5);
    return { path: name, extra };
  };
  test.for([
    ["from fflate", () => zipSync(Object.fromEntries(Object.entries(SOURCE).map(([k, v]) => [k, Buffer.from(v)])))],
    [
      "with PowerShell's backslashes",
      () => zipOf([{ path: "a\\" }, ...renamed((p) => ({ path: p.replaceAll("/", "\\") }))]),
    ],
    ["with Finder's extra folder", () => zipOfFiles({ ...SOURCE, "__MACOSX/a/._main.ts": "" })],
    ["with names in a code page and in Unicode", () => zipOf(renamed(withUnicodeField))],
    ["with padding after its end", () => Buffer.concat([zipOfFiles(SOURCE), Buffer.alloc(500)])],
  ])("%s is read", async ([, make], context) => {
    const scene = new Scene(context, { "plugins/a.ZIP": make() });
    await scene.start();
    expect([scene.value("a"), scene.errors]).toEqual(["né", []]);
  });

  test.skipIf(lacksZip)("keeps links and executable bits", async (context) => {
    const scene = new Scene(context, { ...SOURCE, "a/tool": "#!/bin/sh" });
    chmodSync(scene.path("a/tool"), 0o755);
    symlinkSync("../tool", scene.path("a/lib/link"));
    execFileSync("zip", ["-ry", "a.zip", "a"], { cwd: scene.folder });
    const link = (await scene.start({ bundles: ["a.zip"] })).bundle("a").descriptor.find("lib/link");
    expect([readFileSync(link, "utf8"), statSync(link).mode & 0o100]).toEqual(["#!/bin/sh", 0o100]);
  });

  test("is dropped in, replaced in two parts, and deleted", async (context) => {
    const scene = new Scene(context, { "plugins/.keep": "" });
    await scene.start({ watch: true });
    scene.write({ "plugins/a.jar": zipOfFiles(bundle("a", "a", "v1")) });
    await scene.serves("a", "v1");
    const next = zipOfFiles(bundle("a", "a", "v2"));
    await scene.save({ "plugins/a.jar": next.subarray(0, 200) });
    expect(scene.value("a")).toBe("v1");
    appendFileSync(scene.path("plugins/a.jar"), next.subarray(200));
    await scene.serves("a", "v2");
    scene.remove("plugins/a.jar");
    await scene.until(() => scene.host.bundles().length === 0);
    expect(scene.journal).toEqual(["a v1", "a v2"]);
  });

  test("that an operator installed is there after a restart, without its file", async (context) => {
    const scene = new Scene(context, { "a.zip": zipped() });
    await (await (await scene.start({ bundles: [], data: "data" })).install(scene.path("a.zip"))).start();
    scene.remove("a.zip");
    await scene.start({ bundles: [], data: "data" });
    expect([scene.value("a"), scene.errors]).toEqual(["v1", []]);
  });

  test("is uploaded in the console, and replaced there", async () => {
    const { api, host } = await startConsole();
    for (const value of ["v1", "v2"]) {
      await api("bundles?name=a.zip", { method: "POST", body: zipOfFiles(bundle("a", "a", value)) });
      expect(host.services.get("a").value).toBe(value);
    }
  });

  test("runs in the sandbox if its folder is sandboxed, and a jar is refused there", async (context) => {
    const jar = zipOfFiles({ ...osgiBundle("j", "Bundle-Activator: ./main.ts"), "main.ts": activator(1) });
    const files = { "bundle.yaml": manifest("a", { more: "permissions: { storage: true }" }), "main.ts": activator(1) };
    const scene = new Scene(context, { "community/a.zip": zipOfFiles(files), "community/j.jar": jar });
    const host = await scene.start({ bundles: [], sandboxed: [scene.path("community")] });
    expect(host.bundles().map(({ descriptor, problem }) => [descriptor.isolation, problem.code])).toEqual([
      ["sandbox", "APPROVAL_NEEDED"],
    ]);
    expect([scene.codes.includes("MANIFEST_MISSING"), scene.journal]).toEqual([true, []]);
  });

  test.skipIf(lacksZip)("runs with trusted keys only if it has a signature that holds", async (context) => {
    const scene = new Scene(context, { ...SOURCE, "plugins/unsigned.jar": zipOfFiles(bundle("b", "b", 1)) });
    const cwd = scene.folder;
    await runCli(["keygen", "own"], { cwd });
    await runCli(["pack", "a", "--sign", "own.key", "--out", "a.tgz"], { cwd });
    execFileSync("tar", ["-xzf", "a.tgz"], { cwd });
    execFileSync("zip", ["-r", "plugins/signed.zip", "a"], { cwd });
    scene.write({ "a/main.ts": activator('"altered"') });
    execFileSync("zip", ["-r", "plugins/altered.zip", "a"], { cwd });
    const host = await scene.start({ trustedKeys: [scene.path("own.pub")] });
    expect([scene.journal, scene.codes.sort()]).toEqual([["a né"], ["SIGNATURE_INVALID", "SIGNATURE_MISSING"]]);
    await expect(host.install(scene.path("plugins/unsigned.jar"))).rejects.toMatchObject({ code: "SIGNATURE_MISSING" });
  });
});

test("a jar gives its descriptor and files, and says that its Java activator is not run", async (context) => {
  const jar = zipOfFiles({
    ...osgiBundle("acme.ui;singleton:=true", "Bundle-Activator: acme.Activator", "Bundle-Name: %name"),
    "plugin.properties": "name=Views",
    "plugin.xml": '<plugin><extension-point id="views"/></plugin>',
    "acme/Activator.class": Buffer.from("cafebabe", "hex"),
  });
  const scene = new Scene(context, { "plugins/acme.ui_1.0.0.jar": jar });
  const ui = (await scene.start()).bundle("acme.ui");
  const { label, extensionPoints } = ui.descriptor;
  expect([label, extensionPoints[0].id, scene.errors]).toEqual(["Views", "acme.ui.views", []]);
  await expect(ui.start()).rejects.toThrow("Java does not run here");
});

test("a running host places an error of a jar's manifest inside the jar", async (context) => {
  const scene = new Scene(context, {
    "plugins/a.jar": zipOfFiles(osgiBundle("a", "Require-Bundle: gone")),
    "plugins/b.jar": zipOfFiles(osgiBundle("b", "Fragment-Host: gone")),
    "plugins/c.jar": zipOfFiles(osgiBundle("c")),
    "plugins/d.jar": zipOfFiles(osgiBundle("c")),
  });
  const host = await scene.start();
  const errors = [host.bundle("a").problem, host.bundle("b").problem, ...scene.errors];
  const placed = (code, jar, line) => [code, scene.path(`plugins/${jar}/META-INF/MANIFEST.MF`), line];
  expect(errors.map(({ code, location }) => [code, location.file, location.line])).toEqual(
    expect.arrayContaining([
      placed("UNRESOLVED", "a.jar", 3),
      placed("UNRESOLVED", "b.jar", 3),
      placed("BUNDLE_DUPLICATE", "d.jar", undefined),
    ]),
  );
});

test("a zip without a bundle is no error unless it is named, and runs once it has one", async (context) => {
  const library = zipOfFiles({ "META-INF/MANIFEST.MF": "Manifest-Version: 1.0\n" });
  const scene = new Scene(context, { "plugins/a.zip": zipOf([]), "plugins/lib.jar": library });
  const host = await scene.start({ watch: true });
  await expect(host.install(scene.path("plugins/a.zip"))).rejects.toMatchObject({ code: "ARCHIVE_INVALID" });
  scene.write({ "plugins/a.zip": zipped() });
  await host.settled();
  expect([scene.journal, scene.errors]).toEqual([["a v1"], []]);
  await scene.start({ bundles: ["plugins/lib.jar"] });
  expect(scene.codes).toEqual(["MANIFEST_INVALID"]);
});

describe("a zip is refused", () => {
  const link = (path, content) => ({ path, content, mode: 0o120777 });
  const withInnerJar = () => zipped({ path: "lib.jar", content: zipped(), method: 0 });

  test.for([
    ["cut short", () => zipped().subarray(0, -5), "ARCHIVE_TRUNCATED", "list of files"],
    ["cut after a jar within it", () => withInnerJar().subarray(0, -100), "ARCHIVE_TRUNCATED", "list of files"],
    ["with a wrong checksum", () => zipped({ path: "x", content: "x", crc: 1 }), "ARCHIVE_INVALID", '"x" is damaged'],
    [
      "that understates a size",
      () => zipped({ path: "x", content: "x".repeat(1e6), size: 9 }),
      "ARCHIVE_INVALID",
      '"x"',
    ],
    ["whose entries overlap", () => zipped({ path: "x", packedSize: 1000 }), "ARCHIVE_INVALID", "list of files"],
    ["with a password", () => zipped({ path: "x", flags: 1 }), "ARCHIVE_INVALID", "encrypted"],
    ["in bzip2", () => zipped({ path: "x", method: 12 }), "ARCHIVE_INVALID", "method 12"],
    ["with a name in a code page", () => zipped({ path: Buffer.from([0x82]) }), "ARCHIVE_INVALID", "code page"],
    ["that unpacks to too much", () => zipped({ path: "x", size: 2 ** 28 }), "ARCHIVE_TOO_LARGE", "256 MiB"],
    [
      "with too many entries",
      () => zipOf([...GOOD, ...Array(50_001).fill({ path: "x", method: 0 })]),
      "ARCHIVE_TOO_LARGE",
      "entries",
    ],
    ["with .. in a path", () => zipped({ path: "lib/../../x" }), "ARCHIVE_UNSAFE", "leads outside"],
    ["with ..\\ in a path", () => zipped({ path: "..\\x" }), "ARCHIVE_UNSAFE", "leads outside"],
    ["with an absolute path", (scene) => zipped({ path: scene.path("x") }), "ARCHIVE_UNSAFE", "leads outside"],
    ["with a link upwards", () => zipped(link("l", "..")), "ARCHIVE_UNSAFE", "leads outside"],
    ["with a file under a link", () => zipped(link("l", "."), { path: "l/x" }), "ARCHIVE_UNSAFE", "not a folder"],
    ["with a device", () => zipped({ path: "x", mode: 0o020644 }), "ARCHIVE_UNSAFE", "neither"],
  ])("%s", async ([, make, code, cause], context) => {
    const scene = new Scene(context, bundle("plugins/b", "b", 1));
    scene.write({ "plugins/a.zip": make(scene) });
    await scene.start();
    expect(scene.errors).toMatchObject([{ code, location: { file: scene.path("plugins/a.zip") } }]);
    expect(scene.errors[0].reason).toContain(cause);
    expect([scene.journal, existsSync(scene.path("x"))]).toEqual([["b 1"], false]);
  });

  test("or gives its files unchanged, whatever is damaged in it", async (context) => {
    const scene = new Scene(context);
    const host = await scene.start({ bundles: [] });
    const whole = zipped({ path: "data", content: "stored as it is", method: 0 });
    const edits = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.constantFrom(0, 1, 0x2f, 0xa0, 0xff), fc.nat(3)), {
      maxLength: 3,
    });
    const outcomes = new Set();
    const property = fc.asyncProperty(edits, fc.nat(whole.length * 5), async (list, end) => {
      const bytes = Buffer.from(whole);
      for (const [at, byte, more] of list) bytes.fill(byte, at, Math.min(at + more + 1, bytes.length));
      scene.write({ upload: bytes.subarray(0, end) });
      const result = await host.install(scene.path("upload")).catch((error) => error);
      outcomes.add(result.code ?? "installed");
      if (result instanceof Error) {
        expect(result).toBeInstanceOf(BundleError);
        expect(result.code).toMatch(/^ARCHIVE_/);
        return;
      }
      // No checksum covers a name, so a file may have got another.
      expect(result.descriptor.resource("data")?.toString()).toBeOneOf(["stored as it is", undefined]);
      await result.uninstall();
    });
    await fc.assert(property, { seed: 19, numRuns: 800 });
    expect([...outcomes]).toEqual(expect.arrayContaining(["installed", "ARCHIVE_INVALID", "ARCHIVE_TRUNCATED"]));
  });
});
