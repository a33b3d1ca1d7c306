import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { lacks, root, writeFiles } from "../support/index.js";
import { execute, launch, tsc } from "../support/programs.js";

const isWanted = Boolean(process.env.CI || process.env.BUNDLEHOST_TEST_PACKAGE);

describe.skipIf(lacks("the npm registry (set BUNDLEHOST_TEST_PACKAGE=1)", isWanted))("the packed package", () => {
  let scratch;
  let cwd;
  const succeed = async (program, args, folder = cwd) => {
    const { code, stdout, stderr } = await execute(program, args, { cwd: folder });
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  const command = "node_modules/.bin/bundlehost";
  const bundlehost = (...args) => succeed("node", [command, ...args]);
  const typeCheck = (...args) => execute("node", [tsc, ...args], { cwd });
  const edit = (file, from, to) => writeFiles(cwd, { [file]: readFileSync(join(cwd, file), "utf8").replace(from, to) });

  beforeAll(async () => {
    scratch = realpathSync(mkdtempSync(join(tmpdir(), "bundlehost-package-")));
    // Packing rebuilds dist/, which the other tests are using.
    const copy = join(scratch, "checkout");
    const filter = (path) => !/^(node_modules|dist|\.git|data|plugins|test)$/.test(relative(root, path));
    cpSync(root, copy, { recursive: true, filter });
    symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
    await succeed("npm", ["pack", "--pack-destination", scratch], copy);
    const tarball = readdirSync(scratch).find((name) => name.endsWith(".tgz"));
    rmSync(copy, { recursive: true });

    cwd = join(scratch, "project");
    mkdirSync(cwd);
    // Without --prefix, npm would install into any project that happens to lie above the temporary folder.
    await succeed("npm", ["install", "--prefix", ".", "--prefer-offline", "--no-audit", join(scratch, tarball)]);
    await succeed("npx", ["--no", "bundlehost", "new", "plugins/greeter"]);
  }, 240_000);

  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  test("runs a new bundle, follows an edit, and passes the bundle's test", async () => {
    const host = launch([command, "run", "plugins"], { cwd });
    await host.prints(/Hello, world!.*ready/s);
    edit("plugins/greeter/activator.ts", '"world"', '"newcomer"');
    await host.prints(/Hello, newcomer!/);
    expect(await host.end()).toBe(0);
    expect(await succeed("node", ["--test", "plugins/greeter/bundle.test.mjs"])).toMatch(/pass 3\n/);
  });

  test("type-checks a bundle's imports: of bundles beside it, and of every shipped one", async () => {
    await bundlehost("new", "plugins/words", "--name", "acme.words");
    await bundlehost("new", "plugins/user");
    await bundlehost("new", "plugins/later");
    const shipped = readdirSync(join(root, "bundles"), { recursive: true }).flatMap(
      (path) => /^([^/]+)\/api\.ts$/.exec(path)?.slice(1) ?? [],
    );
    const names = ["bundlehost/files", "bundlehost/testing", ...shipped.map((folder) => `bundlehost.${folder}`)];
    writeFiles(join(cwd, "plugins/user"), {
      "everything.ts": names.map((name, index) => `export * as api${index} from "${name}";\n`).join(""),
      "drop-in.ts": readFileSync(join(root, "examples/drop-in/activator.ts")),
      "wrong.ts": `import type { Greeter } from "acme.words";
        import type { Greeter as Later } from "later";
        import type { HttpServer } from "bundlehost.http";
        export const wrong = (a: Greeter, b: Later, c: HttpServer) => [a.absent, b.absent, c.absent];`,
    });
    const errors = (await typeCheck("-p", "plugins/user")).stdout.trim().split("\n");
    expect(errors).toEqual(Array(3).fill(expect.stringMatching(/wrong\.ts.*'absent' does not exist/)));
  });

  test("can be required from CommonJS, with its types", async () => {
    writeFiles(cwd, {
      "app.cts": `import { createHost, token } from "bundlehost";
        import testing = require("bundlehost/testing");
        const host = createHost({ bundles: ["plugins/greeter"] });
        const Greeter = token<{ greet(who: string): string }>("greeter.greeter");
        host.start().then(async () => {
          console.log(host.services.get(Greeter).greet("CommonJS"), typeof testing.startBundle);
          await host.stop();
        });
        // @ts-expect-error
        host.absent;`,
    });
    const result = await typeCheck("app.cts", "--module", "nodenext", "--strict", "--types", "node");
    expect(result).toMatchObject({ stdout: "", code: 0 });
    expect(await succeed("node", ["app.cjs"])).toBe("Hello, CommonJS! function\n");
  });

  test("validates and downloads with a folder that is dropped in", async () => {
    const examples = "node_modules/bundlehost/examples";
    cpSync(join(cwd, examples, "drop-in"), join(cwd, "plugins/glossary"), { recursive: true });
    const rest = [`${examples}/items/sample.yaml`, "--bundles", "plugins/glossary"];
    const rules = ["--rules", "plugins/glossary/rules.yaml"];
    edit("plugins/glossary/rules.yaml", "minimum: 5", "minimum: 500");
    const report = await execute("node", [command, "validate", ...rest, ...rules], { cwd });
    expect(report).toMatchObject({ code: 1, stdout: expect.stringMatching(/its definition has \d+ words/) });
    await bundlehost("download", "glossary", ...rest, "--type", "ObjectClass", "--out", "glossary.txt");
    expect(readFileSync(join(cwd, "glossary.txt"), "utf8")).toMatch(/^(.+: .+\n){2,}$/);
  });
});
