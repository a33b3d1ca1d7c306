import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { startHost, tempFolder } from "../../support/index.js";
import { bundleFiles, hostOf, providing } from "../../support/loader.js";

async function resultOf(files) {
  const { host, errors } = await hostOf(bundleFiles("acme.a", files));
  expect(errors).toEqual([]);
  return host.services.get("result");
}

describe("TypeScript", () => {
  test("enums, namespaces, parameter properties, accessors and using", async () => {
    const main = `
      enum Colour { Red, Green }
      namespace Space { export const n: number = 4; }
      class Point { accessor z = 3; constructor(readonly x: number, private y = 2) {} sum() { return this.x + this.y + this.z; } }
      const events: string[] = [];
      { using _ = { [Symbol.dispose]: () => events.push("disposed") }; events.push("used"); }
      { await using _ = { [Symbol.asyncDispose]: async () => events.push("async") }; }
      ${providing("[Colour[1], Space.n, new Point(1).sum() satisfies number, events]")}`;
    expect(await resultOf({ "main.ts": main })).toEqual(["Green", 4, 6, ["used", "disposed", "async"]]);
  });

  test("decorator metadata serves tsyringe, with no node_modules", async () => {
    const result = await resultOf({
      "clock.ts": "export class Clock { now = 7; } export interface Options {}",
      "main.ts": `
        import { container, injectable } from "tsyringe";
        import { Clock, Options } from "./clock.js";
        @injectable() class User { constructor(readonly clock: Clock) {} }
        @injectable() class Typed { constructor(options: Options) {} }
        ${providing('[container.resolve(User).clock.now, Reflect.getMetadata("design:paramtypes", Typed)]')}`,
    });
    expect(result).toEqual([7, [Object]]);
  });

  test("a type may be imported and exported again without saying so", async () => {
    const result = await resultOf({
      "types.ts": "export interface Shape {} export const n = 1;",
      "index.ts": 'export { Shape, n } from "./types.js";',
      "main.ts": `import { Shape, n } from "./index.js"; const shape: Shape = n; ${providing("[shape]")}`,
    });
    expect(result).toEqual([1]);
  });

  test("finds x.ts for x.js, files without extension, and index files", async () => {
    const result = await resultOf({
      "a.ts": "export default 'a.ts'",
      "a.js": "export default 'stale'",
      "b.mts": "export default 'b'",
      "c.ts": "export default 'c'",
      "c/index.ts": "export default 'c/index'",
      "d/index.js": "export default 'd'",
      "e.cts": "import path = require('node:path'); export = path.basename('/e');",
      "main.ts": `import a from "./a.js"; import b from "./b.mjs"; import c from "./c"; import i from "./c/";
        import d from "./d"; import e from "./e.cjs"; import again from "./a.ts";
        ${providing("[a, b, c, i, d, e, again]")}`,
    });
    expect(result).toEqual(["a.ts", "b", "c", "c/index", "d", "e", "a.ts"]);
  });

  test("JSX takes its factory from a pragma", async () => {
    const main = `/** @jsxRuntime classic */ /** @jsx h */
      const h = (tag: string, _: unknown, text: string) => [tag, text]; ${providing("<b>bold</b>")}`;
    expect(await resultOf({ "main.tsx": main })).toEqual(["b", "bold"]);
  });
});

describe("ES modules", () => {
  test("bindings are live, also through export *", async () => {
    const result = await resultOf({
      "count.js": "export let count = 0; export function add() { count++; } export default 'own';",
      "all.js": 'export * from "./count.js"; export * as named from "./count.js"; const x = 5; export { x as "a-b" };',
      "main.js": `import { count, add, named, "a-b" as ab } from "./all.js"; import * as all from "./all.js"; add();
        ${providing('[count, named.count, ab, "default" in all]')}`,
    });
    expect(result).toEqual([1, 1, 5, false]);
  });

  test("imports run in order, once, and top-level await holds the importer", async () => {
    const result = await resultOf({
      "log.js": "export const log = [];",
      "slow.js": 'import { log } from "./log.js"; await (new Promise(setImmediate)); log.push("slow");',
      "next.js": 'import { log } from "./log.js"; import "./slow.js"; log.push("next");',
      "main.js": `import "./slow.js"; log.push("main"); import "./next.js"; import { log } from "./log.js";
        ${providing("log")}`,
    });
    expect(result).toEqual(["slow", "next", "main"]);
  });

  test("in a cycle, hoisted functions work before their module has run", async () => {
    const result = await resultOf({
      "even.js": 'import { odd } from "./odd.js"; export function even(n) { return n === 0 || odd(n - 1); }',
      "odd.js": `import { even } from "./even.js"; export function odd(n) { return n !== 0 && even(n - 1); }
        export const early = even(4);`,
      "main.js": `import "./even.js"; import { early } from "./odd.js"; ${providing("[early]")}`,
    });
    expect(result).toEqual([true]);
  });

  test("a cycle through barrel files loses no export", async () => {
    const result = await resultOf({
      "index.js": 'export * from "./inner.js"; export * from "./base.js";',
      "inner.js": 'export * from "./index.js"; export const inner = 1;',
      "base.js": 'import { inner } from "./index.js"; export const base = inner + 1;',
      "main.js": `import "./index.js"; import { base } from "./inner.js"; ${providing("[base]")}`,
    });
    expect(result).toEqual([2]);
  });

  test("two imports that enter an asynchronous cycle from both ends finish", async () => {
    const result = await resultOf({
      "pause.js": "await 0;",
      "a.js": 'import "./pause.js"; import "./b.js"; export const a = await 1;',
      "b.js": 'import "./pause.js"; import "./a.js"; export const b = await 2;',
      "main.js": `const [{ a }, { b }] = await Promise.all([import("./a.js"), import("./" + "b.js")]); ${providing("[a, b]")}`,
    });
    expect(result).toEqual([1, 2]);
  });

  test("a chain of 1,500 imports needs no deep stack", async () => {
    const link = (_, n) => [`m${n}.js`, `import { n as next } from "./m${n + 1}.js"; export const n = next + 1;`];
    const files = { ...Object.fromEntries(Array.from({ length: 1500 }, link)), "m1500.js": "export const n = 0;" };
    expect(await resultOf({ ...files, "main.js": `import { n } from "./m0.js"; ${providing("[n]")}` })).toEqual([1500]);
  });

  test("a module may use the names that the loader uses", async () => {
    const main = `import { sep } from "node:path"; const $$0 = 1, require = 2, setTimeout = 3, Object = 4, __dirname = 5;
      ${providing("[$$0, require, setTimeout, Object, __dirname, sep.length]")}`;
    expect(await resultOf({ "main.js": main })).toEqual([1, 2, 3, 4, 5, 1]);
  });

  test("text that looks like code is left alone", async () => {
    const values = `[
      \`a
      // b
      \${1 + \`\${{ c: 2 }.c}\`} /* d */ \\\`\`,
      / "[/]'/.source, 8 / 2 / 2, "import('./x')", (() => { if (true) / '/.test(""); return (
        1 + // one
        2
      ); })(), (function* () { yield (
        5); })().next().value, { return(n) { return n; } }.return
        (6)]`;
    expect(await resultOf({ "main.js": providing(values) })).toEqual(new Function(`return ${values}`)());
  });
});

