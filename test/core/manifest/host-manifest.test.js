import { join } from "node:path";
import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { startHost, tempFolder, writeFiles } from "../../support/index.js";
import { errorOf, idleHost, mutations, resultOrCode, utf16 } from "../../support/manifests.js";

/** `@{` stands for `${`, which a template literal would take for its own. */
const yaml = (text) => text.replaceAll("@{", "${");
const SAMPLE = yaml(`bundles:
  - ../plugins/a
  - @{TEST_EXTRA:-}
config:
  a:
    port: @{TEST_PORT:-8080}
    url: http://@{TEST_NAME}/@{TEST_EMPTY:-root}
    literal: $@{TEST_NAME}
    list: ["@{TEST_NAME}"]
startTimeout: @{TEST_TIMEOUT:-5000}
`);

function project(text) {
  const bundle = "name: a\nversion: 1.0.0\nconfig: { properties: { port: { type: integer } } }\n";
  return join(tempFolder({ "hosts/host.yaml": text, "plugins/a/bundle.yaml": bundle }), "hosts/host.yaml");
}

afterEach(() => vi.unstubAllEnvs());

test("takes paths from its own folder, and values from the environment of each run", async () => {
  const options = { bundles: [project(utf16(`\uFEFF${SAMPLE}`))], cache: tempFolder() };
  for (const [name, port, expected] of [
    ["x: [y", undefined, 8080],
    ["z", "0", 0],
  ]) {
    vi.stubEnv("TEST_NAME", name).stubEnv("TEST_EMPTY", "").stubEnv("TEST_PORT", port);
    const { host, errors } = await startHost(options);
    expect(errors).toEqual([]);
    const config = { port: expected, url: `http://${name}/root`, literal: yaml("@{TEST_NAME}"), list: [name] };
    expect(host.bundle("a").config).toEqual(config);
    await host.stop();
  }
});

test.each([
  ["config:\n  a:\n    key: @{TEST_UNSET}", "ENV_MISSING", 3, "TEST_UNSET is not set"],
  ["config:\n  a:\n    key: @{TEST_UNSET:8080}", "MANIFEST_INVALID", 3, ":-default"],
  ["config:\n  a: { key: @{TEST_UNSET} }", "YAML_INVALID", 2, "needs quotes"],
  ["data: ./d\nbundels: []", "MANIFEST_INVALID", 2, 'did you mean "bundles"?'],
  ["bundles:\n  - path: ./a", "MANIFEST_INVALID", 2, "only its path"],
  ["bundles:\n  - npm:acme@1.0.0", "MANIFEST_INVALID", 2, "without a version"],
  ["config:\n  port: 80", "MANIFEST_INVALID", 2, "must be a mapping"],
  ["stopTimeout: 10s", "MANIFEST_INVALID", 1, "no unit"],
])("refuses %j at its line, cached or not", async (text, code, line, words) => {
  const options = { bundles: [project(yaml(text))], cache: tempFolder() };
  for (const _ of ["cold", "warm"]) {
    const host = idleHost(options);
    const error = await errorOf(() => host.start());
    await host.stop();
    expect(error).toMatchObject({ code, location: { line }, message: expect.stringContaining(words) });
  }
});

test("a damaged one gives a host or a coded error", async () => {
  vi.stubEnv("TEST_NAME", "n");
  const file = project("");
  // The paths stay whole, so that no damage can lead to a folder outside the test's own.
  const [paths, rest] = SAMPLE.split(/(?=^config)/m);
  const check = async (text) => {
    writeFiles(join(file, ".."), { "host.yaml": paths + text });
    const host = idleHost({ bundles: [file] });
    host.on("error", () => {});
    await resultOrCode(/^(MANIFEST|YAML|FILE|ENV)_/, () => host.start());
    await host.stop();
  };
  const texts = mutations(rest, [..."[]{}:,$", "${", ":-", "null", "__proto__"]);
  await fc.assert(fc.asyncProperty(texts, check), { seed: 5, numRuns: 150 });
});
