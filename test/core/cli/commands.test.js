import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { bundle, manifest, Scene, THROWS } from "../../support/deploy.js";
import { cliPath, root, runCli } from "../../support/index.js";

const HELLO = {
  "extra/hello/bundle.yaml": manifest("hello", { more: "activation: lazy\nservices: { provides: [command.hello] }" }),
  "extra/hello/main.ts": `
    import { BundleError } from "bundlehost";
    export default { start({ services, config, host }) {
      services.register("command.hello", {
        description: "Greet somebody",
        arguments: { "<who>": "whom to greet" },
        options: { "--tag <tag>": { description: "a tag", repeatable: true }, "--version <v>": "its own flag" },
        async run({ args, options, json, stdout, signal }) {
          if (args[0] === "nobody") throw new BundleError("NOBODY", "nobody is there", { fix: "name somebody" });
          if (args[0] === "crowd") return void stdout.write("hello\\n".repeat(1e6));
          if (args[0] === "later") {
            stdout.write("waiting");
            await new Promise((_, reject) => { signal.onabort = reject; setInterval(() => {}, 1000); });
          }
          stdout.write(JSON.stringify({ args, options, json, config, x: host.bundle("x")?.name }));
          return 1;
        },
      });
    } };`,
};
const cli = (scene, line) => runCli(line.split(" "), { cwd: scene.folder });

