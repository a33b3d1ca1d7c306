import { join } from "node:path";
import { DOMParser } from "@xmldom/xmldom";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { alias, messages, metadata, onRoot, rejection, rulebase, ruleset, sharedActf } from "../../support/actf.js";
import { lacksShared, shared, tempFolder } from "../../support/index.js";

const { check, checkFile } = sharedActf();

/** A rulebase that fails every component of a class. */
const every = (name, attributes = "") => rulebase(ruleset(`<${name} ${attributes}>false</${name}>`));
const paths = (failures) => failures.map(({ location }) => location.path);
const places = (failures) => failures.map(({ location: { line, column, path } }) => `${line}:${column} ${path}`);

describe("the DOM", () => {
  const xml = '<?pi x?><a id="top">\r\n <b\n  k="1">t</b><!--c--><b><![CDATA[d]]></b></a>';
  const html =
    "<!DOCTYPE html>\n<P Class=x @click=y>one<p>two\n<table><tr><td><IMG></table>\n<svg><a xlink:href=z /></svg><noscript><img></noscript>";

  test.each([
    ["org.w3c.dom.Document", ["1:1 /"]],
    ["org.w3c.dom.Element", ["1:9 /a#top", "2:2 /a#top/b[1]", "3:22 /a#top/b[2]"]],
    ["Attr", ["1:12 /a#top/@id", "3:3 /a#top/b[1]/@k"]],
    ["Text", ["1:21 /a#top/text()", "3:9 /a#top/b[1]/text()", "3:25 /a#top/b[2]/text()"]],
    ["Comment", ["3:14 /a#top/comment()"]],
    ["ProcessingInstruction", ["1:1 /processing-instruction()"]],
    ["tag.b", ["2:2 /a#top/b[1]", "3:22 /a#top/b[2]"]],
    ["tag.B", ["2:16 <tag.B>"]],
  ])("of XML has %s", async (name, expected) =>
    expect(places(await checkFile(every(name), "a.xml", xml))).toEqual(expected),
  );

  test.each([
    ["HTMLParagraphElement", ["2:1 /html/body/p[1]", "2:24 /html/body/p[2]"]],
    ["org.w3c.dom.html.HTMLTableSectionElement", ["3:8 /html/body/table/tbody"]],
    ["tag.IMG", ["3:16 /html/body/table/tbody/tr/td/img", "4:40 /html/body/noscript/img"]],
    ["SVGElement", ["4:1 /html/body/svg", "4:6 /html/body/svg/a"]],
    ["HTMLAnchorElement", []],
    ["Attr", ["2:4 /html/body/p[1]/@class", "2:12 /html/body/p[1]/@@click", "4:9 /html/body/svg/a/@xlink:href"]],
    ["DocumentType", ["1:1 /doctype()"]],
  ])("of real-world HTML has %s", async (name, expected) =>
    expect(places(await checkFile(every(name), "a.HTM", html))).toEqual(expected),
  );

  test("a subclass does not count where polymorphic is false", async () => {
    const exact = 'actf:polymorphic="false"';
    expect(await checkFile(every("Text", exact), "a.xml", xml)).toHaveLength(2);
    expect(await checkFile(every("Node", exact), "a.xml", xml)).toEqual([]);
  });

  test("its properties can be read in either spelling", async () => {
    const rules = `<tag.b><getTagName actf:eq="b"/><nodeType actf:eq="org.w3c.dom.Node.ELEMENT_NODE"/><parentElement actf:eq="@top"/>
      <closest actf:param="a"><id actf:eq="top"/><children.length actf:eq="2"/><childNodes actf:instanceof="NodeList"/></closest>
      <childNodes actf:iterator="DomNodeIterator"><nodeType actf:eq="Node.TEXT_NODE"/></childNodes>
      <attributeNS actf:param="{null; 'k'}" actf:ignoreifnull="true" actf:eq="1"/></tag.b>`;
    expect(await checkFile(rulebase(ruleset(rules)), "a.xml", xml)).toMatchObject([
      { message: "nodeType is 4, but must be 3", location: { line: 3, column: 25 } },
    ]);
  });

  const page =
    '<title>T</title><p class="x y" id=p><a href=z>one</a><br><a>two</a></p><svg viewBox=1><clipPath/></svg>';
  const onParagraph = async (rules) =>
    messages(await checkFile(rulebase(ruleset(`<tag.p>${rules}</tag.p>`)), "a.html", page));

  test.each([
    "thisComponent.id === 'p' && thisComponent.getClassName() === 'x y' && thisComponent.title === null",
    "thisComponent.getParentNode().getTagName() === 'body' && thisComponent.getOwnerDocument().title === 'T'",
    "thisComponent.getChildNodes().getLength() === 3 && thisComponent.getChildren().item(0).href === 'z'",
    "thisComponent.getElementsByTagName('a').getLength() === 2 && thisComponent.hasChildNodes()",
    "thisComponent.getAttributes().item(1).getValue() === 'p' && thisComponent.attributes[0].getName() === 'class'",
    "thisComponent.firstChild.firstChild.getNodeValue() === 'one' && thisComponent.classList.contains('y')",
    "thisComponent.querySelector('br + A').textContent === 'two' && thisComponent.querySelector('p') === null",
    "thisComponent.querySelectorAll('body a').length === 2 && thisComponent.matches('.x:has(> a[href])')",
    "thisComponent.querySelectorAll(':scope > :not(a)').length === 1 && !thisComponent.matches('a')",
    "thisComponent.closest('html > *').querySelector('[viewBox] clipPath') !== null",
  ])("a script reads what a rule can: %s", async (code) =>
    expect(await onParagraph(`<![CDATA[${code}]]>`)).toEqual([]),
  );

  test("what scripts are given is not added to the DOM library", async () => {
    await onParagraph("true");
    expect(new DOMParser().parseFromString("<a/>", "text/xml").documentElement.getTagName).toBeUndefined();
  });

  test("a rule finds elements by a CSS selector", async () => {
    const rules = `<querySelectorAll actf:param="a"><href/></querySelectorAll><querySelector actf:param="img"/>
      <matches actf:param="#p.x" actf:eq="true"/><classList.contains actf:param="y" actf:eq="true"/><closest actf:param="a["/>`;
    expect(await onParagraph(rules)).toEqual([
      "href is missing",
      'querySelector "img" is missing',
      expect.stringContaining('"a[" is not a CSS selector'),
    ]);
    const inXml = rulebase(ruleset('<Root><querySelector actf:param="b[k]"/><querySelector actf:param="B"/></Root>'));
    expect(messages(await checkFile(inXml, "a.xml", xml))).toEqual(['querySelector "B" is missing']);
  });

  test("an iterator may be named with its Java package", async () => {
    const rule = '<childNodes actf:iterator="org.example.DomNodeIterator"><tagName actf:eq="a"/></childNodes>';
    expect(await onParagraph(rule)).toEqual(['tagName is "br", but must be "a"']);
  });

  test.each([
    ["<img><alt/></img>", "write tag.img"],
    ['<Element><attributeNS actf:param="urn:a, k"/></Element>', "needs 2 parameters"],
    ['<Element><id actf:regexp="[a-z&amp;&amp;[^x]]"/></Element>', "in one [ ]"],
    ['<Element><id actf:regexp="[a-d[m-p]]"/></Element>', "in one [ ]"],
  ])("%s is a mistake", async (rules, words) => {
    const error = await rejection(checkFile(rulebase(ruleset(rules)), "a.html", page));
    expect(error).toMatchObject({ code: "ACTF_INVALID", message: expect.stringContaining(words) });
  });

  test("brackets and ampersands that are meant as themselves are no mistake", async () =>
    expect(await onParagraph(String.raw`<id actf:regexp="[\[a-z]|[[:alpha:]]|[^[]|[a-z]&amp;&amp;[a-z]"/>`)).toEqual(
      [],
    ));

  const latin1 = (text) => Buffer.from(text, "latin1");
  test.each([
    ["a.html", "€é", latin1('<meta charset="iso-8859-1"><p>\x80\xe9')],
    ["a.html", "Ã©", latin1('<meta charset="windows-1252"><p>\xc3\xa9')],
    ["a.html", "あ", latin1('<meta http-equiv=Content-Type content="text/html; charset=Shift_JIS"><p>\x82\xa0')],
    ["a.html", "Ж", latin1(`<!--${" ".repeat(2000)}--><meta charset=koi8-r><p>\xf6`)],
    ["a.html", "é", Buffer.from("\ufeff<meta charset=koi8-r><p>é")],
    ["a.html", "é", Buffer.from("\ufeff<p>é", "utf16le")],
    ["a.html", "é", Buffer.from("<p>é")],
    ["a.html", "é", latin1("<p>\xe9")],
    ["page", "é", "<!DOCTYPE html><p>&eacute;"],
    ["feed.rss", "é", latin1('<?xml version="1.0" encoding="ISO-8859-1"?><p>\xe9</p>')],
  ])("%s is read in its encoding: %s", async (name, text, bytes) => {
    const rules = rulebase(ruleset('<tag.p><textContent actf:eq="" actf:message="{propValue}"/></tag.p>'));
    expect(messages(await checkFile(rules, name, bytes))).toEqual([text]);
  });

  test("a deep document does not overflow the stack, and one past the limit of HTML is refused", async () => {
    const rules = rulebase(
      ruleset('<tag.z><id/></tag.z><Root><documentElement><textContent actf:eq="x"/></documentElement></Root>'),
    );
    const deep = `${"<div>".repeat(20_000)}<z>x</z>${"</div>".repeat(20_000)}`;
    expect(paths(await checkFile(rules, "a.xml", deep))).toEqual([`…${"/div".repeat(31)}/z`]);
    expect(await rejection(checkFile(rules, "a.html", deep))).toMatchObject({ code: "ACTF_LIMIT" });
  });

  test("a page with too many elements is refused", async () => {
    const error = await rejection(checkFile(every("Root"), "a.html", "<br>".repeat(500_001)));
    expect(error).toMatchObject({ code: "ACTF_LIMIT", summary: "the page has more than 500000 elements" });
  });

  test("any soup of tags is a page", async () => {
    const pieces = [
      "<",
      ">",
      "</",
      "<!doctype",
      "<!--",
      "-->",
      "<a:b:c ",
      "<svg>",
      "<table>",
      "<template>",
      "<frameset>",
      "<b>",
      "</p>",
      "<?",
      "<![CDATA[",
      "=",
      '"',
      " xmlns:",
      "&",
      "é",
      "\n",
    ];
    const soup = fc.array(fc.constantFrom(...pieces), { maxLength: 15 }).map((parts) => parts.join(""));
    const located = async (page) =>
      (await checkFile(every("Node"), "a.html", `${page}x`)).every(({ location }) => location.line > 0);
    await fc.assert(fc.asyncProperty(soup, located), { seed: 8, numRuns: 100 });
  });
});

