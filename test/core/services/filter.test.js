import { readFileSync } from "node:fs";
import { BundleError, createHost, parseFilter } from "bundlehost";
import fc from "fast-check";
import { expect, test } from "vitest";

const cases = readFileSync(new URL("fixtures/filters.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

function outcome(filter, properties) {
  try {
    return parseFilter(filter).matches(properties);
  } catch (error) {
    if (!(error instanceof BundleError) || error.code !== "FILTER_INVALID") throw error;
    return "invalid";
  }
}

test("every recorded case gives what Felix and Equinox agree on", () => {
  expect(cases).toHaveLength(615);
  expect(cases.filter(({ filter, properties, result }) => outcome(filter, properties) !== result)).toEqual([]);
});

test("the registry's indexes find exactly what a scan finds, also after changes", () => {
  const { services } = createHost();
  const registrations = cases.map(({ properties }, index) => services.register("s", { index }, properties));
  const valid = cases.filter(({ result }) => result !== "invalid").map(({ filter }) => parseFilter(filter));
  const check = () => {
    const all = services.references("s");
    for (const filter of valid) {
      const scanned = all.filter(({ properties }) => filter.matches(properties));
      const ids = (references) => references.map(({ id }) => id).join();
      expect(ids(services.references("s", filter)), String(filter)).toBe(ids(scanned));
      expect(services.find("s", filter)).toBe(scanned[0] && services.acquire(scanned[0]));
    }
  };
  check();
  registrations.forEach((registration, index) => {
    if (index % 3 === 0) registration.unregister();
    else if (index % 3 === 1)
      registration.setProperties({ ...cases[index - 1].properties, "service.ranking": index % 7 });
  });
  check();
});

test("a mistake is told with its place and a fix", () => {
  expect(() => parseFilter("(size>3)")).toThrow(/at character 6: an operator is missing\n {2}use =, ~=, >= or <=/);
});

test("nesting and length past the limits are refused", () => {
  expect(() => parseFilter(`${"(!".repeat(100_000)}(a=1)`)).toThrow("nests deeper than 500");
  expect(() => parseFilter(`(a=${"x".repeat(1_000_000)})`)).toThrow("longer than");
  expect(parseFilter(`${"(!".repeat(400)}(a=1)${")".repeat(400)}`).matches({ a: 1 })).toBe(true);
});

test("any text gives a result or a coded error", () => {
  const piece = fc.constantFrom(
    "(",
    ")",
    "&",
    "|",
    "!",
    "=",
    "~=",
    ">=",
    "<",
    "*",
    "\\",
    " ",
    "a",
    "1",
    "é",
    "(a=1)",
    "\0",
  );
  const text = fc.array(piece, { maxLength: 30 }).map((pieces) => pieces.join(""));
  const property = fc.property(text, fc.anything(), (filter, a) => {
    expect([true, false, "invalid"]).toContain(outcome(`(${filter})`, { a }));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
