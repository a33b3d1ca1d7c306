import { describe, expect, test } from "vitest";
import { alias, messages, metadata, onRoot, rejection, rulebase, ruleset, sharedActf } from "../../support/actf.js";

const { check } = sharedActf();
// Only for scripts that never end, since a busy machine could hold up any other for this long.
const impatient = sharedActf({ "bundlehost.actf": { scriptTimeout: 100 } });
const said = async (rules, value, head) => messages(await check(onRoot(rules, head), value));

describe("default messages and edge values", () => {
  test.each([
    ["<a/>", { a: false }],
    ["<a/>", { a: "" }],
    ["<constructor/>", {}, "constructor is missing"],
    ["<size/>", {}, "size is missing"],
    ["<a><link/></a>", { a: "text" }, "link is missing"],
    ['<a actf:min="0"/>', { a: "" }, 'a is "", but must be a number of at least 0'],
    ['<a actf:max="5"/>', {}, "a is missing, but must be a number of at most 5"],
    ['<a actf:range="1,2"/>', { a: [1] }, "a is a list, but must be a number from 1 to 2"],
    ['<a actf:range="1,2"/>', { a: 3n }, "a is 3, but must be from 1 to 2"],
    ['<a actf:eq="true"/>', { a: true }],
    ['<a actf:eq="true"/>', { a: 1 }, "a is 1, but must be true"],
    ['<a actf:eq="007"/>', { a: "7" }, 'a is "7", but must be "007"'],
    ['<a actf:eq="\u00e9" actf:regexp="\u00e9"/>', { a: "e\u0301" }],
    ['<a actf:eq="null"/>', {}],
    ['<a actf:eq="null"/>', { a: 1 }, "a is 1, but must be absent"],
    ['<a actf:neq=""/>', {}, "a is missing, but must have a value"],
    ['<a actf:neq="0"/>', { a: -0 }, "a is 0, but must not be 0"],
    ['<a actf:regexp="\\d+"/>', { a: 12 }],
    ['<a actf:regexp="a"/>', { a: "a\n" }, 'a is "a\\n", but must match a'],
    ['<a actf:regexp="(?i)\\p{Alpha}[\\p{Digit}\\u00e9]\\p{L}\\Q+\\E"/>', { a: "XéЖ+" }],
    ['<a actf:regexp="(?i)(?!no)(\\w)\\1\\-"/>', { a: "aA-" }],
    ['<a actf:regexp="(?!no)\\w+"/>', { a: "not" }, 'a is "not", but must match (?!no)\\w+'],
    ['<a actf:regexp="@\\w+|!.*|%[0-9]+"/>', { a: "@me" }],
    ['<a actf:regexp="(a+)+b"/>', { a: "a".repeat(61) }, `a is "${"a".repeat(60)}…", but must match (a+)+b`],
    ['<a actf:instanceof="java.lang.Integer"/>', { a: 1.5 }, "a is 1.5, but must be an instance of java.lang.Integer"],
    ['<a actf:instanceof="List"/><b actf:instanceof="String"/>', { a: [], b: "" }],
    ['<a.length actf:min="2"/>', { a: [1] }, "a.length is 1, but must be at least 2"],
    ['<a.b actf:eq="1"/>', { "a.b": 1 }],
    ['<a.trim.empty actf:eq="false"/>', { a: " " }, "a.trim.empty is true, but must be false"],
    ['<get actf:param="first name"/>', {}, 'get "first name" is missing'],
    [
      '<a actf:param="k" actf:eq="1"/><getB actf:eq="2"/><c actf:eq="true"/>',
      { a: new Map([["k", 1]]), b: 2, isC: () => true },
    ],
    ['<a actf:iterator="none" actf:min="1"/>', { a: [1, 0] }, "a[1] is 0, but must be at least 1"],
    ['<a actf:iterator="words" actf:regexp="[a-z]+"/>', { a: "x Y" }, 'a[1] is "Y", but must match [a-z]+'],
    ['<a actf:iterator="keys" actf:neq="x"/>', { a: { x: 1 } }, 'a[0] is "x", but must not be "x"'],
    ["<actf:or><a/><b/></actf:or>", {}, "none of the alternatives holds: a is missing; b is missing"],
    ["<actf:and><a/><b/></actf:and>", {}, "a is missing; b is missing"],
    ["<a><b/></a>", {}, "a is missing"],
    ['<a><b actf:enable="false"/></a>', { a: {} }, "b is missing"],
    ['<a actf:ignoreifnull="true"><b/></a>', { a: {} }, "b is missing"],
    [
      '<a actf:iterator="ArrayIterator"><b/></a>',
      { a: 1 },
      "the rule <a> on line 2 could not be checked: the iterator ArrayIterator cannot go through 1",
    ],
  ])("%s", async (rules, value, ...expected) => expect(await said(rules, value)).toEqual(expected));

  test("a getter that throws fails its rule, and the others go on", async () => {
    const value = {
      getA() {
        throw new Error("disposed");
      },
    };
    expect(await said("<a/><b/>", value)).toEqual([
      "the rule <a> on line 2 could not be checked: disposed",
      "b is missing",
    ]);
  });

  test("nested rules apply to each element, at its path, and inherit what they do not say", async () => {
    const rules = onRoot(
      '<users actf:severity="WARNING"><address><zip/><town actf:severity="INFO"/></address></users>',
    );
    expect(await check(rules, { users: new Set([{ address: { zip: 1, town: "" } }, { address: {} }]) })).toEqual([
      { severity: "WARNING", message: "zip is missing", location: { path: "$.users[1].address" } },
      { severity: "INFO", message: "town is missing", location: { path: "$.users[1].address" } },
    ]);
  });
});

