import { execFileSync } from "node:child_process";
import {
  appendFileSync,
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
} from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync, gzipSync } from "node:zlib";
import { BundleError } from "bundlehost";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";
import { lacks, runCli, which } from "../../support/index.js";
import { archiveOf, tarOf } from "../../support/tar.js";

const GOOD = [
  { path: "bundle.yaml", content: manifest("a") },
  { path: "main.ts", content: activator('"v1"') },
];
const LONG = `lib/${"très long ".repeat(15)}word.ts`;
const SOURCE = {
  "a/bundle.yaml": manifest("a"),
  "a/main.ts": activator(
    "one + two + three",
    `import { one } from "./${LONG}"; import { two } from "two"; import { three } from "three";`,
  ),
  [`a/${LONG}`]: "export const one = 1;",
  "a/node_modules/two/index.js": "exports.two = 2;",
  "node_modules/three/index.js": "exports.three = 3;",
};

describe("pack", () => {
  test("makes an archive that runs, holds only what it needs, and is the same each time", async (context) => {
    const scene = new Scene(context, {
      ...SOURCE,
      "outside.txt": "outside",
      "a/run.sh": "",
      "a/.git/HEAD": "",
      "a/.main.ts.swp": "",
      "a/node_modules/bundlehost/index.js": "",
      "a/node_modules/linter/index.js": "",
      "a/node_modules/.package-lock.json": '{ "packages": { "node_modules/linter": { "dev": true } } }',
    });
    chmodSync(scene.path("a/run.sh"), 0o755);
    symlinkSync("../outside.txt", scene.path("a/out.txt"));
    symlinkSync(scene.path("a/out.txt"), scene.path("a/lib/again.txt"));
    symlinkSync("../main.ts", scene.path("a/lib/in.ts"));
    await runCli(["pack", "."], { cwd: scene.path("a") });
    const { code, stdout } = await runCli(["pack", "a", "--out", "plugins/", "--json"], { cwd: scene.folder });
    const { file, files } = JSON.parse(stdout);
    expect([code, file]).toEqual([0, scene.path("plugins/a-1.0.0.tgz")]);
    expect(files).toEqual([
      "bundle.yaml",
      "lib/again.txt",
      "lib/in.ts",
      LONG,
      "main.ts",
      "node_modules/two/index.js",
      "out.txt",
      "run.sh",
    ]);
    expect(readFileSync(file)).toEqual(readFileSync(scene.path("a/a-1.0.0.tgz")));

    expect(JSON.parse((await runCli(["inspect", file, "--json"])).stdout)).toMatchObject({ name: "a" });
    const { descriptor, location } = (await scene.start()).bundle("a");
    expect([scene.value("a"), location]).toEqual([6, file]);
    expect(String(descriptor.resource("out.txt"))).toBe("outside");
    expect(String(descriptor.resource("lib/in.ts"))).toBe(SOURCE["a/main.ts"]);
    expect(statSync(descriptor.find("run.sh")).mode & 0o100).toBeTruthy();
    if (!lacks("tar", which("tar"))) {
      execFileSync("tar", ["xzf", file, "-C", scene.path("plugins")]);
      expect(readFileSync(scene.path(`plugins/a/${LONG}`), "utf8")).toBe(SOURCE[`a/${LONG}`]);
    }
  });

  test("refuses a bundle without its activator, and takes a name with no ending for a folder", async (context) => {
    const scene = new Scene(context, {
      ...bundle("a", "a", 1),
      "b/bundle.yaml": "name: b\nversion: 1\nactivator: ./x.ts",
    });
    const pack = (name) => runCli(["pack", name, "--out", "dist"], { cwd: scene.folder });
    const [a, b] = await Promise.all([pack("a"), pack("b")]);
    expect([a.code, b.code, readdirSync(scene.path("dist"))]).toEqual([0, 2, ["a-1.0.0.tgz"]]);
    expect(b.stderr).toContain("./x.ts as its activator");
  });

  test("refuses a folder that is no bundle", async (context) => {
    const { folder } = new Scene(context);
    const { code, stderr } = await runCli(["pack", "."], { cwd: folder });
    expect([code, readdirSync(folder)]).toEqual([2, []]);
    expect(stderr).toContain("this is not a bundle");
  });
});

