import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { extname } from "node:path";

const TYPES: Readonly<Record<string, string>> = {
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
};
const FOLDER = new URL("./web/", import.meta.url);

const assets = new Map(
  readdirSync(FOLDER)
    .filter((name) => extname(name) in TYPES)
    .map((name) => {
      const text = readFileSync(new URL(name, FOLDER), "utf8");
      return [name, { text, etag: `"${createHash("sha256").update(text).digest("base64url")}"` }];
    }),
);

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
