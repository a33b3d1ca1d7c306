import { execFile, execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import fc from "fast-check";
import { unzipSync } from "fflate";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { plainText } from "../../../bundles/items/rich-text/plain.ts";
import { OPTIONS, sanitize } from "../../../bundles/items/sanitize.ts";
import { lacksPdftotext, offer, parseCsv, pdfPages, startDownloads } from "../../support/downloads.js";
import { lacks, tempFolder, which } from "../../support/index.js";

/**
 * What each format makes of each tag and attribute. `text` is also a workbook's cell. `pdf` is what a reader copies, and
 * `drawn` says that the page must look different without the tags, where the words alone cannot show it.
 */
const CASES = {
  p: { html: "<p>One\n two</p><p>Three</p>", text: "One two\nThree", md: "One two\n\nThree", pdf: /One two\n+Three/ },
  br: { html: "One<br>Two", text: "One\nTwo", md: "One<br>Two", pdf: /One\nTwo/ },
  hr: { html: "One<hr>Two", text: "One\n----------\nTwo", md: "One\n\n___\n\nTwo", pdf: /One\n\n+Two/ },
  ...Object.fromEntries(
    [1, 2, 3, 4, 5, 6].map((level) => [
      `h${level}`,
      {
        html: `One<h${level}>Head</h${level}>Two`,
        text: "One\n\nHead\nTwo",
        md: `One\n\n${"#".repeat(Math.max(level - 1, 2))} Head\n\nTwo`,
        pdf: /One\n+Head\n+Two/,
      },
    ]),
  ),
  div: { html: "One<div>Two</div>Three", text: "One\nTwo\nThree", md: "One\n\nTwo\n\nThree", pdf: /One\n+Two\n+Three/ },
  blockquote: {
    html: "<blockquote><p>One</p><p>Two</p></blockquote>Three",
    text: "> One\n> Two\nThree",
    md: "> One\n>\n> Two\n\nThree",
    pdf: /\n +One\n+ +Two\n+Three/,
  },
  pre: {
    html: "<pre>if a:\n    b  ```</pre>",
    text: "if a:\n    b  ```",
    md: "````\nif a:\n    b  ```\n````",
    pdf: /if a:\n +b +```/,
  },
  ...inline(["code"], "`two`"),
  ...inline(["b", "strong"], "**two**"),
  ...inline(["i", "em"], "*two*"),
  ...inline(["u", "ins"], "<ins>two</ins>"),
  ...Object.fromEntries(
    ["s", "del", "strike"].map((tag) => [
      tag,
      { ...same(`Use <${tag}>8</${tag}> 9.`, "Use [struck out: 8] 9."), md: "Use ~~8~~ 9." },
    ]),
  ),
  "s around blocks": {
    html: "<s><ul><li>One</li></ul></s><p>1<s>0.</s>5</p>",
    text: "• [struck out: One]\n1[struck out: 0.]5",
    md: "- ~~One~~\n\n1<del>0.</del>5",
    pdf: /• +\[struck out: One\]\n+1 ?\[struck out: 0\.\] ?5/,
  },
  sup: same(
    "10<sup>9</sup>/L, s<sup>-1</sup>, 10<sup>2.5</sup>, 2<sup>n<sup>2</sup></sup>",
    "10⁹/L, s⁻¹, 10^(2.5), 2^(n²)",
  ),
  sub: { ...same("H<sub>2</sub>O, HbA<sub>1c</sub>, x<sub>b</sub>", "H₂O, HbA₁c, x_(b)"), md: "H₂O, HbA₁c, x\\_(b)" },
  "a a.href a.rel": {
    ...same(
      '<a href="https://example.org/a?b=1&amp;c=(2)" rel="x">WHO</a>, <a href="mailto:a@example.org">a@example.org</a>',
      "WHO (https://example.org/a?b=1&c=(2)), a@example.org",
    ),
    md: "[WHO](https://example.org/a?b=1&c=\\(2\\)), [a@example.org](mailto:a@example.org)",
  },
  "ul li": {
    html: "<ul><li>One<ul><li>Two</li></ul></li><li>Three</li></ul>",
    text: "• One\n  • Two\n• Three",
    md: "- One\n\n  - Two\n- Three",
    pdf: /• One\n+ +• Two\n+ *• Three/,
  },
  "ol ol.start": {
    html: '<ol><li>One</li><li></li><li>Three</li></ol><ol start="9"><li>Nine</li></ol>',
    text: "1. One\n2.\n3. Three\n9. Nine",
    md: "1. One\n2.\n3. Three\n\n<!-- -->\n\n9. Nine",
    pdf: /1\. One\n+ *2\.\n+ *3\. Three\n+ *9\. Nine/,
  },
  "dl dt dd": {
    html: "<dl><dt>Term</dt><dd>Sense</dd></dl>",
    text: "Term\n    Sense",
    md: "**Term**\n\n- Sense",
    pdf: /Term\n+ +Sense/,
  },
  "table caption thead tbody tr th td": {
    html: `<table><caption>Limits</caption><thead><tr><th>Code</th><th>Male</th><th>Female</th></tr></thead>
      <tbody><tr><td>1</td><td></td><td>150</td></tr></tbody></table>`,
    text: "Limits\n| Code | Male | Female |\n| ---- | ---- | ------ |\n| 1    |      | 150    |",
    md: "**Limits**\n\n| **Code** | **Male** | **Female** |\n| --- | --- | --- |\n| 1 |  | 150 |",
    pdf: /Limits\n+ *Code +Male +Female\n+ *1 +150/,
    aligned: ["Female", "150"],
  },
  "th.scope": {
    html: '<table><tr><th scope="row">Age</th><td></td></tr></table>',
    text: "| Age |   |",
    md: "|  |  |\n| --- | --- |\n| **Age** |  |",
    pdf: /Age/,
    drawn: true,
  },
  "th.colspan th.rowspan td.colspan td.rowspan": {
    html: `<table><tr><th rowspan="2">A</th><th colspan="2">B</th></tr><tr><td>c</td><td rowspan="2">d</td></tr>
      <tr><td colspan="2">e</td></tr></table>`,
    text: "| A | B | ← |\n| - | - | - |\n| ↑ | c | d |\n| e | ← | ↑ |",
    md: "| **A** | **B** | ← |\n| --- | --- | --- |\n| ↑ | c | d |\n| e | ← | ↑ |",
    pdf: /A +B +←\n+ *↑ +c +d\n+ *e +← +↑/,
  },
  "blocks in a cell": {
    html: "<table><tr><td><ol><li>a|b</li><li>m<sup>2</sup></li></ol></td><td><table><tr><td></td><td>x</td></tr></table></td></tr></table>",
    text: "| 1. a\\|b; 2. m² | [ \\| x] |",
    md: "|  |  |\n| --- | --- |\n| 1. a\\|b<br>2. m² | \\[ \\| x\\] |",
    pdf: /1\. a\|b +\[ \| x\]\n *2\. m²/,
  },
};

function inline(tags, md) {
  const row = (tag) => ({ ...same(`One <${tag}>two</${tag}>`, "One two"), md: `One ${md}`, drawn: true });
  return Object.fromEntries(tags.map((tag) => [tag, row(tag)]));
}

function same(html, text) {
  return { html, text, md: text, pdf: text };
}

const cases = Object.entries(CASES).map(([name, row], index) => ({ ...row, name, id: `case-${index}` }));
const property = (id, definition) => ({ id, type: "Property", name: "Sample", definition });
const items = [
  ...cases.flatMap(({ id, html }) => [property(id, html), property(`${id}-bare`, html.replace(/<[^>]*>/g, ""))]),
  { id: "codes", type: "ValueDomain", name: "Codes", permissible_values: [{ value: "10<sup>9</sup>" }] },
];

let host, download, stop;
beforeAll(async () => {
  ({ host, download, stop } = await startDownloads({ items }));
});
afterAll(() => stop());

/** A format's file for this HTML, by way of a template. */
async function render(format, html) {
  const template = { format, itemType: "Property", render: () => [{ kind: "text", text: plainText(html), html }] };
  const { remove } = offer(host, "download.template", template);
  return download(format, "case-0").finally(remove);
}

test("the table has every tag and attribute that the sanitiser allows", () => {
  const attributes = Object.entries(OPTIONS.allowedAttributes).flatMap(([tag, names]) => names.map((n) => [tag, n]));
  const allowed = [
    ...[...OPTIONS.allowedTags, ...Object.keys(OPTIONS.transformTags)].map((tag) => [tag]),
    ...attributes,
  ];
  const isTested = ([tag, attribute]) =>
    cases.some(
      ({ name, html }) =>
        name.split(" ").includes(attribute ? `${tag}.${attribute}` : tag) &&
        new RegExp(attribute ? `<${tag}\\b[^>]* ${attribute}=` : `<${tag}\\b`).test(html),
    );
  expect(allowed.filter((entry) => !isTested(entry))).toEqual([]);
});

describe.each(cases)("$name", ({ id, html, text, md, pdf, drawn, aligned }) => {
  test("keeps its meaning in text, Markdown and JSON", async () => {
    expect(plainText(html)).toBe(text);
    expect((await download("txt", id)).text).toContain(`Property\n\n${text}\n\nIdentifier:`);
    expect((await download("md", id)).text).toContain(`*Property*\n\n${md}\n\n- **Identifier`);
    expect(JSON.parse((await download("json", id)).text).items[0].definition).toBe(html);
  });

  test.skipIf(lacksPdftotext())("keeps its meaning in a PDF", async () => {
    const { bytes, warnings } = await download("pdf", id);
    expect(pdfPages(bytes)[0]).toMatch(pdf);
    expect(warnings).toEqual([]);
    if (aligned) {
      const boxes = execFileSync("pdftotext", ["-bbox", "-", "-"], { input: bytes }).toString();
      const [above, below] = aligned.map((word) => new RegExp(`xMin="([\\d.]+)"[^>]*>${word}<`).exec(boxes)[1]);
      expect(below).toBe(above);
    }
    if (!drawn) return;
    // The strip that holds the definition.
    const picture = (input) => execFileSync("pdftoppm", ["-r", "72", "-gray", "-y", "110", "-H", "24", "-"], { input });
    expect(picture(bytes).equals(picture((await download("pdf", `${id}-bare`)).bytes))).toBe(false);
  });
});

test.skipIf(lacks("LibreOffice", which("soffice")))(
  "a workbook has each text and its source",
  async () => {
    const folder = tempFolder({ "book.xlsx": (await download("xlsx", { items: cases.map(({ id }) => id) })).bytes });
    const everySheet = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,-1";
    const profile = `-env:UserInstallation=${pathToFileURL(join(folder, "profile"))}`;
    await promisify(execFile)("soffice", [profile, "--headless", "--convert-to", everySheet, "book.xlsx"], {
      cwd: folder,
    });
    const column = (sheet) => parseCsv(readFileSync(join(folder, `book-${sheet}.csv`), "utf8")).map((row) => row[2]);
    expect(column("Properties")).toEqual(["Definition", ...cases.map(({ text }) => text)]);
    expect(column("Source")).toEqual(["Stored as", ...cases.map(({ html }) => JSON.stringify(html))]);
  },
  180_000,
);

test("a workbook's row is high enough for all lines of its text", async () => {
  const { id } = cases.find(({ name }) => name === "ol ol.start");
  const sheet = unzipSync((await download("xlsx", id)).bytes)["xl/worksheets/sheet1.xml"];
  expect(Buffer.from(sheet).toString()).toMatch(/<row r="2" ht="60"/);
});

test("a CSV has no rich text, so a code that looks like it stays as it is", async () => {
  expect((await download("csv", "codes")).text).toContain("\r\n10<sup>9</sup>,");
});

test("Markdown makes no image, script link or HTML out of what was none", async () => {
  const html = `Look!<a href="/a.png">a</a> <a href="&amp;#106;avascript:x">b</a> <a href="java\x7fscript:x">c</a>
    <code>\`&lt;img&gt;</code>`;
  expect((await render("md", html)).text).toContain(
    "Look\\![a](/a.png) [b](\\&#106;avascript:x) [c](java%7Fscript:x)<br> <code>\\`\\<img\\></code>",
  );
});

test("nesting and merging past all reason lose no word", () => {
  expect(plainText(`${"<sup><s>".repeat(3000)}deep${"</s></sup>".repeat(3000)}`)).toContain("<sup><s>deep</s></sup>");
  const wide = plainText(
    `<table><tr><td colspan="999999999" rowspan="0">a</td><td>b</td></tr><tr><td>c</td></tr></table>`,
  );
  expect(wide).toMatch(/^\| a (\| ← ){99}\| b \|\n(\| ↑ ){100}\| c \|$/);
});

test.skipIf(lacksPdftotext())("a PDF sets a wide table in parts, and its links can be clicked", async () => {
  const cells = Array.from({ length: 25 }, (_, index) => `<td>c${index}</td>`).join("");
  const { bytes } = await render("pdf", `<table><tr>${cells}</tr></table><a href="https://example.org/é">link</a>`);
  expect(pdfPages(bytes)[0]).toMatch(/c0 +c1 .* c9\n+ *c0 +c10 .* c18\n+ *c0 +c19 .* c24\n/);
  expect(bytes.toString("latin1")).toContain("/URI (https://example.org/%C3%A9)");
});

test.skipIf(lacksPdftotext())(
  "any jumble of tags keeps every word that its page shows",
  async () => {
    const tags = OPTIONS.allowedTags.flatMap((tag) => (/^su[bp]$/.test(tag) ? [] : [`<${tag}>`, `</${tag}>`]));
    const pieces = fc.array(fc.oneof(fc.constantFrom(...tags), fc.constant("word")), { minLength: 20, maxLength: 60 });
    const words = (text) => (text.match(/w\d+/g) ?? []).sort();
    const keepsWords = fc.asyncProperty(pieces, async (list) => {
      const html = list.map((piece, index) => (piece === "word" ? ` w${index} ` : piece)).join("");
      const shown = words(sanitize(html));
      for (const format of ["txt", "md"]) expect(words((await render(format, html)).text)).toEqual(shown);
      expect(words(pdfPages((await render("pdf", html)).bytes).join(""))).toEqual(shown);
    });
    await fc.assert(keepsWords, { seed: 7, numRuns: 25 });
  },
  120_000,
);