describe("objects", () => {
  test.each([
    ["Root", ["$"]],
    ["Object", ["$", "$.list[0]", '$["a b"]']],
    ["Array", ["$.list"]],
    ["String", ["$.list[1]", '$.list[0]["@type"]']],
    ["acme.Person", ["$.list[0]"]],
  ])("JSON has %s", async (name, expected) => {
    expect(
      paths(await checkFile(every(name), "a.json", '\ufeff{"list":[{"@type":"acme.Person"},"x"],"a b":{}}')),
    ).toEqual(expected);
  });

  test("YAML is read too, and JSON under another name", async () => {
    expect(messages(await checkFile(onRoot('<a actf:min="2"/>'), "a.yml", "a: 1"))).toEqual([
      "a is 1, but must be at least 2",
    ]);
    expect(await checkFile(onRoot("<a/>"), "a.geojson", ' {"a":1}')).toEqual([]);
    expect(await rejection(checkFile(onRoot("<a/>"), "a.txt", "a"))).toMatchObject({ code: "ACTF_MODEL_UNKNOWN" });
  });

  test.each(['{"a": 1,\n}', "[1,\n]", '{"a":\n nope}', '{"a":\n', "[1,\n// c\n2]", "{\n'a': 1}"])(
    "bad JSON gets its line: %j",
    async (text) => {
      expect(await rejection(checkFile(onRoot("<a/>"), "a.json", text))).toMatchObject({
        code: "ACTF_JSON_INVALID",
        location: { line: 2 },
      });
    },
  );

  test.each([
    ["mozdom", "a.json", "\ufeff [1]", "this is JSON"],
    ["json", "a.html", "<!DOCTYPE html><p>", "this is XML or HTML"],
  ])("a rulebase for %s says that %s is of another model", async (model, name, content, words) => {
    const error = await rejection(
      checkFile(rulebase(ruleset("<Root>true</Root>"), `actf:model="${model}"`), name, content),
    );
    expect(error).toMatchObject({ code: "ACTF_MODEL_UNKNOWN", message: expect.stringContaining(words) });
  });

  test("any text is JSON, or gets an error with a line", async () => {
    const pieces = fc.constantFrom("{", "}", "[", "]", ",", ":", '"a"', '"', "\\", "1", "-", "null", "x", "\n");
    const outcome = (parts) =>
      checkFile(every("Root"), "a.json", `[${parts.join("")}]`).then(
        (failures) => failures.length === 1,
        ({ code, location }) => code === "ACTF_JSON_INVALID" && location.line > 0,
      );
    await fc.assert(fc.asyncProperty(fc.array(pieces, { maxLength: 6 }), outcome), { seed: 8, numRuns: 100 });
  });

  test("a cyclic graph ends, with each object checked once", async () => {
    const a = { map: new Map() };
    a.map.set("b", { a, self: a.map });
    Object.defineProperty(a, "endless", { enumerable: true, get: () => ({ ...a.map }) });
    expect(paths(await check(every("Object"), a))).toEqual(["$", "$.map", "$.map.b"]);
  });

  test("a deep graph does not overflow the stack", async () => {
    const failures = await checkFile(
      rulebase(ruleset("<Object><a/></Object>")),
      "a.json",
      `${'{"a":'.repeat(50_000)}{}${"}".repeat(50_000)}`,
    );
    expect(paths(failures)).toEqual([`…${".a".repeat(32)}`]);
  });
});

