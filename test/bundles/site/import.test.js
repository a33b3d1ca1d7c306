import { expect, test } from "vitest";
import { accessibilityFailures } from "../../support/accessibility.js";
import { carried, formValues, siteHost, textOf } from "../../support/site.js";
import { status, tokenOf } from "../../support/store.js";
import { workbook } from "../importing/support.js";

const site = siteHost("SQLite", "default.yaml");
const find = async (name) => (await site.as("admin", (view) => view.find(name)))[0];

/** A page of the import, from which `next` posts its form with some values changed. */
function stepOf(user, status, html) {
  async function next(changes) {
    const form = formValues(html);
    for (const [name, value] of Object.entries(changes)) form.set(name, value);
    const answer = await site.fetch(user, "/import", form);
    return stepOf(user, answer.status, answer.text);
  }
  return { status, html, text: textOf(html), next };
}

async function upload(user, name, content) {
  const body = new FormData();
  body.set("file", new File([content], name));
  const response = await fetch(`${site.url}/import`, {
    method: "POST",
    body,
    headers: { authorization: `Bearer ${tokenOf(user)}` },
  });
  return stepOf(user, response.status, await response.text());
}

test("a sheet is mapped, previewed and imported, and a second one shows what it would change", async () => {
  const mapping = await upload("author", "Colours.csv", "Shades\nKey;<i>Word;Shelf\n01;Red;a\n02;Blue;b\n");
  const preview = await mapping.next({ step: "preview", "column.A": "value", "column.B": "meaning", "column.C": "" });
  expect(preview.text).toMatch(/1 new item\..*"Shades" is above the table.*use “Header row”.*01 Red 02 Blue/);
  expect(await find("Colours")).toBeUndefined();
  expect(formValues((await preview.next({ step: "map" })).html).get("column.B")).toBe("meaning");
  const result = await preview.next({ step: "import" });
  expect(await find("Colours")).toMatchObject({
    submitter: "author",
    fields: {
      permissible_values: [
        { value: "01", meaning: "Red" },
        { value: "02", meaning: "Blue" },
      ],
    },
  });
  const again = await (await upload("author", "Colours.csv", "Code,Meaning\n01,Red\n02,Navy\n")).next({
    step: "preview",
  });
  expect(again.text).toMatch(/0 new items, 1 changed\..*Changed 02 Blue → Navy/);
  expect(mapping.html).not.toContain("<i>");
  expect(
    await accessibilityFailures({
      mapping: mapping.html,
      preview: preview.html,
      result: result.html,
      again: again.html,
    }),
  ).toEqual([]);
});

test("another type brings other fields, so the columns are shown again before the preview", async () => {
  const unknown = await upload("author", "things.csv", "Name,Description\nMass,How heavy\n");
  expect(unknown.text).toContain("does not say what its rows are");
  const again = await unknown.next({ step: "preview", as: "Property" });
  expect(again.text).toContain("Check its columns");
  await (await again.next({ step: "preview" })).next({ step: "import" });
  expect(await find("Mass")).toMatchObject({ type: "Property", fields: { definition: "How heavy" } });
});

test("one sheet of a workbook can be chosen and mapped", async () => {
  const sheets = {
    Sizes: [
      ["Code", "Meaning"],
      ["S", "Small"],
    ],
    Fits: [
      ["Code", "Meaning"],
      ["L", "Loose"],
    ],
  };
  const all = await upload("author", "book.xlsx", workbook(sheets));
  expect((await all.next({ step: "preview" })).text).toContain("2 new items");
  const one = await all.next({ step: "map", sheet: "Fits" });
  expect((await one.next({ step: "preview" })).text).toMatch(/1 new item\..*Fits Value domain.*L Loose/);
});

test("a mistake leads back to the choice that mends it", async () => {
  const mapping = await upload("author", "Dated.csv", "Code,Meaning,Start date\n1,One,01/02/2024\n");
  const twice = await mapping.next({ step: "preview", "column.B": "value" });
  expect([twice.status, twice.text]).toEqual([422, expect.stringContaining("Two columns are mapped to value")]);
  const unsure = await twice.next({ step: "preview", "column.B": "meaning" });
  expect(unsure.text).toMatch(/Line 2: .*day or the month first.*use “Dates”/);
  expect((await unsure.next({ step: "preview", dateOrder: "dmy" })).text).toContain("2024-02-01");

  const cyrillic = Buffer.from(
    "Code,Meaning\n1,\xcc\xee\xf1\xea\xe2\xe0\n2,\xca\xe0\xe7\xe0\xed\xfc \xe3\xee\xf0\xee\xe4\n",
    "latin1",
  );
  const unread = await upload("author", "Towns.csv", cyrillic);
  expect([unread.status, unread.text]).toEqual([422, expect.stringContaining("use “Encoding”")]);
  expect((await unread.next({ step: "map", encoding: "windows-1251" })).text).toContain("Москва");
});

