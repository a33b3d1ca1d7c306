import { join } from "node:path";
import fc from "fast-check";
import { unzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { root } from "../../support/index.js";
import { codesOf, importingHost, ofType, pairsOf, warningsOf, workbook } from "./support.js";

const { use, read, inspect } = importingHost();
const CLEAN = 'Code,Meaning\n01,Crème\n1.10,"Grey, dark"\nNA,Not asked\n';
const CODES = [
  ["01", "Crème"],
  ["1.10", "Grey, dark"],
  ["NA", "Not asked"],
];
const TABS = "Code\tMeaning\r\n01\tCrème\r\n1.10\tGrey, dark\r\nNA\tNot asked\r\n";
const rowsOf = (content) => ofType(content, "ValueDomain")[0].fields.permissible_values;

describe("a list of codes in text", () => {
  test.each([
    ["as it is", CLEAN],
    ["with a byte order mark and CRLF", `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`],
    ["with old Mac line ends", CLEAN.replaceAll("\n", "\r")],
    ["as Excel's Unicode text", Buffer.from(`\ufeff${TABS}`, "utf16le"), "codes.txt"],
    ["with semicolons", TABS.replaceAll("\t", ";"), "codes.CSV"],
    ["with a sep= line", `sep=:\n${TABS.replaceAll("\t", ":")}`],
    ["with spaces round cells", 'Code , Meaning\n 01 , Crème\n1.10, "Grey, dark" \nNA,Not\u00a0asked'],
    ["with separate accents", CLEAN.normalize("NFD")],
    ["with empty rows and columns", ',,\n,Code,Meaning,\n,01,Crème,\n\n,1.10,"Grey, dark"\n  \n,NA,Not asked\n,,,\n'],
    ["joined to another", CLEAN.replace("NA,", "Code,Meaning\nNA,")],
    ["in reverse order", 'LABEL,value\nCrème,="01"\n"Grey, dark",1.10\nNot asked,NA'],
    ["with Value for the meaning", CLEAN.replace("Meaning", "Value")],
  ])("is read %s, without a warning", async (_, content, name = "codes.csv") => {
    const result = await read(name, content);
    expect(codesOf(result)).toEqual(CODES);
    expect(result).toMatchObject({ items: [{ name: "codes" }], warnings: [] });
  });

  test.each([
    ["a title", `Colours of 2024\n\n${CLEAN}`, 'codes.csv:1  the row "Colours of 2024" is above'],
    ["export details", `Title,Colours\nVersion,3\n\n${CLEAN.replace("Meaning", "Hue")}`, "above the table"],
    ["Windows-1252", Buffer.from(CLEAN, "latin1"), 'Windows-1252, which gives "01,Crème"'],
    ["no header", CLEAN.slice(CLEAN.indexOf("\n") + 1), "seems to have no header"],
    ["unusual headers", CLEAN.replace("Code,Meaning", "Nr,Farbe"), 'column "Nr" is read as the value'],
    ["a further column", CLEAN.replace("Meaning", "Meaning,Shelf").replace("Crème", "Crème,A"), '"Shelf" is left out'],
    ["a cell beyond the header", CLEAN.replace("asked", "asked, ever"), "codes.csv:4  the column C is left out"],
  ])("is read with %s, and says so", async (_, content, warning) => {
    const result = await read("codes.csv", content, { as: "ValueDomain" });
    expect(codesOf(result)).toEqual(CODES);
    expect(warningsOf(result)).toContain(warning);
  });

  test("gives back any cells that were quoted", async () => {
    const cell = fc.string({ unit: fc.constantFrom(...'ab,;"\n\t |é') }).map((text) => `<${text}>`);
    const property = fc.asyncProperty(
      fc.array(fc.tuple(cell, cell), { minLength: 1 }),
      fc.constantFrom(...",;\t|"),
      async (rows, separator) => {
        const lines = [["Code", "Meaning"], ...rows].map((row) =>
          row.map((text) => `"${text.replaceAll('"', '""')}"`).join(separator),
        );
        expect(codesOf(await read("codes.csv", lines.join("\r\n")))).toEqual(rows);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test("in another script is not guessed at", async () => {
    const bytes = Buffer.concat([Buffer.from("Code,Meaning\n1,"), Buffer.from([0xca, 0xf0, 0xe0, 0xe9])]);
    await expect(read("a.csv", bytes)).rejects.toMatchObject({ code: "FILE_ENCODING", location: { line: 2 } });
    expect(codesOf(await read("a.csv", bytes, { encoding: "windows-1251" }))).toEqual([["1", "Край"]]);
  });

  test("has the same guess in any order of its columns", async () => {
    const rows = ["Region code,Place,ISO code,UN code", "002,Algeria,DZ,012", "002,Egypt,EG,818"];
    for (const lines of [rows, rows.map((row) => row.split(",").reverse().join(","))]) {
      expect(codesOf(await read("a.csv", lines.join("\n")))).toEqual([
        ["012", "Algeria"],
        ["818", "Egypt"],
      ]);
    }
  });

  test("is mapped by header or by letter", async () => {
    const map = { iso: "code", C: "meaning", Code: "" };
    const result = await read("a.csv", "Code,ISO,Land\n1,DZ,Algeria", { name: "Country", map });
    expect(result).toMatchObject({ items: [{ name: "Country" }], warnings: [] });
    expect(codesOf(result)).toEqual([["DZ", "Algeria"]]);
  });

  test("can be many lists, with roles and definitions", async () => {
    const result = await read(
      "a.csv",
      "Code list,Code,Label,Definition,Role\nSex,1,Male\n,9,Unknown,,Supplementary\nSize,S,Small,Under 1 m",
    );
    const [sex, size] = ofType(result, "ValueDomain");
    const [meanings] = ofType(result, "ConceptualDomain");
    expect(sex.fields).toEqual({
      permissible_values: [{ value: "1", meaning: "Male" }],
      supplementary_values: [{ value: "9", meaning: "Unknown" }],
    });
    expect(size.fields).toMatchObject({ conceptual_domain: meanings.id, supplementary_values: [] });
    expect(meanings.fields.value_meanings).toEqual([{ name: "Small", definition: "Under 1 m" }]);
  });

  test("keeps doubtful rows, and names their lines", async () => {
    const result = await read("a.csv", "Code,Meaning\n1,A\n1,B\n,C\nSource: a survey");
    expect(codesOf(result)).toHaveLength(4);
    expect(warningsOf(result)).toMatch(/:3 .*already.*:4 .*no code.*:5 .*no meaning/s);
  });

  test.each([
    ["2024/1/31", "2024-02-01T09:30:00Z"],
    ["31/01/2024", "01/02/2024"],
    ["1/31/2024", "2/1/2024 0:00"],
    ["31.01.2024", "1.2.2024"],
    ["31 Jan 2024", "February 1st, 2024"],
    ["45322", "45323"],
  ])("has the dates %s and %s", async (from, to) => {
    const [row] = rowsOf(await read("a.csv", `Code;Valid from;Valid to\n1;${from};${to}`));
    expect(row).toEqual({ value: "1", start_date: "2024-01-31", end_date: "2024-02-01" });
  });

  test("needs the order of a date that can be read in two ways", async () => {
    const text = "Code,From\n1,01/02/2024";
    await expect(read("a.csv", text)).rejects.toThrow(/a\.csv:2 .*01\/02\/2024.*--date-order/s);
    expect(rowsOf(await read("a.csv", text, { dateOrder: "mdy" }))[0].start_date).toBe("2024-01-02");
  });
});

describe("a workbook", () => {
  test("gives numbers as their cells show them", async () => {
    const shown = [
      [7, "000", "007"],
      [1.1, "0.00", "1.10"],
      [1.234, "0.0", "1.234"],
      [1500, "#,##0", "1500"],
      [12345, '"A"00-000', "A12-345"],
      [0.1 + 0.2, "General", "0.3"],
      [0.07, "0%", "7%"],
      [45322, "[$-409]d mmm yy", "2024-01-31"],
    ];
    const rows = shown.map(([number, format]) => [{ number, format }, "x"]);
    const result = await read("a.xlsx", workbook({ A: [["Code", "Meaning"], ...rows] }));
    expect(codesOf(result).map(([value]) => value)).toEqual(shown.map((row) => row[2]));
  });

  test("keeps raised digits, counts days from 1904, and tells of a formula without a result", async () => {
    const raised =
      '<c t="inlineStr"><is><r><t>10</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>9</t></r><r><t>/L</t></r></is></c>';
    const rows = [
      ["Code", "Meaning", "From"],
      ["1", { xml: raised }, { number: 43860, format: "dd/mm/yyyy" }],
      ["2", { xml: "<c><f>A1</f></c>" }],
    ];
    const result = await read("a.xlsx", workbook({ A: rows }, { properties: '<workbookPr date1904="1"/>' }));
    expect(rowsOf(result)[0]).toEqual({ value: "1", meaning: "10⁹/L", start_date: "2024-01-31" });
    expect(warningsOf(result)).toContain("the formula in B3");
  });

  test("does not let what is struck out hold in silence", async () => {
    const styles = `<styleSheet><fonts><font><strike val="0"/></font><font><strike/></font></fonts>
      <cellXfs><xf fontId="0"/><xf fontId="1"/></cellXfs></styleSheet>`;
    const runs = "<r><t>Use </t></r><r><rPr><strike/></rPr><t>8 </t></r><r><t>9</t></r>";
    const rows = [
      ["Code", "Meaning"],
      ["1", { xml: `<c t="inlineStr"><is>${runs}</is></c>` }],
      [{ xml: '<c s="1"><v>2</v></c>' }, "Old"],
    ];
    const content = await read(
      "a.xlsx",
      workbook({ Codes: rows }, { parts: { "xl/styles.xml": Buffer.from(styles) } }),
    );
    expect(codesOf(content)[0]).toEqual(["1", "Use [struck out: 8] 9"]);
    expect(content.warnings).toMatchObject([{ summary: "the cell A3 is struck out, and is read as if it were not" }]);
  });

  test("is found wherever the archive says that it is", async () => {
    const parts = Object.entries(
      unzipSync(
        workbook({
          A: [
            ["Code", "Label"],
            ["1", "One"],
          ],
        }),
      ),
    );
    const index = Buffer.from(
      '<Relationships><Relationship Type="a/officeDocument" Target="workbook.xml"/></Relationships>',
    );
    const moved = zipSync({
      ...Object.fromEntries(parts.map(([path, xml]) => [path.slice(3), xml])),
      "_rels/.rels": index,
    });
    expect(codesOf(await read("a.xlsx", moved))).toEqual([["1", "One"]]);
  });

  test("gives a list for each sheet of codes, and names the sheets that it leaves out", async () => {
    const list = (code) => [
      ["Code", "Label"],
      [code, "x"],
    ];
    const bytes = workbook({
      Notes: [["Read me"], ["Ask first"]],
      Sex: list("F"),
      Size: list("S"),
      "(Old)": list("O"),
    });
    const all = await read("a.xlsx", bytes, { as: "ValueDomain" });
    expect(all.items.map((item) => [item.name, pairsOf(item)[0][0]])).toEqual([
      ["Sex", "F"],
      ["Size", "S"],
    ]);
    expect(warningsOf(all)).toMatch(/"Notes" is left out.*"\(Old\)" is left out: it is hidden/s);
    expect(codesOf(await read("a.xlsx", bytes, { sheet: "(old)", name: "Old" }))).toEqual([["O", "x"]]);
    await expect(read("a.xlsx", bytes, { name: "One" })).rejects.toThrow("choose one sheet");
  });
});

describe("a list of items", () => {
  test("has the type that is chosen, and text that stays text", async () => {
    const { items } = await read("a.csv", 'Title,Description\nAge,"a<b & c\nin years"\nSex,<b>At birth</b>', {
      as: "properties",
    });
    expect(items).toMatchObject([
      { type: "Property", name: "Age", fields: { definition: "a&lt;b &amp; c<br>in years" } },
      { type: "Property", name: "Sex", fields: { definition: "<b>At birth</b>" } },
    ]);
  });

  test("can have a type in each row, and link by name", async () => {
    const { items } = await read(
      "a.csv",
      "Type,Name,Value domain,Maximum length\nValue domain,Years,,3\nDataElement,Age,years",
    );
    expect(items.map(({ fields }) => fields)).toEqual([{ maximum_length: 3 }, { valueDomain: items[0].id }]);
  });

  test("of value domains is not taken for codes", async () => {
    const { items } = await read("a.csv", "Name,Description,Format\nYears,0 to 120,NNN", { as: "ValueDomain" });
    expect(items).toMatchObject([{ name: "Years", fields: { description: "0 to 120", format: "NNN" } }]);
  });
});

test.each([
  ["a.csv", "", {}, "ITEMS_UNKNOWN_FORMAT", "empty"],
  ["a.csv", "Code,Meaning\n", {}, "SHEET_MAPPING", "no rows of data"],
  ["a.csv", "Name,Definition\nAge,Years", {}, "SHEET_MAPPING", "--as"],
  ["a.csv", "Thing,Definition\nAge,Years", { as: "Property" }, "SHEET_MAPPING", '--map "Thing=name"'],
  ["a.csv", "Name,Definition\nAge,A\n,B", { as: "Property" }, "ITEMS_INVALID", "a.csv:3  this row has no name"],
  ["a.csv", "Name,Definition\nAge,A\nAge,B", { as: "Property" }, "ITEMS_INVALID", "already on line 2"],
  ["a.csv", CLEAN, { as: "ValueDomian" }, "SHEET_MAPPING", 'did you mean "ValueDomain"'],
  ["a.csv", CLEAN, { map: { Meening: "meaning" } }, "SHEET_MAPPING", 'did you mean "Meaning"'],
  ["a.csv", CLEAN, { map: { Code: "valeu" } }, "SHEET_MAPPING", 'did you mean "value"'],
  ["a.csv", CLEAN, { map: { A: "value", B: "value" } }, "SHEET_MAPPING", "two columns"],
  ["a.csv", CLEAN, { headerRow: 9 }, "SHEET_MAPPING", "--header-row"],
  ["a.csv", 'Code,Meaning\n1,A\n2,"B\n3,C', {}, "SHEET_UNREADABLE", "a.csv:3  a quotation mark"],
  ["a.xls", Buffer.from([0xd0, 0xcf, 0x11, 0xe0]), {}, "SHEET_UNREADABLE", "save it from a spreadsheet as .xlsx"],
  ["a.xlsx", workbook({ A: [["Code"]] }).subarray(0, 200), {}, "SHEET_UNREADABLE", "cut short"],
  ["a.yaml", "items: []", { as: "Property" }, "ITEMS_INVALID", "--as does not apply"],
  ["a.md", "Notes: these\nare not: YAML: at all", {}, "ITEMS_UNKNOWN_FORMAT", "spreadsheets"],
  ["a.pdf", "%PDF-1.7\n\0\0\x01", {}, "ITEMS_UNKNOWN_FORMAT", "save it in one of these formats"],
  ["a.xml", "<?xml version='1.0'?>\n<a b='c: d'>\n e: f: g</a>", {}, "ITEMS_UNKNOWN_FORMAT", "not a file of items"],
  ["a.yaml", "items:\n  - a: b: c", {}, "YAML_INVALID", "a.yaml:2"],
])("refusal %#, of %s, has its cause", async (name, content, choices, code, message) => {
  await expect(read(name, content, choices)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
});

test.each([
  ["32 MiB", () => Buffer.alloc(2 ** 25 + 1, "a")],
  ["250,000 rows", () => `Code\n${"1\n".repeat(250_001)}`],
  ["1,000 columns", () => `Code${",".repeat(1000)}x`],
  ["1,000 columns", () => workbook({ A: [[{ xml: '<c r="ZZZZZZ1"><v>1</v></c>' }]] })],
  ["256 MiB when it is unpacked", () => workbook({ A: [] }, { parts: { "xl/0.xml": new Uint8Array(2 ** 28 + 1) } })],
])("a file of more than %s is refused", { timeout: 120_000 }, async (limit, make) => {
  await expect(read("a.csv", make())).rejects.toMatchObject({
    code: "SHEET_TOO_LARGE",
    summary: `this has more than ${limit}`,
  });
});

describe("the service for pages", () => {
  test("proposes a mapping, and says what it lacks", async () => {
    const text = "Places\nUN code,Place,Region\n012,Algeria,Africa\n818,Egypt,Africa";
    const { kind, sheets } = await inspect("a.csv", text);
    expect(kind).toContain("spreadsheets");
    expect(sheets).toMatchObject([
      { holds: "table", as: "ValueDomain", headerRow: 2, rowCount: 2, problem: undefined },
    ]);
    expect(sheets[0].columns).toEqual([
      { letter: "A", header: "UN code", field: "value", guessed: true },
      { letter: "B", header: "Place", field: "meaning", guessed: true },
      { letter: "C", header: "Region", guessed: false },
    ]);
    expect(sheets[0].sample[1]).toEqual(["818", "Egypt", "Africa"]);
    const [asItems] = (await inspect("a.csv", text, { as: "ObjectClass" })).sheets;
    expect(asItems.problem).toContain("names");
    expect(asItems.fields).toContainEqual({ name: "definition", label: "Definition" });
    expect(await inspect("a.json", { resourceType: "CodeSystem" })).toEqual({
      kind: expect.stringContaining("FHIR"),
      sheets: [],
    });
  });

  test("opens no file that an upload names", async () => {
    const path = join(root, "examples/items/sample.yaml");
    await expect(use((sheets) => sheets.read(path))).rejects.toThrow("{ name, bytes }");
    await expect(use((sheets) => sheets.inspect(path))).rejects.toThrow("{ name, bytes }");
    await expect(read(path, "")).rejects.toThrow("empty");
  });

  test("reads pasted rows, with or without their header", async () => {
    const paste = (text) => use((sheets) => sheets.paste(text, "ValueDomain", "permissible_values"));
    const rows = Array.from({ length: 200 }, (_, at) => ({ value: `0${at}`, meaning: `Code ${at}, or so` }));
    const text = rows.map(({ value, meaning }) => `${value}\t${meaning}\r\n`).join("");
    expect(await paste(text)).toEqual({ rows, warnings: [] });
    expect((await paste('Label\tCode\n"Two\nlines"\tA')).rows).toEqual([{ value: "A", meaning: "Two\nlines" }]);
    expect((await paste("N\tName\nA, B\t")).rows).toEqual([{ value: "N", meaning: "Name" }, { value: "A, B" }]);
    expect((await paste("1,5\n2,5")).rows).toEqual([{ value: "1,5" }, { value: "2,5" }]);
    expect(warningsOf(await paste("1\tA\t\t\tmore"))).toContain("the column E is left out");
  });
});