describe.concurrent("an archive", () => {
  test.skipIf(lacks("tar", which("tar"))).for([
    ["--format=pax", "-czf", "a.tar.gz", "a"],
    ["--format=gnu", "-cf", "a.tar", "-C", "a", "."],
  ])("made by tar %s is read", async (args, context) => {
    const scene = new Scene(context, SOURCE);
    execFileSync("tar", args, { cwd: scene.folder });
    await scene.start({ bundles: [args[2]] });
    expect(scene.value("a")).toBe(6);
  });

  test("is copied in slowly, replaced, and deleted", async (context) => {
    const scene = new Scene(context, { "plugins/.keep": "" });
    await scene.start({ watch: true });
    const bytes = archiveOf(bundle("package", "a", "v1"));
    for (let at = 0; at < bytes.length; at += 100) {
      appendFileSync(scene.path("plugins/a.tgz"), bytes.subarray(at, at + 100));
      await sleep(250);
    }
    await scene.serves("a", "v1");
    scene.write({ "plugins/a.tgz": archiveOf(bundle("package", "a", "v2")) });
    await scene.serves("a", "v2");
    scene.remove("plugins/a.tgz");
    await scene.until(() => scene.host.bundles().length === 0);
    expect([scene.journal, scene.errors]).toEqual([["a v1", "a v2"], []]);
  });
});