test("a file of items is imported under the user's own permissions, and edits are replaced only on request", async () => {
  const items = [
    { id: "public", type: "DataElementConcept", name: "Hijacked" },
    { type: "Property", name: "Own", definition: "Filed", statuses: [status("Standard")] },
  ];
  const file = JSON.stringify({ users: [{ name: "mallory", superuser: true }], items });
  const preview = await upload("outsider", "items.json", file);
  expect(preview.text).toMatch(/1 new item, 1 kept\..*You may not edit these/);
  await preview.next({ step: "import" });
  const own = await find("Own");
  expect([own.statuses, await find("Hijacked")]).toEqual([[], undefined]);
  expect((await site.fetch("admin", "/users/mallory")).status).toBe(404);

  await site.as("outsider", (view) => view.update(own.id, 1, { fields: { definition: "Edited" } }));
  const kept = await upload("outsider", "items.json", file);
  expect(kept.text).toMatch(/nothing to import.*Preview with the edits replaced/);
  expect(kept.text).not.toContain("--");
  await (await kept.next({ overwrite: "true" })).next({ step: "import" });
  expect((await find("Own")).fields.definition).toBe("Filed");
});

test("our own workbook of an item with a history of statuses comes back unchanged, with no warning", async () => {
  const statuses = [
    status("Candidate"),
    status("Recorded", { date: "2021-01-01" }),
    status("Standard", { date: "2022-01-01" }),
  ];
  const item = { id: "risen", type: "Property", name: "Risen", statuses };
  await site.add({ items: [item] });
  const download = () => fetch(`${site.url}/download/xlsx/risen`);
  await expect.poll(async () => (await download()).status, { timeout: 30_000 }).toBe(200);
  const bytes = await (await download()).arrayBuffer();
  for (const user of ["admin", "outsider"]) {
    const { text } = await (await upload(user, "risen.xlsx", bytes)).next({ step: "preview" });
    expect(text).toContain("0 new items, 1 unchanged.");
    expect(text).not.toContain("Warnings");
  }
  for (const some of [statuses.slice(1), statuses.slice(0, 2)])
    expect((await site.add({ items: [{ ...item, statuses: some }] })).warnings.map(({ code }) => code)).toEqual([
      "IMPORT_PARTIAL",
    ]);
});

const lines = (length, line) => Array.from({ length }, (_, at) => line(at)).join("\n");

test.each([
  ["100,000 rows", "a.csv", () => `Code,Meaning\n${lines(100_001, (at) => `${at},x`)}`],
  ["20,000 items", "a.csv", () => `Type,Name\n${lines(20_001, (at) => `Property,p${at}`)}`],
  ["2 MiB", "a.json", () => JSON.stringify([{ type: "Property", name: "x".repeat(2 ** 21) }])],
])("an upload of more than %s is refused", async (limit, name, content) => {
  const { status, text } = await site.fetch("author", "/import", { ...carried(name, content()), step: "import" });
  expect([status, textOf(text)]).toEqual([422, expect.stringContaining(`more than ${limit}`)]);
});

test("a file of an unknown kind, an empty one, or none at all is refused in words", async () => {
  expect(await upload("author", "a.png", Buffer.from([0x89, 0x50, 0, 1]))).toMatchObject({
    status: 422,
    text: expect.stringContaining("not a file of items"),
  });
  expect(await upload("author", "a.csv", "")).toMatchObject({
    status: 422,
    text: expect.stringContaining("file is empty"),
  });
  for (const form of [{}, { filename: "a.csv", packed: "rubbish" }, carried("a.csv", Buffer.alloc(2 ** 25 + 1))])
    expect(await site.fetch("author", "/import", form)).toMatchObject({
      status: 422,
      text: expect.stringContaining("No file arrived"),
    });
});

test.each([
  ["a.csv", (rows) => Buffer.from(rows.join("\n"))],
  ["a.xlsx", (rows) => workbook({ A: rows })],
])("other work gets turns while a long %s is read", async (name, write) => {
  const rows = [["Code", "Meaning"], ...Array.from({ length: 20_000 }, (_, at) => [`c${at}`, `Meaning ${at}`])];
  const inspect = (bytes) => site.host.services.use("sheets", (sheets) => sheets.inspect({ name, bytes }));
  await inspect(write(rows.slice(0, 2)));
  const bytes = write(rows);
  let turns = 0;
  let next = setImmediate(function count() {
    turns++;
    next = setImmediate(count);
  });
  await inspect(bytes);
  clearImmediate(next);
  expect(turns).toBeGreaterThan(5);
});
