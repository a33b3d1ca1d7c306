import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { alias, messages, metadata, NAMESPACE, onRoot, rulebase, ruleset, sharedActf } from "../../support/actf.js";
import { lacksShared, shared } from "../../support/index.js";

const { host, check, checkFile } = sharedActf();

class Widget {}
class Button extends Widget {}

const needsA = "<Root><a/></Root>";
const files = {
  "a.properties": "# Beats what came before\nkey = a  \n",
  "js/positive.js": "function positive(n) { return n > 0; }",
  "inner.xml": rulebase(
    ruleset(needsA, 'actf:executionPoint="strict"') + ruleset("<Root/>", 'actf:executionPoint="lax"'),
    'actf:name="within"',
  ),
};
const script = (attributes, code = "") => ({ scripts: `<actf:script ${attributes}>${code}</actf:script>` });
const point = (content, attributes = "") =>
  `<actf:executionPoint actf:name="p" ${attributes}>${content}</actf:executionPoint>`;
const transition = (regexp, target, to) =>
  rulebase(
    point(`<actf:modelTransition actf:regexp="${regexp}" actf:rulebase="${target}" actf:executionPoint="${to}"/>`),
  );
const holding = (fields) => ({ child: { $type: "acme.ui.Panel", ...fields } });

beforeAll(() => {
  const even = { createRule: ({ name }) => (name === "even" ? ({ a }) => a % 2 === 0 : undefined) };
  host.services.register("actf.ruleFactory", even, { name: "acme.Even" });
  // A language in which a script is the name of a property that must be set, in one of the imported "packages".
  const open = (variables = {}) => ({
    execute: ({ imports }) => Object.assign(variables, { imports }),
    compile:
      ({ code }) =>
      () =>
        variables.imports.some((name) => Boolean(variables.thisComponent[name]?.[code])),
    set: (name, value) => Object.assign(variables, { [name]: value }),
  });
  host.services.register("actf.scriptLanguage", { check() {}, open }, { name: "tiny" });
});

/** What it covers, the rulebase, a value that passes, and one that fails. */
const BY_VALUE = [
  ["rulebase ruleset", rulebase(ruleset(needsA)), { a: 0 }, { a: null }],
  ["min", onRoot('<a actf:min="2"/>'), { a: 2 }, { a: 1.9 }],
  ["max", onRoot('<a actf:max="-1.5"/>'), { a: "-1.5" }, { a: -1 }],
  ["range", onRoot('<a actf:range="1, 3"/><b actf:range="1,3"/>'), { a: 1, b: 3 }, { a: 1, b: 4 }],
  ["eq", onRoot('<a actf:eq="1.0"/>'), { a: 1 }, { a: "1" }],
  ["neq", onRoot('<a actf:neq="x"/>'), { a: "X" }, { a: "x" }],
  ["regexp", onRoot('<a actf:regexp="a|b+"/>'), { a: "bb" }, { a: "ab" }],
  ["instanceof", onRoot('<a actf:instanceof="Widget"/>'), { a: new Button() }, { a: {} }],
  ["param", onRoot('<size actf:param="x" actf:eq="1"/>'), { getSize: (key) => key.length }, { getSize: () => 2 }],
  ["iterator", onRoot('<a actf:iterator="values"><b/></a>'), { a: { x: { b: 1 } } }, { a: { x: {} } }],
  ["iterator", onRoot('<a actf:iterator="none"><b/></a>'), { a: [{ b: 1 }] }, { a: [{ b: 1 }, {}] }],
  ["ignoreifnull", onRoot('<a actf:ignoreifnull="true" actf:min="1"><b/></a>'), {}, { a: 0 }],
  ["polymorphic", rulebase(ruleset('<Widget><a actf:polymorphic="false"/></Widget>')), new Button(), new Widget()],
  ["and", onRoot("<actf:and><a/><b/></actf:and>"), { a: 1, b: 1 }, { a: 1 }],
  ["or", onRoot("<actf:or><a/><actf:and><b/><c/></actf:and></actf:or>"), { b: 1, c: 1 }, { b: 1 }],
  ["scripttest", onRoot("<actf:scripttest>thisComponent.a > 1</actf:scripttest>"), { a: 2 }, { a: 1 }],
  ["metadata aliases alias name value", onRoot("<key/>", { aliases: alias("key", "a") }), { a: 1 }, { key: 1 }],
  [
    "file",
    onRoot("<key/>", { aliases: `${alias("key", "b")}<actf:alias actf:file="a.properties"/>` }),
    { a: 1 },
    { b: 1 },
  ],
  ["scripts", onRoot("<a>propValue > least</a>", { scripts: "const least = 1;" }), { a: 2 }, { a: 1 }],
  ["script name", onRoot("<a>big</a>", script('actf:name="big"', "propValue > 9")), { a: 10 }, { a: 9 }],
  [
    "src exec",
    onRoot("<a>positive(propValue)</a>", script('actf:src="js/positive.js" actf:exec="true"')),
    { a: 1 },
    { a: 0 },
  ],
  ["file", onRoot("<a>ok</a>", script('actf:name="ok" actf:file="js\\positive.js"')), { a: 1 }, { a: 0 }],
  [
    "scriptlang imports",
    rulebase(metadata(script('actf:imports="x; y"', "-")) + ruleset("<Root>a</Root>"), 'actf:scriptlang="tiny"'),
    { y: { a: 1 } },
    { z: { a: 1 } },
  ],
  ["ruleFactory", rulebase(ruleset("<Root><even/><a/></Root>", 'actf:ruleFactory="acme.Even"')), { a: 2 }, { a: 3 }],
  [
    "ruleFactory",
    rulebase(ruleset(needsA, 'actf:ruleFactory="org.eclipse.actf.validation.rules.IRuleFactory"')),
    { a: 1 },
    {},
  ],
  [
    "validator",
    rulebase(ruleset("<Object><a/></Object>") + point("", 'actf:validator="root"')),
    { a: {} },
    { b: { a: 1 } },
  ],
  ["modelTransition rulebase", transition("acme\\.ui", "within", "strict"), holding({ a: 1 }), holding({})],
];

