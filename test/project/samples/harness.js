import { mkdirSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { format } from "node:util";
import { transformSync } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { readPages } from "../../../scripts/markdown.js";
import { root, tempFolder, writeFiles } from "../../support/index.js";
import { execute } from "../../support/programs.js";

export const blocks = readPages().flatMap((page) => page.blocks);
export const nameOf = ({ page, line }) => `${page}:${line}`;

/** The blocks that some test runs. */
export const claimed = new Set();

/**
 * The block of a page that has this text, or that matches this pattern, the first if there are several.
 * Only the name of the page's file counts, so a page can move between the folders of docs/.
 */
export function blockOf(page, mark) {
  const has = (code) => (typeof mark === "string" ? code.includes(mark) : mark.test(code));
  return blocks.find((block) => basename(block.page) === basename(page) && has(block.code));
}

/** A test of the blocks of a page that have these marks. `run` gets their code. */
export function sample(page, marks, run) {
  const found = marks.map((mark) => blockOf(page, mark));
  for (const block of found) claimed.add(block);
  test(`${page}: ${marks[0]}`, () => {
    const missing = marks.filter((_, index) => !found[index]);
    expect(missing, "no sample of the page has this").toEqual([]);
    return run(...found.map(({ code }) => code));
  });
}

/** The samples that begin with their file's name in a comment, by that name. */
export function named(...samples) {
  const entries = samples.map((code) => [/^(?:#|\/\/) ([\w./-]+\.\w+)\n/.exec(code)?.[1], code]);
  return Object.fromEntries(entries.filter(([name]) => name));
}

/** A folder with these files, in which bundlehost and our dependencies are installed. */
export function project(files = {}) {
  const outer = tempFolder();
  const folder = join(outer, "project");
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(outer, "node_modules"));
  symlinkSync(root, join(folder, "node_modules/bundlehost"));
  return writeFiles(folder, files);
}

/** Runs a sample in Node, to its end. It must print what its comments say, where `…` stands for anything. */
export async function runProgram(code, files) {
  const program = transformSync(code, { loader: "ts", target: "node20" }).code;
  const cwd = project({ ...files, "main.mjs": program });
  const { stdout, ...end } = await execute("node", ["main.mjs"], { cwd });
  expect(end).toEqual({ code: 0, stderr: "" });
  const stated = [...code.matchAll(/console\.log\(.*; \/\/ (.*)|^\/\/ (\{.*)/gm)].map((match) => match[1] ?? match[2]);
  const pattern = (line) => new RegExp(`^${line.replace(/[^\w\s…]/g, "\\$&").replaceAll("…", ".*")}$`);
  expect(stdout.split("\n").slice(0, -1)).toEqual(stated.map((line) => expect.stringMatching(pattern(line))));
}

/** The files of a bundle whose activator is this sample, and which requires the shipped bundles that it imports. */
export function bundleOf(code, keys = {}) {
  const requires = [...code.matchAll(/from "(bundlehost\.[\w-]+)"/g)].map((match) => match[1]);
  const manifest = { name: "sample", version: "1.0.0", activator: "./activator.ts", requires, ...keys };
  return { "bundle.yaml": JSON.stringify(manifest), "activator.ts": code };
}

/** Starts a bundle of these files, until the test ends. */
export async function startFiles(host, files) {
  const bundle = await host.install(project(files));
  onTestFinished(() => bundle.uninstall());
  if (!bundle.descriptor.fragmentHost) await bundle.start();
  return bundle;
}

/**
 * Runs a sample that is a few statements out of a bundle, with `host`, `context`, `services` and `variables` in scope.
 * Gives the value of the expression `result` after them, and the lines that they printed.
 */
export async function runExcerpt(host, code, { variables, result, keys } = {}) {
  const IMPORT = /^import .*\n/gm;
  const printed = [];
  const scope = { host, console: { log: (...values) => printed.push(format(...values)) }, ...variables };
  const module = `${code.match(IMPORT)?.join("") ?? ""}
    export const start = (context) => context.services.register("excerpt", async ({ ${Object.keys(scope)} }) => {
      const { services } = context;
      ${code.replace(IMPORT, "")}
      return ${result};
    });`;
  await startFiles(host, bundleOf(module, keys));
  return { value: await host.services.get("excerpt")(scope), printed };
}
