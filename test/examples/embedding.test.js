import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root, tempFolder } from "../support/index.js";
import { eventually, execute, launch } from "../support/programs.js";

/** A copy that the test can edit, in a project that has these packages. */
function copyOf(example, packageName) {
  const folder = tempFolder({ "package.json": '{ "type": "module" }' });
  cpSync(join(root, "examples", example), folder, { recursive: true });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(root, join(folder, "node_modules/bundlehost"));
  symlinkSync(join(root, "node_modules", packageName), join(folder, "node_modules", packageName));
  const edit = (file, from, to) =>
    writeFileSync(join(folder, file), readFileSync(join(folder, file), "utf8").replace(from, to));
  return { folder, edit };
}

async function serve(folder, main) {
  const app = launch([main], { cwd: folder, env: { PORT: "0" } });
  const [url] = await app.prints(/http:\/\/127\.0\.0\.1:\d+/);
  const get = async (path) => {
    const response = await fetch(url + path, { headers: { connection: "close" } });
    return `${response.status} ${await response.text()}`;
  };
  return { app, get };
}

test("the Fastify app serves through components, logs through pino, and follows edits", async () => {
  const { folder, edit } = copyOf("fastify", "fastify");
  const { app, get } = await serve(folder, "main.js");
  expect(await get("/greet/Ann")).toMatch(/^200 Good (morning|afternoon|evening), Ann\n$/);
  await app.prints(/"bundle":"example.greeter","component":"Greeter","who":"Ann","msg":"greeting"/);
  const [, link] = await app.prints(/Open http:\S+(\/admin\/console\?token=[\w-]+)/);
  expect(await get(link)).toMatch(/^200 <!DOCTYPE/);

  edit("plugins/daytime/daytime.ts", /return hour.*/, 'return "night";');
  const answers = [];
  await eventually(async () => {
    answers.push(await get("/greet/Ann"));
    expect(answers.at(-1)).toBe("200 Good night, Ann\n");
  });
  expect(answers.filter((answer) => !answer.startsWith("200"))).toEqual([]);

  rmSync(join(folder, "plugins/daytime"), { recursive: true });
  await eventually(async () => expect(await get("/greet/Ann")).toMatch(/^503/));
  await app.prints(/there is no service greeter.*example\.daytime/);
  expect(await app.end()).toBe(0);
});

test("the Express app, in CommonJS, serves pages that are edited and removed", async () => {
  const { folder, edit } = copyOf("express", "express");
  const { app, get } = await serve(folder, "main.cjs");
  expect(await get("/hello?name=Ann")).toBe("200 Hello, Ann\n");
  expect(await get("/visits")).toBe('200 {"visits":1}');
  expect(await get("/other")).toMatch(/^404/);
  expect(await get("/admin/console")).toMatch(/^401 .*action="\/admin\/console"/s);

  edit("plugins/visits/page.js", "{ visits:", "{ edited: true, visits:");
  let calls = 1;
  await eventually(async () => expect(await get("/visits")).toBe(`200 {"edited":true,"visits":${++calls}}`));
  rmSync(join(folder, "plugins/hello"), { recursive: true });
  await eventually(async () => expect(await get("/hello")).toMatch(/^404/));
  expect(await app.end()).toBe(0);
});

test("the command-line tool takes its filters from installed npm packages", async () => {
  const example = join(root, "examples/npm-plugins");
  const cwd = tempFolder({ "package.json": "{}" });
  const textkit = (...args) => execute("node", [join(example, "textkit.js"), ...args], { cwd, input: "one two three" });
  const packages = ["shout", "count"].map((name) => join(example, `packages/textkit-plugin-${name}`));
  const flags = ["--offline", "--install-links", "--no-audit", "--no-fund"];
  expect(await execute("npm", ["install", ...flags, ...packages], { cwd })).toMatchObject({ code: 0 });

  expect((await textkit()).stdout).toBe("count\tCounts the words\nshout\tPuts the text in capitals\n");
  expect(await textkit("count", "shout")).toEqual({ code: 0, stdout: "3 WORDS\n", stderr: "" });
  expect(await textkit("shuot")).toMatchObject({ code: 1, stderr: expect.stringContaining("mean filter.shout?") });
});
