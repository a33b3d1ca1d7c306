import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { lacksShared, root, shared } from "../../support/index.js";
import { metadataHost } from "../../support/metadata.js";

const { mistakes, validate } = metadataHost();

const SOUND = `- status: Standard
  object: DataElement
  checks:
    - validator: RegexValidator
      severity: warning
      field: name
      regex: "a"
`;
const other = (lines) => SOUND.replace("RegexValidator", lines[0]).replace(/field: name\n.*\n/, `${lines[1]}\n`);

test.each([
  ["an unknown status", SOUND.replace("Standard", "Standrd"), 1, 'did you mean "Standard"?'],
  ["no status", SOUND.replace("status: Standard\n  ", ""), 1, "has no status"],
  ["an unknown type", SOUND.replace("DataElement", "DataElemnt"), 2, 'did you mean "DataElement"?'],
  ["a type that is never endorsed", SOUND.replace("DataElement", "Measure"), 2, "never endorsed"],
  ["a mistyped key of a rule", SOUND.replace("object", "objects"), 2, 'did you mean "object"?'],
  ["no checks", "- status: any\n  checks: []", 2, "has no checks"],
  ["a check without its dash", SOUND.replace("- validator", "  validator"), 4, "must be a list"],
  ["an unknown validator", SOUND.replace("RegexValidator", "RegexValidators"), 4, 'did you mean "RegexValidator"?'],
  ["no severity", SOUND.replace("      severity: warning\n", ""), 4, "has no severity"],
  ["an unknown severity", SOUND.replace("warning", "fatal"), 5, '"fatal" is not a severity'],
  ["an unknown field", SOUND.replace("name", "defnition"), 6, 'did you mean "definition"?'],
  ["another type's field", SOUND.replace("name", "rationale"), 6, 'DataElement has no field "rationale"'],
  ["a regex on a link", SOUND.replace("name", "valueDomain"), 6, "not a text field"],
  ["a mistyped option", SOUND.replace("regex:", "regx:"), 7, 'is "regx" meant to be "regex"?'],
  ["a bad regex", SOUND.replace('"a"', '"(a"'), 7, "a ( is never closed"],
  ["an unquoted regex", SOUND.replace('"a"', "[A-Z].+"), 7, "regex: '[A-Z].+'"],
  ["an unquoted regex with a colon", SOUND.replace('"a"', ".+: .+"), 7, "regex: '.+: .+'"],
  ["an unquoted regex that is a list", SOUND.replace('"a"', "[A-Z]"), 7, "reads it as a list"],
  ["an unquoted regex that a # cuts short", SOUND.replace('"a"', "Item #[0-9]+"), 7, "regex: 'Item #[0-9]+'"],
  ["a backslash in double quotes", SOUND.replace('"a"', '"\\w+"'), 7, "single quotes"],
  ["\\b in double quotes", SOUND.replace('"a"', '"\\bword"'), 7, "backspace"],
  ["curly quotes", SOUND.replace('"a"', "“^A”"), 7, "curly quotes"],
  ["an unknown way to match", `${SOUND}      match: whole`, 8, "match: full"],
  ["a relation that is no link", other(["RelationValidator", "field: definition"]), 6, "not a link"],
  [
    "an unknown earlier status",
    other(["StatusValidator", "status: [Candidate, Recoded]"]),
    6,
    'did you mean "Recorded"?',
  ],
  ["unique values where there are none", other(["UniqueValuesValidator", ""]), 4, "object: ValueDomain"],
  ["a rule without its dash", "status: any\nchecks: []", 1, "list of rules"],
  ["a rule whose lines are all at the margin", SOUND.replace(/^ +/gm, ""), 2, "indent"],
  ["a bullet for a dash", SOUND.replaceAll("- ", "• "), 1, "plain dash"],
  ["no space after a colon", SOUND.replace("severity: ", "severity:"), 5, "space after the colon"],
  ["no space after a dash", SOUND.replace("- status", "-status"), 1, "space after the dash"],
  ["several statuses", SOUND.replace("Standard", "[Standard, Recorded]"), 1, "a rule for each"],
  ["a mistyped match", `${SOUND}      macth: full`, 8, 'did you mean "match"?'],
  ["a regex between slashes", SOUND.replace('"a"', "/^A/i"), 7, "remove the slashes"],
  ["a POSIX class", SOUND.replace('"a"', "'[[:upper:]]'"), 7, "[A-Za-z]"],
  ["a tab", SOUND.replace("  object", "\tobject"), 2, "tab"],
])("%s is told with its line and fix", async (_name, text, line, words) => {
  const found = await mistakes(text, "rules.yaml");
  expect(found.map(({ location }) => location.line)).toEqual([line]);
  expect(found[0].message).toContain(words);
  expect(found[0].fix).toBeTruthy();
});

