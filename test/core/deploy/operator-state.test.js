import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";
import { root } from "../../support/index.js";
import { archiveOf } from "../../support/tar.js";

const SCHEMA = "config: { type: object, properties: { token: { type: string, secret: true }, n: { type: integer } } }";
const configured = {
  "plugins/a/bundle.yaml": manifest("a", { more: SCHEMA }),
  "plugins/a/main.ts": activator("context.config"),
};
const options = { data: "data" };
const conditions = (host) => Object.fromEntries(host.bundles().map(({ name, condition }) => [name, condition]));

describe("after a restart", () => {
  test("what was stopped stays stopped, also in a new version, until it is started", async (context) => {
    const scene = new Scene(context, { ...bundle("plugins/a", "a", 1), ...bundle("plugins/b", "b", 1) });
    await (await scene.start(options)).bundle("a").stop();
    scene.write(bundle("plugins/a", "a", 2, { version: "2.0.0" }));
    expect(conditions(await scene.start(options))).toEqual({ a: "stopped", b: "running" });
    await scene.host.bundle("a").start();
    expect(conditions(await scene.start(options))).toEqual({ a: "running", b: "running" });
  });

  test("what was installed is back, started or not, until it is uninstalled", async (context) => {
    const scene = new Scene(context, { ...bundle("x", "x", 1), ...bundle("y", "y", 1), "plugins/.keep": "" });
    const host = await scene.start(options);
    await Promise.all([host.install(scene.path("x")).then((x) => x.start()), host.install(scene.path("y"))]);
    await host.install({ name: "memory", version: "1.0.0" });
    expect(conditions(await scene.start(options))).toEqual({ x: "running", y: "stopped" });
    await scene.host.install(scene.path("x"));
    await scene.host.bundle("y").uninstall();
    await scene.host.stop();
    await scene.host.start();
    expect(conditions(scene.host)).toEqual({ x: "running" });
    expect(conditions(await scene.start(options))).toEqual({ x: "running" });
    expect(scene.errors).toEqual([]);
  });

  test("an uploaded archive runs from its copy, which an update replaces and an uninstall removes", async (context) => {
    const uploads = { one: archiveOf(bundle("a", "a", 1)), two: archiveOf(bundle("a", "a", 2, { version: "2.0.0" })) };
    const scene = new Scene(context, { ...uploads, "plugins/.keep": "" });
    const copies = () => readdirSync(scene.path("data/installed")).length;
    await (await (await scene.start(options)).install(scene.path("one"))).start();
    scene.remove("one");
    await (await scene.start(options)).bundle("a").update();
    expect(scene.value("a")).toBe(1);
    await scene.host.bundle("a").update(scene.path("two"));
    scene.remove("two");
    await scene.start(options);
    expect([scene.value("a"), scene.host.bundles().length, copies()]).toEqual([2, 1, 1]);
    await scene.host.bundle("a").uninstall();
    expect([copies(), scene.errors]).toEqual([0, []]);
  });

  test("an upload that replaced a dropped-in bundle still does, until that bundle's files change", async (context) => {
    const scene = new Scene(context, { upload: archiveOf(bundle("a", "a", 2)), ...bundle("plugins/a", "a", 1) });
    await (await scene.start(options)).bundle("a").update(scene.path("upload"));
    scene.remove("upload");
    await scene.start({ ...options, watch: true });
    await scene.host.settled();
    expect([scene.value("a"), scene.host.bundles().length]).toEqual([2, 1]);
    await scene.save(bundle("plugins/a", "a", 3));
    expect([scene.value("a"), scene.host.bundles().length]).toEqual([3, 1]);
    await scene.start(options);
    expect([scene.value("a"), scene.host.bundles().length, scene.errors]).toEqual([3, 1, []]);
  });

  test("an installed folder that has gone is reported, and not forgotten", async (context) => {
    const scene = new Scene(context, { ...bundle("x", "x", 1), ...bundle("plugins/a", "a", 1) });
    await (await (await scene.start(options)).install(scene.path("x"))).start();
    scene.remove("x");
    await (await scene.start(options)).bundle("a").stop();
    scene.write(bundle("x", "x", 2));
    await scene.start(options);
    expect([scene.value("x"), scene.codes]).toEqual([2, ["RESTORE_FAILED"]]);
  });

  test("config is back, and only the keys that the operator changed were written, for the owner alone", async (context) => {
    const scene = new Scene(context, configured);
    const a = (await scene.start({ ...options, config: { a: { token: "first", n: 1, gone: true } } })).bundle("a");
    await a.configure({ token: a.config.token, n: 2 });
    await expect(a.configure({ n: "many" })).rejects.toMatchObject({ code: "CONFIG_INVALID" });
    expect(readFileSync(scene.path("data/state.json"), "utf8")).not.toContain("first");
    expect(statSync(scene.path("data/state.json")).mode & 0o777).toBe(0o600);
    await scene.start({ ...options, config: { a: { token: "second", n: 1, gone: true } } });
    expect(scene.value("a")).toEqual({ token: "second", n: 2 });
  });

  test("a kill in the middle of writing has lost nothing that was confirmed", async (context) => {
    const scene = new Scene(context, configured);
    const script = `
      import { createHost } from "bundlehost";
      const host = createHost({ bundles: [process.argv[1]], data: process.argv[2] });
      await host.start();
      const token = "x".repeat(2 ** 21);
      for (let n = 1; ; n++) {
        await host.bundle("a").configure({ n, token });
        console.log(n);
      }`;
    let caughtWriting = 0;
    for (let round = 0; round < 20 && caughtWriting < 2; round++) {
      const args = ["--input-type=module", "-e", script, scene.path("plugins"), scene.path("data")];
      const child = spawn(process.execPath, args, { cwd: root, stdio: ["ignore", "pipe", "inherit"] });
      const closed = once(child, "close");
      let output = "";
      child.stdout.on("data", (text) => {
        output += text;
      });
      await once(child.stdout, "data");
      while (!existsSync(scene.path("data/state.json.tmp"))) await new Promise(setImmediate);
      child.kill("SIGKILL");
      await closed;
      if (existsSync(scene.path("data/state.json.tmp"))) caughtWriting++;
      const confirmed = Number(output.trim().split("\n").at(-1));
      await scene.start(options);
      expect(scene.value("a").n).toBeOneOf([confirmed, confirmed + 1]);
    }
    expect([caughtWriting, scene.errors]).toEqual([2, []]);
  });
});

