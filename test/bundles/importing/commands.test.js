import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { expect, test } from "vitest";
import { root, runCli, tempFolder } from "../../support/index.js";
import { importingHost } from "./support.js";

const { read } = importingHost();
const CODES = ["007", "=1+1", "'=1", "-1", "'-1", "a;b", 'say "x"', "é\nè"].map((value) => ({
  value,
  meaning: `${value}!`,
}));
const TABLES = {
  permissible_values: CODES,
  supplementary_values: [{ value: "9", meaning: "Unknown", start_date: "2020-01-31" }],
};
const ITEMS = [
  {
    id: "e",
    type: "DataElement",
    name: "Count",
    definition: "<p>In 10<sup>9</sup>/L, <b>exactly</b></p>",
    valueDomain: "v",
  },
  { id: "v", type: "ValueDomain", name: "Odd codes", maximum_length: 3, ...TABLES },
  { id: "w", type: "ValueDomain", name: "Odd codes", version: "1.10" },
  { id: "p", type: "Property", name: "Age", definition: "<p>In <i>years</i></p>" },
];

function place() {
  const cwd = tempFolder({ "items.json": JSON.stringify(ITEMS) });
  async function run(...args) {
    const { code, stdout, stderr } = await runCli(args, { cwd, env: { BUNDLEHOST_DATABASE_URL: "" } });
    expect(code, stderr).toBe(0);
    return stdout;
  }
  const download = async (format, ...ids) => {
    await run("download", format, "items.json", ...ids.flatMap((id) => ["--item", id]), "--out", `out.${format}`);
    return readFileSync(join(cwd, `out.${format}`));
  };
  return { cwd, run, download };
}

const plain = ({ items }) => items.map(({ id, type, name, fields }) => ({ id, type, name, ...fields }));

test("a downloaded CSV comes back as it was", async () => {
  const { download } = place();
  expect((await read("a.csv", await download("csv", "v"))).items[0].fields).toEqual(TABLES);
  const bulk = await read("a.csv", await download("csv", "v", "w"));
  expect(plain(bulk)).toEqual([{ id: "v", type: "ValueDomain", name: "Odd codes", ...TABLES }]);
});

test("a downloaded workbook comes back as it was, but for the cells that were edited", async () => {
  const bytes = await place().download("xlsx", "e", "v", "w", "p");
  const content = await read("a.xlsx", bytes);
  expect(plain(content)).toEqual(ITEMS);
  expect(content.warnings).toEqual([]);

  const alone = await read("a.xlsx", bytes, { sheet: "Properties" });
  expect(plain(alone)).toEqual([{ ...ITEMS[3], definition: "In years" }]);
  expect(alone.warnings).toMatchObject([{ summary: expect.stringContaining("without the sheet Source") }]);

  const parts = unzipSync(bytes);
  parts["xl/sharedStrings.xml"] = strToU8(strFromU8(parts["xl/sharedStrings.xml"]).replace(">In years<", ">In days<"));
  const edited = await read("a.xlsx", zipSync(parts));
  expect(plain(edited)).toEqual(ITEMS.with(3, { ...ITEMS[3], definition: "In days" }));
  expect(edited.warnings).toMatchObject([{ summary: expect.stringContaining("loses its formatting") }]);
});

/** A downloaded workbook of properties with these fields. */
async function workbookOf(...fields) {
  const { cwd, download } = place();
  const items = fields.map((own, at) => ({ id: `p${at}`, type: "Property", name: `P${at}`, ...own }));
  writeFileSync(join(cwd, "items.json"), JSON.stringify(items));
  const bytes = await download("xlsx", ...items.map(({ id }) => id));
  const edited = (from, to) => {
    const parts = unzipSync(bytes);
    parts["xl/sharedStrings.xml"] = strToU8(strFromU8(parts["xl/sharedStrings.xml"]).replace(from, to));
    return read("a.xlsx", zipSync(parts));
  };
  return { items, bytes, edited };
}

test("any text comes back from an unedited workbook as it is stored", async () => {
  const texts = [
    "One\n\nTwo, where age <15 & x<y",
    "a\r\nb\rc",
    " a\u00a0b ",
    "e\u0301\u200b\u009d\u0001\ufffd_x0041_",
    "<ul><li>a\tb</li></ul><pre>  c</pre>",
    "word ".repeat(8000),
  ];
  const { items, bytes } = await workbookOf(...texts.map((text) => ({ definition: text, version: text })));
  const content = await read("a.xlsx", bytes);
  expect([plain(content), content.warnings]).toEqual([items, []]);
});