test("checks that lost their indentation are each told, and an unquoted regex does not hide them", async () => {
  const text = `${SOUND}    - validator: RelationValidator\n      field: valueDomain\n`
    .replace(/^ {4}/gm, "")
    .replace('"a"', ".+: .+");
  const found = await mistakes(text);
  expect(found.map(({ location, summary }) => [location.line, /indentation|quotes/.exec(summary)[0]])).toEqual([
    [4, "indentation"],
    [7, "quotes"],
    [8, "indentation"],
  ]);
  await expect(validate("[]", text)).rejects.toThrow(/3 mistakes, so none was run/);
});

test("rules that lost all indentation are shown as they should be", async () => {
  const sound = readFileSync(join(root, "examples/items/rules.yaml"), "utf8").trimEnd();
  const [{ fix }] = await mistakes(sound.replace(/^ +/gm, ""));
  expect(fix).toBe(`indent them like this:\n${sound}`);
});

test.skipIf(lacksShared())("each flattened example of Aristotle's manual is sound once it is indented", async () => {
  const manual = readFileSync(join(shared, "spec/007_writing-validation-rules.txt"), "utf8");
  const examples = manual.match(/^- status: .*\n(?:(?:- |[a-z]+:).*\n)+/gm);
  expect(examples).toHaveLength(7);
  for (const example of examples) {
    const [{ fix }] = await mistakes(example);
    expect(await mistakes(fix.replace(/^.*\n/, ""))).toEqual([]);
  }
});

test("letter case, spacing, extra keys, comments and CRLF are no mistakes", async () => {
  const text = `# Ours
- Status: preferred standard   # the top one
  Object: value domain
  Checks:
    - { Validator: relationvalidator, Severity: Error, Field: dataType, description: Needed }
    - { validator: UniqueValuesValidator, severity: error, field: valueDomain }
    - validator: RegexValidator
      severity: error
      field: name
      regex: ^A  # a capital
    - { validator: StatusValidator, severity: warning, status: [Not Progressed, Preferred Standard] }`;
  expect(await mistakes(text.replaceAll("\n", "\r\n"))).toEqual([]);
});

test.skipIf(lacksShared()).each(["base.yaml", "test_samples.yaml"])("Aristotle's %s has none", async (name) => {
  expect(await mistakes(readFileSync(join(shared, "real/aristotle/rules", name), "utf8"))).toEqual([]);
});

test("a damaged rule file gives mistakes with lines, and never throws", async () => {
  const sound = readFileSync(join(root, "examples/items/rules.yaml"), "utf8");
  const edit = fc.tuple(
    fc.nat(sound.length),
    fc.nat(40),
    fc.constantFrom("", "\n", ": ", "- ", "[]", "{}", "'", "(", "  ", "~", "1"),
  );
  await fc.assert(
    fc.asyncProperty(edit, async ([at, length, piece]) => {
      const found = await mistakes(sound.slice(0, at) + piece + sound.slice(at + length));
      expect(found.filter(({ code, location, fix }) => !(/^(RULE|YAML)_/.test(code) && location.line && fix))).toEqual(
        [],
      );
    }),
    { seed: 3, numRuns: 80 },
  );
});
