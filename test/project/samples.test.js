// Runs the code samples of the README and the docs. A whole program needs no entry under samples/; any other sample does.
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../support/index.js";
import { execute, tsc } from "../support/programs.js";
import "./samples/commands.js";
import "./samples/core.js";
import { blocks, claimed, named, nameOf, project, runProgram } from "./samples/harness.js";
import "./samples/packages.js";
import "./samples/importing.js";
import "./samples/shipped.js";
import { isLesson } from "./samples/reader.js";

const isCode = ({ language }) => /^([cm]?[jt]sx?|javascript|typescript|ya?ml)$/.test(language);
// learn.test.js follows the lessons from top to bottom.
const samples = blocks.filter((block) => isCode(block) && !isLesson(block.page));
const isProgram = ({ code }) => /^import .*\b(createHost|startBundle)\b/m.test(code);
const unclaimed = samples.filter((block) => !claimed.has(block));

for (const block of unclaimed.filter(isProgram)) test(`${nameOf(block)} runs`, () => runProgram(block.code));

test("no sample is left out", () => {
  const left = unclaimed.filter((block) => !isProgram(block));
  expect(left.map(nameOf), "say in test/project/samples/ how to run it").toEqual([]);
});

test("the TypeScript samples type-check", async () => {
  const files = samples
    .filter(({ language }) => language === "ts")
    .map(({ page, line, code }) => [`${page}/${Object.keys(named(code))[0] ?? `line-${line}.ts`}`, code]);
  expect(files.length).toBeGreaterThan(10);
  const cwd = project({
    ...Object.fromEntries(files),
    "package.json": '{ "type": "module" }',
    "tsconfig.json": JSON.stringify({
      extends: join(root, "tsconfig.json"),
      compilerOptions: { noUncheckedIndexedAccess: false },
      include: ["."],
      exclude: ["node_modules"],
    }),
    // What the excerpts take for granted.
    "scope.d.ts": `declare module "acme.extras";
      declare const host: import("bundlehost").Host;
      declare const context: import("bundlehost").BundleContext;
      declare const bytes: Uint8Array;
      declare function count(name: string): void;`,
  });
  expect(await execute("node", [tsc], { cwd })).toMatchObject({ stdout: "", code: 0 });
});