describe("the state file", () => {
  test("is not made until there is something to keep", async (context) => {
    const scene = new Scene(context, bundle("plugins/a", "a", 1));
    await (await scene.start(options)).bundle("a").start();
    await scene.host.stop();
    expect(existsSync(scene.path("data"))).toBe(false);
  });

  test.for([
    ['{ "version": 2 }', "STATE_TOO_NEW"],
    ['{ "version": 1, "token": hush }', "STATE_INVALID"],
    ["[]", "STATE_INVALID"],
    ['{ "version": 1, "installed": [{ "location": "a", "copy": "../x" }] }', "STATE_INVALID"],
    ['{ "version": 1, "config": { "a": 1 } }', "STATE_INVALID"],
  ])("%s is refused, and left as it is", async ([text, code], context) => {
    const scene = new Scene(context, { "data/state.json": text });
    const error = await scene.start(options).catch((thrown) => thrown);
    expect([error.code, error.message.includes("hush")]).toEqual([code, false]);
    expect(readFileSync(scene.path("data/state.json"), "utf8")).toBe(text);
  });

  test("that cannot be written is said so, and is written with the next change", async (context) => {
    const scene = new Scene(context, { ...bundle("plugins/a", "a", 1), ...bundle("plugins/b", "b", 1) });
    const host = await scene.start(options);
    mkdirSync(scene.path("data/state.json/in-the-way"), { recursive: true });
    await expect(host.bundle("a").stop()).rejects.toMatchObject({ code: "STATE_UNWRITABLE" });
    scene.remove("data/state.json");
    await host.bundle("b").stop();
    expect(conditions(await scene.start(options))).toEqual({ a: "stopped", b: "stopped" });
  });
});
