import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacks, root } from "../support/index.js";
import { readTree } from "./sources.js";

describe.skipIf(lacks("a git checkout", existsSync(join(root, ".git"))))("the repository", () => {
  const listed = (...flags) =>
    execFileSync("git", ["ls-files", "-z", ...flags], { cwd: root, encoding: "utf8" }).split("\0");

  test("has no two files or folders whose names differ only in case", () => {
    const files = listed("--cached", "--others", "--exclude-standard");
    const paths = new Set(files.flatMap((file) => file.split("/").map((_, at, all) => all.slice(0, at + 1).join("/"))));
    const fold = (path) => path.normalize().toLowerCase();
    const spellings = new Map([...paths].map((path) => [fold(path), path]));
    expect(paths).toContain("core/files");
    expect([...paths].filter((path) => spellings.get(fold(path)) !== path)).toEqual([]);
  });

  test("has no symbolic link", () => {
    expect(listed("--stage").filter((line) => line.startsWith("120000"))).toEqual([]);
  });
});

test.each([
  ["renames files", /\brename(Sync)?\(/, ["core/files/whole-file.ts"]],
  ["makes links other than junctions", /\bsymlink(Sync)?\((?!.*, "junction"\))/, ["core/deploy/store/trees.ts"]],
])("only the code that allows for Windows %s", (_, call, allowed) => {
  const sources = [...readTree(".ts", "core", "bundles")];
  expect(sources.filter(([, text]) => call.test(text)).map(([file]) => file)).toEqual(allowed);
});
