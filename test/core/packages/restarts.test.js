import { cpSync, existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Scene } from "../../support/deploy.js";
import { root, runCli } from "../../support/index.js";
import { ask, useRegistry } from "../../support/packages.js";
import { eventually, execute } from "../../support/programs.js";

const options = { data: "data" };
const user = (needs) => ({ "plugins/user/bundle.yaml": `name: user\nversion: 1.0.0\n${needs}` });
const versions = (host) => host.bundles().map(({ name, version, condition }) => `${name} ${version} ${condition}`);
const add = async (scene, ...args) => {
  const { code, stderr } = await runCli(["add", ...args], { cwd: scene.folder });
  expect(code, stderr).toBe(0);
};

useRegistry(async (registry) => {
  for (const version of ["1.0.0", "2.0.0"]) await registry.publishBundle("lib", version);
  await registry.publishBundle("lib", "3.0.0", { manifest: "services: { requires: [absent] }" });
  await registry.publishBundle("lib", "4.0.0", { start: "return;" });
  await registry.publishBundle("lib", "5.0.0", { start: 'process.kill(process.pid, "SIGKILL");' });
  await registry.publishBundle("needy", "1.0.0", { manifest: "requires: { late: ^1 }" });
});

test.for([
  ["leaves the range of another bundle", 2, "requires: { lib: ^1 }"],
  ["waits for a service that nobody has", 3, ""],
  ["drops a service that another bundle needs", 4, "services: { requires: [lib] }"],
])("a start refuses what a running host refuses: a version that %s", async ([, major, needs], context) => {
  const scene = new Scene(context, user(needs));
  const host = await scene.start(options);
  await host.add("lib@1");
  const { code } = await host.add(`lib@${major}`).catch((error) => error);
  await host.stop();
  await add(scene, `lib@${major}`);
  expect(versions(await scene.start(options)).sort()).toEqual(["lib 1.0.0 running", "user 1.0.0 running"]);
  expect(scene.errors.at(-1)).toMatchObject({ code: "PACKAGES_REFUSED", cause: { code } });
});

test("a bundle that waited before does not hold back an upgrade", async (context) => {
  const scene = new Scene(context, user("services: { requires: [absent] }"));
  await (await scene.start(options)).add("lib@1");
  await scene.host.stop();
  await add(scene, "lib@2");
  for (const _ of [1, 2]) expect([await ask(await scene.start(options), "lib"), scene.errors]).toEqual(["2.0.0", []]);
  expect(await scene.host.packages.list()).toMatchObject([{ version: "2.0.0", previous: "1.0.0" }]);
});

test("a version that ends the process at each start is given up", async (context) => {
  const scene = new Scene(context);
  const following = { bundles: [], data: "data", lockfile: scene.path("bundlehost.lock") };
  await add(scene, "lib@1", "--lockfile", "bundlehost.lock");
  await (await scene.start(following)).stop();
  await add(scene, "lib@5");
  const script = `
    import { createHost } from "bundlehost";
    const host = createHost({ data: process.argv[1], lockfile: process.argv[2] });
    host.on("error", (error) => console.log(error.cause.code));
    await host.start();
    console.log(host.bundle("lib").version);
    await host.stop();`;
  const args = ["--input-type=module", "-e", script, scene.path("data"), following.lockfile];
  const printed = [];
  while (printed.length < 5) printed.push((await execute(process.execPath, args, { cwd: root })).stdout);
  expect(printed).toEqual(["", "", "", "PACKAGE_CRASHES\n1.0.0\n", "PACKAGE_CRASHES\n1.0.0\n"]);
  await add(scene, "lib@2");
  expect([await ask(await scene.start(following), "lib"), existsSync(scene.path("data/.attempts"))]).toEqual([
    "2.0.0",
    false,
  ]);
});

test("a lockfile that lacks a bundle at the start is tried again", async (context) => {
  const scene = new Scene(context, { "late/bundle.yaml": "name: late\nversion: 1.0.0" });
  await add(scene, "needy", "--lockfile", "bundlehost.lock");
  const host = await scene.start({ bundles: [], data: "data", lockfile: scene.path("bundlehost.lock") });
  expect(scene.errors.at(-1).cause.code).toBe("PACKAGE_REQUIREMENT_UNMET");
  await (await host.install(scene.path("late"))).start();
  await eventually(() => expect(versions(host)).toContain("needy 1.0.0 running"));
});

test("a command in a copy of the app changes the copy's lockfile", async (context) => {
  const [original, copy] = [new Scene(context), new Scene(context)];
  await add(original, "lib@1", "--lockfile", "bundlehost.lock");
  cpSync(original.folder, copy.folder, { recursive: true, verbatimSymlinks: true });
  await add(copy, "lib@2");
  const locked = (scene) => JSON.parse(readFileSync(scene.path("bundlehost.lock"), "utf8")).packages.lib.version;
  expect([original, copy].map(locked)).toEqual(["1.0.0", "2.0.0"]);
});

test("an uninstall says that the lockfile will bring the package back", async (context) => {
  const scene = new Scene(context);
  await add(scene, "lib@1", "--lockfile", "bundlehost.lock");
  const warnings = [];
  const logger = { debug() {}, info() {}, error() {}, warn: (_, text) => warnings.push(text), child: () => logger };
  const host = await scene.start({ bundles: [], data: "data", lockfile: scene.path("bundlehost.lock"), logger });
  await host.bundle("lib").uninstall();
  expect(warnings).toEqual([expect.stringContaining("will bring lib back")]);
});
