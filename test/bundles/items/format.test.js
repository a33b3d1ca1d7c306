import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { root } from "../../support/index.js";
import { metadataHost } from "../../support/metadata.js";

const { read, readFile, write } = metadataHost();
const failure = (text) =>
  read(text).then(
    () => expect.unreachable(),
    (error) => error,
  );

describe("a file written by hand", () => {
  test("needs only a type and a name, and gets the same id each time", async () => {
    const [first, second] = await Promise.all([1, 2].map(() => read("- { type: object class, name: Person }")));
    expect(first.items).toEqual([
      {
        id: expect.stringMatching(/^[\da-f-]{36}$/),
        uuid: first.items[0].id,
        type: "ObjectClass",
        name: "Person",
        fields: {},
        statuses: [],
      },
    ]);
    expect(second.items).toEqual(first.items);
  });

  test("names links, authorities and workgroups by name or id, in any letter case", async () => {
    const { items, warnings } = await read(`
Authorities: [{ id: h, name: Health }]
workgroups: [{ id: w, name: Team }]
items:
  - { id: c, Type: DataElementConcept, Name: Age, objectclass: age, property: p, workgroup: team,
      statuses: [{ authority: health, state: preferred standard, date: 2020/1/5 }] }
  - { id: o, type: ObjectClass, name: Age }
  - { id: p, type: Property, name: Age }`);
    expect(warnings).toEqual([]);
    expect(items[0]).toMatchObject({
      workgroup: "w",
      fields: { objectClass: "o", property: "p" },
      statuses: [{ authority: "h", state: "Preferred Standard", date: "2020-01-05" }],
    });
  });

  test("takes a name for the same however its accents and spaces are encoded", async () => {
    const file = (name) => `
- { type: ValueDomain, name: ${name}, permissible_values: [{ start_date: 2020/1/31 }] }
- { type: DataElement, name: Size, valueDomain: Größe code }`;
    const [plain, pasted] = [await read(file("Größe code")), await read(file("Gro\u0308ße\u00a0code"))];
    expect(pasted.items[1]).toEqual(plain.items[1]);
    expect(pasted.items[0]).toMatchObject({
      id: plain.items[1].fields.valueDomain,
      fields: { permissible_values: [{ start_date: "2020-01-31" }] },
    });
  });

  test("keeps codes and versions as they were typed", async () => {
    const codes = ["01", "1.10", "-1", "1e3", "0x1F", "TRUE", "NULL", "No", "true", "7", "12345678901234567890"];
    const { items } = await read(`
- type: ValueDomain
  name: 2024
  version: 1.0
  maximum_length: "02"
  permissible_values: [${codes.map((code) => `{ value: ${code} }`)}]`);
    expect(items[0].name).toBe("2024");
    expect(items[0].fields).toEqual({
      version: "1.0",
      maximum_length: 2,
      permissible_values: codes.map((value) => ({ value })),
    });
  });

  const text = "items:\n  - type: Property\n    name: Größe\n    definition: |\n      One\n      two\n";
  test.each([
    ["a byte-order mark", Buffer.from(`\uFEFF${text}`)],
    ["UTF-16", Buffer.from(`\uFEFF${text}`, "utf16le")],
    ["CRLF", text.replaceAll("\n", "\r\n")],
  ])("reads the same with %s", async (_name, bytes) => {
    expect(await read(bytes)).toEqual(await read(text));
  });

  test("keeps what it does not know, and says so at its line", async () => {
    const { items, warnings } = await read(`items:
  - type: DataElemnt
    name: A
    colour: [1, red]
  - type: ValueDomain
    name: B
    defnition: x
    maximum_length: long
    data_type: Nothing`);
    expect(items.map(({ fields }) => fields)).toEqual([
      { colour: [1, "red"] },
      { defnition: "x", maximum_length: "long", data_type: "Nothing" },
    ]);
    expect(warnings.map(({ location, fix }) => [location.line, fix])).toEqual([
      [2, 'did you mean "DataElement"?'],
      [7, 'did you mean "definition"?'],
      [8, "correct the value"],
      [9, expect.stringContaining("add it")],
    ]);
  });

  test("names a table's columns in any letter case, and tells of cells that have none", async () => {
    const { items, warnings } = await read(`- type: ValueDomain
  name: A
  permissible_values:
    - { Value: 01, Meaning: One, start date: 2020/1/2 }
    - { value: 02, meening: Two }`);
    expect(items[0].fields.permissible_values).toEqual([
      { value: "01", meaning: "One", start_date: "2020-01-02" },
      { value: "02", meening: "Two" },
    ]);
    expect(warnings.map(({ location, fix }) => [location.line, fix])).toEqual([[5, 'did you mean "meaning"?']]);
  });

  test.each([
    "items: [{ type: Property, name: A, comments: null, definition: Yes, often }]",
    "items: [{ type: ValueDomain, name: A, permissible_values: [{ value: 1, meaning: Yes, often }] }]",
    "workgroups: [{ name: A, definition: Yes, often }]",
    `authorities: [{ name: h }]
items: [{ type: Property, name: A, statuses: [{ authority: h, state: 5, date: 2020-01-01, comment: Yes, often }] }]`,
  ])("tells of a text that a comma cuts short: %s", async (text) => {
    const { warnings } = await read(text);
    expect(warnings.map(({ message }) => message)).toEqual([expect.stringMatching(/"often".*\n.*has a comma/)]);
  });

  const status = (keys) => `- type: Property\n  name: A\n  statuses:\n    - { authority: h, ${keys} }`;
  const bomb = [..."bcdefghij"]
    .map((name, at) => `  ${name}: &${name} [${Array(9).fill(`*${"abcdefghi"[at]}`)}]`)
    .join("\n");
  test.each([
    ["a missing name", "- type: Property\n  nme: A", "ITEMS_INVALID", 2, 'is "nme" meant to be "name"?'],
    [
      "an item twice",
      "- { type: Property, name: A }\n- { type: Property, name: A }",
      "ITEMS_INVALID",
      2,
      "already on line 1",
    ],
    ["an unknown state", status("state: Standrd, date: 2020-01-01"), "ITEMS_INVALID", 4, 'did you mean "Standard"?'],
    ["an ambiguous date", status("state: Standard, date: 01/02/2020"), "ITEMS_INVALID", 4, "YYYY-MM-DD"],
    ["a day that does not exist", status("state: Standard, date: 2021-02-29"), "ITEMS_INVALID", 4, "YYYY-MM-DD"],
    [
      "a mistyped key of a status",
      status("state: Standard, date: 2020-01-01, untill: 2021-01-01"),
      "ITEMS_INVALID",
      4,
      '"until"',
    ],
    [
      "an ambiguous link",
      "- { id: a, type: Property, name: A }\n- { id: b, type: Property, name: A }\n- type: DataElementConcept\n  name: C\n  property: A",
      "ITEMS_INVALID",
      5,
      '2 items are called "A"',
    ],
    ["a mistyped section", "items: []\nauthorites: []", "ITEMS_INVALID", 2, 'did you mean "authorities"?'],
    ["a newer version", "format: bundlehost-items\nversion: 2\nitems: []", "ITEMS_TOO_NEW", 2, "install a newer one"],
    ["a colon in a name", "- type: Property\n  name: Person: age", "YAML_INVALID", 2, "quotes"],
    ["aliases that explode", `- type: X\n  name: A\n  a: &a [x]\n${bomb}`, "ITEMS_TOO_LARGE", 1, "aliases"],
    ["a rule file", "- status: any\n  checks: []", "ITEMS_INVALID", 2, "--rules"],
    ["an empty file", "", "ITEMS_UNKNOWN_FORMAT", undefined, "empty"],
    ["another kind of file", "name: acme\nversion: 1.0.0", "ITEMS_UNKNOWN_FORMAT", undefined, "Aristotle's dumps"],
  ])("refuses %s", async (_name, text, code, line, words) => {
    const error = await failure(text);
    expect([error.code, error.location.line]).toEqual([code, line]);
    expect(error.message).toContain(words);
  });

  test("gives items or a coded error, however it is damaged", async () => {
    const sound = await write(await readFile(join(root, "examples/items/sample.yaml")), "yaml");
    const edit = fc.tuple(
      fc.nat(3000),
      fc.nat(30),
      fc.constantFrom("", "\n", ": ", "- ", "[", "{", "'", "*a", "&a ", "!", "  ", "null"),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
        const damaged = edits.reduce(
          (text, [at, length, piece]) => text.slice(0, at) + piece + text.slice(at + length),
          sound.slice(0, 3000),
        );
        const outcome = await read(damaged).then(
          ({ items }) => typeof items.length,
          (error) => error.code ?? error,
        );
        expect(outcome).toMatch(/^(number|ITEMS_\w+|YAML_\w+)$/);
      }),
      { seed: 1, numRuns: 80 },
    );
  });
});

