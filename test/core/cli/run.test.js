import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import { describe, expect, test } from "vitest";
import { activator, bundle, manifest, Scene } from "../../support/deploy.js";
import { cliPath, writeFiles } from "../../support/index.js";
import { zipOfFiles } from "../../support/zip.js";

function run(context, scene, args, env = {}) {
  const options = { cwd: scene.folder, env: { ...process.env, NO_COLOR: "1", PORT: "0", ...env } };
  const child = spawn(process.execPath, [cliPath, "run", ...args], options);
  context.onTestFinished(() => void child.kill("SIGKILL"));
  const lines = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => child.emit("line", lines.push(line)));
  }
  const closed = once(child, "close").then(([code]) => code);
  return {
    lines,
    async sees(pattern) {
      while (!lines.some((line) => pattern.test(line))) {
        const ended = await Promise.race([once(child, "line").then(() => false), closed.then(() => true)]);
        if (ended) expect(lines.join("\n")).toMatch(pattern);
      }
    },
    end(signal = "SIGINT") {
      child.kill(signal);
      return closed;
    },
  };
}

const withCode = (name, code) => ({
  [`plugins/${name}/bundle.yaml`]: manifest(name),
  [`plugins/${name}/main.ts`]: code,
});

describe.concurrent("bundlehost run", () => {
  test("tells a rollback from the update that failed", async (context) => {
    const scene = new Scene(context, withCode("a", "export function start() {}"));
    const host = run(context, scene, ["plugins"]);
    await host.sees(/ready/);
    writeFiles(scene.folder, { "plugins/a/main.ts": 'export function start() { throw new Error("no"); }' });
    await host.sees(/failed to start/);
    await host.end();
    expect(host.lines.flatMap((line) => /updated +(.*)/.exec(line)?.[1] ?? [])).toEqual([
      "a 1.0.0",
      "a 1.0.0, rolled back to the revision that worked",
    ]);
  });

  test("says what it leaves out, takes --watch and --start, and stops on SIGHUP", async (context) => {
    const stopped = ["a", "b"].map((name) => ({ name, version: "1.0.0", location: "" }));
    const scene = new Scene(context, {
      ...withCode("a", 'export function start({ log }) { log.info("a %s", "word"); log.warn(new Error("alone")); }'),
      ...bundle("plugins/b", "b", 1),
      ...withCode("c", 'export function start() { throw new Error("no"); }'),
      "plugins/d/bundle.yaml": "name: d\nversion: 1.0.0",
      "plugins/d/activator.ts": "",
      "plugins/e/manifest.yaml": "",
      "data/state.json": JSON.stringify({ version: 1, stopped }),
    });
    const host = run(context, scene, ["plugins", "--data", "data", "--watch", "--start", "a"]);
    await host.sees(/ready +2 running, 1 stopped, 1 failed; watching plugins/);
    expect(await host.end("SIGHUP")).toBe(0);
    const log = host.lines.join("\n");
    expect(log).toMatch(/a: a word/);
    expect(log).toMatch(/a: alone/);
    expect(log).toMatch(/skipped +b 1.0.0 .* --start b/);
    expect(log).not.toMatch(/stopped +c/);
    expect(log).toMatch(/d has no activator.*activator: \.\/activator\.ts/);
    expect(log).toMatch(/no bundle\.yaml in plugins\/e/);
  });

  test("names the folders of a host manifest, and says once what is dropped in and is no bundle", async (context) => {
    const scene = new Scene(context, {
      "host.yaml": "bundles: [npm:bundlehost/manifests/xml.yaml, ./plugins]\nsandboxed: [./community]",
      "plugins/lib.jar": zipOfFiles({ "A.class": "" }),
    });
    const host = run(context, scene, ["host.yaml"]);
    await host.sees(/ready .*; watching host.yaml, plugins, community$/);
    writeFiles(scene.folder, { "plugins/new/main.ts": activator(1) });
    await host.sees(/no bundle.yaml in plugins\/new/);
    writeFiles(scene.folder, { "plugins/new/main.ts": activator(2), "plugins/data.zip": zipOfFiles({ x: "" }) });
    await host.sees(/no bundle in plugins\/data.zip/);
    writeFiles(scene.folder, { "plugins/new/bundle.yaml": manifest("new") });
    await host.sees(/started +new/);
    await host.end();
    expect(host.lines.flatMap((line) => /(?:skipped|error) +([^;]*)/.exec(line)?.[1] ?? [])).toEqual([
      "no bundle in plugins/lib.jar",
      "no bundle.yaml in plugins/new",
      "no bundle in plugins/data.zip",
    ]);
  });

  test("advises on the path when a start fails on a missing file", async (context) => {
    const code = 'import { readFileSync } from "node:fs"; export function start() { readFileSync("./prices.json"); }';
    const host = run(context, new Scene(context, withCode("a", code)), ["plugins"]);
    await host.sees(/ready/);
    await host.end();
    expect(host.lines.join("\n")).toMatch(/correct the path\n +a relative path starts at the working folder/);
    expect(host.lines.join("\n")).not.toContain("handleException");
  });

  test.for([[], ["--json"]])("masks a secret that a bundle logs or throws, with %j", async (flags, context) => {
    const more = "config: { properties: { db: { properties: { key: { secret: true } } } } }";
    const scene = new Scene(context, {
      "a/bundle.yaml": manifest("a", { more }),
      "a/main.ts":
        'export function start({ log, config }) { log.info({ config }); throw new Error("bad " + config.db.key); }',
      "host.yaml": `bundles: [./a]\nconfig: { a: { db: { key: 'hun"ter\\22' } } }`,
    });
    const host = run(context, scene, ["host.yaml", ...flags]);
    await host.sees(/ready/);
    await host.end();
    expect(host.lines.join("\n")).not.toMatch(/hun/);
    expect(host.lines.filter((line) => line.includes("********"))).toHaveLength(2);
  });

  test("says how to get the HTTP server that it leaves out", async (context) => {
    const scene = new Scene(context, {
      ...withCode("a", 'export function start({ services }) { services.register("http.route", () => {}); }'),
      ...bundle("plugins/b", "b", 1, { more: "requires: [bundlehost.http]" }),
    });
    const host = run(context, scene, ["plugins"]);
    await host.sees(/warn +bundlehost\.http ships with .* --bundles npm:bundlehost\/manifests\/http\.yaml/);
    await host.sees(/nothing serves http\.route/);
  });

  test("outlives a stream without an error listener, and names a bundle that ends the process", async (context) => {
    const code = 'import fs from "node:fs"; export function start() { fs.createReadStream("absent"); }';
    const scene = new Scene(context, withCode("a", code));
    const host = run(context, scene, ["plugins"]);
    await host.sees(/ENOENT/);
    await host.sees(/ready/);
    scene.write(withCode("b", "export function start() { process.exit(0); }"));
    await host.sees(/error +b called process\.exit/);
  });

  test("answers a signal at once while a start hangs, and names the bundle", async (context) => {
    const hangs = 'export function start({ log }) { log.info("begun"); return new Promise(() => {}); }';
    const host = run(context, new Scene(context, withCode("slow", hangs)), ["plugins"]);
    await host.sees(/begun/);
    host.end();
    await host.sees(/shutdown .* the start of slow .* a second Ctrl-C/);
  });

  test("logs a line an event, says why a bundle waits, reloads, and stops on SIGINT", async (context) => {
    const waiting = bundle("plugins/w", "w", 1, { more: "services: { requires: [clock] }" });
    const scene = new Scene(context, { ...bundle("plugins/a", "a", 1), ...waiting });
    const host = run(context, scene, ["plugins", "plugin"], { FORCE_COLOR: "1" });
    await host.sees(/ready +1 running, 1 waiting; watching plugins/);
    await host.sees(/waiting .*w.* waits for service clock/);
    await host.sees(/no folder or archive plugin yet; did you mean plugins\?/);
    scene.write(bundle("plugins/a", "a", 2, { version: "1.1.0" }));
    await host.sees(/started +a 1.1.0/);
    expect(await host.end()).toBe(0);
    const events = host.lines.flatMap((line) => /^\d\d:\d\d:\d\d (\w+) +a (\S+)/.exec(line)?.slice(1).join(" ") ?? []);
    expect(events).toEqual([
      "installed 1.0.0",
      "started 1.0.0",
      "stopped 1.0.0",
      "updated 1.1.0",
      "started 1.1.0",
      "stopped 1.1.0",
    ]);
    expect(host.lines.filter((line) => line.includes("bundlehost.") || line.includes("\u001b"))).toEqual([]);
    expect(existsSync(scene.path("data"))).toBe(false);
  });

  test("writes JSON lines, outlives what bundles fail to catch, polls, and stops on SIGTERM", async (context) => {
    const careless = `import { readFile } from "node:fs";
      export default { start({ log }) {
        const circle = {}; circle.circle = circle;
        log.info({ n: 1, circle }, "hello");
        log.debug("unseen");
        Promise.reject(new Error("dropped"));
        Promise.reject("no stack");
        readFile("bundle.yaml", () => { throw new Error("thrown"); });
      } };`;
    const scene = new Scene(context, withCode("a", careless));
    const host = run(context, scene, ["plugins", "--json", "--poll-interval", "50"]);
    await host.sees(/thrown/);
    scene.write(bundle("plugins/b", "b", 1));
    await host.sees(/"STARTED","bundle":"b"/);
    expect(await host.end("SIGTERM")).toBe(0);
    const records = host.lines.map((line) => JSON.parse(line));
    expect(records.filter(({ event }) => !event)).toMatchObject([{ level: "info", bundle: "a", n: 1, msg: "hello" }]);
    expect(records.filter(({ level }) => level === "error").map(({ code, bundle }) => [code, bundle])).toEqual([
      ["UNHANDLED_REJECTION", "a"],
      ["UNHANDLED_REJECTION", "a"],
      ["UNCAUGHT_EXCEPTION", "a"],
    ]);
  });

  test("exits at once on a second Ctrl-C, and uses colour when asked", async (context) => {
    const stubborn =
      'export default { start() {}, stop: ({ log }) => new Promise(() => setTimeout(() => log.info("still here"), 200)) };';
    const scene = new Scene(context, withCode("a", stubborn));
    const host = run(context, scene, ["plugins", "--no-watch"], { NO_COLOR: "", FORCE_COLOR: "1" });
    await host.sees(/ready/);
    host.end();
    await host.sees(/still here/);
    expect(await host.end()).toBe(130);
    expect(host.lines[0]).toContain("\u001b[");
  });

  test("stops while a bundle is still starting", async (context) => {
    const slow =
      'export default { start: ({ log, signal }) => new Promise((done) => { log.info("begun"); signal.onabort = done; }) };';
    const host = run(context, new Scene(context, withCode("a", slow)), ["plugins"]);
    await host.sees(/begun/);
    expect(await host.end()).toBe(0);
    expect(host.lines.join("\n")).not.toContain("ready");
  });

  test("runs exactly a host manifest, and uses the operator's state only with --data", async (context) => {
    const scene = new Scene(context, {
      ...withCode("a", activator('context.log.info("sees " + context.host.bundles().length + context.config.word)')),
      ...bundle("plugins/b", "b", 1),
      "host.yaml": `bundles: [./plugins]\nconfig: { a: { word: "\${WORD}" } }`,
    });
    await (await scene.start({ data: "data" })).bundle("b").stop();
    const hosts = [[], ["--data", "data"]].map((more) => run(context, scene, ["host.yaml", ...more], { WORD: "!" }));
    await hosts[0].sees(/ready +2 running/);
    await hosts[1].sees(/ready +1 running, 1 stopped/);
    await hosts[0].sees(/a: sees 2!/);
  });

  test("with no argument runs the shipped bundles, and awaits ./plugins", async (context) => {
    const scene = new Scene(context);
    const host = run(context, scene, []);
    await host.sees(/ready .*watching plugins/);
    scene.write(bundle("plugins/a", "a", 1));
    await host.sees(/started +a 1.0.0/);
    expect(await host.end()).toBe(0);
    expect(host.lines.filter((line) => /^\S+ (error|waiting)/.test(line))).toEqual([]);
  });
});