/** What it covers, and a rulebase made from a setting: one under which `value` passes, and one under which it fails. */
const BY_SETTING = [
  ["enable", (on) => rulebase(ruleset(needsA), `actf:enable="${on}"`), false, true],
  ["enable", (on) => rulebase(ruleset(needsA, `actf:enable="${on}"`)), false, true],
  ["enable", (on) => rulebase(ruleset(`<Root actf:enable="${on}"><a/></Root>`)), "False", "TRUE"],
  ["enable", (on) => onRoot(`<a actf:enable="${on}"/>`), false, true],
  ...["and", "or"].flatMap((group) => [
    ["enable", (on) => onRoot(`<actf:${group} actf:enable="${on}"><a/></actf:${group}>`), false, true],
    ["ignoreifnull", (on) => onRoot(`<actf:${group} actf:ignoreifnull="${on}"><a/></actf:${group}>`), true, false],
  ]),
  ["enable", (on) => onRoot(`<actf:scripttest actf:enable="${on}">false</actf:scripttest>`), false, true],
  [
    "ignoreifnull",
    (on) => onRoot(`<actf:scripttest actf:ignoreifnull="${on}">thisComponent.a</actf:scripttest>`),
    true,
    false,
  ],
  [
    "polymorphic",
    (on) => rulebase(ruleset(`<Widget><actf:scripttest actf:polymorphic="${on}">false</actf:scripttest></Widget>`)),
    false,
    true,
    new Button(),
  ],
  [
    "exec",
    (on) =>
      onRoot(
        "<actf:scripttest>this.ran === 1</actf:scripttest>",
        script(`actf:name="s" actf:exec="${on}"`, "var ran = 1"),
      ),
    true,
    false,
  ],
  [
    "model",
    (name) => rulebase(ruleset("<Item><a/></Item>"), `actf:model="${name}"`),
    "items",
    "json",
    { $type: "Item" },
  ],
  ["executionPoint", (to) => transition("acme\\.ui", "inner.xml", to), "lax", "strict", holding({})],
  ["regexp", (regexp) => transition(regexp, "inner", "strict"), "acme", "acme.*", holding({})],
];

const REPORTING = [
  "<a @/>",
  "<actf:and @><a/></actf:and>",
  "<actf:or @><a/></actf:or>",
  "<actf:scripttest @>'a' in thisComponent</actf:scripttest>",
];

describe.each(BY_VALUE)("%s", (_, rules, good, bad) => {
  test("passes", async () => expect(await check(rules, good, { files })).toEqual([]));
  test("fails", async () => {
    const failures = await check(rules, bad, { files });
    expect(failures).toMatchObject([{ severity: "ERROR" }]);
    expect(failures[0].message).not.toContain("could not be checked");
  });
});

describe.each(BY_SETTING)("%s, as a setting", (_, make, passing, failing, value = {}) => {
  test(`passes with ${passing}`, async () => expect(await check(make(passing), value, { files })).toEqual([]));
  test(`fails with ${failing}`, async () => expect(await check(make(failing), value, { files })).toHaveLength(1));
});

