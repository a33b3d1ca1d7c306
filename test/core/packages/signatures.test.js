import { execFileSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";
import { lacks, runCli, which } from "../../support/index.js";
import { filesInStore, useRegistry } from "../../support/packages.js";
import { archiveOf, tarOf } from "../../support/tar.js";

let registry;
let author;
const read = (path) => readFileSync(author.path(path));
const trusting = (more) => ({ trustedKeys: [author.path("a/own.pub")], ...more });

useRegistry((started) => {
  registry = started;
});

beforeAll(async () => {
  const cleanUps = [];
  author = new Scene(
    { onTestFinished: (work) => cleanUps.push(work) },
    {
      "a/bundle.yaml": manifest("a"),
      "a/package.json": '{ "name": "a", "version": "1.0.0", "dependencies": { "two": "^2" } }',
      "a/main.ts": activator('"signed " + two', 'import two from "two";'),
      "node_modules/two/index.js": "module.exports = 2;",
      ...bundle("b", "b", 1),
      "b/package.json": '{ "name": "b", "version": "1.0.0", "dependencies": { "absent": "^2" } }',
    },
  );
  symlinkSync("main.ts", author.path("a/link.ts"));
  const cli = (...args) => runCli(args, { cwd: author.folder });
  await Promise.all([cli("keygen", "a/own"), cli("keygen", "other")]);
  const pack = (name, out, key) => cli("pack", name, "--out", out, "--sign", key);
  await Promise.all([
    pack("a", "signed.tgz", "a/own.key"),
    pack("a", "foreign.tgz", "other.key"),
    pack("b", "b.tgz", "a/own.key"),
  ]);
  return cleanUps[0];
});

test("keygen keeps the private key private, overwrites none, and pack leaves it out", async () => {
  const before = read("a/own.key");
  const again = await runCli(["keygen", "a/own"], { cwd: author.folder });
  expect([again.code, read("a/own.key"), statSync(author.path("a/own.key")).mode & 0o077]).toEqual([2, before, 0]);
  for (const archive of ["signed.tgz", "foreign.tgz"])
    expect(String(gunzipSync(read(archive)))).not.toContain("PRIVATE KEY");
});

const replaced = (from, to) =>
  gzipSync(Buffer.from(gunzipSync(read("signed.tgz")).toString("latin1").replace(from, to), "latin1"));
const appended = (entry) => Buffer.concat([gunzipSync(read("signed.tgz")).subarray(0, -1024), tarOf([entry])]);

test.for([
  ["unsigned", () => archiveOf(bundle("a", "a", 1)), "SIGNATURE_MISSING"],
  ["signed by another key", () => read("foreign.tgz"), "SIGNATURE_UNTRUSTED"],
  ["with changed code", () => replaced('"signed "', '"forged "'), "SIGNATURE_INVALID"],
  ["with a changed manifest", () => replaced("version: 1.0.0", "version: 9.0.0"), "SIGNATURE_INVALID"],
  ["with a changed dependency", () => replaced("exports = 2", "exports = 3"), "SIGNATURE_INVALID"],
  ["with one more file", () => appended({ path: "a/more.js" }), "SIGNATURE_INVALID"],
  ["with a file given twice", () => appended({ path: "a/main.ts", content: "" }), "SIGNATURE_INVALID"],
  [
    "with a link that leads elsewhere",
    () => appended({ path: "a/link.ts", flag: "2", target: "bundle.yaml" }),
    "SIGNATURE_INVALID",
  ],
  ["with a damaged signature", () => replaced('"signature"', "[signature]"), "SIGNATURE_INVALID"],
])("a host with trusted keys refuses an archive %s, and unpacks none of it", async ([, make, code], context) => {
  const scene = new Scene(context, { "plugins/a.tgz": make(), "data/store/node_modules/.keep": "" });
  const host = await scene.start(trusting({ data: "data" }));
  await expect(host.install(scene.path("plugins/a.tgz"))).rejects.toMatchObject({ code });
  expect([scene.codes, host.bundles(), filesInStore(scene.path("data"), "bundle.yaml")]).toEqual([[code], [], []]);
});

test("keys come from a host manifest, as files or as text, and none means that nobody is trusted", async (context) => {
  const pem = String(read("a/own.pub"));
  const scene = new Scene(context, {
    "plugins/a.tgz": read("signed.tgz"),
    "keys.pub": Buffer.from(`\ufeff${read("other.pub")}${pem}`.replaceAll("\n", "\r\n"), "utf16le"),
  });
  const outcomes = [];
  for (const keys of ["./keys.pub", JSON.stringify([pem.replaceAll("\n", " ")]), `["\${NO_SUCH_KEY:-}"]`]) {
    scene.write({ "host.yaml": `bundles: [./plugins]\ntrustedKeys: ${keys}` });
    await scene.start({ bundles: ["host.yaml"] });
    outcomes.push(scene.value("a"));
  }
  expect([outcomes, scene.codes]).toEqual([["signed 2", "signed 2", undefined], ["SIGNATURE_UNTRUSTED"]]);
});

test("a bad key fails the start", async (context) => {
  const scene = new Scene(context, { "empty.pub": "" });
  const other = generateKeyPairSync("x25519").publicKey.export({ type: "spki", format: "pem" });
  for (const key of [scene.path("empty.pub"), author.path("a/own.key"), other])
    await expect(scene.start({ bundles: [], trustedKeys: [key] })).rejects.toMatchObject({ code: "KEY_INVALID" });
});

test.skipIf(lacks("tar", which("tar")))("the signature outlasts packing the same files again", async (context) => {
  const scene = new Scene(context);
  execFileSync("tar", ["xzf", author.path("signed.tgz")], { cwd: scene.folder });
  execFileSync("tar", ["czf", "a.tgz", "a"], { cwd: scene.folder });
  await scene.start(trusting({ bundles: ["a.tgz"] }));
  expect(scene.value("a")).toBe("signed 2");
});

test("what the data folder keeps is checked at each start", async (context) => {
  const scene = new Scene(context, { upload: read("signed.tgz") });
  const options = trusting({ bundles: [], data: "data" });
  await (await (await scene.start(options)).install(scene.path("upload"))).start();
  scene.remove("upload");
  await scene.start(options);
  for (const file of filesInStore(scene.path("data"), "main.ts")) writeFileSync(file, activator('"forged"'));
  await scene.start(options);
  expect(scene.value("a")).toBe("signed 2");
  scene.write({
    [`data/installed/${readdirSync(scene.path("data/installed"))[0]}`]: replaced('"signed "', '"forged "'),
  });
  expect((await scene.start(options)).bundles()).toEqual([]);
  expect(scene.errors).toMatchObject([{ code: "RESTORE_FAILED", cause: { code: "SIGNATURE_INVALID" } }]);
});

test("a package from npm must be signed too, and carry its dependencies", async (context) => {
  await registry.publish({ name: "a", version: "1.0.0" }, read("signed.tgz"));
  await registry.publish({ name: "b", version: "1.0.0" }, read("b.tgz"));
  await registry.publishBundle("plain", "1.0.0");
  const scene = new Scene(context);
  const host = await scene.start(trusting({ bundles: [], data: "data" }));
  await expect(host.add("plain")).rejects.toMatchObject({ code: "SIGNATURE_MISSING" });
  await expect(host.add("b")).rejects.toMatchObject({
    code: "SIGNATURE_MISSING",
    reason: expect.stringContaining("absent"),
  });
  await host.add("a");
  expect(scene.value("a")).toBe("signed 2");
  await scene.start({ bundles: [], data: "data", trustedKeys: [author.path("other.pub")] });
  expect([scene.host.bundles(), scene.errors[0].cause.code]).toEqual([[], "SIGNATURE_UNTRUSTED"]);
});
