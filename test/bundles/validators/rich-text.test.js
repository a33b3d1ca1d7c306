import { expect, test } from "vitest";
import { runCli, tempFolder } from "../../support/index.js";

test("a pattern sees the words of rich text, and not the signs that a download adds for its formatting", async () => {
  const definitions = [
    "<ul><li>One point.</li></ul>",
    "<ol><li>One point.</li></ol>",
    "<blockquote>One point.</blockquote>",
    '<p>One <a href="https://example.org/">point.</a></p>',
    "<p>One <s>point</s>.</p>",
    "<table><tr><th>One</th><th>point.</th></tr></table>",
    "<p>• One point.</p>",
  ];
  const checks = [
    { validator: "RegexValidator", field: "definition", regex: "One point[.]", match: "full", severity: "error" },
  ];
  const cwd = tempFolder({
    "items.json": JSON.stringify(
      definitions.map((definition, at) => ({ type: "Property", name: `P${at}`, definition })),
    ),
    "rules.yaml": JSON.stringify([{ status: "any", checks }]),
  });
  const { stdout } = await runCli(
    ["validate", "items.json", "--rules", "rules.yaml", "--status", "Standard", "--json"],
    { cwd },
  );
  expect(JSON.parse(stdout).flatMap(({ item, passed }) => (passed ? [] : item))).toEqual(["P6"]);
  expect(JSON.parse(stdout)).toHaveLength(definitions.length);
});
