import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { bundleFiles, hostOf, providing, withCode } from "../../support/loader.js";

const library = { ...bundleFiles("acme.api", { "api.ts": "export const n = 1;" }), ...bundleFiles("acme.bare", {}) };
const start = providing("1");

describe("a fault names its file, line and cause", () => {
  test.each([
    ["MODULE_SYNTAX", { "main.ts": '\nconst é = "é"; let x = ;' }, "main.ts:2:24", "Unexpected token"],
    [
      "MODULE_SYNTAX",
      { "main.ts": 'import "./b.js";', "b.ts": "let a;\r\nlet a;" },
      "b.ts:2:5",
      "already been declared",
    ],
    ["MODULE_SYNTAX", { "main.js": "\nexport default /(/;" }, "main.js:2", "egular expression"],
    ["MODULE_SYNTAX", { "main.ts": 'import "./d.json";', "d.json": '{\n  "a": 1,\n}' }, "d.json:3:1", "JSON"],
    ["MODULE_SYNTAX", { "main.ts": 'import "./d.json";', "d.json": "[1,\n true, NaN]" }, "d.json:2:8", "token 'N'"],
    ["MODULE_NOT_FOUND", { "main.ts": '\nimport "./helpr.js";', "helper.ts": "" }, "main.ts:2:8", '"./helper.ts"?'],
    ["MODULE_UNSUPPORTED", { "main.ts": 'import "./a.css";', "a.css": "" }, "a.css", "readFileSync"],
    ["MODULE_ASYNC", { "main.cjs": 'require("./b.mjs");', "b.mjs": "await 1;" }, "b.mjs", "top-level await"],
    ["MODULE_FAILED", { "main.ts": `type T = 1;\n\nthrow new Error("no");${start}` }, "main.ts:3:7", "no"],
    [
      "EXPORT_MISSING",
      { "main.ts": 'import { gret } from "./b.js"; gret();', "b.ts": "export const greet = 1;" },
      "main.ts:1:22",
      '"greet"?',
    ],
    ["EXPORT_MISSING", { "main.js": 'import { nothing } from "node:fs";' }, "main.js:1:25", '"nothing"'],
    ["IMPORT_NOT_REQUIRED", { "main.ts": 'import "acme.api";' }, "main.ts:1:8", "its manifest does not require"],
    ["IMPORT_PRIVATE", { "main.ts": 'import "acme.bare/x.js";' }, "main.ts:1:8", 'import "acme.bare"'],
    ["IMPORT_NO_EXPORTS", { "main.ts": 'import "acme.bare";' }, "main.ts:1:8", "exports: ./api.ts"],
    ["IMPORT_FAILED", { "main.ts": 'import "bundlehost/core";' }, "main.ts:1:8", "./core"],
    ["IMPORT_FAILED", { "main.ts": 'import "node:nothing";' }, "main.ts:1:8", "node:nothing"],
  ])("%s: %j", async (code, files, place, words) => {
    const { errors, folder } = await hostOf({
      ...library,
      ...bundleFiles("acme.a", files, "requires: { acme.bare: ^1.0.0 }"),
    });
    expect(errors).toHaveLength(1);
    const error = withCode(errors[0], code);
    expect(error.bundle).toBe("acme.a");
    expect(error.message).toContain(`${join(folder, "acme.a", place)}  `);
    expect(error.message).toContain(words);
  });

  test("nesting that would overflow the compiler's stack is refused, but not brackets in text", async () => {
    const { errors } = await hostOf({
      ...bundleFiles("acme.deep", { "main.ts": "(".repeat(100_000) }),
      ...bundleFiles("acme.text", { "main.ts": providing(`"${"(".repeat(100_000)}"`) }),
    });
    expect(errors.map((error) => withCode(error, "MODULE_TOO_DEEP").bundle)).toEqual(["acme.deep"]);
  });

  test("no file runs if one that it imports does not compile", async () => {
    const files = {
      "main.ts": 'import "./a.js"; import "./b.js";',
      "a.ts": "globalThis.ranEarly = true;",
      "b.ts": "(",
    };
    const { errors } = await hostOf(bundleFiles("acme.a", files));
    withCode(errors[0], "MODULE_SYNTAX");
    expect(globalThis.ranEarly).toBeUndefined();
  });

  test("a dynamic import rejects with what the module threw, each time", async () => {
    const main = providing('await Promise.all([1, 2].map(() => import("./b.js").catch((error) => error)))');
    const { host } = await hostOf(bundleFiles("acme.a", { "main.ts": main, "b.ts": "throw new RangeError()" }));
    const [first, second] = host.services.get("result");
    expect(first).toBeInstanceOf(RangeError);
    expect(second).toBe(first);
  });

  test("a Java activator is refused", async () => {
    const { host } = await hostOf({
      "a/META-INF/MANIFEST.MF":
        "Bundle-SymbolicName: acme.a\nBundle-Version: 1.0.0\nBundle-Activator: com.acme.Activator\n",
    });
    const error = await host
      .bundle("acme.a")
      .descriptor.activator()
      .catch((thrown) => thrown);
    expect(withCode(error, "ACTIVATOR_JAVA").message).toContain("com.acme.Activator");
  });
});

test("stack traces show the source's lines, with no hook", async () => {
  const source = `import type { A } from "./a.js";
import { basename } from "node:path";
interface Options {
  a: A;
}
enum Kind { A, B }
const mark = (..._: unknown[]) => () => {};
const here = () => Number(/:(\\d+):\\d+\\)?$/.exec(new Error().stack.split("\\n")[2])[1]);
/** A comment
 *  of two lines. */
@mark({
  many: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20],
})
class Small { line = here(); /* here */ }
export class Service {
  field = here(); /* here */
  constructor(
    @mark() private a = 1,
    private b = here(), /* here */
  ) {}
  @mark()
  lines() {
    using _ = null;
    const text = \`one
      \${here() /* here */}\`;
    const chained = [basename("x")]
      .map(() => 0)
      .map(() => here()); /* here */
    return (
      [here(), this.field, this.b, new Small().line, Number(text.slice(3)), ...chained] /* here */
    );
  }
}
${providing("new Service()")}`;
  const before = Error.prepareStackTrace;
  const { host } = await hostOf(bundleFiles("acme.a", { "main.ts": source }));
  const marked = source.split("\n").flatMap((line, index) => (line.includes("/* here */") ? index + 1 : []));
  expect(
    host.services
      .get("result")
      .lines()
      .sort((a, b) => a - b),
  ).toEqual(marked);
  expect(Error.prepareStackTrace).toBe(before);
});
