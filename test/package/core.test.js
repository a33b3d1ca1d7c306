// Follows docs/host/installing.md, and uses bundlehost-core in the project that results.
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { readPage } from "../../scripts/markdown.js";
import { writeFiles } from "../support/index.js";
import { execute, launch, tsc } from "../support/programs.js";
import { copyOfCheckout, installedSize, isSkipped } from "./checkout.js";

const [pack, install] = readPage("docs/host/installing.md").blocks.map(({ code }) => code);
const checkout = copyOfCheckout();
const { env, shell } = checkout;

const manifest = (name, more = "") => `name: ${name}\nversion: 1.0.0\nactivator: ./main.ts\n${more}`;

describe.skipIf(isSkipped)("bundlehost-core", () => {
  let cwd;
  const command = "node_modules/.bin/bundlehost";
  const bundlehost = (...args) => execute("node", [command, ...args], { cwd });

  beforeAll(async () => {
    await shell(pack, checkout.clone);
    cwd = join(checkout.scratch, "project");
    mkdirSync(cwd);
    await shell(`npm init -y && ${install}`, cwd);
  }, 240_000);

  test("takes at most 30 MB", async () => {
    expect(await installedSize(cwd)).toBeLessThanOrEqual(30);
  });

  test("is packed with the flags of npm pack", async () => {
    const line = "npm run --silent pack:core -- --json --pack-destination ..";
    const [{ filename }] = Object.values(JSON.parse(await shell(line, checkout.clone)));
    expect(filename).toMatch(/^bundlehost-core-.*\.tgz$/);
    expect(existsSync(join(checkout.scratch, filename))).toBe(true);
  });

  test("writes a bundle that passes its test, and type-checks with HTTP and the console", async () => {
    await shell("npx bundlehost new plugins/hello", cwd);
    expect(await shell("node --test plugins/hello/bundle.test.mjs", cwd)).toMatch(/pass 3\n/);
    const names = ["bundlehost/files", "bundlehost/testing", "bundlehost.http", "bundlehost.console", "tsyringe"];
    writeFiles(join(cwd, "plugins/hello"), {
      "everything.ts": names.map((name, index) => `export * as api${index} from "${name}";\n`).join(""),
      "wrong.ts": 'export const wrong = (host: import("bundlehost").Host) => host.absent;',
    });
    const { stdout } = await execute("node", [tsc, "-p", "plugins/hello"], { cwd });
    expect(stdout.trim().split("\n")).toEqual([expect.stringMatching(/wrong\.ts.*'absent' does not exist/)]);
  });

  test("runs workers, schemas, components, both kinds of decorator and archives, without a node on PATH", async () => {
    writeFiles(cwd, {
      "source/bundle.yaml": manifest(
        "packed",
        "isolation: worker\nconfig: { properties: { word: { default: far, minLength: 2 } } }",
      ),
      "source/main.ts": `import { isMainThread } from "node:worker_threads";
        const loud = (method: () => string, _: ClassMethodDecoratorContext) => () => method().toUpperCase();
        export function start({ services, config }) {
          class Word { @loud say() { return config.word + " " + isMainThread; } }
          services.register("word", new Word());
        }`,
      "parts/greeter/bundle.yaml": manifest("greeter"),
      "parts/greeter/main.ts": `import "reflect-metadata";
        import { component, inject } from "bundlehost";
        import { injectable } from "tsyringe";
        @injectable() class Mark { text = "!"; }
        @component({ provides: "greeter" })
        export class Greeter {
          constructor(@inject("word") private word: { say(): Promise<string> }, private mark: Mark) {}
          async greet() { return (await this.word.say()) + this.mark.text; }
        }`,
      "app.mjs": `import { createHost } from "bundlehost";
        const host = createHost({ bundles: ["parts"], cache: false });
        await host.start();
        await host.settled();
        console.log(await host.services.use("greeter", (greeter) => greeter.greet()));
        await host.stop();`,
    });
    expect(await bundlehost("pack", "source", "--out", "parts/packed.tgz")).toMatchObject({ code: 0 });
    const result = await execute("node", ["app.mjs"], { cwd, env: { PATH: "" } });
    expect(result).toEqual({ code: 0, stdout: "FAR FALSE!\n", stderr: "" });
  });

  test("serves the console, and answers its commands", async () => {
    const host = launch([command, "run"], { cwd, env });
    const [link, origin] = await host.prints(/(http:\S+)\/console\?token=\S+/);
    await host.prints(/ready +\d+ running;/);
    const signedIn = await fetch(link, { redirect: "manual" });
    const headers = { cookie: signedIn.headers.get("set-cookie").split(";")[0] };
    const script = await fetch(`${origin}/console/scripts/main.js`, { headers });
    expect([script.status, script.headers.get("content-type")]).toEqual([200, expect.stringContaining("javascript")]);
    expect((await bundlehost("list", "--url", link)).stdout).toContain("bundlehost.console");
    await host.end();
  });

  test("says of a command that it needs the full package", async () => {
    const { code, stderr } = await bundlehost("validate", "items.yaml");
    expect([code, stderr]).toEqual([2, expect.stringContaining('"validate" needs the full bundlehost package')]);
    expect((await bundlehost("absent")).stderr).toContain('there is no command "absent"');
  });

  test("says so of a manifest and of a bundle", async () => {
    writeFiles(cwd, { "host.yaml": "bundles: [npm:bundlehost/manifests/web-host.yaml, npm:bundlehost/bundles/xml]" });
    const status = await bundlehost("status", "host.yaml");
    expect([status.code, status.stdout.match(/^(ok|cannot run) /gm)]).toEqual([1, ["cannot run ", "cannot run "]]);
    expect(status.stdout).toContain("bundlehost.xml needs the full bundlehost package");
    const host = launch([command, "run", "host.yaml"], { cwd, env });
    await host.prints(/the host manifest web-host\.yaml needs the full bundlehost package/);
    await host.prints(/the bundle bundlehost\.xml needs the full bundlehost package/);
    await host.end();
  });
});

test("the native parts of oxc are those that the copied libraries ask for", () => {
  const optionalOf = (folder) =>
    JSON.parse(readFileSync(new URL(`../../${folder}/package.json`, import.meta.url), "utf8")).optionalDependencies;
  expect(optionalOf(".")).toEqual({
    ...optionalOf("node_modules/oxc-parser"),
    ...optionalOf("node_modules/oxc-transform"),
  });
});
