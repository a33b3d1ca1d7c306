import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacksShared, root, runCli, shared, tempFolder } from "../../support/index.js";
import { sharedRegistry } from "../../support/store.js";

const SAMPLE = "examples/items/sample.yaml";
const RULES = "examples/items/rules.yaml";

test.skipIf(lacksShared())("Aristotle's own fixture and rules give 24 results, 16 of them failed", async () => {
  const real = join(shared, "real/aristotle");
  const { code, stdout, stderr } = await runCli([
    "validate",
    join(real, "fixtures/metadata.yaml"),
    "--rules",
    join(real, "rules/base.yaml"),
    "--json",
  ]);
  const results = JSON.parse(stdout);
  expect([code, results.length, results.filter(({ passed }) => !passed).length]).toEqual([1, 24, 16]);
  expect(Object.keys(results[0])).toEqual([
    "id",
    "item",
    "type",
    "check",
    "validator",
    "severity",
    "passed",
    "message",
  ]);
  expect(stderr).toContain("Items that no rule reached: 51 of 63.");
  expect(stderr).toContain("8 rows of aristotle_mdr.possumprofile");
});

test("warnings alone give exit 0", async () => {
  const { code, stdout, stderr } = await runCli([
    "validate",
    SAMPLE,
    "--rules",
    RULES,
    "--authority",
    "library standards board",
  ]);
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/^Loan—Issue date, YYYY-MM-DD .*\n {2}! warning {2}It was reviewed first: It had no status/);
  expect(stdout).toContain("2 failed (0 errors, 2 warnings).\nItems that no rule reached: 4 of 30.");
});

test("a dropped-in validator is used with no other change", async () => {
  const folder = tempFolder({
    "plugins/versions/bundle.yaml": "name: test.versions\nversion: 1.0.0\nactivator: ./activator.js",
    "plugins/versions/activator.js": `export default {
      start: ({ services }) => services.register("validator.VersionValidator", { validate: (item) => "version" in item.fields }),
    };`,
    "rules.yaml":
      "- { status: Standard, object: DataElement, checks: [{ validator: VersionValidator, severity: error }] }",
  });
  const args = ["validate", SAMPLE, "--rules", join(folder, "rules.yaml"), "--status", "standard", "--json"];
  const [without, withIt] = await Promise.all([runCli(args), runCli([...args, "--bundles", join(folder, "plugins")])]);
  expect([without.code, without.stdout]).toEqual([2, ""]);
  expect(JSON.parse(without.stderr).error.message).toMatch(
    /rules\.yaml:1:\d+ {2}there is no validator called "VersionValidator"/,
  );
  expect([withIt.code, JSON.parse(withIt.stdout).map(({ passed }) => passed)]).toEqual([
    1,
    [true, false, false, false, false],
  ]);
});

describe("in a running host", () => {
  const registry = sharedRegistry("SQLite");

  async function validate(args, options) {
    const pieces = [];
    const out = { write: (text) => pieces.push(text) };
    const call = { args, options, stdout: out, stderr: out };
    const code = await registry.host.services.use("command.validate", ({ run }) => run(call));
    return { code, printed: pieces.join("") };
  }

  test.each([
    [{ status: "Standrd" }, 'did you mean "Standard"?'],
    [{ authority: "Nobody" }, "use one of Library Standards Board, Regional Statistics Office"],
  ])("%j is bad input", async (options, fix) => {
    await expect(validate([join(root, SAMPLE)], options)).rejects.toMatchObject({ code: "VALIDATE_BAD_OPTION", fix });
  });

  test("without a file it works on the store and its rule sets, and an empty store is no success", async () => {
    await expect(validate([], { rules: join(root, RULES) })).rejects.toThrow("the store is empty");
    await registry.store.import(join(root, SAMPLE));
    expect(await validate([], {})).toEqual({
      code: 0,
      printed: expect.stringContaining("55 results for 26 items: 54 passed"),
    });
  });
});
