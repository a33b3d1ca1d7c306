import fc from "fast-check";
import { expect, test } from "vitest";
import { alias, metadata, NAMESPACE, onRoot, rejection, rulebase, ruleset, sharedActf } from "../../support/actf.js";

const { check, checkFile } = sharedActf();

const ok = ruleset("<Root/>");
const dom = (rules) => rulebase(ruleset(rules), 'actf:model="mozdom"');
const inScripts = (scripts) => onRoot("", { scripts });
const transition = (attributes) =>
  rulebase(
    `${ok}<actf:executionPoint actf:name="p">¶<actf:modelTransition ${attributes}/></actf:executionPoint>`,
    'actf:name="me"',
  );

// A ¶ is a line break, after which the mistake lies.
test.each(
  [
    ["¶<html/>", "its root is <html>", "name the rulebase first"],
    ["¶<rulebase/>", "in no namespace", NAMESPACE],
    ['¶<a:rulebase xmlns:a="http://eclipse.org/actf"/>', "not in ACTF's", NAMESPACE],
    [`¶${rulebase("")}`, "has no rules", "add an <actf:ruleset>"],
    [rulebase(ok, '¶actf:modle="json"'), "no attribute modle", "write model"],
    [rulebase(ok, '¶actf:enable="yes"'), 'cannot be "yes"', "true or false"],
    [rulebase("¶<actf:rulset/>"), "cannot be in <actf:rulebase>", "write <actf:ruleset>"],
    [rulebase(ruleset("¶stray")), "cannot hold text", "comment"],
    [
      rulebase(`<actf:metadata><actf:aliases/>¶<actf:aliases/></actf:metadata>${ok}`),
      "only one <actf:aliases>",
      "line 2",
    ],
    [onRoot("", { aliases: '¶<actf:alias actf:name="a"/>' }), "has no value", "actf:value"],
    [onRoot("", { aliases: `¶${alias("a b", "c")}` }), "white space", "a_b"],
    [
      onRoot("", { aliases: '¶<actf:alias actf:file="none.properties"/>' }),
      "none.properties cannot be read",
      "rulebase's folder",
    ],
    [onRoot("¶<a/>", { aliases: alias("a", "%b") + alias("b", "%a") }), "a → b → a", "give it a value"],
    [onRoot('<a ¶actf:min="%lwo"/>', { aliases: alias("low", "1") }), "no alias lwo", "write %low"],
    [inScripts('¶<actf:script actf:name="s"/>'), "has no code", "actf:file"],
    [inScripts('¶<actf:script actf:src="none.js"/>'), "none.js cannot be read", "rulebase's folder"],
    [inScripts('¶<actf:script actf:src="rules.xml">1</actf:script>'), "both a file and other code", "two scripts"],
    [inScripts('¶<actf:script actf:exec="1">1</actf:script>'), 'cannot be "1"', "true or false"],
    [inScripts('¶<actf:script actf:imports="java.util">1</actf:script>'), "is for Java", "remove it"],
    [
      inScripts('<actf:script actf:name="s">1</actf:script>¶<actf:script actf:name="s">1</actf:script>'),
      "two scripts named s",
      "rename",
    ],
    [
      inScripts("<actf:script>\nlet a;\n<!-- one\ntwo -->¶let 1;\nlet b;</actf:script>"),
      "not valid JavaScript",
      "CDATA",
    ],
    [onRoot("¶<a>true) || (false</a>"), "not valid JavaScript", "correct it"],
    [onRoot('<a ¶actf:min="{1 +}"/>'), "not valid JavaScript", "correct it"],
    [onRoot('<a ¶actf:regex="a"/>'), "no attribute regex", "write regexp"],
    [onRoot('¶<a xmlns:v="http://www.eclipse.org/actf/validaton" v:min="1"/>'), "not in ACTF's namespace", NAMESPACE],
    [onRoot('<a actf:min="1" ¶min="2"/>'), "given twice", "remove one"],
    [onRoot('<a ¶actf:regexp="(a"/>'), "missing closing )", "backslash"],
    [onRoot('<a ¶actf:regexp="(?=a))(b"/>'), "not a valid regular expression", "backslash"],
    [onRoot('<a ¶actf:min="1,5"/>'), "needs a number", "0.5"],
    [onRoot('<a actf:min="3" ¶actf:max="2"/>'), "no value is", "swap"],
    [onRoot('<a ¶actf:range="3,2"/>'), "no value is", "swap"],
    [onRoot('<a ¶actf:range="1-5"/>'), "not a range", "comma"],
    [onRoot('<a ¶actf:severity="warn"/>'), "not a severity", "write WARNING"],
    [onRoot('<a><b ¶actf:polymorphic="no"/></a>'), 'cannot be "no"', "true or false"],
    [onRoot('<a actf:id="x"/><b ¶actf:id="x"/>'), "rule on line 2", "rename"],
    [onRoot("¶<actf:or/>"), "holds no rule", "put one"],
    [onRoot("¶<actf:scripttest/>"), "has no script", "true or false"],
    [onRoot("<a>¶<actf:min/></a>"), "is not a rule", 'actf:min="…"'],
    [rulebase(ruleset("¶<actf:or><a/></actf:or>")), "is not a class", "inside"],
    [rulebase(ruleset("¶<object/>")), "no class object", "write Object"],
    [rulebase(ruleset("¶<org.w3c.dom.Element/>")), "json has no class", "actf:model"],
    [dom("¶<Elemnt/>"), "no class Elemnt", "write Element"],
    [dom("¶<img/>"), "no class img", "tag.img"],
    [dom('<Element><firstChild ¶actf:instanceof="Txt"/></Element>'), "no class Txt", "write Text"],
    [dom("<Element>¶<tagname/></Element>"), "no property tagname", "write tagName"],
    [dom("<Element>¶<removeChild/></Element>"), "no property removeChild", "<attribute"],
    [dom("<Element>¶<attribute/></Element>"), "needs a parameter", "actf:param"],
    [
      rulebase(`${ruleset("", '¶actf:executionPoint="lod"')}<actf:executionPoint actf:name="load"/>`),
      "no execution point lod",
      "write load",
    ],
    [rulebase(`${ok}¶<actf:executionPoint/>`), "has no actf:name", "add one"],
    [transition('actf:rulebase="me"'), "has no actf:regexp", "add one"],
    [transition('actf:regexp="a" actf:rulebase="my"'), "no rulebase my", "write me"],
    [
      transition('actf:regexp="a" actf:rulebase="me" actf:executionPoint="other"'),
      "no execution point other",
      "one of p",
    ],
    [rulebase(ok, '¶actf:model="mozdon"'), 'the model "mozdon"', 'write "mozdom"', "ACTF_SERVICE_MISSING"],
    ...["swing", "swt", "msaa", "ia2"].map((name) => [
      rulebase(ok, `¶actf:model="${name}"`),
      "desktop toolkit",
      "add a bundle",
      "ACTF_SERVICE_MISSING",
    ]),
    [rulebase(ok, '¶actf:scriptlang="jython"'), "installed: javascript", "actf.scriptLanguage", "ACTF_SERVICE_MISSING"],
    [rulebase(ruleset("", '¶actf:ruleFactory="a.B"')), "rule factory", "actf.ruleFactory", "ACTF_SERVICE_MISSING"],
    [
      rulebase(`${ok}<actf:executionPoint actf:name="p" ¶actf:validator="a.B"/>`),
      "validator",
      "actf.validator",
      "ACTF_SERVICE_MISSING",
    ],
    [onRoot('<a ¶actf:iterator="a.B"/>'), "iterator", "actf.iterator", "ACTF_SERVICE_MISSING"],
    [onRoot("<a>¶propValue < 3</a>"), "not well-formed", "&lt;", "XML_MALFORMED"],
    [onRoot("<a>¶a && b</a>"), "begins no reference", "&amp;", "XML_MALFORMED"],
    [onRoot("<a>¶"), "<a>, opened on line 2", "</a>", "XML_MALFORMED"],
    ["¶<actf:rulebase/>", "prefix actf is not declared", "xmlns:actf", "XML_MALFORMED"],
    [onRoot(`${"<a>".repeat(97)}¶<a/>${"</a>".repeat(97)}`), "100 deep", "split", "ACTF_LIMIT"],
  ].map(([rules, cause, fix, code = "ACTF_INVALID"]) => ({ rules, cause, fix, code })),
)("a mistake gets its line, cause and fix: $cause", async ({ rules, cause, fix, code }) => {
  const error = await rejection(check(rules.replace("¶", "\n"), {}));
  expect(`${error.summary} ${error.reason}`).toContain(cause);
  expect(error.fix).toContain(fix);
  expect(error).toMatchObject({ code, location: { line: rules.split("¶")[0].split("\n").length + 1 } });
});

