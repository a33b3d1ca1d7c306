// Writes docs/reference.md from the tables that end the other pages. With --print, it prints the page instead.
import { writeFileSync } from "node:fs";
import { basename } from "node:path";
import { codesOf, readPages, tableUnder } from "./markdown.js";

const pages = readPages()
  .filter(({ path }) => path.startsWith("docs/") && path !== "docs/reference.md")
  .sort((a, b) => a.headings[0].localeCompare(b.headings[0], "en"));
const link = (page, anchor) => `[${page.headings[0]}](${basename(page.path)}#${anchor})`;

const limits = pages.flatMap((page) => {
  const subjects = tableUnder(page, "Limits").map(([what]) => what.replace(/^[A-Z](?=[a-z ])/, (c) => c.toLowerCase()));
  return subjects.length > 0 ? [`| ${link(page, "limits")} | ${subjects.join(" · ")} |`] : [];
});
const codes = pages.flatMap((page) => codesOf(page).map((code) => `| \`${code}\` | ${link(page, "error-codes")} |`));

const text = `<!-- Written by scripts/reference.js from the other pages: run \`npm run reference\` to bring it up to date. -->

# Error codes and limits

Where to find the meaning of each [error code](#error-codes), and the figure of each [limit](#limits).

## Error codes

A code is the \`code\` of a [\`BundleError\`](embedding.md#errors), and of an error in JSON. Match on it rather than on the
message, whose wording may change.

| code | explained in |
|---|---|
${codes.sort().join("\n")}

## Limits

| stated in | limits on |
|---|---|
${limits.join("\n")}
`;

if (process.argv.includes("--print")) process.stdout.write(text);
else writeFileSync(new URL("../docs/reference.md", import.meta.url), text);
