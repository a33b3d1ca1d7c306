import { join } from "node:path";
import { expect, test } from "vitest";
import { rulebase, ruleset, sharedActf } from "../../support/actf.js";
import { root, runCli, startHost, tempFolder } from "../../support/index.js";

const { checkFile } = sharedActf();

const ITEMS = `format: bundlehost-items
version: 1
items:
  - { id: person, type: ObjectClass, name: Person, definition: "" }
  - { id: age, type: DataElementConcept, name: Person age, definition: D, objectClass: person }
  - { id: codes, type: ValueDomain, name: Codes, definition: D, permissible_values: [{ value: A, meaning: One }, { value: bb, meaning: Two }] }
  - { id: good, type: DataElement, name: Good, definition: D, dataElementConcept: age, valueDomain: codes }
  - { id: bare, type: DataElement, name: Bare, definition: D }
`;
const RULES = rulebase(
  ruleset(`<DataElement><dataElementConcept><objectClass><name actf:eq="Person"/></objectClass></dataElementConcept></DataElement>
    <ValueDomain><permissible_values><value actf:regexp="[A-Z]" actf:severity="WARNING"/></permissible_values></ValueDomain>
    <Concept><definition/></Concept>`),
  'actf:model="items"',
);
const calling = (name) =>
  `- status: any\n  checks:\n    - validator: ACTFValidator\n      severity: error\n      rulebase: ${name}\n`;

test("a file of items is checked by their types, through their links and tables", async () => {
  const failures = await checkFile(RULES, "items.yaml", ITEMS);
  expect(failures.map(({ location, message }) => `${location.path}: ${message}`)).toEqual([
    'ObjectClass "Person": definition is missing',
    'ValueDomain "Codes".permissible_values[1]: value is "bb", but must match [A-Z]',
    'DataElement "Bare": dataElementConcept is missing',
  ]);
  await expect(checkFile(RULES.replaceAll("Concept>", "Concpt>"), "items.yaml", ITEMS)).rejects.toThrow(
    "write Concept",
  );
});

test("a rule file calls a rulebase that lies beside it", async () => {
  const cwd = tempFolder({ "items.yaml": ITEMS, "rules/rules.yaml": calling("./items.xml"), "rules/items.xml": RULES });
  const { code, stdout } = await runCli(
    ["validate", "items.yaml", "--rules", "rules/rules.yaml", "--status", "Standard", "--json"],
    { cwd },
  );
  const results = JSON.parse(stdout);
  expect(results.map(({ passed }) => passed)).toEqual([false, true, true, true, false]);
  expect(results[2].message).toBe('value is "bb", but must match [A-Z] (warning)');
  expect(results[4].message).toBe("dataElementConcept is missing");
  expect(code).toBe(1);
});

test("rules typed into the registry can name only a rulebase that was offered", async () => {
  const folder = tempFolder({
    "operator.xml": RULES,
    "private.xml": RULES,
    "pages.xml": rulebase(ruleset("<Element/>"), 'actf:model="mozdom"'),
    "plugin/offered.xml": RULES,
    "plugin/bundle.yaml": `name: acme.rules\nversion: 1.0.0\nextensions:
  bundlehost.actf-items.rulebases: [{ name: bundled, file: offered.xml }, { name: outside, file: ../private.xml }]`,
  });
  const rulebases = { naming: join(folder, "operator.xml"), pages: join(folder, "pages.xml") };
  const { host } = await startHost({
    bundles: [join(root, "manifests/actf.yaml"), join(folder, "plugin")],
    config: { "bundlehost.actf-items": { rulebases } },
  });
  const mistakes = (name) =>
    host.services.use("validation", (validation) => validation.check({ text: calling(JSON.stringify(name)) }));

  expect([await mistakes("naming"), await mistakes("bundled")]).toEqual([[], []]);
  for (const name of [
    join(folder, "private.xml"),
    "./examples/accessibility/rules.xml",
    "outside",
    "constructor",
    RULES,
  ]) {
    expect(await mistakes(name)).toMatchObject([
      { summary: expect.stringContaining("no rulebase is offered"), location: { line: 5 } },
    ]);
  }
  expect(await mistakes("namng")).toMatchObject([{ fix: "write naming" }]);
  expect(await mistakes("pages")).toMatchObject([{ summary: expect.stringContaining("for the model mozdom") }]);
});