test.each(["a.html", "a.xml", "a.json"])("an empty %s does not pass", async (name) => {
  await expect(checkFile(every("Root"), name, "\n")).rejects.toThrow("is empty");
});

describe("model configurations", () => {
  const configuration = `<configuration>
    <pool id="model"><ignore><types>tag.ad, Comment</types><ids>old</ids></ignore></pool>
    <pool id="aliases"><property name="Picture">tag.img</property><property name="Link">tag.a</property></pool>
  </configuration>`;

  test("say what to ignore, and give aliases that a document's own beat", async () => {
    const configurations = [join(tempFolder({ "c.xml": configuration }), "c.xml")];
    const rules = rulebase(
      metadata({ aliases: alias("Link", "tag.link") }) + ruleset("<Picture>false</Picture><Link>false</Link>"),
    );
    const xml = '<r><img/><a/><link/><ad><img/></ad><p id="old"><img/></p></r>';
    expect(paths(await checkFile(rules, "a.xml", xml, { configurations }))).toEqual(["/r/img", "/r/link"]);
  });

  test.skipIf(lacksShared())("of ACTF itself are read", async () => {
    const configurations = ["actf.xml", "dom.xml"].map((name) => join(shared, "real/actf/model-config", name));
    const rules = rulebase(ruleset('<Element><firstChild actf:instanceof="%Object"/></Element>'), 'actf:model="dom"');
    expect(await checkFile(rules, "a.xml", '<r><e id="x"/></r>', { configurations })).toMatchObject([
      { message: "firstChild is missing, but must be an instance of java.lang.Object", location: { path: "/r/e#x" } },
    ]);
  });
});

