// Writes reference.md from the tables that end the other pages. With --print, it prints the page instead.
import { writeFileSync } from "node:fs";
import { posix } from "node:path";
import { codesOf, findPage, readPages, tableUnder } from "./markdown.js";

const target = findPage("reference.md").path;
const pages = readPages()
  .filter(({ path }) => path.startsWith("docs/") && path !== target)
  .sort((a, b) => a.headings[0].localeCompare(b.headings[0], "en"));
const pathTo = (page) => posix.relative(posix.dirname(target), page.path);
const link = (page, anchor) => `[${page.headings[0]}](${pathTo(page)}#${anchor})`;

const limits = pages.flatMap((page) => {
  const subjects = tableUnder(page, "Limits").map(([what]) => what.replace(/^[A-Z](?=[a-z ])/, (c) => c.toLowerCase()));
  return subjects.length > 0 ? [`| ${link(page, "limits")} | ${subjects.join(" · ")} |`] : [];
});
const codes = pages.flatMap((page) => codesOf(page).map((code) => `| \`${code}\` | ${link(page, "error-codes")} |`));

const text = `<!-- Written by scripts/reference.js from the other pages: run \`npm run reference\` to bring it up to date. -->

# Error codes and limits

Where to find the meaning of each [error code](#error-codes), and the figure of each [limit](#limits).

## Error codes

A code is the \`code\` of a [\`BundleError\`](${pathTo(findPage("embedding.md"))}#errors), and of an error in JSON. Match on it rather than on the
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
else writeFileSync(new URL(`../${target}`, import.meta.url), text);
