// Reads the README and the pages under docs/, for scripts/reference.js and for the tests of the docs.
import { readdirSync, readFileSync } from "node:fs";
import { posix, sep } from "node:path";

const root = new URL("..", import.meta.url);
const FENCE = /^```(\w*)\n(.*?)^```$/gms;

/** By its path from the root. */
export function readPage(path) {
  const text = readFileSync(new URL(path, root), "utf8").replaceAll("\r\n", "\n");
  const blocks = [...text.matchAll(FENCE)].map(({ 1: language, 2: code, index }) => ({
    page: path,
    line: text.slice(0, index).split("\n").length,
    language,
    code,
    lineBefore: text.slice(0, index).trimEnd().split("\n").at(-1),
  }));
  const prose = text.replace(FENCE, "");
  const headings = [...prose.matchAll(/^#+ (.+)/gm)].map((match) => match[1]);
  return { path, text, prose, blocks, headings };
}

function pagePaths() {
  const files = readdirSync(new URL("docs", root), { recursive: true }).map((path) => path.replaceAll(sep, "/"));
  const pages = files.filter((path) => path.endsWith(".md")).sort();
  return ["README.md", ...pages.map((path) => `docs/${path}`)];
}

export const readPages = () => pagePaths().map(readPage);

/** By its file's name, in whichever folder of docs/ it lies. */
export function findPage(name) {
  const paths = pagePaths().filter((path) => posix.basename(path) === name);
  if (paths.length !== 1) throw new Error(`${paths.length} pages are named ${name}`);
  return readPage(paths[0]);
}

/** The cells of each row of the table under a second-level heading. */
export function tableUnder({ prose }, heading) {
  const section = prose.split(`\n## ${heading}\n`)[1]?.split("\n## ")[0] ?? "";
  const rows = section.split("\n").filter((line) => line.startsWith("|"));
  const cells = (row) => row.split(/(?<!\\)\|/).slice(1, -1);
  return rows.slice(2).map((row) => cells(row).map((cell) => cell.trim()));
}

export const codesOf = (page) => tableUnder(page, "Error codes").flatMap(([cell]) => cell.match(/[A-Z][A-Z0-9_]+/g));