describe("attribute values", () => {
  const head = {
    aliases:
      alias("low", "2") +
      alias("same", "%low") +
      alias("deep", "!b!getC") +
      alias("text", "Too small") +
      alias("level", "INFO"),
    scripts: 'const limit = 5; <actf:script actf:name="twice">thisComponent.low * 2</actf:script>',
  };
  const value = { a: 1, low: 3, b: { c: 4, id: "bee" }, s: "@home", sum: (x, y) => x + y };

  test.each([
    ['<a actf:min="%same"/>', "a is 1, but must be at least 2"],
    ['<a actf:range="%low, {1 + 2}"/>', "a is 1, but must be from 2 to 3"],
    ['<a actf:range="{Math.max(2, 1); limit}"/>', "a is 1, but must be from 2 to 5"],
    ['<a actf:min="!low"/>', "a is 1, but must be at least 3"],
    ['<a actf:eq="%deep"/>', "a is 1, but must be 4"],
    ['<deep actf:max="{propValue - 1}"/>', "deep is 4, but must be at most 3"],
    ['<a actf:min="@limit"/>', "a is 1, but must be at least 5"],
    ['<a actf:min="@twice"/>', "a is 1, but must be at least 6"],
    ['<b actf:neq="@bee"/>', "b is an object, but must not be an object"],
    ['<a actf:min="Integer.MAX_VALUE"/>', "a is 1, but must be at least 2147483647"],
    ["<s actf:neq=\"'@home'\"/>", 's is "@home", but must not be "@home"'],
    ['<s actf:eq="example.org"/>', 's is "@home", but must be "example.org"'],
    ["<s actf:regexp=\"{'x'.repeat(2)}\"/>", 's is "@home", but must match xx'],
    ["<s actf:instanceof=\"{'Num' + 'ber'}\"/>", 's is "@home", but must be an instance of Number'],
    ['<sum actf:param="{1; \';\'}" actf:eq="x"/>', 'sum 1 ";" is "1;", but must be "x"'],
    ['<a actf:min="2" actf:message="%text" actf:severity="%level"/>', "Too small"],
    ['<a actf:min="2" actf:message="{propValue} of {limit}: 100% {no} {...} {2} {"/>', "1 of 5: 100% {no} {...} {2} {"],
    ['<x actf:enable="{thisComponent.a === 2}"/><y actf:enable="{thisComponent.a === 1}"/>', "y is missing"],
    [
      '<a actf:min="!s"/>',
      'the rule <a> on line 2 could not be checked: actf:min="!s" cannot be worked out: it is "@home", and not a number',
    ],
    ['<s actf:eq="@home"/>', expect.stringContaining("for plain text write '@home' in quotes")],
  ])("%s", async (rules, expected) => expect(await said(rules, value, head)).toEqual([expected]));
});