describe("CommonJS and JSON", () => {
  test("an activator may be CommonJS, sloppy or compiled", async () => {
    const sloppy = `with ({ n: 010 }) var value = n;
      module.exports = { async start(c) { c.services.register("result", [value, (await import("./x.js")).x]); } };
      return;`;
    expect(await resultOf({ "main.js": sloppy, "x.ts": "export const x = 1" })).toEqual([8, 1]);
    const compiled = `"use strict"; Object.defineProperty(exports, "__esModule", { value: true });
      exports.default = class { start(c) { c.services.register("result", [require("node:path").basename(__filename)]); } };`;
    expect(await resultOf({ "main.cjs": compiled })).toEqual(["main.cjs"]);
  });

  test("each kind imports the others", async () => {
    const result = await resultOf({
      "data.json": '{ "size": 3 }',
      "esm.ts": 'import { sep } from "node:path"; export const e = sep.length; export default "d";',
      "a.cjs":
        'exports.early = 1; exports.b = require("./b.cjs"); exports.esm = require("./esm.js"); this.size = require("./data").size;',
      "b.cjs": 'module.exports = require("./a.cjs").early + 1;',
      "main.mjs": `import a, { b, esm } from "./a.cjs"; import data from "./data.json" with { type: "json" };
        import { size } from "./data.json"; ${providing("[a.size, b, esm.e, esm.default, data, size]")}`,
    });
    expect(result).toEqual([3, 2, 1, "d", { size: 3 }, 3]);
  });
});

describe("files as they are saved", () => {
  const text = `#!/usr/bin/env node\r\nimport data from "./data.json";\r\n${providing('["é", data]')}`;
  test.each([
    ["UTF-8 with a BOM", (source) => Buffer.from(`\uFEFF${source}`)],
    ["UTF-16 LE", (source) => Buffer.from(`\uFEFF${source}`, "utf16le")],
    ["UTF-16 BE", (source) => Buffer.from(`\uFEFF${source}`, "utf16le").swap16()],
  ])("%s, CRLF and a shebang", async (_, encode) => {
    expect(await resultOf({ "main.ts": encode(text), "data.json": encode('"ü"') })).toEqual(["é", "ü"]);
  });

  test("import.meta, in a path with spaces, #, % and accents", async () => {
    const main = `import a from "./a b%41#.js"; import b from "./c%20d.js?v=1";
      const again = await import(import.meta.resolve("./c d.js"));
      ${providing('{ ...import.meta, resolve: import.meta.resolve("./none.txt"), values: [a, b === again.default] }')}`;
    const files = bundleFiles("acme.a", {
      "main.ts": main,
      "a b%41#.ts": "export default 1",
      "c d.js": "export default {}",
    });
    const odd = "dé (x) #1 100%";
    const parent = tempFolder(
      Object.fromEntries(Object.entries(files).map(([file, text]) => [`${odd}/${file}`, text])),
    );
    const { host, errors } = await startHost({ bundles: [join(parent, odd)], cache: false });
    const dirname = join(parent, odd, "acme.a");
    expect(errors).toEqual([]);
    expect(host.services.get("result")).toEqual({
      url: pathToFileURL(join(dirname, "main.ts")).href,
      filename: join(dirname, "main.ts"),
      dirname,
      resolve: pathToFileURL(join(dirname, "none.txt")).href,
      values: [1, true],
    });
  });
});