describe("an archive is refused", () => {
  const link = (path, target) => ({ path, target, flag: "2" });
  const packed = (...more) => gzipSync(tarOf([...GOOD, ...more]));
  const zeros = gzipSync(Buffer.alloc(2 ** 24), { level: 1 });

  test.for([
    ["that is empty", () => "", "ARCHIVE_TRUNCATED", "empty"],
    ["cut in its compressed data", () => packed().subarray(0, -9), "ARCHIVE_TRUNCATED", "ends too early"],
    ["cut in a file", () => tarOf(GOOD).subarray(0, 1600), "ARCHIVE_TRUNCATED", "main.ts"],
    ["cut between files", () => tarOf(GOOD).subarray(0, 1024), "ARCHIVE_TRUNCATED", "last entry"],
    ["that is damaged", () => packed().fill(0, 40, 60), "ARCHIVE_INVALID", "damaged"],
    ["that is text", () => "hello", "ARCHIVE_INVALID", "not a tar"],
    ["that is the start of a zip", () => "PK\x03\x04", "ARCHIVE_TRUNCATED", "zip"],
    ["without a manifest", () => gzipSync(tarOf(GOOD.slice(1))), "ARCHIVE_INVALID", "no bundle.yaml"],
    ["that unpacks to too much", () => Buffer.concat(Array(17).fill(zeros)), "ARCHIVE_TOO_LARGE", "256 MiB"],
    [
      "with too many entries",
      () => Buffer.concat([...Array(50_001).fill(tarOf([{ path: "x" }]).subarray(0, 512)), tarOf([])]),
      "ARCHIVE_TOO_LARGE",
      "entries",
    ],
    ["with .. in a path", () => packed({ path: "lib/../../x" }), "ARCHIVE_UNSAFE", "lib/../../x"],
    ["with ..\\ in a path", () => packed({ path: "..\\x" }), "ARCHIVE_UNSAFE", "leads outside"],
    ["with an absolute path", (scene) => packed({ path: scene.path("x") }), "ARCHIVE_UNSAFE", "leads outside"],
    [
      "with .. in an extended path",
      () => packed({ path: "h", flag: "x", content: "13 path=../x\n" }, { path: "x" }),
      "ARCHIVE_UNSAFE",
      "../x",
    ],
    ["with a link to an absolute path", (scene) => packed(link("l", scene.folder)), "ARCHIVE_UNSAFE", "leads outside"],
    ["with a link upwards", () => packed(link("lib/l", "../..")), "ARCHIVE_UNSAFE", "lib/l"],
    [
      "with links that leave only together",
      () => packed(link("here", "."), link("l", "here/..")),
      "ARCHIVE_UNSAFE",
      "leads outside",
    ],
    ["with a file under a link", () => packed(link("l", "."), { path: "l/x" }), "ARCHIVE_UNSAFE", "not a folder"],
    ["with links in a circle", () => packed(link("l", "m"), link("m", "l")), "ARCHIVE_INVALID", "never reaches"],
    ["with a hard link out", () => packed({ path: "l", target: "../x", flag: "1" }), "ARCHIVE_UNSAFE", "leads outside"],
    ["with a named pipe", () => packed({ path: "pipe", flag: "6" }), "ARCHIVE_UNSAFE", "neither"],
    [
      "of a newer format",
      () => packed({ path: "g", flag: "g", content: "32 comment=bundlehost archive 2\n" }),
      "ARCHIVE_TOO_NEW",
      "version 2",
    ],
  ])("%s", async ([, make, code, cause], context) => {
    const scene = new Scene(context, bundle("plugins/b", "b", 1));
    scene.write({ "plugins/a.tgz": make(scene) });
    await scene.start();
    expect(scene.errors).toMatchObject([{ code, location: { file: scene.path("plugins/a.tgz") } }]);
    expect(scene.errors[0].reason).toContain(cause);
    expect([scene.journal, existsSync(scene.path("x"))]).toEqual([["b 1"], false]);
  });

  test("that is too large, without reading it", async (context) => {
    const scene = new Scene(context, { "a.tgz": "" });
    truncateSync(scene.path("a.tgz"), 2 ** 33);
    await scene.start({ bundles: ["a.tgz"], watch: true });
    expect(scene.codes).toEqual(["ARCHIVE_TOO_LARGE"]);
  });

  test("or installed, whatever its bytes and entries", async (context) => {
    const scene = new Scene(context);
    const host = await scene.start({ bundles: [] });
    const path = fc
      .array(fc.constantFrom("a", "b", "A", ".", "..", "", "é", "\\"), { maxLength: 3 })
      .map((parts) => parts.join("/"));
    const entry = fc.record({
      path,
      target: path,
      flag: fc.constantFrom(..."0012225xgLK7"),
      content: fc.constantFrom("", "9 path=a\n", "1 ", "a"),
    });
    const odd = fc.array(entry, { maxLength: 4 }).map((entries) => tarOf([...GOOD, ...entries]));
    const whole = gunzipSync(archiveOf(bundle("a", "a", 1)));
    const damaged = fc
      .tuple(fc.nat(whole.length - 1), fc.nat(255), fc.nat(whole.length * 2), fc.boolean())
      .map(([at, byte, end, zip]) => {
        const bytes = Buffer.from(whole).fill(byte, at, at + 1);
        return (zip ? gzipSync(bytes) : bytes).subarray(0, end);
      });
    const outcomes = new Set();
    const property = fc.asyncProperty(fc.oneof(odd, damaged, fc.uint8Array()), async (bytes) => {
      scene.write({ upload: bytes });
      const result = await host.install(scene.path("upload")).catch((error) => error);
      if (result instanceof Error) expect(result).toBeInstanceOf(BundleError);
      else await result.uninstall();
      outcomes.add(result.code ?? "installed");
    });
    await fc.assert(property, { seed: 3, numRuns: 400 });
    expect([...outcomes]).toEqual(
      expect.arrayContaining(["installed", "ARCHIVE_UNSAFE", "ARCHIVE_INVALID", "ARCHIVE_TRUNCATED"]),
    );
  });
});
