import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { codesOf, findPage, readPage, readPages } from "../../scripts/markdown.js";
import { root } from "../support/index.js";
import { execute } from "../support/programs.js";
import { readTree } from "./sources.js";

const reference = findPage("reference.md");
const pages = readPages().filter(({ path }) => path !== reference.path);
const source = [...readTree(".ts", "core", "bundles").values()].join("\n");
const documented = pages.flatMap(codesOf);

/** Words in capitals that are the codes of Node and of libraries, or no codes at all. */
const FOREIGN =
  /^(ERR|SQLITE|BUNDLEHOST|BAD)_|_NODE$|^(BLOCK_AS_IMPLICIT_KEY|TAB_AS_INDENT|UNEXPECTED_TOKEN|DUPLICATE_KEY|MULTIPLE_DOCS)$/;

test("every error code in the source is in the table of one page", () => {
  const api = readPage("docs/public-api.txt").text;
  const thrown = [...source.matchAll(/(?:Bundle|Store)Error\(\s*"(\w+)"/g)].map((match) => match[1]);
  // A code can also reach its error through a variable or a function. States and events are in the API report.
  const others = [...source.matchAll(/"([A-Z]{2,}(?:_[A-Z0-9]+)+)"/g)]
    .map((match) => match[1])
    .filter((word) => !FOREIGN.test(word) && !api.includes(`"${word}"`));
  expect(new Set(thrown).size).toBeGreaterThan(100);
  expect([...new Set([...thrown, ...others])].filter((code) => !documented.includes(code))).toEqual([]);
  expect(documented.filter((code, index) => documented.indexOf(code) !== index)).toEqual([]);
});

test("every code in a table is in the source", () => {
  expect(documented.filter((code) => !source.includes(`"${code}"`))).toEqual([]);
});

test("reference.md indexes the pages as they are", async () => {
  const { stdout, stderr } = await execute("node", ["scripts/reference.js", "--print"]);
  expect(stdout, stderr || "run: npm run reference").toBe(reference.text);
});

test("every relative link leads to a file, and to its heading", () => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-");
  const all = [...readPages(), ...[...readTree(".md", "examples").keys(), "plugins/README.md"].map(readPage)];
  const links = all.flatMap(({ path, prose }) =>
    [...prose.replace(/`[^`\n]*`/g, "").matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
      from: path,
      file: file ? posix.join(posix.dirname(path), file) : path,
      anchor,
    })),
  );
  const resolves = ({ file, anchor }) =>
    existsSync(join(root, file)) && (!anchor || readPage(file).headings.map(anchorOf).includes(anchor));
  expect(links.length).toBeGreaterThan(300);
  expect(links.filter((link) => !resolves(link))).toEqual([]);
});

test("no two pages have the same file name, by which tests and scripts find them", () => {
  const names = readPages().map(({ path }) => posix.basename(path));
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});

test("the README links to every page", () => {
  const [readme, ...others] = readPages();
  expect(others.map(({ path }) => path).filter((path) => !readme.prose.includes(`](${path})`))).toEqual([]);
});