describe.concurrent("bundlehost", () => {
  test("prints its version", async () => {
    const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    expect(await runCli(["--version"])).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  });

  test("lists built-in, shipped and dropped-in commands in its help", async (context) => {
    const scene = new Scene(context, HELLO);
    const { code, stdout, stderr } = await cli(scene, "--help --bundles extra");
    expect([code, stderr]).toEqual([0, ""]);
    for (const line of [/^ {2}run /m, /^ {2}validate /m, /hello .*<who> +Greet somebody/]) expect(stdout).toMatch(line);
    expect((await cli(scene, "help hello --bundles extra")).stdout).toMatch(/who +whom to greet.*--tag.*--bundles/s);
  });

  test.for([
    ["helo --bundles extra", 'no command "helo"\n  did you mean hello?'],
    ["hello --bundles extra", "missing required argument 'who'\n  see: bundlehost hello --help"],
    ["hello you --bundles extr", "no folder or archive extr\n  did you mean extra?"],
    ["hello nobody --bundles extra", "error: nobody is there\n  name somebody\n"],
    ["hello nobody --bundles extra --json", '{"error":{"code":"NOBODY"'],
    ["explain x", "did you mean why?"],
    ["--nonsense", "unknown option '--nonsense'"],
    ["status --al", "--all"],
    ["status nowhere", "no folder or archive nowhere"],
    ["run missing.yaml", "missing.yaml  there is no such file"],
    ["run extra --poll-interval soon", "number of milliseconds"],
  ])("%s is bad input", async ([line, message], context) => {
    const { code, stdout, stderr } = await cli(new Scene(context, HELLO), line);
    expect([code, stdout]).toEqual([2, ""]);
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});

describe.concurrent("a bundle's command", () => {
  test("gets its arguments and the operator's config, and neither replays nor writes the rest of the state", async (context) => {
    const scene = new Scene(context, { ...HELLO, ...bundle("x", "x", 1), "broken/bundle.yaml": "name: broken" });
    const host = await scene.start({ bundles: ["extra"], data: "data" });
    await host.bundle("hello").configure({ word: "hi" });
    await host.bundle("hello").stop();
    await (await host.install(scene.path("x"))).start();
    const state = readFileSync(scene.path("data/state.json"));

    const { code, stdout, stderr } = await cli(
      scene,
      "--bundles extra hello --tag a you --bundles=broken --tag b --version 2 --json",
    );
    expect(JSON.parse(stdout)).toEqual({
      args: ["you"],
      options: { tag: ["a", "b"], version: "2", bundles: ["extra", "broken"], json: true, data: scene.path("data") },
      json: true,
      config: { word: "hi" },
    });
    expect(JSON.parse(stderr).error.location.file).toBe(scene.path("broken/bundle.yaml"));
    expect([code, readFileSync(scene.path("data/state.json"))]).toEqual([1, state]);
  });

  test("has all its output flushed", async (context) => {
    const { code, stdout } = await cli(new Scene(context, HELLO), "hello crowd --bundles extra");
    expect([code, stdout.length]).toEqual([0, 6e6]);
  });

  test.for([
    ["when its pipe is closed", "crowd", (child) => child.stdout.destroy(), 0],
    ["on SIGTERM", "later", (child) => child.kill("SIGTERM"), 143],
  ])("ends quietly %s", async ([, who, interrupt, expected], context) => {
    const child = spawn(process.execPath, [cliPath, "hello", who, "--bundles", "extra"], {
      cwd: new Scene(context, HELLO).folder,
    });
    await once(child.stdout, "data");
    interrupt(child);
    const [[code], stderr] = await Promise.all([once(child, "exit"), text(child.stderr)]);
    expect([code, stderr]).toEqual([expected, ""]);
  });
});

describe.concurrent("bundlehost status", () => {
  test("runs no code, and lists only what was named", async (context) => {
    const scene = new Scene(context, {
      ...bundle("plugins/a", "a", 1),
      "plugins/a/main.ts": `console.log("ran"); ${THROWS}`,
    });
    const { code, stdout } = await cli(scene, "status plugins");
    expect([code, stdout]).toEqual([0, "ok          a 1.0.0  plugins/a\n\n1 bundle, 0 problems\n"]);
  });

  test("explains what cannot run, and exits with 1", async (context) => {
    const scene = new Scene(context, {
      ...bundle("plugins/pdf", "pdf", 1, { version: "1.4.2" }),
      ...bundle("plugins/report", "report", 1, { more: "requires: { pdf: ^2.0.0 }" }),
      "plugins/notes/todo.txt": "",
      "plugins/bad/bundle.yaml": "name: bad\nverison: 1.0.0",
    });
    const [plain, json] = await Promise.all([cli(scene, "status plugins"), cli(scene, "status plugins --json")]);
    expect([plain.code, json.code]).toEqual([1, 1]);
    expect(plain.stdout).toMatch(/cannot run +report.*plugins\/report\/bundle.yaml:4.*pdf \^2.0.0.*1\.4\.2.*verison/s);
    expect(plain.stdout).toMatch(/^skipped +plugins\/notes has no bundle.yaml$/m);
    expect(JSON.parse(json.stdout)).toMatchObject({
      bundles: [
        { name: "pdf", canRun: true },
        { name: "report", canRun: false, problem: { code: "UNRESOLVED" } },
      ],
      errors: [{ location: { line: 2 } }],
    });
  });

  test("finds a missing activator, and config under a mistyped name", async (context) => {
    const scene = new Scene(context, {
      "host.yaml": "bundles: [./a]\nconfig: { acme.greter: { n: 1 }, to.come.later: { n: 1 } }",
      "a/bundle.yaml": manifest("acme.greeter"),
      "a/mian.ts": THROWS,
    });
    const { code, stdout } = await cli(scene, "status host.yaml --json");
    expect(JSON.parse(stdout)).toMatchObject({
      bundles: [{ problem: { code: "MODULE_NOT_FOUND", location: { line: 3 }, fix: "did you mean mian.ts?" } }],
      warnings: ["there is config for acme.greter, but no such bundle; did you mean acme.greeter?"],
    });
    expect(code).toBe(1);
  });

  test("finds that every shipped bundle can run", async (context) => {
    const { code, stdout } = await cli(new Scene(context), "status");
    expect(stdout).toMatch(/^ok +bundlehost\..* 0 problems/s);
    expect(code).toBe(0);
  });
});