describe("execution points and transitions", () => {
  const points = rulebase(
    ruleset("<Root><always/></Root>") +
      ruleset("<Object><loaded/></Object>", 'actf:executionPoint="load"') +
      ruleset("<Object><saved/></Object>", 'actf:executionPoint="save"') +
      '<actf:executionPoint actf:name="load"/><actf:executionPoint actf:name="save" actf:validator="root"/>',
  );
  const found = async (point) =>
    messages(await check(points, { child: {} }, { point })).map((text) => text.split(" ")[0]);

  test("a point selects its rulesets and its validator; without one, all run", async () => {
    expect(await found("load")).toEqual(["always", "loaded", "loaded"]);
    expect(await found("save")).toEqual(["always", "saved"]);
    expect(await found()).toEqual(["always", "loaded", "loaded", "saved"]);
    expect(await rejection(found("sav"))).toMatchObject({ code: "ACTF_POINT_UNKNOWN", fix: "write save" });
  });

  const handing = (rules, regexp, target, attributes) =>
    rulebase(
      `${ruleset(rules)}<actf:executionPoint actf:name="p"><actf:modelTransition actf:regexp="${regexp}" actf:rulebase="${target}"/></actf:executionPoint>`,
      attributes,
    );

  test("a DOM inside objects goes to the rulebase of its model", async () => {
    const page = new DOMParser().parseFromString("<page>\n<img/></page>", "text/xml");
    const files = {
      "dom.xml": rulebase(ruleset("<tag.img><alt/></tag.img>"), 'actf:model="mozdom" actf:name="pages"'),
    };
    const failures = await check(
      handing("<Object><title/></Object>", "org\\.w3c\\.dom", "pages"),
      { view: { title: "", page } },
      { files },
    );
    expect(failures).toMatchObject([
      { message: "title is missing", location: { path: "$" } },
      { message: "alt is missing", location: { line: 2, path: "/page/img" } },
    ]);
  });

  test("a drawing inside a page leaves the page's rules", async () => {
    const files = { "svg.xml": rulebase(ruleset("<Root><role/></Root>")) };
    const rules = handing("<tag.a><href/></tag.a>", "org\\.w3c\\.dom\\.svg", "svg.xml");
    const failures = await checkFile(rules, "a.html", "<a></a>\n<svg><a/></svg>", { files });
    expect(failures).toMatchObject([
      { message: "href is missing" },
      { message: "role is missing", location: { line: 2 } },
    ]);
  });

  test("rulebases that hand everything to each other, or to themselves, end", async () => {
    const value = { next: { next: {} } };
    value.next.next.next = value;
    const files = { "other.xml": handing("<Object><b/></Object>", ".*", "rules.xml") };
    expect(messages(await check(handing("<Object><a/></Object>", ".*", "other"), value, { files }))).toEqual([
      "b is missing",
      "a is missing",
      "b is missing",
    ]);
    expect(await check(handing("<Object><a/></Object>", ".*", "me", 'actf:name="me"'), value)).toHaveLength(3);
  });
});