test("nothing runs while there is a mistake, be it in a disabled rule of another rulebase", async () => {
  const files = { "other.xml": onRoot('<a actf:enable="false" actf:min="x"/>') };
  const rules = transition('actf:regexp="a" actf:rulebase="other"')
    .replace("¶", "")
    .replace(ok, metadata({ scripts: "throw 1" }));
  const error = await rejection(check(rules, {}, { files }));
  expect(error).toMatchObject({ code: "ACTF_INVALID", location: { file: expect.stringMatching(/other\.xml$/) } });
});

test("any rulebase gives failures or a coded error", async () => {
  const words = [
    "",
    " ",
    "1",
    "1,2",
    "true",
    "null",
    "none",
    "values",
    "Object",
    "%a",
    "%",
    "@a",
    "!a!",
    "!",
    "{1}",
    "{",
    "{1;2}",
    "{a.b}",
    "'",
    "(",
    "\\",
    "a.b",
    "__proto__",
    "INFO",
  ];
  const value = fc.oneof(
    fc.constantFrom(...words),
    fc.array(fc.constantFrom(...words), { maxLength: 3 }).map((parts) => parts.join("")),
  );
  const names =
    "min max range eq neq regexp instanceof param iterator ignoreifnull polymorphic enable severity message id name".split(
      " ",
    );
  const attributes = fc.dictionary(fc.constantFrom(...names), value, { maxKeys: 2 }).map((all) =>
    Object.entries(all)
      .map(([name, text]) => ` actf:${name}="${text}"`)
      .join(""),
  );
  const tag = fc.constantFrom(
    "a",
    "a",
    "get",
    "a.length",
    "childNodes",
    "attribute",
    "firstChild",
    "constructor",
    "actf:or",
    "actf:and",
    "actf:scripttest",
  );
  const { rule } = fc.letrec((tie) => ({
    rule: fc
      .tuple(tag, attributes, fc.oneof({ maxDepth: 3 }, fc.constant(""), value, tie("rule")))
      .map(([name, own, content]) => `<${name}${own}>${content}</${name}>`),
  }));
  const outcomes = new Set();
  const property = fc.asyncProperty(
    rule,
    value,
    fc.constantFrom(["a.json", '{"a":[1,null,{"a":"x"}]}'], ["a.xml", "<a>x<b/></a>"]),
    async (rules, aliased, [name, content]) => {
      const outcome = await checkFile(onRoot(rules, { aliases: alias("a", aliased || "a") }), name, content).then(
        (failures) => (failures.every(({ message, location }) => message && location.path) ? "result" : "bad result"),
        (error) => (error.location?.line && error.fix ? error.code : error.stack),
      );
      outcomes.add(outcome);
      expect(outcome).toMatch(/^(result|ACTF_[A-Z_]+)$/);
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 300 });
  expect([...outcomes]).toEqual(expect.arrayContaining(["result", "ACTF_INVALID"]));
});

test("any regular expression runs, or is refused at its line", async () => {
  const pieces = [..."()[]{}\\^$|*+?.-,1a", "(?i)", "(?=", "\\p{Alpha}", "\\p{", "\\u00", "\\Q", "\\1", "&amp;&amp;"];
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.array(fc.constantFrom(...pieces), { maxLength: 6 }), async (parts) => {
    const outcome = await checkFile(onRoot(`<a actf:regexp="a${parts.join("")}"/>`), "a.json", '{"a":"aa"}').then(
      () => "result",
      (error) => (error.location?.line === 2 && error.fix ? error.code : error.stack),
    );
    outcomes.add(outcome);
  });
  await fc.assert(property, { seed: 19, numRuns: 300 });
  expect([...outcomes].sort()).toEqual(["ACTF_INVALID", "result"]);
});
