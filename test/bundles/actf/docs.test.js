import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { messages, rulebase, ruleset, sharedActf } from "../../support/actf.js";
import { root } from "../../support/index.js";

const { check, checkFile } = sharedActf();
const manual = readFileSync(join(root, "docs/products/actf.md"), "utf8");
const [pictures, members, aliases, scripts, points] = Array.from(
  manual.matchAll(/```xml\n(.*?)```/gs),
  ([, xml]) => xml,
);

test("the manual's first rulebase says what the manual shows", async () => {
  const failures = await checkFile(pictures, "page.html", "\n\n<img width=1200>");
  expect(failures).toHaveLength(2);
  for (const {
    severity,
    message,
    location: { line, column, path },
  } of failures) {
    expect(manual).toContain(`page.html:${line}:${column}  ${severity}  ${message}  at ${path}\n`);
  }
});

test("its other examples run", async () => {
  expect(messages(await check(rulebase(ruleset(members)), { members: [{ age: 3 }] }))).toEqual([
    "Give an email address or a phone number.",
  ]);
  const head = aliases.replace("</actf:metadata>", `${scripts}</actf:metadata>`);
  const rules = points.replace(
    "…",
    '<Picture><parentTag actf:eq="p"/><width actf:max="%widest"/><title>isShort</title></Picture>',
  );
  const files = {
    "house-style.properties": "widest=10",
    "helpers.js": "",
    "drawings.xml": rulebase(ruleset("<Root><id/></Root>", 'actf:executionPoint="publish"')),
  };
  const failures = await checkFile(rulebase(head + rules), "a.html", "<p><img width=11 title=t><svg></svg>", { files });
  expect(messages(failures)).toEqual(['width is "11", but must be at most 10', "id is missing"]);
});
