import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, renameSync } from "node:fs";
import { expect, test } from "vitest";
import { Scene } from "../../support/deploy.js";
import { cliPath, root, runCli } from "../../support/index.js";
import { ask, useRegistry } from "../../support/packages.js";
import { execute, launch } from "../../support/programs.js";

let registry;
const options = { bundles: [], data: "data" };
const cliIn =
  (scene) =>
  (...args) =>
    runCli(args, { cwd: scene.folder });

useRegistry(async (started) => {
  registry = started;
  await registry.publishLibrary("fmt", "1.0.0");
  await registry.publishLibrary("big", "1.0.0", {}, { "table.txt": "x".repeat(2 ** 22) });
  for (const version of ["1.0.0", "1.1.0"]) await registry.publishBundle("weather", version);
  const slow = "await new Promise((done) => setTimeout(done, 100));";
  await registry.publishBundle("weather", "2.0.0", {
    dependencies: { fmt: "^1" },
    imports: 'import "fmt";',
    start: slow,
  });
  await registry.publishBundle("weather", "2.1.0", { dependencies: { big: "^1" } });
  await registry.publishBundle("weather", "3.0.0", { start: 'throw new Error("broken on purpose");' });
});

test("they change a running host that has no console, and tell what became of it", async (context) => {
  const scene = new Scene(context, { "host.yaml": "bundles: []\ndata: ./state" });
  const host = launch([cliPath, "run", "host.yaml"], { cwd: scene.folder });
  await host.prints(/ready/);
  const cli = (...args) => cliIn(scene)(...args, "--host", "host.yaml");
  expect(await cli("add", "weather@1.0.0", "--dry-run")).toMatchObject({
    code: 0,
    stdout: "add     weather 1.0.0\nnothing was changed\n",
  });
  expect(await cli("add", "weather@1.0.0")).toMatchObject({
    code: 0,
    stdout: "add     weather 1.0.0\nweather 1.0.0 is running\n",
  });
  const outdated = await cli("outdated", "--json");
  expect([outdated.code, JSON.parse(outdated.stdout).outdated]).toEqual([
    1,
    [{ name: "weather", version: "1.0.0", wanted: "1.0.0", latest: "3.0.0" }],
  ]);

  const broken = await cli("upgrade", "--latest");
  expect(broken).toMatchObject({
    code: 2,
    stdout: "change  weather 1.0.0 -> 3.0.0\n",
    stderr: expect.stringContaining("broken on purpose"),
  });
  expect(broken.stderr).not.toMatch(/\n\s+at /);
  expect(JSON.parse((await cli("add", "weather@^1", "--json")).stdout)).toMatchObject({
    applied: true,
    running: true,
    changes: [{ from: "1.0.0", to: "1.1.0" }],
    bundles: [{ name: "weather", version: "1.1.0", condition: "running" }],
  });
  expect((await cli("rollback", "weather")).stdout).toContain("weather 1.0.0 is running");
  expect((await cli("remove", "wether")).stderr).toContain("did you mean weather?");
  expect((await cli("remove", "weather")).stdout).toContain("weather is removed");
  await host.prints(/uninstalled +weather/);
  expect([await host.end(), readdirSync(scene.path("state")).sort()]).toEqual([0, ["packages.json", "store"]]);
});

test("they change a stopped host's data folder, whose next start tries the change, wherever the folder has moved", async (context) => {
  const scene = new Scene(context);
  const cli = cliIn(scene);
  expect((await cli("add", "weather@2.0.0")).stdout).toContain("no host is running on data");
  expect((await cli("status")).stdout).toMatch(/ok +weather 2.0.0 +npm:weather/);
  renameSync(scene.path("data"), scene.path("moved"));
  const start = () => scene.start({ bundles: [], data: "moved" });
  await registry.stop();
  expect(await ask(await start(), "weather")).toBe("2.0.0");
  await registry.start();

  await scene.host.stop();
  expect((await cli("add", "weather@3", "--data", "moved")).code).toBe(0);
  expect(await ask(await start(), "weather")).toBe("2.0.0");
  expect(scene.host.refusals()).toMatchObject([{ name: "weather", error: { code: "PACKAGES_REFUSED" } }]);
  scene.errors.length = 0;
  expect([await ask(await start(), "weather"), scene.errors]).toEqual(["2.0.0", []]);
  await scene.host.stop();
  await cli("remove", "weather", "--data", "moved");
  await scene.host.start();
  expect([scene.host.bundles(), (await start()).bundles()]).toEqual([[], []]);
});

