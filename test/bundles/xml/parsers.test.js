import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createHost } from "bundlehost";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { lacksShared, root, shared, tempFolder } from "../../support/index.js";

const SAX = "javax.xml.parsers.SAXParserFactory";
const DOM = "javax.xml.parsers.DocumentBuilderFactory";
const host = createHost({ bundles: [join(root, "manifests/xml.yaml")] });
const factory = (name, parser) => host.services.get(name, `(service.pid=${name}.bundlehost.xml-${parser}.0)`);

beforeAll(async () => {
  await host.start();
  await Promise.all([host.services.wake(SAX), host.services.wake(DOM)]);
});
afterAll(() => host.stop());

function caught(fn) {
  try {
    return fn();
  } catch (error) {
    return error;
  }
}

test("a filter chooses among the shipped parsers", () => {
  const providers = (name, filter) =>
    host.services.references(name, filter).map(({ bundle }) => bundle.name.replace("bundlehost.xml-", ""));
  expect(providers(SAX, "(parser.namespaceAware=true)")).toEqual(["saxes", "libxml2"]);
  expect(providers(DOM, "(parser.namespaceAware=true)")).toEqual(["saxes", "xmldom", "libxml2"]);
  for (const name of [SAX, DOM]) {
    expect(providers(name, "(parser.namespaceAware=false)")).toEqual(["parse-xml"]);
    expect(providers(name, "(parser.validating=true)")).toEqual(["libxml2"]);
  }
  const uri = (aware) =>
    host.services.get(DOM, `(parser.namespaceAware=${aware})`).newDocumentBuilder().parse('<a xmlns="urn:a"/>')
      .documentElement.namespaceURI;
  expect([uri(true), uri(false)]).toEqual(["urn:a", null]);
});

describe("the validating parser", () => {
  const DTD = '<!DOCTYPE a [<!ELEMENT a (b+)><!ELEMENT b ANY><!ATTLIST b id ID #IMPLIED><!ENTITY e "é">]>';
  const parse = (source) =>
    host.services.get(DOM, "(parser.validating=true)").newDocumentBuilder().parse(source, "a.xml").documentElement;

  test("reads a valid document in its encoding", () => {
    const text = `\ufeff<?xml version="1.0" encoding="UTF-16"?>${DTD}<a><b>&e;ж</b></a>`;
    expect(parse(Buffer.from(text, "utf16le")).textContent).toBe("éж");
  });

  test.each([
    ["XML_INVALID", "attribute k", `${DTD}<a>\n<b k="1"/></a>`],
    ["XML_INVALID", "ID x already defined", `${DTD}<a><b id="x"/>\n<b id="x"/></a>`],
    ["XML_INVALID", "does not follow the DTD", `${DTD}\n<a/>`],
    ["XML_INVALID", "put the whole DTD", "\n<a/>"],
    ["XML_MALFORMED", "still open", `${DTD}<a>\n<b></a>`],
    ["XML_LIMIT", "too deep", `${DTD}<a>\n${"<b>".repeat(300)}${"</b>".repeat(300)}</a>`],
  ])("gives %s, saying %j", (code, words, text) => {
    const message = expect.stringContaining(words);
    expect(caught(() => parse(text))).toMatchObject({ code, message, location: { file: "a.xml", line: 2 } });
  });

  test("reads no DTD from a file", () => {
    const dtd = pathToFileURL(join(tempFolder({ "a.dtd": "<!ELEMENT a EMPTY>" }), "a.dtd"));
    for (const doctype of [`SYSTEM "${dtd}"`, `[<!ENTITY % p SYSTEM "${dtd}">%p;]`])
      expect(caught(() => parse(`<!DOCTYPE a ${doctype}><a/>`))).toMatchObject({ code: "XML_INVALID" });
  });

  test("gives a document or a coded error for any DTD", () => {
    const pieces = ["<!ELEMENT a ", "<!ATTLIST a k ", "<!ENTITY % p ", "%p;", "ANY", "ID", ..."(a|*)>' "];
    const outcome = (parts) => caught(() => parse(`<!DOCTYPE a [${parts.join("")}]><a/>`).nodeType);
    fc.assert(
      fc.property(
        fc.array(fc.constantFrom(...pieces)),
        (parts) => outcome(parts) === 1 || /^XML_/.test(outcome(parts).code),
      ),
      { seed: 5, numRuns: 300 },
    );
  });
});

