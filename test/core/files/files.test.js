import { join } from "node:path";
import { decodeText, decodeXml, nearest, parseYaml, readBytes, readText } from "bundlehost/files";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { tempFolder } from "../../support/index.js";
import { errorOf, mutations, resultOrCode, utf16 } from "../../support/manifests.js";

const TEXT = "name: Zoë 日本 😀\r\n";
const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (one) => one.codePointAt(0)).buffer);

describe("decoding", () => {
  const encoders = {
    "UTF-8": (text) => Buffer.from(text),
    "UTF-16LE": utf16,
    "UTF-16BE": (text) => utf16(text).swap16(),
    "UTF-32LE": utf32,
    "UTF-32BE": (text) => utf32(text).swap32(),
  };

  test.each(Object.keys(encoders))("reads %s, with and without a mark", (name) => {
    expect(decodeText(encoders[name](TEXT), "f")).toBe(TEXT);
    expect(decodeText(new Uint8Array(encoders[name](`\uFEFF${TEXT}`)), "f")).toBe(TEXT);
  });

  test("refuses a legacy code page at its line, unless told which", async () => {
    const bytes = Buffer.from("a: 1\nb: caf\xe9 \x80\n", "latin1");
    const error = await errorOf(() => decodeText(bytes, "f"));
    expect(error).toMatchObject({ code: "FILE_ENCODING", location: { file: "f", line: 2, column: 7 } });
    expect(decodeText(bytes, "f", "windows-1252")).toBe("a: 1\nb: café €\n");
  });

  test("refuses what is binary or cut short", async () => {
    const zip = Buffer.from("504b0304140000000800ffe1", "hex");
    expect((await errorOf(() => decodeText(zip, "f"))).code).toBe("FILE_NOT_TEXT");
    expect((await errorOf(() => decodeText(utf16("\uFEFFabc").subarray(0, -1), "f"))).code).toBe("FILE_ENCODING");
  });

  test("honours XML's declaration, unless the bytes contradict it", async () => {
    const xml = (encoding, body) => `<?xml version="1.0" encoding="${encoding}"?><a>${body}</a>`;
    expect(decodeXml(Buffer.from(xml("ISO-8859-1", "é"), "latin1"), "f")).toContain("<a>é</a>");
    expect(decodeXml(Buffer.from(xml("Shift_JIS", "\x93\xfa"), "latin1"), "f")).toContain("<a>日</a>");
    expect(decodeXml(utf16(xml("UTF-8", "é")), "f")).toContain("<a>é</a>");
    expect(decodeXml(Buffer.from(xml("UTF-16", "é")), "f")).toContain("<a>é</a>");
    expect((await errorOf(() => decodeXml(Buffer.from(xml("klingon", "")), "f"))).message).toContain("klingon");
  });

  test("gives text or a coded error for any bytes", async () => {
    const bytes = fc.array(fc.constantFrom(0, 0, 0xff, 0xfe, 0xef, 0xbb, 0xbf, 0xd8, 0x10, 10, 65), { maxLength: 24 });
    const decode = (list) => resultOrCode(/^FILE_/, () => decodeText(Uint8Array.from(list), "f"));
    await fc.assert(fc.asyncProperty(bytes, decode), { seed: 1, numRuns: 1000 });
  });
});

test("reading says what is wrong with the path or the size", async () => {
  const big = "x".repeat(200_000);
  const folder = tempFolder({ "rules.yaml": TEXT, big });
  expect(readText(join(folder, "rules.yaml"))).toBe(TEXT);
  expect(readBytes(join(folder, "big"), { maxBytes: big.length }).toString()).toBe(big);
  const missing = await errorOf(() => readText(join(folder, "rules.yml")));
  expect(missing).toMatchObject({ code: "FILE_NOT_FOUND", fix: "did you mean rules.yaml?" });
  expect((await errorOf(() => readText(folder))).code).toBe("FILE_IS_FOLDER");
  expect((await errorOf(() => readText(join(folder, "big"), { maxBytes: big.length - 1 }))).code).toBe(
    "FILE_TOO_LARGE",
  );
});

test.each([
  ["reqires", "requires"],
  ["nmae", "name"],
  ["START_LEVEL", "startLevel"],
  ["req", "requires"],
  ["colour", undefined],
  ["", undefined],
])("the nearest to %j is %s", (word, meant) => {
  expect(nearest(word, ["name", "requires", "startLevel"])).toBe(meant);
});