test("a first lockfile takes in what earlier commands have done, and one that they did not know of says that it overrules them", async (context) => {
  const scene = new Scene(context, { "empty.lock": '{ "version": 1, "packages": {} }' });
  const cli = cliIn(scene);
  await cli("add", "weather@1.0.0");
  cpSync(scene.path("data"), scene.path("copy"), { recursive: true, verbatimSymlinks: true });
  expect((await cli("add", "weather@1.0.0", "--lockfile", "bundlehost.lock")).stdout).toMatch(
    /^no host.*\nwrote bundlehost.lock\n$/,
  );
  await launch([cliPath, "run", "empty", "--data", "copy", "--lockfile", "empty.lock"], { cwd: scene.folder }).prints(
    /empty.lock overrules a command/,
  );
});

test("a kill at any step leaves the old version or the new, and no folder behind", async (context) => {
  const scene = new Scene(context);
  const script = `
    import { createHost } from "bundlehost";
    const [data, step] = process.argv.slice(1);
    const die = (now) => now.startsWith(step) && process.kill(process.pid, "SIGKILL");
    const host = createHost({ data });
    await host.start();
    host.on("bundle", ({ type }) => die(type));
    await host.add("weather@2.0.0", { progress: die });
    die("done");`;
  await (await scene.start(options)).add("weather@1.0.0");
  const found = {};
  for (const step of ["fetching", "installing", "switching", "STARTED", "done"]) {
    await scene.host.stop();
    const child = spawn(process.execPath, ["--input-type=module", "-e", script, scene.path("data"), step], {
      cwd: root,
      stdio: "inherit",
    });
    expect((await once(child, "exit"))[1]).toBe("SIGKILL");
    found[step] = await ask(await scene.start(options), "weather");
    await scene.host.settled();
    const left = [...readdirSync(scene.path("data")), ...readdirSync(scene.path("data/store/node_modules"))];
    expect(left.filter((name) => name.includes(`.${child.pid}.`) && !name.startsWith(".packages-lock"))).toEqual([]);
  }
  expect([found, scene.errors]).toEqual([
    { fetching: "1.0.0", installing: "1.0.0", switching: "1.0.0", STARTED: "1.0.0", done: "2.0.0" },
    [],
  ]);
});

test.skipIf(process.platform === "win32")(
  "a disk that takes no more leaves what ran, and no half-written folder",
  async (context) => {
    const scene = new Scene(context);
    await (await scene.start(options)).add("weather@1.0.0");
    await scene.host.stop();
    const limited = ['ulimit -f 1024; exec "$@"', "sh", process.execPath, cliPath, "add", "weather@2.1.0", "--json"];
    const { code, stderr } = await execute("sh", ["-c", ...limited], { cwd: scene.folder });
    expect([code, JSON.parse(stderr).error.code], stderr).toEqual([2, "STORE_UNWRITABLE"]);
    expect(await ask(await scene.start(options), "weather")).toBe("1.0.0");
    const steps = [];
    await scene.host.add("weather@2.1.0", { progress: (line) => steps.push(line) });
    expect(steps).toContain("installing the dependencies of weather 2.1.0");
  },
);

test("a bundle's command of the same name still runs, declared or not", async (context) => {
  const scene = new Scene(context, {
    "commands/sum/bundle.yaml": "name: sum\nversion: 1.0.0\nactivator: ./main.js",
    "commands/sum/main.js": `export const start = (context) => void context.services.register("command.add", {
      description: "Add numbers", arguments: { "<numbers...>": "" }, options: { "--host": "" },
      run: ({ args, stdout }) => void stdout.write(String(Number(args[0]) + Number(args[1]))),
    });`,
  });
  const cli = (...args) => cliIn(scene)(...args, "--bundles", "commands");
  const [sum, help, keygen] = await Promise.all([cli("add", "1", "2", "--host"), cli("--help"), cli("keygen")]);
  expect([sum.stdout, keygen.code, existsSync(scene.path("bundlehost.pub"))]).toEqual(["3", 0, true]);
  expect(help.stdout).toMatch(/add .*Add numbers/);
});