test("a document with too many nodes is refused before any is made", () => {
  const own = new (factory(DOM, "saxes").constructor)();
  const handlers = [];
  const parser = own.newSAXParser();
  own.newSAXParser = () => ({ parse: (text, handler) => handlers.push(handler) && parser.parse(text, handler) });
  const error = caught(() => own.newDocumentBuilder().parse(`<a>${"<b/>x".repeat(500_000)}</a>`));
  expect(error).toMatchObject({ code: "XML_LIMIT" });
  expect(handlers.map(({ document }) => document)).toEqual([undefined]);
});

test("a factory refuses a setting that its parser lacks", () => {
  const own = new (factory(SAX, "parse-xml").constructor)();
  own.namespaceAware = true;
  expect(caught(() => own.newSAXParser())).toMatchObject({ code: "XML_SETTING_UNSUPPORTED" });
});

test.each(["saxes", "parse-xml"])("%s gives SAX events, each with where it begins", (parser) => {
  const events = [];
  const note =
    (kind) =>
    (...args) =>
      events.push(`${args.at(-1).line}:${args.at(-1).column} ${kind} ${args[0].name ?? args[0]}`);
  const handler = Object.fromEntries(
    ["doctype", "startElement", "characters", "comment", "processingInstruction"].map((kind) => [kind, note(kind)]),
  );
  const text =
    '<?xml version="1.0"?>\r\n<!DOCTYPE a [<!ENTITY e "x">]><!--c-->\r\n<a k=">">t<?p d?><b/><![CDATA[<]]></a>';
  factory(SAX, parser)
    .newSAXParser()
    .parse(text, { ...handler, endElement: ({ name }) => events.push(`/${name}`) });
  expect(events).toEqual([
    ...["2:1 doctype a", "2:31 comment c", "3:1 startElement a", "3:10 characters t", "3:11 processingInstruction p"],
    ...["3:18 startElement b", "/b", "3:22 characters <", "/a"],
  ]);
});

test("a prefix is in scope within its element only", () => {
  const parse = (text) => factory(DOM, "saxes").newDocumentBuilder().parse(text);
  const elements = parse(
    '<p:a xmlns:p="urn:1"><p:b xmlns:p="urn:2"><p:c/></p:b><p:d xml:lang="en"/><e/></p:a>',
  ).getElementsByTagName("*");
  expect([...elements].map(({ namespaceURI }) => namespaceURI)).toEqual(["urn:1", "urn:2", "urn:2", "urn:1", null]);
  expect(caught(() => parse('<a><b xmlns:p="urn:1"/><p:c/></a>')).reason).toBe("the prefix p is not declared");
});

test("parse-xml refuses what is too deep for it", () => {
  for (const depth of [1001, 30_000]) {
    const text = "<a>".repeat(depth) + "</a>".repeat(depth);
    expect(caught(() => factory(SAX, "parse-xml").newSAXParser().parse(text, {}))).toMatchObject({ code: "XML_LIMIT" });
  }
});

