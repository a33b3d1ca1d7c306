// What the loader decides from a file's syntax tree, and how modules link and run.
import { describe, expect, test } from "vitest";
import { resultOf, tsconfig } from "../../support/typescript.js";

test.each([
  [
    "export = beside an import",
    {
      "x.ts": 'import { sep } from "node:path"; export = () => sep.length;',
      "run.ts": 'import x from "./x"; export default x;',
    },
    1,
  ],
  ["a variable named module", { "run.ts": "const module = { exports: 1 }; export default () => module.exports;" }, 1],
  [
    "the words of CommonJS in a string",
    {
      "x.js": '/* exports.a */ globalThis.seen = ["module.exports", await 1];',
      "run.ts": 'import "./x.js"; export default () => seen;',
    },
    ["module.exports", 1],
  ],
  [
    "require.main",
    { "run.ts": "let ran = false; if (require.main === module) ran = true; export default () => ran;" },
    false,
  ],
  [
    "a type that is exported again",
    {
      "x.ts": "export interface A {} export const AB = 1;",
      "y.ts": 'export { A, AB } from "./x";',
      "run.ts": 'import * as y from "./y"; export default () => Object.keys(y);',
    },
    ["AB"],
  ],
  [
    "default exports without a name",
    {
      "x.ts": "export default function () {}",
      "y.ts": "export default class {}",
      "run.ts": 'import x from "./x"; import y from "./y"; export default () => [x.name, y.name];',
    },
    ["default", "default"],
  ],
  [
    "a namespace that exports a let",
    { "run.ts": "namespace N { export let n = 0; export const up = () => n++; } export default () => (N.up(), N.n);" },
    1,
  ],
  [
    "an import whose name has a surrogate pair",
    { "x.ts": "export const 𠮷 = 1;", "run.ts": 'import { 𠮷 } from "./x"; export default () => 𠮷;' },
    1,
  ],
  [
    "an import that a parameter hides",
    {
      "x.ts": "export let n = 1; export const up = () => n++;",
      "run.ts": 'import { n, up } from "./x"; export default () => [up(), { n }, ((n) => n)(7)];',
    },
    [1, { n: 2 }, 7],
  ],
  [
    "import() in evaluated code",
    { "run.ts": "export default async () => typeof (await new Function(\"return import('node:os')\")()).EOL;" },
    "string",
  ],
])("%s", async (_, files, expected) => {
  expect(await resultOf(files)).toEqual(expected);
});

describe("in a cycle", () => {
  test("a function is there before its module has run, and a let is not", async () => {
    const files = {
      "x.js":
        'import { seen } from "./y.js"; export function early() { return 1; } export let late = 2; export const up = () => late++; export { seen };',
      "y.js":
        'import { early, late } from "./x.js"; export const seen = [early()]; try { late; } catch (error) { seen.push(error.name); }',
      "run.js": 'import { seen } from "./x.js"; export default () => seen;',
    };
    expect(await resultOf(files)).toEqual([1, "ReferenceError"]);
  });

  test("a module that imports itself runs once", async () => {
    const run = 'import * as self from "./run.js"; export const runs = [0]; export default () => self.runs === runs;';
    expect(await resultOf({ "run.js": run })).toBe(true);
  });

  test("a module that is required back while it runs shows what it has so far", async () => {
    const files = {
      "x.cjs": 'module.exports = require("./run.ts").first;',
      "run.ts": 'export const first = 1; const seen = require("./x.cjs"); export default () => seen;',
    };
    expect(await resultOf(files)).toBe(1);
  });
});

test("siblings do not wait for each other's top-level await", async () => {
  const files = {
    "log.js": "export default [];",
    "x.js": 'import log from "./log.js"; log.push("x begins"); await 0; log.push("x ends");',
    "y.js": 'import log from "./log.js"; log.push("y");',
    "run.js": 'import "./x.js"; import "./y.js"; import log from "./log.js"; export default () => log;',
  };
  expect(await resultOf(files)).toEqual(["x begins", "y", "x ends"]);
});

test("import() with a new query reads the file again", async () => {
  const run = `import { writeFileSync } from "node:fs";
    export default async () => {
      const first = await import("./x.js?v=1");
      writeFileSync(new URL("./x.js", import.meta.url), "export default 2;");
      return [first.default, (await import("./x.js?v=2")).default, first === (await import("./x.js?v=1"))];
    };`;
  expect(await resultOf({ "x.js": "export default 1;", "run.js": run })).toEqual([1, 2, true]);
});

test("code that imports a broken file catches a SyntaxError, which is a BundleError too", async () => {
  const run = `import { BundleError } from "bundlehost";
    export default () => import("./x.js").catch((error) => [error instanceof SyntaxError, error instanceof BundleError, error.code]);`;
  expect(await resultOf({ "x.js": "let = ;", "run.js": run })).toEqual([true, true, "MODULE_SYNTAX"]);
});

test("a name that two export * bring is refused in JavaScript", async () => {
  const files = {
    "x.js": "export const n = 1;",
    "y.js": "export const n = 2;",
    "all.js": 'export * from "./x.js"; export * from "./y.js";',
    "run.js": 'import { n } from "./all.js"; export default () => n;',
  };
  await expect(resultOf(files)).rejects.toMatchObject({
    code: "EXPORT_MISSING",
    summary: expect.stringContaining("two of that name"),
  });
});

test("a compiler's warning reaches the log, with its place", async () => {
  const warnings = [];
  const run = "const mark = () => {};\nclass A { @mark a = { b: 1, b: 2 }; }\nexport default () => 1;";
  await resultOf({ ...tsconfig({}), "run.ts": run }, { warnings });
  expect(warnings).toEqual([expect.stringMatching(/run\.ts:2:29 {2}Duplicate key "b"/)]);
});
