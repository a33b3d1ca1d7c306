import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../support/index.js";
import { execute } from "../support/programs.js";

const report = readFileSync(join(root, "docs/public-api.txt"), "utf8").replaceAll("\r\n", "\n");

test("the public API is as docs/public-api.txt says", async () => {
  const { code, stdout, stderr } = await execute("node", ["scripts/api-report.js", "--print"]);
  expect(code, stderr).toBe(0);
  expect(stdout, "if the change is meant, run: npm run api-report").toBe(report);
});

test.each(["bundlehost", "bundlehost/files", "bundlehost/testing"])("%s exports the values reported", async (name) => {
  const section = report.split(`==== ${name} ====`)[1].split("\n====")[0];
  const values = section.matchAll(/(?<!\/\/.*\n)^(?:abstract )?(?:class|function|const) (\w+)/gm);
  expect(new Set([...values].map((match) => match[1]))).toEqual(new Set(Object.keys(await import(name))));
});

test("the build keeps the names of the exported classes", async () => {
  const { BundleError, BaseActivator } = await import("bundlehost");
  expect([BundleError.name, BaseActivator.name]).toEqual(["BundleError", "BaseActivator"]);
});