describe.each(REPORTING)("severity, message, id and name on %s", (rule) => {
  const rules = (severity) =>
    onRoot(rule.replace("@", `actf:severity="${severity}" actf:message="No a" actf:id="r1" actf:name="Has a"`));
  test("are not heard of when it passes", async () => expect(await check(rules("INFO"), { a: 1 })).toEqual([]));
  test.each(["ERROR", "WARNING", "INFO"])("describe its failure, as %s", async (severity) => {
    expect(await check(rules(severity), {})).toEqual([
      { severity, message: "No a", location: { path: "$" }, id: "r1", name: "Has a" },
    ]);
  });
});

test("a version is any text but none", async () => {
  expect(await check(rulebase(ruleset(needsA), 'actf:version="2 beta"'), { a: 1 })).toEqual([]);
  await expect(check(rulebase(ruleset(needsA), 'actf:version=""'), { a: 1 })).rejects.toThrow("actf:version is empty");
});

test.each([
  [`<v:rulebase xmlns:v="${NAMESPACE}"><v:ruleset><Root><a v:min="2"/></Root></v:ruleset></v:rulebase>`],
  [
    '<r:rulebase xmlns:r="http://www.eclipse.org/projects/actf/validation"><r:ruleset><Root><a r:min="2"/></Root></r:ruleset></r:rulebase>',
  ],
  [
    `<rulebase xmlns="${NAMESPACE}" xmlns:x="urn:x" x:note="n"><ruleset><Root><and><a min="2"/></and></Root></ruleset></rulebase>`,
  ],
])("either namespace serves, under any prefix: %s", async (rules) => {
  expect(messages(await check(rules, { a: 1 }))).toEqual(["a is 1, but must be at least 2"]);
});

describe.skipIf(lacksShared())("the published documents", () => {
  const spec = (number) => {
    const folder = join(shared, "spec");
    return readFileSync(
      join(
        folder,
        readdirSync(folder).find((name) => name.startsWith(number)),
      ),
      "utf8",
    );
  };

  test("name no element or attribute that lacks a case here", () => {
    const covered = [...BY_VALUE, ...BY_SETTING]
      .flatMap(([names]) => names.split(" "))
      .concat("severity", "message", "id", "version");
    expect(new Set(covered)).toEqual(new Set(spec("010").match(/(?<=actf:)\w+/g)));
  });

  test("the example of a rule runs", async () => {
    const rules = rulebase(ruleset(/<org\.w3c\.dom\.Element>.*<\/org\.w3c\.dom\.Element>/s.exec(spec("008"))[0]));
    expect(await checkFile(rules, "good.xml", '<a id="1"><b id="2"/></a>')).toEqual([]);
    expect(await checkFile(rules, "bad.xml", '<a id="1">\n<h1 id="2"/>\n<b/></a>')).toMatchObject([
      { message: 'tagName is "h1", but must match [a-zA-Z]+', location: { line: 2 } },
      { message: 'attribute "id" is missing', location: { line: 3 } },
    ]);
  });

  test("the examples of aliases run, once a bundle provides the toolkit's model", async () => {
    const [method] = /![A-Za-z!]+(?=")/.exec(spec("010").slice(spec("010").indexOf("method_alias = ")));
    const [field] = /javax\.accessibility[\w.]+/.exec(spec("010"));
    const aliases = /<actf:alias\s.*?\/>/s.exec(spec("011"))[0] + alias("main", method) + alias("labelledBy", field);
    const rules = rulebase(
      metadata({ aliases }) +
        ruleset('<Button><main actf:instanceof="%Button"/><relation actf:param="%labelledBy"/></Button>'),
      'actf:model="swing"',
    );
    await expect(check(rules, {})).rejects.toThrow("desktop toolkit");

    const swing = {
      children: () => [],
      classOf: (value) => value.className,
      classTest: (name) => (value) => value.className === name,
      constant: (className, name) =>
        className.endsWith("AccessibleRelation") && name === "LABELED_BY" ? "labeledBy" : undefined,
    };
    const registration = host.services.register("actf.model", swing, { name: "swing" });
    const button = (relations, main) => ({
      className: "javax.swing.JButton",
      getRelation: (key) => relations[key],
      getRootPane: () => ({ getDefaultButton: () => main }),
    });
    expect(await check(rules, button({ labeledBy: "label" }, button({})))).toEqual([]);
    expect(messages(await check(rules, button({}, null)))).toEqual([
      "main is missing, but must be an instance of javax.swing.JButton",
      'relation "labeledBy" is missing',
    ]);
    await registration.unregister();
  });
});