describe.each(["saxes", "xmldom", "parse-xml"])("%s", (parser) => {
  const parse = (source) => factory(DOM, parser).newDocumentBuilder().parse(source, "a.xml").documentElement;
  const declared = (encoding, text) => `<?xml version="1.0" encoding="${encoding}"?><a>${text}</a>`;

  test.each([
    ["é€", Buffer.from(declared("windows-1252", "\xe9\x80"), "latin1")],
    ["あ", Buffer.from(declared("Shift_JIS", "\x82\xa0"), "latin1")],
    ["é", Buffer.from(`\ufeff${declared("UTF-16", "é")}`, "utf16le").swap16()],
    ["é", Buffer.from(`\ufeff\n ${declared("UTF-8", "é")}`)],
    ["\ufffd\u2028\n", "<a>\ufffd\u2028\r\n</a>"],
    ["\u00a0", '<!DOCTYPE a PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN" "strict.dtd"><a>&nbsp;</a>'],
    ["&e;<", '<!DOCTYPE a [<!-- \' <!ENTITY e "no"> --><!ENTITY e "&#38;#60;">]><a><![CDATA[&e;]]><!-- & -->&e;</a>'],
  ])("reads %j", (text, source) => expect(parse(source).textContent).toBe(text));

  test("expands a document's own entities, and keeps its lines", () => {
    const element = parse(
      `<!DOCTYPE a [<!ENTITY q '"x"'><!ENTITY b "<b k='&q;'>1\n2</b>">]>\n<a k="&q;">&b;\n<c/></a>`,
    );
    const [b, c] = element.getElementsByTagName("*");
    expect([element.getAttribute("k"), b.getAttribute("k"), b.textContent, c.lineNumber]).toEqual([
      '"x"',
      '"x"',
      "1\n2",
      4,
    ]);
  });

  test("fetches no external entity or DTD", async () => {
    let requests = 0;
    const server = createServer((_, response) => response.end(String(++requests)));
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => server.close().closeAllConnections());
    const url = `http://127.0.0.1:${server.address().port}/`;
    for (const id of [url, pathToFileURL(join(tempFolder({ "e.txt": "text" }), "e.txt"))]) {
      const error = caught(() => parse(`<!DOCTYPE a [<!ENTITY e SYSTEM "${id}">]>\n<a>&e;</a>`));
      expect(error).toMatchObject({ code: "XML_EXTERNAL_ENTITY", location: { file: "a.xml", line: 2, column: 4 } });
      expect(parse(`<!DOCTYPE a SYSTEM "${id}" [<!ENTITY % p SYSTEM "${id}">%p;]><a>x</a>`).textContent).toBe("x");
    }
    expect(await (await fetch(url)).text()).toBe("1");
  });

  test("takes a long document's many uses of one entity", () => {
    expect(parse(`<!DOCTYPE a [<!ENTITY e "x">]><a>${"&e;".repeat(110_000)}</a>`).textContent).toHaveLength(110_000);
  });

  const tower = (base, levels, width) => {
    const entities = Array.from(
      { length: levels },
      (_, level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(width)}">`,
    );
    return `<!DOCTYPE a [<!ENTITY e0 "${base}">${entities.join("")}]><a>&e${levels};</a>`;
  };
  test.each([
    ["times", tower("", 12, 10)],
    ["characters", tower("x".repeat(20_000), 1, 1000)],
    ["deep", tower("x", 50, 1)],
  ])("bounds expansion: %s", (what, text) => {
    expect(caught(() => parse(text))).toMatchObject({ code: "XML_LIMIT", summary: expect.stringContaining(what) });
  });

  test.each([
    "<a>\n<b></a>",
    "<a>\nx & y</a>",
    "<a>\n&nbsp;</a>",
    "<a>\n<b k=1/></a>",
    '<a>\n<b k="" k=""/></a>',
    "<a/>\n<b/>",
    '<!DOCTYPE a [<!ENTITY e "&e;">]>\n<a>&e;</a>',
  ])("refuses %j at its line", (text) =>
    expect(caught(() => parse(text))).toMatchObject({ code: "XML_MALFORMED", location: { file: "a.xml", line: 2 } }),
  );

  test("gives a document or a coded error for any text", () => {
    const pieces = [
      "<a>",
      "</a>",
      "<b ",
      "/>",
      "<",
      ">",
      "k=",
      '"',
      "'",
      "&e;",
      "&#",
      "&",
      ";",
      "1",
      "<!--",
      "-->",
      "<![CDATA[",
      "]]>",
      "<?",
      "?>",
      "xml",
      "p:",
      "xmlns:p=",
      "\n",
      " ",
      "\u0001",
      "<!DOCTYPE a",
      "[",
      "]",
      "<!ENTITY e ",
    ];
    const soup = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(""));
    const texts = fc.oneof(
      soup,
      soup.map((text) => `<a>${text}</a>`),
      soup.map((text) => `<!DOCTYPE a [<!ENTITY e "${text}">]><a k="&e;">&e;</a>`),
      soup.map((text) => `${text}<a/>`),
    );
    const outcome = (text) => caught(() => parse(text).nodeType);
    fc.assert(
      fc.property(texts, (text) => outcome(text) === 1 || /^XML_/.test(outcome(text).code)),
      { seed: 5, numRuns: 1000 },
    );
  });
});

test.skipIf(lacksShared())("the three parsers agree on the XML files of real plug-ins", () => {
  const folder = join(shared, "real");
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".xml"));
  const describeElement = ({ tagName, lineNumber, attributes, textContent }) =>
    JSON.stringify([tagName, lineNumber, [...attributes].map(({ name, value }) => [name, value]), textContent.length]);
  expect(files.length).toBeGreaterThan(40);
  for (const name of files) {
    const bytes = readFileSync(join(folder, name));
    const [saxes, ...others] = ["saxes", "xmldom", "parse-xml"].map((parser) =>
      [...factory(DOM, parser).newDocumentBuilder().parse(bytes, name).getElementsByTagName("*")]
        .map(describeElement)
        .join("\n"),
    );
    expect(others, name).toEqual([saxes, saxes]);
  }
});
