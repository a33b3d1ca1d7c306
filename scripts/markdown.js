// Reads the README and the pages under docs/, for scripts/reference.js and for the tests of the docs.
import { readdirSync, readFileSync } from "node:fs";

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
  }));
  const prose = text.replace(FENCE, "");
  const headings = [...prose.matchAll(/^#+ (.+)/gm)].map((match) => match[1]);
  return { path, text, prose, blocks, headings };
}

export function readPages() {
  const names = readdirSync(new URL("docs", root)).filter((name) => name.endsWith(".md"));
  return ["README.md", ...names.sort().map((name) => `docs/${name}`)].map(readPage);
}

/** The cells of each row of the table under a second-level heading. */
export function tableUnder({ prose }, heading) {
  const section = prose.split(`\n## ${heading}\n`)[1]?.split("\n## ")[0] ?? "";
  const rows = section.split("\n").filter((line) => line.startsWith("|"));
  const cells = (row) => row.split(/(?<!\\)\|/).slice(1, -1);
  return rows.slice(2).map((row) => cells(row).map((cell) => cell.trim()));
}

export const codesOf = (page) => tableUnder(page, "Error codes").flatMap(([cell]) => cell.match(/[A-Z][A-Z0-9_]+/g));
