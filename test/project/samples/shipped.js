// The samples of the pages about the shipped bundles. All run in one default host, which has the sample items.
import { basename, join } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "vitest";
import { onRoot, rulebase, ruleset } from "../../support/actf.js";
import { root, startHost, tempFolder } from "../../support/index.js";
import { oneCheck, sharedHost } from "../../support/metadata.js";
import { eventually, launch } from "../../support/programs.js";
import { handshakeStatus, openSocket } from "../../support/websockets.js";
import { readTree } from "../sources.js";
import { bundleOf, project, runExcerpt, sample, startFiles } from "./harness.js";

const shared = sharedHost(["manifests/default.yaml"], {
  "bundlehost.http": { port: 0 },
  "bundlehost.download-routes": { wait: 50_000 },
});
const use = (name, fn, filter) => shared.host.services.use(name, fn, filter);
const start = (files) => startFiles(shared.host, files);
const excerpt = (code, options) => runExcerpt(shared.host, code, options);
const fileOf = (name, content) => join(tempFolder({ [name]: content }), name);
const catalogue = () => use("items.catalogue", (catalogues) => catalogues.current());
const get = async (path) => (await fetch(shared.host.services.get("http.server").url + path)).text();

/** Whether each check passes for one data element of this name, which is a standard. */
async function verdicts(name, rules, file) {
  const statuses = [{ authority: "A", state: "Standard", date: "2020-01-01" }];
  const items = JSON.stringify({ authorities: [{ name: "A" }], items: [{ type: "DataElement", name, statuses }] });
  const content = await use("items.files", (files) => files.read(fileOf("items.json", items)));
  const { contentSource } = await shared.host.bundle("bundlehost.items").descriptor.import("./api.ts");
  const request = { rules: [{ text: rules, file }], source: contentSource(content, await catalogue()) };
  const results = [];
  await use("validation", (validation) => validation.run(request, (batch) => results.push(...batch)));
  return results.map(({ passed }) => passed);
}

sample("http.md", ['prefix: "/hello"'], async (code) => {
  await start(bundleOf(code));
  expect(await get("/hello")).toBe("Hello");
});

sample("http.md", ["new Hono"], async (code) => {
  await start(bundleOf(code));
  expect(await get("/api/address")).toBe("127.0.0.1");
});

sample("http.md", ['prefix: "/chat"'], async (code) => {
  await start(bundleOf(code));
  const url = `${shared.host.services.get("http.server").url}/chat`;
  const [ann, bob] = [await openSocket(`${url}?name=Ann`), await openSocket(`${url}?name=Bob`)];
  ann.socket.send("hello");
  expect([await bob.until(1), await handshakeStatus(url)]).toEqual([["Ann: hello"], 401]);
});

sample("http.md", ["listen: false"], async (code) => {
  const printUrl = 'server.on("listening", () => console.log(host.services.get("http.server").url));';
  const cwd = project({
    "main.mjs": code + printUrl,
    "plugins/hello/bundle.yaml": "name: hello\nversion: 1.0.0\nactivator: ./activator.js\n",
    "plugins/hello/activator.js":
      'export const start = (c) => c.services.register("http.route", () => new Response("Hi"));',
  });
  const [url] = await launch(["main.mjs"], { cwd, env: { PORT: "0" } }).prints(/http:\S+\/plugins/);
  expect([await (await fetch(url)).text(), (await fetch(`${url}/console`)).status]).toEqual(["Hi", 401]);
});

sample("store.md", ['"/standards"'], async (code) => {
  await start(bundleOf(code));
  const { items } = JSON.parse(await get("/api/v1/items?type=DataElement&state=Standard"));
  expect(items).not.toEqual([]);
  expect(JSON.parse(await get("/standards"))).toEqual(items.map(({ name }) => name));
});

sample("stewardship.md", ["proposeNextVersion"], async (code) => {
  const files = { "bundle.yaml": "{ name: sample, version: 1.0.0, requires: [bundlehost.store] }", "propose.ts": code };
  const { proposeNextVersion } = await (await start(files)).descriptor.import("./propose.ts");
  await use("store", async (store) => {
    await store.makeSuperuser("proposer", "a long password");
    const view = await store.view("proposer");
    const [{ id, name }] = (await view.search({ type: "DataElement", state: "Standard" })).items;
    const review = await proposeNextVersion(view, id, "library-standards");
    expect((await view.reviews.get(review)).items).toMatchObject([{ name, statuses: [] }]);
  });
});

sample("item-format.md", ["format: bundlehost-items"], async (code) => {
  const { items, warnings } = await use("items.files", (files) => files.read(fileOf("items.yaml", code)));
  expect(warnings).toEqual([]);
  expect(items[0].fields.permissible_values.map(({ value }) => value)).toEqual(["01", "02"]);
  expect(items[1]).toMatchObject({ fields: { valueDomain: items[0].id }, statuses: [{ state: "Standard" }] });
});

sample("item-types.md", ["name: Question"], async (code) => {
  await start({ "bundle.yaml": code });
  expect((await catalogue()).reverse("DataElement")).toContainEqual(expect.objectContaining({ from: "Question" }));
});

sample("item-types.md", ['"items.type"'], async (code) => {
  await start(bundleOf(code));
  expect((await catalogue()).get("Country")).toMatchObject({ unmanaged: true });
});

sample("validation.md", ["validator: RelationValidator"], async (rules) => {
  expect(await verdicts("Age", rules)).toEqual([false, true]);
});

