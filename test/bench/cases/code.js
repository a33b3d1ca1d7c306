// The same files run as a bundle's and through Node's import. The figure is the CPU time of all threads, JIT included.
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { check, contend, range, scratchFolder } from "../measure.js";

const MATH = `export const add = (a, b) => (a + b) | 0;
export const STEP = 3;
export let scale = 0;
export function setScale(value) { scale = value; }`;

const loop = (from) => `import { add, scale, setScale, STEP } from "${from}";
import * as math from "${from}";
export function work() {
  setScale(2);
  let sum = 0;
  for (let n = 0; n < 2e7; n++) sum = math.add(add(sum, STEP), scale ^ n) >>> 1;
  return sum > 0;
}`;

const LIBRARY = `import { buildSchema, getIntrospectionQuery, parse, print, validate } from "./graphql/index.mjs";
const schema = buildSchema("type Query { a: Int }");
const query = getIntrospectionQuery();
export function work() {
  let isRight = true;
  for (let n = 0; n < 1000; n++) isRight &&= parse(query).definitions.length === 4;
  for (let n = 0; n < 30; n++) isRight &&= validate(schema, parse(print(parse(query)))).length === 0;
  return isRight;
}`;

const PROGRAMS = {
  loop: { "math.js": MATH, "work.js": loop("./math.js") },
  "re-exports": {
    "math.js": MATH,
    "inner.js": 'export * from "./math.js";',
    "outer.js": 'export * from "./inner.js";',
    "work.js": loop("./outer.js"),
  },
  graphql: { "work.js": LIBRARY },
};

const LOADERS = {
  "import()": async (folder) => (await import(pathToFileURL(join(folder, "work.js")))).work,
  async bundlehost(folder) {
    const host = (await import("bundlehost")).createHost({ bundles: [folder], cache: false });
    await host.start();
    return host.services.get("work");
  },
};

async function measure(program, load) {
  const folder = join(scratchFolder(), "bundle");
  const files = {
    ...PROGRAMS[program],
    "package.json": '{ "type": "module" }',
    "bundle.yaml": "name: bench\nversion: 1.0.0\nactivator: ./main.js",
    "main.js": 'import { work } from "./work.js"; export const start = (c) => void c.services.register("work", work);',
  };
  mkdirSync(folder);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const graphql = dirname(createRequire(import.meta.url).resolve("graphql"));
  if (program === "graphql") cpSync(graphql, join(folder, "graphql"), { recursive: true });

  const work = await load(folder);
  globalThis.gc();
  const before = process.cpuUsage();
  for (const _ of range(15)) check(work());
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

await contend(
  Object.fromEntries(
    Object.keys(PROGRAMS).flatMap((program) =>
      Object.entries(LOADERS).map(([name, load]) => [`${program}, ${name}`, () => measure(program, load)]),
    ),
  ),
);
