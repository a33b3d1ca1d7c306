import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { startBundle } from "bundlehost/testing";
import { expect, test } from "vitest";
import { runCli, tempFolder } from "../../support/index.js";

test.each([
  [["my plugin"], "my-plugin"],
  [["1.0"], "1.0"],
  [["x", "--name", "@acme/null"], "@acme/null"],
])("new %j writes a bundle that runs", async (args, name) => {
  const cwd = tempFolder();
  const result = JSON.parse((await runCli(["new", ...args, "--json"], { cwd })).stdout);
  expect(result).toMatchObject({ name, folder: join(cwd, args[0]) });
  expect(readdirSync(result.folder).sort()).toEqual(result.files.sort());
  const running = await startBundle(result.folder);
  expect(running.services.get(`${name}.greeter`).greet("Ann")).toBe("Hello, Ann!");
  await running.stop();
});

test("new overwrites nothing, and refuses a name that cannot be one", async () => {
  const cwd = tempFolder({ "taken/api.ts": "mine" });
  for (const [folder, code] of [
    ["taken", "NEW_FOLDER_TAKEN"],
    ["what?", "NEW_NAME_INVALID"],
    ["taken/api.ts/inner", "NEW_UNWRITABLE"],
  ]) {
    const result = await runCli(["new", folder, "--json"], { cwd });
    expect([result.code, JSON.parse(result.stderr).error.code]).toEqual([2, code]);
  }
  expect(readdirSync(cwd, { recursive: true })).toEqual(["taken", join("taken", "api.ts")]);
  expect(readFileSync(join(cwd, "taken/api.ts"), "utf8")).toBe("mine");
});