test("a space that is added in a workbook is an edit, and a cut text cannot be edited", async () => {
  const { edited } = await workbookOf(
    { definition: "<p>Of thepatient</p>" },
    { comments: `Long ${"x".repeat(40_000)}` },
  );
  const content = await edited(">Of thepatient<", ">Of the patient<");
  expect([content.items[0].fields, content.warnings]).toEqual([{ definition: "Of the patient" }, []]);
  await expect(edited(">Long x", ">Lung x")).rejects.toMatchObject({
    summary: expect.stringContaining("lose its end"),
  });
});

test("a date that is deleted from a sheet goes, though no other row has one", async () => {
  const { cwd, run } = place();
  const load = async (text) => {
    writeFileSync(join(cwd, "Size.csv"), text);
    await run("import", "Size.csv");
    return run("download", "csv", "--item", "Size");
  };
  await load("Code,Meaning,Start date,End date\nS,Small,2019-01-01,2020-01-01");
  expect(await load("Code,Meaning,End date\nS,Small,")).toContain("S,Small,2019-01-01,,permissible");
});

const redcap = (rule) =>
  `Variable / Field Name,Form Name,Field Type,Field Label,Text Validation Type,Text Validation Max\na,f,text,A,${rule}`;
const schema = (constraints) => JSON.stringify({ fields: [{ name: "a", type: "integer", constraints }] });
const system = (content) =>
  JSON.stringify({ resourceType: "CodeSystem", url: "u:1", content, concept: [{ code: "a" }] });

test.each([
  ["a.csv", redcap("email,987"), redcap(","), /email|Maximum/],
  ["a.json", schema({ maximum: 9, maxLength: 2, enum: ["dropped"] }), schema({}), /Maximum|maximum_length|dropped/],
  ["a.json", system("fragment"), system("complete"), /Not all of its codes/],
])("a rule that a dictionary's next edition drops is cleared (%#)", async (name, first, next, rule) => {
  const { cwd, run } = place();
  const load = async (text) => {
    writeFileSync(join(cwd, name), text);
    await run("import", name);
    return run("download", "json", "--type", "ValueDomain");
  };
  expect(await load(first)).toMatch(rule);
  expect(await load(next)).not.toMatch(rule);
});

test("validate and download take the flags that say how to read a sheet", async () => {
  const { cwd, run } = place();
  writeFileSync(join(cwd, "a.csv"), "Was,Wie\nAge,In years");
  writeFileSync(
    join(cwd, "rules.yaml"),
    "- { status: any, checks: [{ validator: RegexValidator, field: definition, regex: years, severity: error }] }",
  );
  const flags = ["a.csv", "--as", "Property", "--map", "Was=name", "--map", "Wie=definition"];
  expect(await run("download", "txt", ...flags, "--item", "Age")).toContain("In years");
  const results = await run("validate", ...flags, "--rules", "rules.yaml", "--status", "Standard", "--json");
  expect(JSON.parse(results)).toMatchObject([{ item: "Age", passed: true }]);
  expect((await runCli(["download", "txt", "--all", "--as", "Property"], { cwd })).stderr).toContain(
    "no file was named",
  );
});

test("importing a sheet again changes the same item", async () => {
  const { cwd, run } = place();
  const flags = ["--as", "ValueDomain", "--name", "Size", "--map", "a=b=meaning", "--header-row", "1", "--json"];
  const load = async (name, text) => {
    writeFileSync(join(cwd, name), text);
    return JSON.parse(await run("import", name, ...flags));
  };
  expect(await load("a.csv", "Code,a=b\nS,Small")).toMatchObject({ items: 1, added: 1, warnings: [] });
  expect(await load("a.csv", "Code,a=b\nS,Small")).toMatchObject({ items: 1, unchanged: 1 });
  expect(await load("b.tsv", "Code\ta=b\nS\tSmall\nL\tLarge")).toMatchObject({ items: 1, updated: 1 });
  expect(await run("download", "csv", "--item", "Size")).toContain("S,Small,,,permissible\r\nL,Large");
});

test("reading a file of items loads no library of another importer", async () => {
  const report = 'process.on("exit", () => console.error(Object.keys(require.cache).join("\\n")));';
  const cwd = tempFolder({ "report.cjs": report, "a.ttl": "<a:a> <a:b> <a:c> .", "a.rdf": "<RDF></RDF>" });
  const loaded = async (file) => {
    const { stderr } = await runCli(["validate", file], { cwd, env: { NODE_OPTIONS: "--require ./report.cjs" } });
    return ["n3", "saxes"].filter((name) => stderr.includes(join("node_modules", name, "/")));
  };
  const files = [join(root, "examples/items/sample.yaml"), "a.ttl", "a.rdf"];
  expect(await Promise.all(files.map(loaded))).toEqual([[], ["n3"], ["saxes"]]);
});
