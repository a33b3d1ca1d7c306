// In a process of its own: the test runner has already loaded the parts of Node that set globals on first use.
import { expect, test } from "vitest";
import { tempFolder } from "../../support/index.js";
import { execute } from "../../support/programs.js";

const CHECK = `import { assertNoLeaks } from "bundlehost/testing";
  await assertNoLeaks(process.argv[1]).then(() => console.log("no leak"), (error) => console.log(error.message));`;

test.each([
  ["nothing for an empty bundle", "", /^no leak\n$/],
  ["nothing for Node's own lazy globals", "new Response(new FormData());", /^no leak\n$/],
  ["a global", "globalThis.leaked = {};", /stops\n +the global leaked is still set\n +release/],
  ["a global under a symbol", 'globalThis[Symbol.for("mine")] = {};', /the global Symbol\(mine\)/],
  ["a listener", 'process.on("custom", () => {});', /a listener for custom is still on process/],
  ["a context that is kept", "(process.kept ??= []).push(context);", /still refers to its context/],
])("a new process finds %s", async (_, body, expected) => {
  const folder = tempFolder({
    "bundle.yaml": "name: app\nversion: 1.0.0\nactivator: ./main.js",
    "main.js": `export function start(context) { ${body} }`,
  });
  const { stdout, stderr } = await execute("node", ["--input-type=module", "-e", CHECK, folder]);
  expect(stdout, stderr).toMatch(expected);
});
