// Real mounts, in a namespace that ends with the test's process. They are skipped where the system gives users none.
import { spawnSync } from "node:child_process";
import { tmpdir } from "node:os";
import { describe, expect, test } from "vitest";
import { bundle, Scene } from "../../support/deploy.js";
import { cliPath, root, runCli } from "../../support/index.js";
import { useRegistry } from "../../support/packages.js";
import { execute } from "../../support/programs.js";
import { archiveOf } from "../../support/tar.js";

const UNSHARE = ["--map-root-user", "--mount"];
const canMount = spawnSync("unshare", [...UNSHARE, "mount", "-t", "tmpfs", "tmpfs", tmpdir()]).status === 0;

/** Runs code in the scene's folder, and gives what it has passed to `say`. */
async function withMounts(scene, code) {
  const script = `
    import { execFile, execFileSync } from "node:child_process";
    import { mkdirSync, writeFileSync } from "node:fs";
    import { createHost } from "bundlehost";
    process.chdir(process.argv[1]);
    const mount = (args) => execFileSync("mount", args.split(" "));
    const say = (text) => console.log(text);
    const sayVersions = (host) => say(host.bundles().map(({ name, version, state }) => [name, version, state].join(" ")).sort().join(", "));
    const outcome = (promise) => promise.then(() => "done", (error) => error.code);
    const start = async (options) => {
      const host = createHost({ cache: false, ...options });
      await host.start();
      return host;
    };
    ${code}`;
  const args = [...UNSHARE, process.execPath, "--input-type=module", "-e", script, scene.folder];
  const env = { XDG_STATE_HOME: scene.path("state") };
  const { code: status, stdout, stderr } = await execute("unshare", args, { cwd: root, env });
  expect(status, stderr).toBe(0);
  return stdout.trim().split("\n");
}

describe.skipIf(!canMount)("on a real mount", () => {
  useRegistry(async (registry) => {
    await registry.publishLibrary("fmt", "1.0.0");
    await registry.publishLibrary("big", "1.0.0", {}, { "table.txt": "x".repeat(2 ** 22) });
    await registry.publishBundle("lib", "1.0.0", { dependencies: { fmt: "^1" }, imports: 'import "fmt";' });
    await registry.publishBundle("lib", "2.0.0");
    await registry.publishBundle("lib", "3.0.0", { dependencies: { big: "^1" } });
  });

  test("a full or read-only disk refuses a change, and what ran starts again", async (context) => {
    const scene = new Scene(context, { "plugins/a.tgz": archiveOf(bundle("a", "a", 1)), "disk/.keep": "" });
    const said = await withMounts(
      scene,
      `mount("-t tmpfs -o size=1m,nr_inodes=200 tmpfs disk");
      const options = { bundles: ["plugins"], data: "disk/data" };
      let host = await start(options);
      const restart = async () => {
        await host.stop();
        sayVersions((host = await start(options)));
        say(await outcome(host.add("lib@2")));
      };
      await host.add("lib@1");
      say(await outcome(host.add("lib@3")));
      await host.settled();
      try { writeFileSync("disk/filler", Buffer.alloc(2 ** 21)); } catch {}
      const command = [${JSON.stringify(cliPath)}, "remove", "lib", "--data", "disk/data", "--json"];
      say(JSON.parse(await new Promise((done) => execFile(process.execPath, command, (_, __, text) => done(text)))).error.fix);
      await restart();
      await host.stop();
      try { for (let n = 0; ; n++) mkdirSync("disk/" + n); } catch {}
      await restart();
      mount("-o remount,ro,bind disk");
      await restart();
      await host.stop();`,
    );
    const running = "a 1.0.0 ACTIVE, lib 1.0.0 ACTIVE";
    expect(said).toEqual([
      "STORE_UNWRITABLE",
      "free some space in the data folder",
      ...["STORE_UNWRITABLE", "STORE_UNWRITABLE", "STATE_UNWRITABLE"].flatMap((code) => [running, code]),
    ]);
  });

  test("a lockfile that is mounted by itself is written, unless it is read-only", async (context) => {
    const scene = new Scene(context, { "mounted.lock": "" });
    await runCli(["add", "lib@2", "--lockfile", "source.lock", "--data", "elsewhere"], { cwd: scene.folder });
    const said = await withMounts(
      scene,
      `mount("--bind source.lock mounted.lock");
      const options = { data: "data", lockfile: "mounted.lock" };
      const host = await start(options);
      say(await outcome(host.add("lib@1")));
      mount("-o remount,ro,bind mounted.lock");
      say(await outcome(host.add("lib@2")));
      sayVersions(host);
      await host.stop();
      const other = await start({ data: "other", lockfile: "source.lock" });
      sayVersions(other);
      await other.stop();`,
    );
    expect(said).toEqual(["done", "LOCKFILE_UNWRITABLE", "lib 1.0.0 ACTIVE", "lib 1.0.0 ACTIVE"]);
  });
});
