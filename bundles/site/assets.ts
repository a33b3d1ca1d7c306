import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { extname } from "node:path";

const TYPES: Readonly<Record<string, string>> = {
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
};
const FOLDER = new URL("./web/", import.meta.url);

function load(file: string | URL): { text: string; etag: string } {
  const text = readFileSync(file, "utf8");
  return { text, etag: `"${createHash("sha256").update(text).digest("base64url")}"` };
}

const assets = new Map(
  readdirSync(FOLDER)
    .filter((name) => extname(name) in TYPES)
    .map((name) => [name, load(new URL(name, FOLDER))]),
).set("squire.js", load(createRequire(import.meta.url).resolve("squire-rte")));

export function serveAsset(name: string, request: Request): Response | undefined {
  const asset = assets.get(name);
  if (!asset) return undefined;
  const headers = {
    "content-type": `${TYPES[extname(name)]}; charset=utf-8`,
    "cache-control": "no-cache",
    etag: asset.etag,
  };
  const isFresh = request.headers.get("if-none-match") === asset.etag;
  return new Response(isFresh ? null : asset.text, { status: isFresh ? 304 : 200, headers });
}