sample("validation.md", ["validator.ShortNameValidator"], async (code) => {
  await start(bundleOf(code));
  const rules = oneCheck({ validator: "ShortNameValidator", max: 3 });
  expect([await verdicts("Age", rules), await verdicts("Height", rules)]).toEqual([[true], [false]]);
});

sample("downloads.md", ["name: acme.names", 'type: "names"'], async (manifest, code) => {
  await start({ "bundle.yaml": manifest, "activator.js": code });
  expect(await get("/download/names/material-code?loud=true")).toBe("MATERIAL CODE NN\n");
});

sample("downloads.md", ['"download.template"'], async (code) => {
  await excerpt(`${code}\n${code.replace('"pdf"', '"txt"')}`);
  const [{ id }] = JSON.parse(await get("/api/v1/items?type=Indicator")).items;
  const response = await fetch(`${shared.host.services.get("http.server").url}/download/pdf/${id}`);
  expect(response.headers.get("content-type")).toBe("application/pdf");
  expect(await get(`/download/txt/${id}?supporting=false`)).toMatch(/Summary.*Statuses/s);
});

sample("jobs.md", ['"job.greeting"'], async (code) => {
  const { value: job } = await excerpt(code, { result: "job" });
  const status = () => use("jobs.engine", (engine) => engine.status(job.id));
  await eventually(async () => expect(await status()).toMatchObject({ state: "done", value: { greeted: "you" } }));
  const { file } = await status();
  expect(await use("jobs.storage", async (storage) => text((await storage.read(file)).content))).toBe("Hello you");
});

const SHORT_NAMES = rulebase(ruleset('<Item><name.length actf:max="3"/></Item>'), 'actf:model="items"');

sample("actf.md", ["validator: ACTFValidator"], async (rules) => {
  const file = join(tempFolder({ "naming.xml": SHORT_NAMES }), "rules.yaml");
  expect([await verdicts("Age", rules, file), await verdicts("Height", rules, file)]).toEqual([[true], [false]]);
});

sample("actf.md", ["bundlehost.actf-items.rulebases"], async (code) => {
  const [config, extensions] = code.split(/^(?=extensions:)/m);
  const rules = oneCheck({ validator: "ACTFValidator", rulebase: "naming" });
  await start({ "bundle.yaml": `name: naming\nversion: 1.0.0\n${extensions}`, "naming.xml": SHORT_NAMES });
  expect([await verdicts("Age", rules), await verdicts("Height", rules)]).toEqual([[true], [false]]);

  const manifest = `bundles: [${JSON.stringify(join(root, "manifests/tools.yaml"))}]\n${config}`;
  const { host } = await startHost({ bundles: [fileOf("host.yaml", manifest)] });
  await host.services.wake("validator.ACTFValidator");
  expect(host.bundle("bundlehost.actf-items")).toMatchObject({
    state: "ACTIVE",
    config: { rulebases: { naming: expect.stringMatching(/naming\.xml$/) } },
  });
});

sample("actf-extending.md", ['"actf.engine"'], async (code) => {
  const rules = JSON.stringify(fileOf("rules.xml", onRoot('<total actf:min="1"/>')));
  const options = { variables: { order: { total: 0 } }, result: "failures" };
  const { value } = await excerpt(code.replace('"rules.xml"', rules), options);
  expect(value).toMatchObject([{ severity: "ERROR", message: expect.stringContaining("total") }]);
});

sample("actf-extending.md", ['name: "commas"'], async (code) => {
  await excerpt(code);
  const rules = fileOf("rules.xml", onRoot(/^\/\/ (<.*)/m.exec(code)[1]));
  const failures = (keywords) => use("actf.engine", (actf) => actf.validate(rules, { keywords }));
  expect(await failures("red,green")).toEqual([]);
  expect(await failures("red,Green")).toHaveLength(1);
});

sample("actf-extending.md", ["<configuration>"], async (code) => {
  const rules = fileOf("rules.xml", rulebase(ruleset("<Picture><alt/></Picture>")));
  const page = fileOf("page.html", '<aside><img></aside><p id="cookie-banner"><img></p>\n<img>');
  const options = { configurations: [fileOf("model.xml", code)] };
  const failures = await use("actf.engine", (actf) => actf.validateFile(rules, page, options));
  expect(failures).toMatchObject([{ location: { line: 2 } }]);
});

sample("xml-parsers.md", ["newDocumentBuilder()"], async (code) => {
  const names = [];
  const variables = { bytes: Buffer.from('<feed xmlns="urn:a"><entry/></feed>'), count: (name) => names.push(name) };
  expect((await excerpt(code, { variables, result: "document" })).value.documentElement.namespaceURI).toBe("urn:a");
  expect(names).toEqual(["feed", "entry"]);
});

sample("xml-parsers.md", ["XMLParserActivator as default"], async (code) => {
  const saxes = [...readTree(".ts", "bundles/xml-saxes")].map(([path, text]) => [basename(path), text]);
  const bundle = await start({
    ...Object.fromEntries(saxes),
    ...bundleOf(code),
    "META-INF/services/javax.xml.parsers.SAXParserFactory": "./factory.ts",
  });
  const references = shared.host.services.references("javax.xml.parsers.SAXParserFactory");
  const { properties } = references.find((reference) => reference.bundle.id === bundle.id);
  expect(properties).toMatchObject({ "parser.namespaceAware": true, "parser.validating": false });
});
