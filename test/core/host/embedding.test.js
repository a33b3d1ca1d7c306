import { readFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { execute, tsc } from "../../support/programs.js";

const fixtures = join(import.meta.dirname, "fixtures");

test("an app with pino, `await using` and components type-checks", async () => {
  expect(await execute("node", [tsc, "-p", fixtures])).toMatchObject({ stdout: "", code: 0 });
});

test("it logs by bundle, errors that nobody hears too, and `await using` waits for each end", async () => {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  const source = readFileSync(join(fixtures, "app.ts"), "utf8");
  const input = transformSync(source, { loader: "ts", target: "node20", tsconfigRaw }).code;
  const { stdout, stderr } = await execute("node", ["--input-type=module"], { input });
  expect(stderr).toBe("");
  const lines = stdout.trim().split("\n");
  expect(lines.map((line) => JSON.parse(line)).filter(({ msg }) => !msg.includes("waits"))).toMatchObject([
    { msg: "at 1" },
    { level: 20, bundle: "stamps", component: "Stamps", msg: "deactivated" },
    { msg: "clock gone" },
    { level: 50, bundle: "faulty", err: { code: "STOP_FAILED", stack: expect.stringContaining("unheard") } },
    { msg: "host gone" },
    { msg: "at 2" },
  ]);
});

test("CommonJS can require each entry point, and gets the same objects as an import", async () => {
  const input = `for (const name of ["bundlehost", "bundlehost/files", "bundlehost/testing"]) {
    const required = Object.entries(require(name));
    import(name).then((imported) => console.log(required.length > 0 && required.every(([k, v]) => imported[k] === v)));
  }`;
  const result = await execute("node", ["--input-type=commonjs"], { input });
  expect(result).toEqual({ code: 0, stdout: "true\ntrue\ntrue\n", stderr: "" });
});
