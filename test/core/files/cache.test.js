import { execFile } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { createHost } from "bundlehost";
import { expect, test } from "vitest";
import { root, tempFolder, writeFiles } from "../../support/index.js";

const manifest = (label) =>
  `name: a\nversion: 1.0.0\nlabel: ${label}\nconfig: { properties: { n: { type: integer } } }\n`;

function project() {
  const folder = tempFolder({
    "host.yaml": "bundles: [./a]\nconfig: { a: { n: '7' } }\n",
    "a/bundle.yaml": manifest("One"),
  });
  const packs = join(folder, "cache/packs-v1");
  const options = { bundles: [join(folder, "host.yaml")], cache: join(folder, "cache") };
  return { folder, options, packs, files: () => readdirSync(packs).map((name) => join(packs, name)) };
}

/** Runs a host in a new process, and says what it read and which parsers it loaded. */
async function run(options) {
  const script = `
    import { createRequire } from "node:module";
    import { createHost } from "bundlehost";
    const host = createHost(${JSON.stringify(options)});
    await host.start();
    const { descriptor, config } = host.bundle("a");
    await host.stop();
    const files = Object.keys(createRequire(import.meta.url).cache).join();
    const loaded = ["ajv", "saxes", "semver", "yaml"].filter((name) => files.includes("node_modules/" + name + "/"));
    console.log(JSON.stringify({ label: descriptor.label, config, loaded }));`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], { cwd: root });
  return JSON.parse(stdout);
}

async function labelWith(options) {
  const host = createHost(options);
  await host.start();
  const { label } = host.bundle("a").descriptor;
  await host.stop();
  return label;
}

test("a second run loads no parser, even if the first runs raced", async () => {
  const { options } = project();
  const first = await Promise.all([run(options), run(options)]);
  expect(first).toContainEqual({ label: "One", config: { n: 7 }, loaded: ["ajv", "yaml"] });
  expect(await run(options)).toEqual({ label: "One", config: { n: 7 }, loaded: [] });
});

test("a damaged or unusable cache changes no result", async () => {
  const { folder, options, files } = project();
  const damages = [
    (bytes) => Buffer.from(bytes.toString("latin1").replaceAll("One", "Two"), "latin1"),
    (bytes) => bytes.subarray(0, 9),
    () => "",
  ];
  await labelWith(options);
  for (const damage of damages) {
    for (const file of files()) writeFileSync(file, damage(readFileSync(file)));
    expect(await labelWith(options)).toBe("One");
  }
  expect(await labelWith({ ...options, cache: join(folder, "host.yaml/not-a-folder") })).toBe("One");
});

test("it follows edits, and stays bounded", async () => {
  const { folder, options, files } = project();
  for (let edit = 0; edit < 55; edit++) {
    writeFiles(folder, { "a/bundle.yaml": manifest(`Edit ${edit}`) });
    expect(await labelWith(options)).toBe(`Edit ${edit}`);
  }
  expect(files()).toHaveLength(48);
});

test.skipIf(process.platform === "win32")("it is private, and unused if others can write to it", async () => {
  const { options, packs, files } = project();
  await labelWith(options);
  expect([packs, ...files()].map((file) => statSync(file).mode & 0o077)).toEqual([0, ...files().map(() => 0)]);
  chmodSync(packs, 0o777);
  expect((await run(options)).loaded).toContain("yaml");
});
