import { join } from "node:path";
import { expect, test } from "vitest";
import { root, startHost, tempFolder } from "../../support/index.js";

const SAX = "javax.xml.parsers.SAXParserFactory";
const DOM = "javax.xml.parsers.DocumentBuilderFactory";

// Neither is a parser: one accepts every setting and does nothing, and one does just what the probe looks for.
const FACTORIES = `
export default class Boastful { newSAXParser() { return { parse() {} }; } }
export class Able {
  newSAXParser() {
    const { validating, namespaceAware } = this;
    return { parse(text, handler) {
      if (validating && text.includes("<b/><b/>")) throw new Error("invalid");
      handler.startElement({ name: "a", uri: namespaceAware ? /xmlns:p="(.*?)"/.exec(text)?.[1] : undefined }, []);
    } };
  }
}
export const notAClass = 1;`;

function start(files, activator = 'export { XMLParserActivator as default } from "bundlehost.xml";') {
  const manifest = "name: acme.parser\nversion: 1.0.0\nactivator: ./activator.ts\nrequires: { bundlehost.xml: ^1.0.0 }";
  const folder = tempFolder({
    "bundle.yaml": manifest,
    "activator.ts": activator,
    "factories.ts": FACTORIES,
    ...files,
  });
  return startHost({ bundles: [join(root, "bundles/xml"), folder] });
}

test("each factory that the file names is registered with what the probe found", async () => {
  const list = "\ufeff# Two of them\r\n./factories.ts\r\n\r\n  factories.ts:Able  # the good one\r\n./factories.ts\r\n";
  const { host, errors } = await start({ [`META-INF/services/${SAX}`]: list });
  expect(errors).toEqual([]);
  expect(host.services.references(SAX).map(({ properties }) => properties)).toMatchObject([
    { "service.pid": `${SAX}.acme.parser.0`, "parser.namespaceAware": false, "parser.validating": false },
    { "service.pid": `${SAX}.acme.parser.1`, "parser.namespaceAware": true, "parser.validating": true },
  ]);
  expect(host.services.all(DOM)).toEqual([]);
  await host.bundle("acme.parser").stop();
  expect(host.services.all(SAX)).toEqual([]);
});

test("a bundle with neither file starts, and registers nothing", async () => {
  const { host } = await start({});
  expect([host.bundle("acme.parser").state, ...host.services.all(SAX), ...host.services.all(DOM)]).toEqual(["ACTIVE"]);
});

test("a subclass adds properties, and each consumer gets its own configured factory", async () => {
  const subclass = `import { XMLParserActivator } from "bundlehost.xml";
    export default class extends XMLParserActivator {
      setSAXProperties(factory, properties) { super.setSAXProperties(factory, properties); properties["acme.fast"] = true; }
      getService(consumer, Factory, properties) { return Object.assign(super.getService(consumer, Factory, properties), { owner: consumer.name }); }
      ungetService(consumer, factory) { factory.released = true; }
    }`;
  const { host } = await start({ [`META-INF/services/${SAX}`]: "./factories.ts:Able" }, subclass);
  const got = {};
  for (const name of ["one", "two"]) {
    const start = ({ services }) => Object.assign(got, { [name]: services.get(SAX, "(acme.fast=true)") });
    await (await host.install({ name, version: "1.0.0", activator: { start } })).start();
  }
  got.one.validating = false;
  await host.bundle("one").stop();
  expect({ ...got.one }).toEqual({ owner: "one", namespaceAware: true, validating: false, released: true });
  expect({ ...got.two }).toEqual({ owner: "two", namespaceAware: true, validating: true });
});

test.each([
  ["org.apache.xerces.jaxp.DocumentBuilderFactoryImpl", "Java class"],
  ["./factories.ts:notAClass", "is not a class"],
  ["./factories.ts", "no method newDocumentBuilder"],
  ["./none.ts", "none.ts"],
])("%s is refused at its line", async (entry, cause) => {
  const { host, errors } = await start({
    [`META-INF/services/${SAX}`]: "./factories.ts",
    [`META-INF/services/${DOM}`]: `\n${entry}`,
  });
  expect(errors).toHaveLength(1);
  expect(errors[0].message).toContain(`${DOM}:2`);
  expect(errors[0].message).toContain(cause);
  expect(host.services.all(SAX)).toEqual([]);
});
