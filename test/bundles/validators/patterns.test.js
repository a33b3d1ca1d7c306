import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { metadataHost, oneCheck } from "../../support/metadata.js";

/** Pattern, text, and what `re.search` and `re.fullmatch` of Python 3.11 said of them. */
const PYTHON = JSON.parse(readFileSync(new URL("./fixtures/python-patterns.json", import.meta.url), "utf8"));

const host = metadataHost({ "bundlehost.validators": { timeLimit: 300 } });
const rule = (regex, more) => oneCheck({ validator: "RegexValidator", field: "version", regex, ...more });

async function results({ validate }, texts, rules) {
  const items = texts.map((text, at) => ({ type: "Property", name: `${at}`, version: text, definition: text }));
  return (await validate(JSON.stringify(items), rules, { status: "Standard" })).results;
}
const passes = async (texts, rules) => (await results(host, texts, rules)).map(({ passed }) => passed);

test.each([...new Set(PYTHON.map(([pattern]) => pattern))])("%s matches as in Python", async (pattern) => {
  const cases = PYTHON.filter(([other]) => other === pattern);
  const texts = cases.map(([, text]) => text);
  expect(await passes(texts, rule(pattern))).toEqual(cases.map(([, , anywhere]) => anywhere));
  expect(await passes(texts, rule(pattern, { match: "full" }))).toEqual(cases.map(([, , , full]) => full));
});

test("a pattern is trimmed, and can count beyond a thousand", async () => {
  expect(await passes(["a".repeat(1500), "a".repeat(1499)], rule(" ^.{1500,}\n"))).toEqual([true, false]);
});

test("markup and line ends are not part of the text", async () => {
  const check = rule("[A-Z].+\\n.+\\.", { field: "definition", match: "full" });
  expect(await passes(["<p>One</p>\r\n<p>two.</p>", "One\r\ntwo.\n", "<p>one</p><p>two.</p>"], check)).toEqual([
    true,
    true,
    false,
  ]);
});

describe("with match: full in the bundle's config", () => {
  const strict = metadataHost({ "bundlehost.validators": { match: "full" } });

  test("that is the default, and a check can undo it", async () => {
    expect((await results(strict, ["the Age"], rule("[A-Z].+")))[0].passed).toBe(false);
    expect((await results(strict, ["the Age"], rule("[A-Z].+", { match: "anywhere" })))[0].passed).toBe(true);
  });
});

const HOSTILE = `${"a".repeat(5000)}!`;

test.each(["^(a+)+$", "^(\\w+\\s?)*$", "^(a|aa)+\\b$"])("%s does not backtrack", async (pattern) => {
  const [{ passed, message }] = await results(host, [HOSTILE], rule(pattern));
  expect([passed, message]).toEqual([false, `Version does not match the pattern ${pattern}`]);
});

test("a pattern that must backtrack runs out of time, and the run goes on", async () => {
  const [slow, quick] = await results(host, [HOSTILE, "aa"], rule("^(?=a)(a+)+$"));
  expect([slow.passed, slow.message, quick.passed]).toEqual([
    false,
    expect.stringContaining("longer than 300 ms"),
    true,
  ]);
});

test.each([
  ["*a", "nothing before it"],
  ["a**", "nothing before it"],
  ["a)", "no ( before it"],
  ["[a", "never closed"],
  ["[z-a]", "range"],
  ["a{3,2}", "wrong way round"],
  ["\\p{L}", "\\p has no meaning"],
  ["a\\", "ends in a backslash"],
  ["(a)\\2", "refers to no group"],
  ["a(?i)", "not at the start"],
  ["(?<n>a)", "(?P<name>"],
  ["(a)(?(1)b)", "not supported"],
  ["(".repeat(60), "nest"],
  ["a".repeat(2001), "longer than 2000"],
])("a mistake is explained (%#)", async (pattern, words) => {
  expect((await host.mistakes(rule(pattern)))[0].message).toContain(words);
});

test("any pattern runs, or is refused with a fix", async () => {
  const pieces = fc.constantFrom(
    ..."ab()[]{}|*+?^$.-,1\\",
    "(?",
    "(?=",
    "(?<!",
    "(?P<n>",
    "(?P=n)",
    "(?i)",
    "\\b",
    "\\d",
    "{2}",
  );
  await fc.assert(
    fc.asyncProperty(fc.array(pieces, { minLength: 1, maxLength: 8 }), async (parts) => {
      const check = rule(parts.join(""));
      const [mistake] = await host.mistakes(check);
      if (mistake) expect(mistake.summary).toContain("this regex is not valid");
      else expect((await results(host, ["ab1"], check))[0].message).not.toContain("could not");
    }),
    { seed: 4, numRuns: 120 },
  );
});
