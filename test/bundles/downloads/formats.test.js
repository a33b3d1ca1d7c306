import { execFile, execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  CODES_CSV,
  lacksPdftotext,
  parseCsv,
  pdfPages,
  REGISTRY,
  startDownloads,
  valueDomains,
} from "../../support/downloads.js";
import { lacks, tempFolder, which } from "../../support/index.js";

const FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)", " =1+1", "＝1+1", "a;=1+1", '=HYPERLINK("x")'];
const CODES = ["-1", "+2", "-1.5", "-", "007", "1e5", "_x0041_", 'a "b", c'];
const SENTENCE = "Each branch reports this figure to the board every quarter. ";

const domain = (id, name, rows, keys) => ({ id, type: "ValueDomain", name, permissible_values: rows, ...keys });
const longRows = Array.from({ length: 150 }, (_, index) => ({
  value: `code-${index}`,
  meaning: index === 70 ? `${SENTENCE.repeat(130)}END-OF-CELL` : `Meaning ${index}`,
}));
const items = [
  ...REGISTRY.items,
  ...valueDomains(80),
  domain(
    "cells",
    "Cells",
    [...FORMULAS, ...CODES].map((value) => ({ value, meaning: "m" })),
    { maximum_length: 12 },
  ),
  domain("long", "Long table", longRows),
  domain("scripts", "Łódź Ελλάδα Україна", [{ value: "ж", meaning: "Ωμέγα 日本" }]),
  domain("markup", "*Bold* <b>x</b> [a](b)", [{ value: "a|b", meaning: "one\ntwo" }], {
    definition: "<p>1. First &amp; <em>best</em></p><ul><li># not a heading</li></ul>",
  }),
];

let host, download, withDownloads, stop;
beforeAll(async () => {
  ({ host, download, withDownloads, stop } = await startDownloads({ ...REGISTRY, items }));
});
afterAll(() => stop());

/** Downloads an item that the store would not take as it is. */
async function downloadUnstored(format, item) {
  const whole = { id: "x", uuid: "x", type: "ValueDomain", name: "X", statuses: [], ...item };
  const source = { get: async (ids) => new Map(ids.includes("x") ? [["x", whole]] : []), authorities: async () => [] };
  const chunks = [];
  const save = async (content) => {
    for await (const chunk of content) chunks.push(chunk);
  };
  const result = await withDownloads((downloads) =>
    downloads.write({ format, selection: { item: "x" } }, source, { save }),
  );
  return { ...result, bytes: Buffer.concat(chunks) };
}

describe("CSV", () => {
  test("has the permissible values and then the supplementary ones", async () => {
    expect((await download("csv", "codes")).text).toBe(CODES_CSV);
    expect((await download("csv", "codes", { bom: true })).text).toBe(`\ufeff${CODES_CSV}`);
  });

  test("tells Excel that it is UTF-8 if it has an accent, however late, unless told not to", async () => {
    const isMarked = async (...request) => (await download("csv", ...request)).text.startsWith("\ufeffvalue,");
    expect(await isMarked("scripts")).toBe(true);
    expect(await isMarked({ items: ["codes", "long", "scripts"] })).toBe(true);
    expect(await isMarked({ items: ["codes", "long"] })).toBe(false);
    for (const bom of [false, "no", "0"]) expect(await isMarked("scripts", { bom })).toBe(false);
    const permissible_values = [{ value: "x".repeat(1_100_000) }, { value: "é" }];
    const { bytes } = await downloadUnstored("csv", { fields: { permissible_values } });
    expect(bytes.toString()).toMatch(/^\ufeffvalue,.*\r\nx{1100000},.*\r\né,,,,permissible\r\n$/);
  });

  test("keeps a code that begins with an apostrophe apart from a formula that was given one", async () => {
    const permissible_values = ["=a", "'=a", "'a", "'-1"].map((value) => ({ value }));
    const { bytes } = await downloadUnstored("csv", { fields: { permissible_values } });
    expect(parseCsv(bytes.toString()).map(([value]) => value)).toEqual(["value", "'=a", "''=a", "'a", "'-1"]);
  });

  test("marks what could be a formula as text, and leaves codes alone", async () => {
    const values = parseCsv((await download("csv", "cells")).text).map(([value]) => value);
    expect(values.slice(1, FORMULAS.length + 1)).toEqual(FORMULAS.map((text) => (text[0] === "a" ? text : `'${text}`)));
    expect(values.slice(FORMULAS.length + 1)).toEqual(CODES);
  });

  test("gives any text back, and no cell starts a formula", async () => {
    const text = fc.string({ unit: fc.constantFrom(..."=+-@\t\r\n ,;\"'1.eA(é") });
    const property = fc.asyncProperty(fc.array(text, { maxLength: 30 }), async (values) => {
      const fields = { permissible_values: values.map((value) => ({ value })) };
      const cells = parseCsv((await downloadUnstored("csv", { fields })).bytes.toString()).map(([cell]) => cell);
      expect(cells).toHaveLength(values.length + 1);
      for (const [index, value] of values.entries()) {
        const cell = cells[index + 1];
        expect([value, `'${value}`]).toContain(cell);
        if (/^\s*[=+\-@]./s.test(cell)) expect(Number(cell.replace(",", "."))).not.toBeNaN();
      }
    });
    await fc.assert(property, { seed: 7, numRuns: 60 });
  });
});

