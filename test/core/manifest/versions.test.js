import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import semver from "semver";
import { expect, test } from "vitest";
import { tempFolder } from "../../support/index.js";
import { errorOf, idleHost } from "../../support/manifests.js";

const cases = readFileSync(new URL("fixtures/version-ranges.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

const headers = (...lines) => ({ "META-INF/MANIFEST.MF": `${lines.join("\n")}\n` });
const osgi = (version) => headers("Bundle-SymbolicName: p", `Bundle-Version: ${version}`);
const yaml = (version) => ({ "bundle.yaml": `name: p\nversion: ${version}\n` });
const requireBundle = (range) => {
  const quoted = range.replace(/["\\]/g, "\\$&").replaceAll("\n", "\n  ");
  return headers("Bundle-SymbolicName: c", `Require-Bundle: p;bundle-version="${quoted}"`);
};
const requires = (range) => ({ "bundle.yaml": `name: c\nversion: 1.0.0\nrequires: { p: "${range}" }\n` });

/** Whether the consumer resolves against the provider, or "invalid" if either is refused. */
async function resolves(consumer, provider) {
  const host = idleHost();
  try {
    for (const files of [provider, consumer]) await host.install(join(tempFolder(files)));
  } catch (error) {
    if (error.code === "MANIFEST_INVALID") return "invalid";
    throw error;
  }
  await host.resolve();
  return host.bundle("c").state !== "INSTALLED";
}

test("agrees with Felix and Equinox on every recorded range", async () => {
  expect(cases).toHaveLength(146);
  for (const { range, version, result } of cases) {
    expect({ range, version, result: await resolves(requireBundle(range), osgi(version)) }).toEqual({
      range,
      version,
      result,
    });
  }
});

test.each([
  ['match="perfect"', ["1.2.3"]],
  ['match="equivalent"', ["1.2.3", "1.2.3.v1", "1.2.9"]],
  ['match="compatible"', ["1.2.3", "1.2.3.v1", "1.2.9", "1.10.0"]],
  ["", ["1.2.3", "1.2.3.v1", "1.2.9", "1.10.0"]],
  ['match="greaterOrEqual"', ["1.2.3", "1.2.3.v1", "1.2.9", "1.10.0", "2.0.0"]],
])("Eclipse 2's rule %s", async (match, accepted) => {
  const xml = `<plugin id="c" version="1"><requires><import plugin="p" version="1.2.3" ${match}/></requires></plugin>`;
  for (const version of ["1.2.2", "1.2.3", "1.2.3.v1", "1.2.9", "1.10.0", "2.0.0"]) {
    expect(await resolves({ "plugin.xml": xml }, osgi(version)), version).toBe(accepted.includes(version));
  }
});

test.each([
  [requires("^3.1.0"), osgi("3.2.0.qualifier"), true],
  [requires("3.2.0"), osgi("3.2.0.v2020"), true],
  [requires("^3.1.0"), osgi("4"), false],
  [requires("[1.0,2.0)"), yaml("1.10"), true],
  [requires("*"), yaml("1.0.0-beta"), true],
  [requireBundle("1.2"), yaml("7.0.0"), true],
  [requireBundle("[1,2)"), yaml("2.0.0-beta"), false],
])("ranges and versions of either scheme meet: %j, %j", async (consumer, provider, result) => {
  expect(await resolves(consumer, provider)).toBe(result);
});

test("picks the version that the semver library does", async () => {
  const host = idleHost();
  const releases = ["0.0.1", "0.0.2", "0.1.0", "0.1.2", "0.2.0", "1.0.0", "1.0.2", "1.2.0", "1.10.0", "2.0.0"];
  const versions = [...releases, "1.2.1-rc.2", "1.2.1-rc.10", "2.0.0-0"];
  for (const version of versions) await host.install({ name: "p", version });
  const range = fc.tuple(
    fc.constantFrom("", "^", "~", ">=", "<", "<="),
    fc.constantFrom(...versions, "1.2", "0.x", "3.0.0"),
  );
  const check = ([operator, floor]) => {
    expect(host.bundle("p", operator + floor)?.version ?? null).toBe(semver.maxSatisfying(versions, operator + floor));
  };
  fc.assert(fc.property(range, check), { seed: 6, numRuns: 500 });
  expect((await errorOf(() => host.bundle("p", "newest"))).code).toBe("RANGE_INVALID");
});
