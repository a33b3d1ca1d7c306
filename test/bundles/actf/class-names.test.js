import { join } from "node:path";
import { expect, test } from "vitest";
import { alias, messages, metadata, rulebase, ruleset, sharedActf } from "../../support/actf.js";
import { runCli, tempFolder } from "../../support/index.js";

const { checkFile } = sharedActf();
const passing = (...names) =>
  rulebase(ruleset(names.map((name) => `<${name}><actf:scripttest>true</actf:scripttest></${name}>`).join("")));
const PAGE = ["a.html", "<h1>x</h1><img><my-card></my-card><widget></widget>"];
const XML = ["a.xml", "<books><chapter/><sect1/><item/></books>"];
const DATA = ["a.json", '[{"$type":"javax.swing.JButton"},{"@type":"Person"}]'];

test.each(["javax.swing.JButton", "java.awt.Button", "org.eclipse.swt.widgets.Button"])(
  "an alias for %s finds the JSON of that $type",
  async (name) => {
    const rules = metadata({ aliases: alias("Button", name) }) + ruleset("<Button><accessibleName/></Button>");
    const data = [{ $type: name, accessibleName: "OK" }, { $type: name }, { $type: "javax.swing.JLabel" }];
    const failures = await checkFile(rulebase(rules), "a.json", JSON.stringify(data));
    expect(failures).toMatchObject([{ message: "accessibleName is missing", location: { path: "$[1]" } }]);
  },
);

test.each([
  ["tag.imgg", PAGE, "did you mean tag.img?"],
  ["tag.tabel", PAGE, "did you mean tag.table?"],
  ["tag.zzzzzz", PAGE, "HTML has no such element"],
  ["tag.my-crad", PAGE, "did you mean tag.my-card?"],
  ["tag.chaptre", XML, "did you mean tag.chapter?"],
  ["tag.Chapter", XML, "did you mean tag.chapter?"],
  ["javax.swing.JButon", DATA, "did you mean javax.swing.JButton?"],
  ["Objet", DATA, "did you mean Object?"],
])("%s warns, at its line in the rulebase", async (name, file, hint) => {
  const message = `nothing is a ${name}, so its rules did not run; ${hint}`;
  const location = { file: expect.stringMatching(/rules\.xml$/), line: 2 };
  expect(await checkFile(passing(name), ...file)).toMatchObject([{ severity: "WARNING", message, location }]);
});

test.each([
  [["tag.table", "tag.IMG", "tag.h2", "tag.clipPath", "tag.mi", "tag.my-menu", "tag.widget"], PAGE],
  [["tag.book", "tag.sect2", "tag.appendix", "tag.item", "tag.stem"], XML],
  [["javax.swing.JLabel", "Person", "Persons", "Order", "Object", "Root"], DATA],
])("%j may just be absent", async (names, file) =>
  expect(messages(await checkFile(passing(...names), ...file))).toEqual([]),
);

test("the command warns once, however many files it checks, and succeeds", async () => {
  const folder = tempFolder({ "rules.xml": passing("tag.imgg"), "a.html": "<img>", "b.html": "<p>" });
  const { code, stdout } = await runCli([
    "actf",
    ...["rules.xml", "a.html", "b.html"].map((name) => join(folder, name)),
  ]);
  expect(stdout).toMatch(/^.*rules\.xml:2:\d+ {2}WARNING .*\n1 warning in 2 files\n$/);
  expect(code).toBe(0);
});
