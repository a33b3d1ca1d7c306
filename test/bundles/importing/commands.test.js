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
  expect(plain(await read("a.xlsx", zipSync(parts)))).toEqual(ITEMS.with(3, { ...ITEMS[3], definition: "In days" }));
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
