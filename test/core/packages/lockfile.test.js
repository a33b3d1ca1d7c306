import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { Scene } from "../../support/deploy.js";
import { cliPath, runCli } from "../../support/index.js";
import { ask, useRegistry } from "../../support/packages.js";
import { eventually, launch } from "../../support/programs.js";

let registry;
/** By version of `weather`, the text of a lockfile. */
const locks = {};
const hashOf = (text) => `sha256:${createHash("sha256").update(text).digest("hex")}`;
const following = (scene, more) =>
  scene.start({ bundles: [], data: "data", lockfile: scene.path("bundlehost.lock"), ...more });

useRegistry(async (started) => {
  registry = started;
  await registry.publishLibrary("fmt", "1.0.0");
  const onFmt = {
    dependencies: { fmt: "^1" },
    imports: 'import fmt from "fmt";',
    answer: '[context.bundle.version, fmt].join(" on ")',
  };
  for (const version of ["1.0.0", "2.0.0"]) await registry.publishBundle("weather", version, onFmt);
  await registry.publishBundle("weather", "3.0.0", { ...onFmt, start: 'throw new Error("broken on purpose");' });

  const cleanUps = [];
  const scene = new Scene({ onTestFinished: (work) => cleanUps.push(work) });
  for (const major of [1, 2, 3]) {
    const { code, stderr } = await runCli(["add", `weather@${major}`, "--lockfile", "bundlehost.lock"], {
      cwd: scene.folder,
    });
    expect(code, stderr).toBe(0);
    locks[major] = readFileSync(scene.path("bundlehost.lock"), "utf8");
  }
  await cleanUps[0]();
  // From here on, the registry has a newer dependency, and another address.
  await registry.publishLibrary("fmt", "1.5.0");
  await registry.stop();
  await registry.start();
});

test("it has exact versions and hashes, names no registry, and differs in few lines", () => {
  const integrity = expect.stringMatching(/^sha512-/);
  const tree = { "node_modules/fmt": { version: "1.0.0", integrity } };
  expect(JSON.parse(locks[1])).toEqual({
    version: 1,
    packages: { weather: { version: "1.0.0", integrity, range: "1", dependencies: { fmt: "^1" }, tree } },
  });
  expect(locks[2].split("\n").filter((line, index) => line !== locks[1].split("\n")[index])).toHaveLength(3);
});

test("three processes follow it through a ConfigMap's links, and all stay on the old version when the new one is broken", async (context) => {
  const scene = new Scene(context, {
    "host.yaml": "bundles: [./probe]\nlockfile: ./mount/bundlehost.lock",
    "probe/bundle.yaml": "name: probe\nversion: 1.0.0\nactivator: ./main.js",
    "probe/main.js": `export function start({ host, services }) {
      const say = (answer) => console.log(answer, host.packages.lockfileHash, "refused:", host.refusals().length);
      setInterval(() => services.use("weather", (service) => service()).then(say, () => {}), 50);
    }`,
  });
  let deliveries = 0;
  const deliver = (text) => {
    scene.write({ [`mount/..${++deliveries}/bundlehost.lock`]: text });
    symlinkSync(`..${deliveries}`, scene.path("mount/..next"));
    renameSync(scene.path("mount/..next"), scene.path("mount/..data"));
    if (deliveries > 1) scene.remove(`mount/..${deliveries - 1}`);
  };
  deliver(locks[1]);
  symlinkSync("..data/bundlehost.lock", scene.path("mount/bundlehost.lock"));
  const run = (data) => launch([cliPath, "run", "host.yaml", "--data", data], { cwd: scene.folder });
  const hosts = ["a", "b", "c"].map(run);
  const say = (some, major, refused) =>
    Promise.all(
      some.map((host) =>
        host.prints(new RegExp(`${major}.0.0 on 1.0.0 ${hashOf(locks[major])} refused: ${refused}\n$`)),
      ),
    );

  await say(hosts, 1, 0);
  deliver(locks[2]);
  await say(hosts, 2, 0);
  deliver(locks[3]);
  await say(hosts, 2, 1);
  await hosts[0].end();
  hosts[0] = run("a");
  await say(hosts, 2, 1);
  await hosts[0].prints(/the lockfile is not in effect[\s\S]*broken on purpose/);
  deliver(locks[1]);
  await say(hosts, 1, 0);
});

