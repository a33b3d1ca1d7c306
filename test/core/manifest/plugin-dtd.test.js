import fc from "fast-check";
import { expect, test } from "vitest";
import { tempFolder, writeFiles } from "../../support/index.js";
import { descriptorOf, errorOf, idleHost, mutations, resultOrCode } from "../../support/manifests.js";

const plugin = (dtd, attributes = "") => ({
  "plugin.xml": `<!DOCTYPE plugin ${dtd}>\n<plugin id="a" version="1.0.0" ${attributes}/>`,
});

test.each([
  ['[<!ATTLIST plugin name CDATA "Views">]', "", /relies on the DTD for the value of name.*write name="Views"/s],
  ["[<!ATTLIST plugin id ID #REQUIRED kind (a | b) #FIXED 'b'>]", "", 'write kind="b"'],
  ['[<!ATTLIST plugin kind NOTATION (n) #IMPLIED name CDATA "a > b">]', "", 'write name="a > b"'],
  [`[<!ENTITY % more "&#60;!ATTLIST plugin name CDATA 'Views'>"> %more;]`, "", 'write name="Views"'],
  ["[<!ATTLIST plugin name NMTOKENS #IMPLIED>]", 'name="a  b"', 'write name="a b"'],
  ['[<!ENTITY who "Acme">]', 'name="&amp; &who;"', "the entity &who; is declared in the DTD, but"],
  ['SYSTEM "plugin.dtd"', 'name="&nbsp;"', "&nbsp; is not one of XML's five, and a plug-in's DTD is not applied"],
])("a file that relies on %s is told so", async (dtd, attributes, words) => {
  const error = await errorOf(() => descriptorOf(plugin(dtd, attributes)));
  expect(error).toMatchObject({ code: "MANIFEST_INVALID", location: { line: 2 } });
  expect(error.message).toMatch(words);
});

test.each([
  "",
  'SYSTEM "plugin.dtd"',
  '[<!ELEMENT plugin ANY><!ENTITY unused "x">]',
  '[<!ATTLIST plugin name CDATA "given anyway" class CDATA #IMPLIED>]',
  '[<!ATTLIST extension name CDATA "no such element">]',
  '[<!ATTLIST plugin class CDATA #IMPLIED><!ATTLIST plugin class CDATA "the first counts">]',
  `[<!-- <!ATTLIST plugin class CDATA "x"> --><!ENTITY % unused "<!ATTLIST plugin class CDATA 'x'>">]`,
  '[<!ENTITY % self "&#37;self;"> %self;]',
])("a file that does not rely on its DTD loads: %s", async (dtd) => {
  expect((await descriptorOf(plugin(dtd, 'name="a  b"'))).label).toBe("a  b");
});

test("a damaged DTD gives a bundle or a coded error", async () => {
  const [host, folder] = [idleHost(), tempFolder()];
  const sample = plugin(`[<!ENTITY % p "<!ATTLIST plugin id ID #FIXED 'a'>"> %p; <!-- c --><!ENTITY e "&#x41;">]`);
  const pieces = [..."<>\"'%;()[]", "%p;", "&e;", "&#99999999;", "<!ATTLIST ", "NOTATION", "<?"];
  const check = (text) =>
    resultOrCode(/^(MANIFEST|FILE)_/, async () => {
      await (await host.install(writeFiles(folder, { "plugin.xml": text }))).uninstall();
    });
  await fc.assert(fc.asyncProperty(mutations(sample["plugin.xml"], pieces), check), { seed: 19, numRuns: 300 });
});