describe.each(["yaml", "json"])("what is written as %s", (syntax) => {
  test("reads back as the sample that it came from", async () => {
    const sample = await readFile(join(root, "examples/items/sample.yaml"));
    sample.users.push({ name: "ann", superuser: true, passwordHash: "scrypt$1", extra: { tokens: [{ id: "1" }] } });
    expect(sample.warnings).toEqual([]);
    expect(await read(await write(sample, syntax))).toEqual(sample);
  });

  test("reads back with any values in an item of an absent type", async () => {
    const text = fc.oneof(
      fc.string({ unit: "grapheme" }),
      fc.constantFrom("1.0", "null", "true", "a\n\n", " a", "a\r\nb", "<<", "1e21", "- a", "\n", "a\n...\n"),
    );
    const leaf = fc.oneof(
      text,
      fc.boolean(),
      fc.double({ noNaN: true, noDefaultInfinity: true }).filter((number) => !Object.is(number, -0)),
    );
    const key = fc.constantFrom("a", "name", "statuses", "fields", "two words", "Type", "constructor", "<<");
    const fields = fc.dictionary(key, fc.oneof(leaf, fc.array(leaf), fc.array(fc.dictionary(key, leaf))));
    await fc.assert(
      fc.asyncProperty(fc.array(fc.record({ name: text, fields }), { maxLength: 7 }), async (drafts) => {
        const items = drafts.map((draft, at) => ({
          id: `i${at}`,
          uuid: `00000000-0000-4000-8000-00000000000${at}`,
          type: "Gone",
          statuses: [],
          ...draft,
        }));
        const content = { users: [], authorities: [], workgroups: [], ruleSets: [], items };
        expect(JSON.parse(JSON.stringify((await read(await write(content, syntax))).items))).toEqual(
          JSON.parse(JSON.stringify(items)),
        );
      }),
      { seed: 2, numRuns: 60 },
    );
  });

  describe("in a file that is too large to parse whole", () => {
    const definition = `- looks like an entry\nitems:\n"quoted", [bracketed] é\\\n${"long ".repeat(400)}\n\n`;
    async function large() {
      const small = await read("authorities: [{ name: A }, { name: B }]\nitems: [{ type: Property, name: P }]");
      const items = Array.from({ length: 600 }, (_, at) => ({
        ...small.items[0],
        id: `p${at}`,
        name: `P ${at}`,
        fields: { definition },
      }));
      const content = { ...small, items };
      const text = await write(content, syntax);
      expect(text.length).toBeGreaterThan(2 ** 20);
      return { content, text, lineOf: (piece) => text.slice(0, text.indexOf(piece)).split("\n").length };
    }

    test("reads back, also from Windows", async () => {
      const { content, text } = await large();
      expect(await read(text)).toEqual(content);
      expect(await read(`\uFEFF${text.replaceAll("\n", "\r\n")}`)).toEqual(content);
    });

    test("has its mistakes told at their lines", async () => {
      const { text, lineOf } = await large();
      const { warnings } = await read(
        text.replace(/P 500"?/, (name) => (syntax === "yaml" ? `${name}\n  colour: red` : `${name},"colour":"red"`)),
      );
      expect(warnings[0].location.line).toBe(lineOf("P 500") + (syntax === "yaml" ? 1 : 0));
      expect((await failure(text.replace(/P 500"?/, (name) => `${name}: a: b`))).location.line).toBe(lineOf("P 500"));
    });
  });
});

test("a large JSON file that is cut short is refused", async () => {
  const entries = Array.from({ length: 600 }, (_, at) =>
    JSON.stringify({ type: "Property", name: `${at}`.padEnd(2000) }),
  );
  expect((await failure(`{"items": [${entries}`)).code).toBe("YAML_INVALID");
  expect((await failure(`[${entries.slice(0, -1)} ${entries.at(-1)}]`)).code).toBe("YAML_INVALID");
});

test.each(["yaml", "json"])("a file in %s says version 1.1 only if it has review requests", async (syntax) => {
  const versionOf = async (content) => /version"?: ([\d.]+)/.exec(await write(content, syntax))[1];
  const content = await read("authorities: [{ name: A }]\nreviews: [{ authority: A, state: Standard, items: [] }]");
  expect([await versionOf(content), await versionOf({ ...content, reviews: [] })]).toEqual(["1.1", "1"]);
  expect((await read(await write(content, syntax))).reviews).toEqual(content.reviews);
});
