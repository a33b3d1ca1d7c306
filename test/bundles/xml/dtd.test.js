import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createHost } from "bundlehost";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { root } from "../../support/index.js";
import { canonical, suiteCases } from "../../support/xml-suite.js";

const DOM = "javax.xml.parsers.DocumentBuilderFactory";
const PARSERS = ["saxes", "xmldom", "parse-xml", "libxml2"];
const host = createHost({ bundles: [join(root, "manifests/xml.yaml")] });
const cases = suiteCases();

beforeAll(async () => {
  await host.start();
  await host.services.wake(DOM);
});
afterAll(() => host.stop());

/** The document, or the error. Anything but an error of ours is thrown. */
function read(parser, source, { namespaceAware = true, validating = false } = {}) {
  const factory = host.services.get(DOM, `(service.pid=${DOM}.bundlehost.xml-${parser}.0)`);
  Object.assign(factory, { namespaceAware: namespaceAware && parser !== "parse-xml", validating });
  try {
    return factory.newDocumentBuilder().parse(source, "a.xml");
  } catch (error) {
    if (/^(XML|FILE)_/.test(error.code) && error.location.file === "a.xml" && error.fix) return error;
    throw error;
  }
}

describe("the W3C's suite", () => {
  const docs = readFileSync(join(root, "docs/products/xml-parsers.md"), "utf8");

  test.each(PARSERS)("gives %s the figures in the docs", { timeout: 120_000 }, (parser) => {
    const validating = parser === "libxml2";
    const results = cases.map((each) => {
      const result = read(parser, each.bytes, { namespaceAware: each.allowsNamespaces, validating });
      const accepted = !(result instanceof Error);
      return { ...each, accepted, right: accepted && canonical(result) === each.output };
    });
    const ofType = (wanted) => results.filter(({ type }) => type === wanted);
    const score = (all, passes) => [all.filter(passes).length, all.length];
    const withOutput = ofType("valid").filter(({ output }) => output);
    const figures = [
      score(ofType("valid"), ({ accepted }) => accepted),
      score(ofType("not-wf"), ({ accepted }) => !accepted),
      score(withOutput, ({ right }) => right),
      score(ofType("invalid"), ({ accepted }) => accepted !== validating),
    ];
    expect(docs).toContain(`| ${parser} | ${figures.map((figure) => figure.join(" of ")).join(" | ")} |`);
    if (parser === "saxes") for (const [part, all] of figures) expect(part / all).toBeGreaterThanOrEqual(0.99);
    // That one has a processing instruction within its DTD, for which a DOM has no place.
    const misread = results.filter(({ output, accepted, right }) => output && accepted && !right);
    expect(misread.map(({ id }) => id)).toEqual(["ibm-valid-P29-ibm29v01.xml"]);
  });
});

const withDtd = (declarations, body = "<a>&e;</a>") => `<!DOCTYPE a [${declarations}]>\n${body}`;