test("text has the item, its links by name, and its supporting items", async () => {
  const { text, plan } = await download("text", "element");
  expect(plan).toMatchObject({ format: "txt", fileName: "Iris, code.txt" });
  expect(text).toMatch(/^Iris, code\n=+\nData element\n/);
  expect(text).toMatch(/Value domain: +Colour code\n/);
  expect(text).toMatch(/Standards Board +Standard +2020-01-01\n/);
  expect(text).toMatch(/Supporting items\n.*\nValue +Meaning +Start date\n[- ]+\n01 +Brown +2020-01-01\n/s);
});

test("text carries no terminal escape, and shows the fields of a type that is not installed", async () => {
  const { bytes } = await downloadUnstored("txt", { type: "Gadget", name: "A\u001b[2Jb", fields: { partNumber: 7 } });
  expect(bytes.toString()).toMatch(/^A\[2Jb\n=+\nGadget\n\nPart number: +7\n/);
});

test("Markdown keeps users' text as text", async () => {
  const { text } = await download("markdown", "markup");
  expect(text).toContain("# \\*Bold\\* \\<b\\>x\\</b\\> \\[a\\](b)\n");
  expect(text).toContain("\n1\\. First \\& *best*\n\n- \\# not a heading\n");
  expect(text).toContain("| a\\|b | one<br>two |\n");
});

test("JSON is read back by the importer", async () => {
  const file = join(tempFolder({ "out.json": (await download("json", "element")).bytes }), "out.json");
  const { items: read, users } = await host.services.use("items.files", (files) => files.read(file));
  const stored = await host.services.use("items.stored", (source) => source.get(read.map(({ id }) => id)));
  expect(read).toHaveLength(5);
  expect(read).toEqual(read.map(({ id }) => stored.get(id)));
  expect(users).toEqual([]);
});

describe.skipIf(lacks("LibreOffice", which("soffice")))("LibreOffice", () => {
  test("reads the workbook's sheets, and runs no cell of it or of the CSV", { timeout: 180_000 }, async () => {
    const folder = tempFolder({
      "book.xlsx": (await download("xlsx", { items: ["cells", "scripts", "element"] })).bytes,
      "plain.csv": (await download("csv", "cells")).bytes,
    });
    const everySheet = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,-1";
    const profile = `-env:UserInstallation=${pathToFileURL(join(folder, "profile"))}`;
    const args = [profile, "--headless", "--convert-to", everySheet, "--outdir", "out", "book.xlsx", "plain.csv"];
    await promisify(execFile)("soffice", args, { cwd: folder });
    const sheet = (name) => parseCsv(readFileSync(join(folder, "out", `${name}.csv`), "utf8"));

    expect(readdirSync(join(folder, "out"))).toEqual(
      expect.arrayContaining(["book-Data elements.csv", "book-Object classes.csv", "book-Registration.csv"]),
    );
    const [header, ...values] = sheet("book-Permissible values");
    expect(header).toEqual(["Item", "Item identifier", "Value", "Meaning", "Start date"]);
    expect(values.map((row) => row[2])).toEqual([...FORMULAS, ...CODES, "ж", "01"]);
    expect(sheet("book-Value domains").slice(0, 3)).toEqual([
      ["Name", "Identifier", "Maximum length"],
      ["Cells", "cells", "12"],
      ["Łódź Ελλάδα Україна", "scripts", ""],
    ]);
    expect(sheet("book-Source").slice(0, 3)).toEqual([
      ["Item identifier", "Field", "Stored as"],
      ["element", "dataElementConcept", '"concept"'],
      ["element", "valueDomain", '"codes"'],
    ]);
    const shown = sheet("plain-plain").map(([value]) => value);
    expect(shown.slice(1, 5)).toEqual(["'=1+1", "'+1+1", "'-1+1", "'@SUM(1)"]);
    expect(shown).toContain("-1");
  });
});

test("XLSX warns of text that no cell can hold", async () => {
  const { warnings } = await downloadUnstored("xlsx", { fields: { definition: "x".repeat(40_000) } });
  expect(warnings).toEqual(["Texts of more than 32,767 characters were cut to fit a cell."]);
});

describe.skipIf(lacksPdftotext())("PDF", () => {
  test("has the title, the supporting items and page numbers", async () => {
    const { bytes, warnings } = await download("pdf", "element", { paper: "letter" });
    const pages = pdfPages(bytes);
    expect(pages[0]).toMatch(/^Iris, code\nData element\n/);
    expect(pages.join("")).toMatch(/Supporting items.*Colour code.*01 +Brown.*The hue of the iris/s);
    for (const [index, page] of pages.entries()) expect(page).toContain(`Page ${index + 1} of ${pages.length}`);
    expect(execFileSync("pdfinfo", ["-"], { input: bytes }).toString()).toMatch(/Title: +Iris, code\n.*\(letter\)/s);
    expect(warnings).toEqual([]);
  });

  test("in bulk has a cover, and contents whose page numbers are right", async () => {
    const chosen = valueDomains(80);
    const pages = pdfPages(
      (await download("pdf", { items: chosen.map(({ id }) => id) }, { title: "For review" })).bytes,
    );
    expect(pages[0]).toMatch(/For review\s+80 items/);
    expect(pages[1]).toMatch(/^Contents/);
    const entries = [...pages.join("\n").matchAll(/^ *(Domain \d+) +Value domain +(\d+)$/gm)];
    expect(entries.map(([, name]) => name)).toEqual(chosen.map(({ name }) => name));
    for (const [, name, number] of entries)
      expect(pages[number - 1]).toMatch(new RegExp(`^${name}\nValue domain`, "m"));
  });

  test("breaks a table over pages, with its header on each, and loses nothing", async () => {
    const pages = pdfPages((await download("pdf", "long")).bytes);
    expect(pages.length).toBeGreaterThan(4);
    for (const page of pages) expect(page).toMatch(/Value +Meaning/);
    for (const page of pages.slice(1)) expect(page).toMatch(/^Long table \(continued\)/);
    const text = pages.join("");
    expect(text.match(/code-\d+/g)).toEqual(longRows.map(({ value }) => value));
    expect(text.match(/quarter/g)).toHaveLength(130);
    expect(text).toContain("END-OF-CELL");
  });

  test("embeds a font for Latin, Greek and Cyrillic, and warns of what it lacks", async () => {
    const { bytes, warnings } = await download("pdf", "scripts");
    const [page] = pdfPages(bytes);
    expect(page).toContain("Łódź Ελλάδα Україна");
    expect(page).toMatch(/ж +Ωμέγα \ufffd\ufffd/);
    expect(warnings).toEqual([expect.stringContaining("U+65E5, U+672C")]);
    expect(page).toContain("U+65E5, U+672C");
    const fonts = execFileSync("pdffonts", ["-"], { input: bytes }).toString().trim().split("\n").slice(2);
    expect(fonts).toEqual([
      expect.stringMatching(/DejaVuSans.* yes yes yes/),
      expect.stringMatching(/DejaVuSans.* yes yes yes/),
    ]);
  });

  test("sets any text", async () => {
    const text = fc.string({ unit: "binary", maxLength: 40 });
    const property = fc.asyncProperty(text, fc.array(text, { maxLength: 20 }), async (name, values) => {
      const fields = { definition: name.repeat(30), permissible_values: values.map((value) => ({ value })) };
      expect(pdfPages((await downloadUnstored("pdf", { name, fields })).bytes)[0]).toContain("Page 1 of");
    });
    await fc.assert(property, { seed: 7, numRuns: 8 });
  });
});
