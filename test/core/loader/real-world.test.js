import { describe, expect, test } from "vitest";
import { bundleFiles, hostOf, providing, withCode } from "../../support/loader.js";

async function resultOf(files) {
  const { host, errors } = await hostOf(bundleFiles("acme.a", files));
  expect(errors).toEqual([]);
  return host.services.get("result");
}

async function errorOf(code, files, others = {}) {
  const { errors } = await hostOf({ ...bundleFiles("acme.a", files), ...others });
  expect(errors).toHaveLength(1);
  return withCode(errors[0], code);
}

describe("CommonJS as it is published", () => {
  test("names that a package computes can be imported", async () => {
    const files = {
      "node_modules/dash/index.js": 'const _ = () => 0; _["ch" + "unk"] = 1; module.exports = _;',
      "main.ts": `import _, { chunk } from "dash"; import * as all from "dash";
        ${providing('[_(), chunk, all.chunk, (await import("dash")).chunk]')}`,
    };
    expect(await resultOf(files)).toEqual([0, 1, 1, 1]);
  });

  test.each([
    ["main.ts", "{}", "inner"],
    ["main.ts", '{ "type": "module" }', { default: "inner" }],
    ["main.mts", "{}", { default: "inner" }],
    ["main.js", "{}", { default: "inner" }],
  ])("a compiled package's default in %s under %s is what tsc says", async (main, packageJson, expected) => {
    const files = {
      "package.json": packageJson,
      "node_modules/old/index.js":
        'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = "inner";',
      [main]: `import old from "old"; ${providing("[old]")}`,
    };
    expect(await resultOf(files)).toEqual([expected]);
  });

  test("a folder's package.json names its entry, and require.cache can be cleared", async () => {
    const files = {
      "lib/package.json": '{ "main": "dist/entry" }',
      "lib/dist/entry.js": "module.exports = [1];",
      "main.js": `delete require.cache[require.resolve("./lib")];
        exports.start = ({ services }) => void services.register("result", require("./lib"));`,
    };
    expect(await resultOf(files)).toEqual([1]);
  });
});

describe("a newcomer's mistakes", () => {
  test("a path into another bundle is refused, and one to shared code is not", async () => {
    const other = bundleFiles("acme.b", { "api.ts": "export const b = 1;" });
    const main = `import "../shared/s.js";\nimport { b } from "../acme.b/api.js"; ${providing("[b]")}`;
    const error = await errorOf("IMPORT_PRIVATE", { "main.ts": main }, { ...other, "shared/s.js": "" });
    expect(error.location.line).toBe(2);
    expect(error.fix).toMatch(/acme\.b under "requires"/);
  });

  test.each([
    ["MODULE_NOT_FOUND", { "main.js": '\n\nrequire("./gone");' }, /main\.js:3:/],
    ["MODULE_NOT_FOUND", { "main.js": '\nawait import("./gone.js");' }, /main\.js:2:/],
    ["IMPORT_NOT_REQUIRED", { "main.ts": 'import "util.js";', "util.ts": "" }, /did you mean "\.\/util\.js"/],
    ["IMPORT_NOT_REQUIRED", { "main.ts": 'import "@/util";', "tsconfig.json": "{}" }, /"paths" of tsconfig\.json/],
    ["MODULE_SYNTAX", { "main.js": "export function start(context: unknown) {}" }, /as a \.ts file/],
    ["MODULE_SYNTAX", { "main.ts": "export const a = <p>a</p>;" }, /as a \.tsx file/],
    ["DECORATOR_UNSUPPORTED", { "main.ts": "const d = (f) => () => f(); class A { @d run() {} }" }, /decorator of run/],
  ])("%s for %j", async (code, files, message) => {
    expect((await errorOf(code, files)).message).toMatch(message);
  });
});

describe("generated code", () => {
  test.each([".f()", " +\n a", "\n  ? a : a"])(
    "a chain of %j that would crash the compiler is refused",
    async (link) => {
      const error = await errorOf("MODULE_TOO_DEEP", { "main.js": `export const x = a${link.repeat(40_000)};` });
      expect(error.summary).toMatch(/chain/);
    },
  );

  test("many statements without semicolons are no chain", async () => {
    const main = `const a = { n: 0 }\n${"a.n = a.n + 1\n".repeat(4000)}${providing("a")}`;
    expect(await resultOf({ "main.js": main })).toEqual({ n: 4000 });
  });
});