test("a broken file, or a wrong hash, leaves the old version running", async (context) => {
  const scene = new Scene(context, { "bundlehost.lock": locks[1] });
  const host = await following(scene);
  const wrong = `sha512-${"A".repeat(86)}==`;
  const edited = (change) => {
    const json = JSON.parse(locks[2]);
    change(json.packages.weather, json);
    return JSON.stringify(json, undefined, 2);
  };
  const cases = [
    ["", "LOCKFILE_INVALID"],
    [locks[2].slice(0, 200), "LOCKFILE_INVALID"],
    [`<<<<<<< ours\n${locks[2]}`, "LOCKFILE_INVALID"],
    ['{ "version": 1 }', "LOCKFILE_INVALID"],
    [edited((_, json) => json.version++), "LOCKFILE_TOO_NEW"],
    [edited((one) => Object.assign(one, { confined: true })), "LOCKFILE_INVALID"],
    [
      edited((one) => Object.assign(one.tree, { "node_modules/../../x": one.tree["node_modules/fmt"] })),
      "LOCKFILE_INVALID",
    ],
    [edited((one) => delete one.tree["node_modules/fmt"].integrity), "LOCKFILE_INVALID"],
    [edited((one) => Object.assign(one, { integrity: wrong })), "PACKAGE_HASH_MISMATCH"],
    [edited((one) => Object.assign(one.tree["node_modules/fmt"], { integrity: wrong })), "PACKAGE_HASH_MISMATCH"],
  ];
  for (const [text, code] of cases) {
    await scene.save({ "bundlehost.lock": text });
    const [{ error }] = host.refusals();
    expect([(error.cause ?? error).code, await ask(host, "weather"), host.packages.lockfileHash], text).toEqual([
      code,
      "1.0.0 on 1.0.0",
      hashOf(locks[1]),
    ]);
  }
  const saved = Buffer.from(`\ufeff${locks[2].replaceAll("\n", "\r\n")}`, "utf16le");
  await scene.save({ "bundlehost.lock": saved });
  expect([await ask(host, "weather"), host.packages.lockfileHash, host.refusals()]).toEqual([
    "2.0.0 on 1.0.0",
    hashOf(saved),
    [],
  ]);
  await scene.save({ "bundlehost.lock": '{ "version": 1, "packages": {} }' });
  expect(host.bundles()).toEqual([]);
});

test("a host that follows it writes its own changes there, and makes none if it cannot", async (context) => {
  const scene = new Scene(context, { "bundlehost.lock": locks[1] });
  const host = await following(scene);
  const text = () => readFileSync(scene.path("bundlehost.lock"), "utf8");
  await expect(host.add("weather@3")).rejects.toMatchObject({ code: "START_FAILED" });
  expect(text()).toBe(locks[1]);
  await host.add("weather@2");
  await host.settled();
  expect([text(), host.packages.lockfileHash]).toEqual([locks[2], hashOf(locks[2])]);
  await scene.save({ "bundlehost.lock": locks[3] });
  await host.packages.rollback("weather");
  expect([text(), host.refusals()]).toEqual([locks[2], []]);

  mkdirSync(scene.path("bundlehost.lock.tmp/in-the-way"), { recursive: true });
  await expect(host.packages.rollback("weather")).rejects.toMatchObject({ code: "LOCKFILE_UNWRITABLE" });
  expect([text(), await ask(host, "weather")]).toEqual([locks[2], "2.0.0 on 1.0.0"]);
});

test("a host starts without the registry on what it has, and catches up when that is back", async (context) => {
  const scene = new Scene(context, { "bundlehost.lock": locks[1] });
  await following(scene);
  await registry.stop();
  expect([await ask(await following(scene), "weather"), scene.errors]).toEqual(["1.0.0 on 1.0.0", []]);
  await scene.host.stop();
  scene.write({ "bundlehost.lock": locks[2] });
  const host = await following(scene);
  expect([await ask(host, "weather"), scene.errors[0].cause.code]).toEqual(["1.0.0 on 1.0.0", "REGISTRY_UNREACHABLE"]);
  await registry.start();
  await eventually(() => expect(host.packages.lockfileHash).toBe(hashOf(locks[2])));
  expect([await ask(host, "weather"), host.refusals()]).toEqual(["2.0.0 on 1.0.0", []]);
});