describe("YAML", () => {
  const SAMPLE = "base: &base\n  code: 01\nlist:\n  - { version: 1.10, on: yes }\n  - <<: *base\n    day: 2020-01-02\n";

  test("keeps each value's place and spelling, through merges", () => {
    const document = parseYaml(`---\r\n${SAMPLE.replaceAll("\n", "\r\n")}---\r\n`, "f");
    expect(document.value.list).toEqual([
      { version: 1.1, on: "yes" },
      { code: 1, day: "2020-01-02" },
    ]);
    expect(document.text(["list", 0, "version"])).toBe("1.10");
    expect(document.text(["list", 1, "code"])).toBe("01");
    expect(document.locate(["list", 0, "version"])).toEqual({ file: "f", line: 5, column: 16 });
    expect(document.locate(["list", 1, "day"], "key")).toEqual({ file: "f", line: 7, column: 5 });
    expect(document.locate(["list", 1, "absent"]).line).toBe(6);
    expect(parseYaml("[1.10, 01, 7]", "f", { exactNumbers: true }).value).toEqual(["1.10", "01", 7]);
  });

  test("takes __proto__ as an ordinary key", () => {
    const { value } = parseYaml("__proto__: { polluted: 1 }", "f");
    expect(Object.keys(value)).toEqual(["__proto__"]);
    expect(value.polluted).toBeUndefined();
  });

  test.each([
    ["a: 1\nregex: [A-Z].+\n", 2, "begins with ["],
    ["a: 1\nb: >=1.0.0\n", 2, "begins with >"],
    ["a:\n\tb: 1\n", 2, "tab"],
    ["a:\n\u00a0\u00a0b: 1\n", 2, "no-break space"],
    ["```yaml\na: 1\n```\n", 1, "Markdown"],
    ["a: 1\nb: 2\na: 3\n", 3, "already on line 1"],
    ["a: 'x\nb: 1\nc: 2\n", 1, "quote is never closed"],
    ["a: [x, y\nb: 1\n", 1, "bracket is never closed"],
    ["a: 1\nb: note: this\n", 2, "colon"],
    ["a:\n    b: 1\n  c: 2\n", 3, "indented"],
    ['a: "\\d+"\n', 1, "backslash"],
    ["a: &a [*a]\n", 1, "inside what it repeats"],
    ["a: 1\n---\nb: 2\n", 2, "second document"],
  ])("explains %j", async (text, line, cause) => {
    const error = await errorOf(() => parseYaml(text, "f"));
    expect(error).toMatchObject({ code: "YAML_INVALID", location: { line }, reason: expect.stringContaining(cause) });
  });

  test("refuses deep nesting and aliases that multiply", async () => {
    const levels = Array.from({ length: 12 }, (_, n) => `k${n + 1}: &k${n + 1} [${`*k${n},`.repeat(9)}]\n`);
    const long = `a: &a ${"x".repeat(100_000)}\nb: [${"*a,".repeat(200)}]`;
    for (const text of ["[".repeat(100_000), "- ".repeat(101), `k0: &k0 x\n${levels.join("")}`, long]) {
      expect((await errorOf(() => parseYaml(text, "f"))).code).toBe("YAML_LIMIT");
    }
    expect(parseYaml(`${"- ".repeat(100)}x`, "f").value.flat(100)).toEqual(["x"]);
  });

  test("reads JSON as JSON.parse does", () => {
    const same = (json) => {
      expect(parseYaml(json, "f").value).toEqual(JSON.parse(json));
    };
    fc.assert(fc.property(fc.json({ maxDepth: 3 }), same), { seed: 2, numRuns: 200 });
  });

  test("gives the library's value or a coded error for damaged text", async () => {
    const texts = mutations(SAMPLE, [..."[]{}:,-&*!|>'\"#?%\t", "*base", "<<: ", "---\n", ": "]);
    const check = (text) =>
      resultOrCode(/^YAML_/, () => {
        const { value, locate } = parseYaml(text, "f");
        expect(locate(["list", 1, "code"]).line).toBeGreaterThan(0);
        const list = /^---/m.test(text) ? value?.list : parse(text, { merge: true, logLevel: "silent" })?.list;
        expect(value?.list?.length).toBe(list?.length);
      });
    await fc.assert(fc.asyncProperty(texts, check), { seed: 3, numRuns: 600 });
  });
});
