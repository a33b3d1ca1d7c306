import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const folder = new URL("./web/", import.meta.url);
const uplot = pathToFileURL(createRequire(import.meta.url).resolve("uplot/dist/uPlot.iife.min.js"));
const read = (name: string | URL): string => readFileSync(new URL(name, folder), "utf8");

// Inline, because the sign-in page has no token with which to fetch a style sheet. HTML turns CRLF into LF.
const style = [new URL("uPlot.min.css", uplot), "base.css", "console.css", "packages.css", "monitoring.css"]
  .map(read)
  .join("")
  .replaceAll("\r\n", "\n");

const ICON = encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">' +
    '<path fill="#5a5fe0" d="M0 2h6v6H0zM0 10h6v6H0zM8 10h6v6H8z"/><path fill="#2da86a" d="M10 0h6v6h-6z"/></svg>',
);

export const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  `style-src 'sha256-${createHash("sha256").update(style).digest("base64")}'`,
  "img-src data:",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

/** It holds no data: its scripts fetch that, with the token. */
export function consolePage(base: string): string {
  return page("Console", read("console.html"), base);
}

export function signInPage(base: string, wrongToken: boolean): string {
  const problem = '<p class="field reason failed" role="alert">That is not the token of this host.</p>';
  return page("Sign in", read("sign-in.html").replace("<!-- problem -->", wrongToken ? problem : ""), base);
}

/** `web/<name>.ts` without its types, for the name `<name>.js`. */
export async function script(name: string): Promise<string | undefined> {
  if (name === "uplot.js") return `${read(uplot)}\nexport default uPlot;`;
  const file = readdirSync(folder).find((each) => each.endsWith(".ts") && each.replace(/ts$/, "js") === name);
  if (!file) return undefined;
  const { transformSync } = await import("oxc-transform");
  return transformSync(file, read(file)).code;
}

function page(title: string, body: string, base: string): string {
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · bundlehost</title>
<link rel="icon" href="data:image/svg+xml,${ICON}">
<style>${style}</style>
</head>
<body>
${body.replaceAll("{base}", base)}</body>
</html>
`;
}
