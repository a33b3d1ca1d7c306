// The shell samples that work on the files under examples/. test/package runs those of the README.
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { cliPath, root } from "../../support/index.js";
import { execute } from "../../support/programs.js";
import { project, sample } from "./harness.js";

async function runScript(script, input) {
  const cwd = project();
  symlinkSync(join(root, "examples"), join(cwd, "examples"));
  const functions = 'bundlehost() { "$NODE" "$CLI" "$@"; }; npx() { "$@"; }';
  const env = { NODE: process.execPath, CLI: cliPath, BUNDLEHOST_DATABASE_URL: "" };
  const { code, stdout, stderr } = await execute("sh", ["-ec", `${functions}\n${script}`], { cwd, input, env });
  expect(code, stderr).toBe(0);
  return { stdout, read: (file) => readFileSync(join(cwd, file), "latin1") };
}

sample("downloads.md", ["bundlehost download csv"], async (script) => {
  const { stdout, read } = await runScript(script);
  expect(stdout).toMatch(/^value,meaning,start date,end date,role/);
  expect(read("review.pdf")).toMatch(/^%PDF/);
});

sample("validation.md", ["bundlehost validate examples/"], async (script) => {
  expect((await runScript(script)).stdout).toMatch(/\d+ results for \d+ items/);
});

sample("store.md", ["bundlehost import examples/"], async (script) => {
  const { stdout, read } = await runScript(script, "a long password\n");
  expect(stdout).toMatch(/\d+ results for \d+ items/);
  expect(read("backup.yaml")).toMatch(/name: ann\b.*Material code NN/s);
});
