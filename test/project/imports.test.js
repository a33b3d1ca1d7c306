import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { COPIED } from "../../scripts/libraries.js";
import { findPage } from "../../scripts/markdown.js";
import { root } from "../support/index.js";
import { readTree } from "./sources.js";

const IMPORT = /^(?:import|export)\b[^;"`(]*?\bfrom "([^"]+)"|^import "([^"]+)"|(?<![\w.`"'])import\("([^"]+)"\)/gm;

/** What each source file imports, types and dynamic imports too; a relative one as its path from the root. */
const imports = new Map(
  [...readTree(".ts", "core", "bundles")].map(([file, text]) => {
    const specifiers = [...text.matchAll(IMPORT)].map((match) => match[1] ?? match[2] ?? match[3]);
    const resolve = (name) => posix.join(posix.dirname(file), name).replace(/\.js$/, ".ts");
    return [file, specifiers.map((name) => (name.startsWith(".") ? resolve(name) : name))];
  }),
);
const edges = [...imports].flatMap(([file, targets]) => targets.map((target) => [file, target]));
const folderOf = (file) => file.split("/")[1];

test("a folder of the core imports only those listed below it in architecture.md", () => {
  const page = findPage("architecture.md").text;
  const order = [...page.matchAll(/^\| `core\/([\w.]+)\/?` /gm)].map((match) => match[1]);
  const inCore = edges.filter(([file, target]) => file.startsWith("core/") && target.startsWith("core/"));
  expect(new Set(inCore.flat().map(folderOf))).toEqual(new Set(order));
  expect(inCore.filter(([file, target]) => order.indexOf(folderOf(file)) > order.indexOf(folderOf(target)))).toEqual(
    [],
  );
});

test("no files import each other in a circle", () => {
  const left = new Map(imports);
  for (let size; size !== left.size; ) {
    size = left.size;
    const imported = new Set([...left.values()].flat());
    for (const [file, targets] of left)
      if (!imported.has(file) || !targets.some((target) => left.has(target))) left.delete(file);
  }
  expect([...left.keys()]).toEqual([]);
});

test("a shipped bundle imports only its own files, the public API, dependencies and the bundles that it requires", () => {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const packages = new Set(["bundlehost", ...Object.keys({ ...dependencies, ...peerDependencies, ...COPIED })]);
  const allowed = ([file, target]) => {
    const folder = `bundles/${folderOf(file)}/`;
    const { requires = {} } = parse(readFileSync(join(root, folder, "bundle.yaml"), "utf8"));
    return (
      target.startsWith(folder) ||
      target.startsWith("node:") ||
      target in requires ||
      packages.has(/^(@[^/]+\/)?[^/]+/.exec(target)[0])
    );
  };
  const inBundles = edges.filter(([file]) => file.startsWith("bundles/"));
  expect(inBundles.length).toBeGreaterThan(100);
  expect(inBundles.filter((edge) => !allowed(edge))).toEqual([]);
});