describe("scripts", () => {
  test.each([
    "propValue === 2; // two",
    "const half = propValue / 2;\n half === 1",
    "if (propValue) { return true; } return false;",
    "<![CDATA[ 1 < propValue && thisComponent === matchedComponent ]]>",
    "typeof process === 'undefined' &amp;&amp; typeof require === 'undefined'",
    "even(4) &amp;&amp; isTwo()",
  ])("%s gives true", async (code) => {
    const scripts =
      '<actf:script actf:name="even">n => n % 2 === 0</actf:script><actf:script actf:name="isTwo">propValue === 2</actf:script>';
    expect(await said(`<a>${code}</a>`, { a: 2 }, { scripts })).toEqual([]);
  });

  test.each([
    ["propValue > 2", "a is 2, for which the script propValue > 2 is not true"],
    ["propValue", "a is 2, for which the script propValue gives 2, not true or false"],
    ["nope()", "the rule <a> on line 2 could not be checked: nope is not defined"],
    ["throw 'up'", "the rule <a> on line 2 could not be checked: 'up'"],
    ["Promise.reject(1)", "the rule <a> on line 2 could not be checked: it gives a promise, and a script cannot wait"],
    [
      "(function f() { return f() })()",
      "the rule <a> on line 2 could not be checked: Maximum call stack size exceeded",
    ],
  ])("%s does not", async (code, message) => expect(await said(`<a>${code}</a>`, { a: 2 })).toEqual([message]));

  test("a nested script sees the element, and the component that was matched", async () => {
    const rules = "<list><n>propValue === thisComponent.n &amp;&amp; propValue > matchedComponent.least</n></list>";
    expect(await check(onRoot(rules), { least: 1, list: [{ n: 2 }, { n: 1 }] })).toMatchObject([
      { location: { path: "$.list[1]" } },
    ]);
  });

  test("variables last for one check", async () => {
    const rules = rulebase(
      `<actf:metadata><actf:scripts>var n = 0</actf:scripts></actf:metadata>${ruleset("<Object>++n === 1</Object>")}`,
    );
    expect(await check(rules, { a: {} })).toMatchObject([{ location: { path: "$.a" } }]);
    expect(await check(rules, {})).toEqual([]);
  });

  test.each([
    ["a rule", "\n<a>try { for (;;); } catch {}</a>"],
    ["an attribute", '\n<a actf:min="{(() => { for (;;); })()}"/>'],
    ["a pattern", '\n<a actf:regexp="(?=a)(a+)+b"/>'],
    ["the start", "<a/>", { scripts: "\nfor (;;);" }],
  ])("one that never ends, in %s, is stopped and named", async (_, rules, head) => {
    const error = await rejection(impatient.check(onRoot(rules, head), { a: "a".repeat(60) }));
    expect(error).toMatchObject({ code: "ACTF_TIMEOUT", location: { line: 3 } });
  });

  const withinASecond = sharedActf({ "bundlehost.actf": { scriptTimeout: 1000 } });
  test("the limit is for each script, and not for a component's many", async () => {
    const rules =
      "<list><actf:scripttest>pause(110) &amp;&amp; !seen.has(propValue) &amp;&amp; !!seen.add(propValue)</actf:scripttest></list>";
    const scripts =
      "const seen = new Set(); const pause = (ms) => !!Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);";
    const failures = await withinASecond.check(onRoot(rules, { scripts }), { list: [1, 2, 3, 4, 5, 6, 7, 8, 9, 1] });
    expect(failures).toMatchObject([{ location: { path: "$.list[9]" } }]);
  });

  test("none runs in a rulebase that is switched off", async () => {
    expect(
      await check(
        rulebase(metadata({ scripts: "throw 1" }) + ruleset("<Root>false</Root>"), 'actf:enable="false"'),
        {},
      ),
    ).toEqual([]);
  });

  test("one that fails at the start is an error at its line", async () => {
    const error = await rejection(check(onRoot("<a/>", { scripts: "\nnope()" }), {}));
    expect(error).toMatchObject({ code: "ACTF_SCRIPT_FAILED", location: { line: 3 } });
  });
});
