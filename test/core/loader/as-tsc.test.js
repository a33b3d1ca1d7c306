// Code on which the compilers, or moving code back to its line, could differ from tsc or Node.
import { expect, test } from "vitest";
import { resultOf, tsconfig } from "../../support/typescript.js";

const STANDARD = tsconfig({ target: "ES2022" });
const OLD = tsconfig({ target: "ES2020", experimentalDecorators: true, emitDecoratorMetadata: true });
const HEAD = "const mark = (..._: unknown[]) => () => {}; const tag = (n) => (type) => void (type.tag = n);";
const NAMES = 'Reflect.getMetadata("design:paramtypes", A.prototype, "m").map((type) => type.name)';

test.each([
  [
    "standard decorators in a class expression",
    STANDARD,
    "const seen = []; const note = (_, { kind }) => void seen.push(kind); const A = @note class { @note m() {} };",
    "seen",
    ["method", "class"],
  ],
  [
    "a static field under a decorator that replaces the class",
    STANDARD,
    "const swap = (type) => class extends type { n = 1; }; @swap class A { static one = new A(); }",
    "A.one.n",
    1,
  ],
  [
    "a decorator that seals the class",
    STANDARD,
    "const seal = (type) => void Object.seal(type); @seal class A { constructor(b?: B) {} } class B {}",
    "A.name",
    "A",
  ],
  [
    "a decorated class in a recursive function",
    OLD,
    "function make(n) { @tag(n) class A extends (n ? make(n - 1) : Object) {} return A; }",
    "make(2).tag",
    2,
  ],
  ["a class within a decorator", OLD, "class A { @mark(() => class {}) a;\n@mark() b; }", "A.name", "A"],
  [
    "an instance that a static getter makes early",
    OLD,
    "class A { static get made() { return new A(); } static one = A.made;\nlist = Array.of(1); }",
    "A.one.list",
    [1],
  ],
  [
    "a private field that reads a parameter property",
    OLD,
    "class A { #b = this.a + 1; constructor(private a: number) {} get b() { return this.#b; } }",
    "new A(1).b",
    2,
  ],
  [
    "metadata of types that may be null",
    OLD,
    "class B {} class A { @mark() m(a: Date | null, b: undefined | B) {} }",
    NAMES,
    ["Date", "B"],
  ],
  [
    "a namespace in two blocks",
    {},
    'const x = "outer";\nnamespace N { export const x = "inner"; }\nnamespace N { export const y = x; }',
    "N.y",
    "inner",
  ],
  [
    "an exported let that is read too early",
    {},
    "let name; try { late; } catch (error) { name = error.name; } export let late = 1; export const up = () => late++;",
    "name",
    "ReferenceError",
  ],
  ["a setting that is null", tsconfig({ jsxImportSource: null }), "", "1", 1],
])("%s", async (_, config, code, expression, expected) => {
  expect(await resultOf({ ...config, "run.ts": `${HEAD}\n${code}\nexport default () => ${expression};` })).toEqual(
    expected,
  );
});

const main = (head, expression) => ({ "run.ts": `${head}; export default () => ${expression};` });

test.each([
  [
    "CommonJS with a decorator",
    {
      "x.js": "const same = (type) => type; @same class A {} module.exports = A;",
      ...main('import A from "./x"', "A.name"),
    },
    "A",
  ],
  [
    "TypeScript that passes module on",
    { "x.ts": "((m) => { m.exports = 1; })(module);", ...main("", 'require("./x")') },
    1,
  ],
  [
    "TypeScript with an export and module.exports",
    { "x.ts": "export default 1; module.exports = 2;", ...main("", 'require("./x")') },
    2,
  ],
  [
    "a default export that is an imported type",
    {
      "t.ts": "export interface T {}",
      "x.ts": 'import { T } from "./t"; export default T;',
      ...main('import "./x"', "1"),
    },
    1,
  ],
  [
    "a barrel that one of its files requires",
    {
      "all.ts": 'export * from "./x"; export * from "./y";',
      "x.js": 'const all = require("./all"); exports.get = () => all.n;',
      "y.js": "exports.n = 1;",
      ...main('import { get } from "./all"', "get()"),
    },
    1,
  ],
  [
    "an import from the CommonJS file that is requiring it",
    {
      "x.js": 'exports.early = 1; exports.late = require("./y").n;',
      "y.ts": 'import { early } from "./x"; export const n = early;',
      ...main('import { late } from "./x"', "late"),
    },
    1,
  ],
  [
    "an importer of a cycle that awaits",
    {
      "x.ts": 'import "./y"; await 0; export const n = 1;',
      "y.ts": 'import { n } from "./x"; export const get = () => n;',
      "z.ts": 'import { get } from "./y"; export default get();',
      ...main('import "./x"; import n from "./z"', "n"),
    },
    1,
  ],
  [
    "a package beside a JSON file of its name, with baseUrl",
    {
      ...tsconfig({ baseUrl: "." }),
      "p.json": "0",
      "node_modules/p/index.js": "module.exports = 1;",
      ...main('import n from "p"', "n"),
    },
    1,
  ],
  [
    "a package whose exports inherit then",
    {
      "node_modules/p/index.js": "module.exports = new (class { n = 1; then() {} })();",
      ...main('import p from "p"', "p.n"),
    },
    1,
  ],
  [
    "a name that a package sets later",
    {
      "node_modules/p/index.js": "exports.init = () => { exports.n = 1; };",
      ...main('import { init, n } from "p"', "(init(), n)"),
    },
    1,
  ],
  [
    "an imports map that leads to a built-in module",
    { "package.json": { imports: { "#os": "os" } }, ...main('import os from "#os"', "typeof os.EOL") },
    "string",
  ],
  [
    "a JSX pragma under the classic runtime",
    {
      ...tsconfig({ jsx: "react" }),
      "node_modules/own/jsx-runtime.js": "exports.jsx = (tag) => tag;",
      "run.tsx": "/** @jsxImportSource own */\nexport default () => <b />;",
    },
    "b",
  ],
])("%s", async (_, files, expected) => {
  expect(await resultOf(files)).toEqual(expected);
});
