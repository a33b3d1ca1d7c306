// Writes docs/public-api.txt: every declaration that users can import, and every type that those refer to.
// With --print, it prints the report instead.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Declarations } from "./declarations.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const HEADING =
  "The public API. A test fails when it differs from this file; `npm run api-report` rewrites the file.\n";

/** All that these export is for one other shipped bundle: the terminal client, and the download routes. */
const INTERNAL = ["console", "download-jobs", "importing"];

const has = (name, file) => existsSync(join(root, "bundles", name, file));
const shipped = readdirSync(join(root, "bundles")).filter((name) => has(name, "api.ts") && !INTERNAL.includes(name));
const entryPoints = [
  ["bundlehost", "core/index"],
  ["bundlehost/files", "core/files/index"],
  ["bundlehost/testing", "core/testing/index"],
  ...shipped.sort().map((name) => [`bundlehost.${name}`, `bundles/${name}/api`]),
];

function emitDeclarations(folder) {
  const flags = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--removeComments"];
  const args = ["node_modules/typescript/bin/tsc", ...flags, "--rootDir", ".", "--outDir", folder];
  execFileSync(process.execPath, args, { cwd: root, stdio: ["ignore", 2, 2] });
}

function report(folder) {
  // What a bundle's internal.ts exports is not promised.
  for (const name of shipped) writeFileSync(join(folder, "bundles", name, "internal.d.ts"), "export {};");
  const declarations = new Declarations();
  const exports = entryPoints.map(([, module]) => declarations.exportsOf(join(folder, `${module}.d.ts`)));
  const seen = new Set(exports.flatMap((byName) => [...byName.values()]));
  const sections = entryPoints.flatMap(([name], index) => {
    const exported = [...exports[index]].sort(([a], [b]) => compare(a, b));
    if (exported.length === 0) return [];
    const reached = exported.map(([, declaration]) => declaration);
    for (const declaration of reached) {
      for (const other of declarations.usedBy(declaration)) {
        if (!seen.has(other)) reached.push(other);
        seen.add(other);
      }
    }
    const indirect = reached.slice(exported.length).sort((a, b) => compare(a.name, b.name));
    return [
      `==== ${name} ====\n`,
      ...exported.map(([as, { name, text }]) => `${as === name ? "" : `// exported as ${as}\n`}${text}\n`),
      ...indirect.map(({ text }) => `// not exported, but referred to\n${text}\n`),
    ].join("\n");
  });
  return [HEADING, ...sections].join("\n");
}

function compare(a, b) {
  return a < b ? -1 : a > b ? 1 : 0;
}

const folder = mkdtempSync(join(tmpdir(), "bundlehost-api-"));
try {
  emitDeclarations(folder);
  if (process.argv.includes("--print")) process.stdout.write(report(folder));
  else writeFileSync(join(root, "docs/public-api.txt"), report(folder));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
