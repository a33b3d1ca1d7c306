// Follows the README's own commands: in a copy of this checkout, and in a project that installs the packed package.
import { cpSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { readPage } from "../../scripts/markdown.js";
import { named } from "../project/samples/harness.js";
import { root, writeFiles } from "../support/index.js";
import { execute, launchInShell, tsc } from "../support/programs.js";
import { copyOfCheckout, installedSize, isSkipped } from "./checkout.js";

const { blocks } = readPage("README.md");
const shellBlocks = blocks.filter(({ language }) => language === "sh");
const [[start, runTests, ...moreInClone], ownProject, tools, ...others] = shellBlocks.map(({ code }) =>
  code.trim().split("\n"),
);
const running = ownProject.findIndex((line) => line.includes("bundlehost run"));

const checkout = copyOfCheckout();
const { env, shell } = checkout;

test("the README has no commands but those that are run here", () => {
  expect([...moreInClone, ...others]).toEqual([]);
});

describe.skipIf(isSkipped)("a clone", () => {
  test("starts, takes in the README's bundle, and runs the tools meanwhile", async () => {
    const host = launchInShell(start, { cwd: checkout.clone, env });
    const [url] = await host.prints(/http:\/\/127\.0\.0\.1:\d+/);
    await host.prints(/ready /);
    expect(await (await fetch(`${url}/search?q=material`)).text()).toContain("Material code NN");
    writeFiles(checkout.clone, named(...blocks.map(({ code }) => code)));
    await host.prints(/started +acme\.greeter/);

    const file = "plugins/greeter/activator.ts";
    const saved = readFileSync(join(checkout.clone, file), "utf8").replace("Hello", "Hi");
    const logged = blocks.find(({ code }) => code.includes("rolled back")).code.trim();
    const [reload, rollback] = logged.split("\n…\n").map((lines) => {
      const pattern = lines.replace(/[.()]/g, "\\$&").replace(/\d\d:\d\d:\d\d|\d+(?= ms)/g, "[\\d:]+");
      return new RegExp(pattern.replaceAll("\n", "\n(?:.*\n)*?"));
    });
    writeFiles(checkout.clone, { [file]: saved });
    await host.prints(reload);
    writeFiles(checkout.clone, { [file]: saved.replace("context.services", "context.service") });
    await host.prints(rollback);

    const outcomes = [
      [0, /\d+ results for \d+ items/],
      [0, /^value,meaning/],
      [1, /faulty\.html:\d+:\d+ +ERROR/],
      [0, /^Usage: bundlehost/],
    ];
    expect(tools).toHaveLength(outcomes.length);
    for (const [index, [code, output]] of outcomes.entries()) {
      expect(await shell(tools[index], checkout.clone, code)).toMatch(output);
    }
    await host.end();
    await host.prints(/stopped +acme\.greeter/);
  }, 120_000);

  test("runs its tests, of which one file has to do here", async () => {
    const line = runTests.replace(/\s*(#.*)?$/, " -- test/project/imports.test.js");
    expect(await shell(line, checkout.clone)).toMatch(/Test Files +1 passed/);
  });
});

describe.skipIf(isSkipped)("the packed package", () => {
  let cwd;
  const command = "node_modules/.bin/bundlehost";
  const bundlehost = (...args) => shell(`node ${command} ${args.join(" ")}`, cwd);
  const typeCheck = (...args) => execute("node", [tsc, ...args], { cwd });
  const edit = (file, from, to) => writeFiles(cwd, { [file]: readFileSync(join(cwd, file), "utf8").replace(from, to) });

  beforeAll(async () => {
    await shell("npm pack", checkout.clone);
    cwd = join(checkout.scratch, "project");
    mkdirSync(cwd);
    for (const line of ownProject.slice(0, running)) await shell(line, cwd);
  }, 240_000);

  test("takes less than 70 MB", async () => {
    expect(await installedSize(cwd)).toBeLessThan(70);
  });

  test("runs a new bundle, follows an edit, and passes the bundle's test", async () => {
    const [, word, file] = /edit "(\w+)" in ([\w./]+)/.exec(ownProject[running]);
    const host = launchInShell(ownProject[running], { cwd, env });
    await host.prints(/Hello, world!.*ready/s);
    edit(file, `"${word}"`, '"newcomer"');
    await host.prints(/Hello, newcomer!/);
    await host.end();
    await host.prints(/newcomer.*stopped/s);
    expect(await shell(ownProject.slice(running + 1).join(" && "), cwd)).toMatch(/pass 3\n/);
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

  test("writes a PDF and a workbook, and keeps a store, with the libraries that it carries", async () => {
    const items = "node_modules/bundlehost/examples/items/sample.yaml";
    for (const [format, signature] of [
      ["pdf", /^%PDF.*DejaVuSans/s],
      ["xlsx", /^PK/],
    ]) {
      await bundlehost("download", format, items, "--type", "ValueDomain", "--out", `items.${format}`);
      expect(readFileSync(join(cwd, `items.${format}`), "latin1")).toMatch(signature);
    }
    await bundlehost("import", items);
    await bundlehost("export", "--out", "backup.yaml");
    expect(readFileSync(join(cwd, "backup.yaml"), "utf8")).toContain("Material code NN");
  });

  test("carries each library with its licence", () => {
    const home = join(cwd, "node_modules/bundlehost");
    const libraries = readdirSync(home, { recursive: true }).filter((path) =>
      /node_modules\/(@[^/]+\/)?[^/@.][^/]*$/.test(path),
    );
    expect(libraries).toContain("bundles/download-pdf/node_modules/dejavu-fonts-ttf");
    const hasTerms = (path) =>
      readdirSync(join(home, path)).some(
        (name) =>
          /^licen[cs]e/i.test(name) ||
          (/^readme/i.test(name) && /licen[cs]e/i.test(readFileSync(join(home, path, name), "utf8"))),
      );
    expect(libraries.filter((path) => !hasTerms(path))).toEqual([]);
  });

  test("can be required from CommonJS, with its types", async () => {
    writeFiles(cwd, {
      "app.cts": `import { createHost, token } from "bundlehost";
        import testing = require("bundlehost/testing");
        const host = createHost({ bundles: ["plugins/hello"] });
        const Greeter = token<{ greet(who: string): string }>("hello.greeter");
        host.start().then(async () => {
          console.log(host.services.get(Greeter).greet("CommonJS"), typeof testing.startBundle);
          await host.stop();
        });
        // @ts-expect-error
        host.absent;`,
    });
    const result = await typeCheck("app.cts", "--module", "nodenext", "--strict", "--types", "node");
    expect(result).toMatchObject({ stdout: "", code: 0 });
    expect(await shell("node app.cjs", cwd)).toBe("Hello, CommonJS! function\n");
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