describe.each(PARSERS)("%s", (parser) => {
  test.each([
    ["<a>hi</a>", withDtd(`<!ENTITY % p "<!ENTITY e 'hi'>"> %p;`)],
    ["<a>x</a>", withDtd('<!ENTITY e "<![CDATA[x]]>">')],
    ["<a>one&#10;two&#13;</a>", withDtd('<!ENTITY e "<![CDATA[one\ntwo&#13;]]>">')],
    ["<a><?p one\ntwo?></a>", withDtd('<!ENTITY e "<?p one\ntwo?>">')],
    ["<a>]]&gt;]]&gt;</a>", withDtd('<!ENTITY e "]]"><!ENTITY f "">', "<a>&e;>]]&f;></a>")],
    ['<a k="p q" m=" p  q"></a>', withDtd("<!ATTLIST a k NMTOKENS #IMPLIED>", '<a k=" p&#32;\nq " m=" p \nq"/>')],
    ['<a k="given" m="1"></a>', withDtd('<!ATTLIST a k CDATA "0" m CDATA "1" m CDATA "2">', '<a k="given"/>')],
    ['<a><b k="&quot;"></b></a>', withDtd(`<!ENTITY e "<b/>"><!ENTITY q '"'><!ATTLIST b k CDATA "&q;">`)],
    ["<a></a>", withDtd('<!ENTITY % p SYSTEM "p.dtd">%p;<!ATTLIST a k CDATA "1">', "<a/>")],
    ["<a></a>", withDtd(`<!ELEMENT a ${"(".repeat(50_000)}b${")".repeat(50_000)}>`, "<a/>")],
  ])("reads %j", (expected, text) => expect(canonical(read(parser, text))).toBe(expected));

  test("applies defaults, that of a namespace too", () => {
    const list = '<!ATTLIST a unit CDATA "kg" xmlns CDATA #FIXED "urn:x" codes NMTOKENS #IMPLIED>';
    const document = read(parser, withDtd(list, '<a codes="  p   q "/>'));
    expect(canonical(document)).toBe('<a codes="p q" unit="kg" xmlns="urn:x"></a>');
    expect(document.documentElement.namespaceURI).toBe(parser === "parse-xml" ? null : "urn:x");
  });

  test.each([
    ["1:29", "needs a name or (", withDtd("<!ELEMENT a (b,|c>", "<a/>")],
    ["1:28", "needs a type", withDtd("<!ATTLIST a x WHATEVER>", "<a/>")],
    ["1:14", "needs a declaration", withDtd("<!BOGUS>", "<a/>")],
    ["1:39", "in the text of %p;", withDtd('<!ENTITY % p "<!ELEMENT">%p;', "<a/>")],
    ["1:37", "contains itself", withDtd('<!ENTITY % p "&#37;p;">%p;', "<a/>")],
    ["2:7", "opened outside", withDtd('<!ENTITY e "</b><b>">', "<a><b>&e;</b></a>")],
    ["2:4", "left open", withDtd('<!ENTITY e "<b>">', "<a>&e;</b></a>")],
    ["2:4", "left open", withDtd('<!ENTITY e "<!--">', "<a>&e;--></a>")],
    ["2:1", "outside the root", withDtd('<!ENTITY e "<a/>">', "&e;")],
    ["2:3", "breaks off", withDtd(`<!ENTITY e "k='1'">`, "<a &e;/>")],
    ["2:7", "holds a <", withDtd('<!ENTITY e "<">', '<a k="&e;"/>')],
  ])("refuses at %s, saying %j", (place, words, text) => {
    const { code, location, reason } = read(parser, text);
    expect([code, `${location.line}:${location.column}`]).toEqual(["XML_MALFORMED", place]);
    expect(reason).toContain(words);
  });

  test("places nodes and errors where they were written, whatever the DTD adds", () => {
    const declarations = '<!ENTITY e "long <!--&#10;&#10;--><b/>"><!ATTLIST a k CDATA "default">';
    const elements = read(parser, withDtd(declarations, "<a>&e;<c/>\n <d/></a>")).getElementsByTagName("*");
    const places = [...elements].map(({ lineNumber, columnNumber }) => `${lineNumber}:${columnNumber}`);
    expect(places).toEqual(["2:1", "2:4", "2:7", "3:2"]);
    const fault = (start) => read(parser, withDtd(declarations, `<a>${start}<c k="" k=""/></a>`)).location;
    expect(fault("&e;")).toEqual({ ...fault("xyz"), line: 2 });
  });

  const levels = Array.from({ length: 12 }, (_, n) => `<!ENTITY % p${n + 1} "${`&#37;p${n};`.repeat(10)}">`);
  test.each([
    ["within each other", withDtd(`<!ENTITY % p0 "">${levels.join("")}%p12;`, "<a/>")],
    ["defaults give", withDtd(`<!ATTLIST b k CDATA "${"x".repeat(100_000)}">`, `<a>${"<b/>".repeat(1000)}</a>`)],
    ["carriage return", withDtd('<!ENTITY e "<!--&#13;-->">')],
  ])("has a limit: %s", (words, text) =>
    expect(read(parser, text)).toMatchObject({ code: "XML_LIMIT", summary: expect.stringContaining(words) }),
  );
});

test("the validating parser gives the line as written", () => {
  const text = withDtd('<!ELEMENT a ANY><!ENTITY e "<!--&#10;&#10;-->">', "<a>&e;\n<b/></a>");
  expect(read("libxml2", text, { validating: true })).toMatchObject({ code: "XML_INVALID", location: { line: 3 } });
});

test("a damaged document gives a coded error, or the same result from each parser", { timeout: 60_000 }, () => {
  const seeds = cases.filter(({ output, bytes }) => output && bytes.length < 600 && !bytes.includes(0));
  const pieces = ["", ..."<>&%;#\"'[]()|,*?-! \n\u0001", "&e;", "%e;", "]]>", "<!--", "&#60;", "&#13;", "<b>", "</b>"];
  const damage = fc.tuple(fc.nat(600), fc.nat(3), fc.constantFrom(...pieces));
  const outcomes = new Set();
  const property = fc.property(fc.constantFrom(...seeds), fc.array(damage, { maxLength: 3 }), ({ bytes }, edits) => {
    let text = String(bytes);
    for (const [at, cut, piece] of edits)
      text = text.slice(0, at % text.length) + piece + text.slice((at % text.length) + cut);
    const results = ["saxes", "xmldom", "parse-xml"].map((parser) => read(parser, text, { namespaceAware: false }));
    const readings = new Set(results.filter((result) => !(result instanceof Error)).map(canonical));
    outcomes.add(results[0].code);
    expect(readings.size).toBeLessThan(2);
  });
  fc.assert(property, { seed: 19, numRuns: 2000 });
  expect([...outcomes]).toEqual(expect.arrayContaining([undefined, "XML_MALFORMED"]));
});

test.each(PARSERS)("%s names an external DTD, and makes no node of an instruction in the internal one", (parser) => {
  const { doctype, childNodes } = read(parser, '<!DOCTYPE a SYSTEM "a.dtd" [<?note x?>]><a/>');
  expect(doctype.systemId).toContain("a.dtd");
  expect(Array.from(childNodes, ({ nodeType }) => nodeType)).toEqual([10, 1]);
  expect(read(parser, "<!DOCTYPE a [<?note x]><a/>")).toMatchObject({ code: "XML_MALFORMED" });
});
