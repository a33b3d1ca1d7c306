// Some libraries install many times what we load of them: other module formats, source maps, builds for browsers.
// The package carries just the files that it loads of those, with their licences, in a node_modules folder beside the
// code that imports them. Node finds them there as it finds any package.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { fileURLToPath } from "node:url";
import { brotliCompressSync, constants } from "node:zlib";
import { buildSync } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** The copied libraries, each with the files and folders that it loads in ways that a bundler cannot follow. */
export const COPIED = {
  ajv: [],
  "dejavu-fonts-ttf": [],
  "esbuild-wasm": ["bin/esbuild", "esbuild.wasm", "wasm_exec.js", "wasm_exec_node.js"],
  "js-yaml": [],
  kysely: [],
  n3: [],
  "oxc-parser": ["src-js/webcontainer-fallback.cjs"],
  "oxc-transform": ["webcontainer-fallback.cjs"],
  pdfkit: ["js/data", "js/standard-fonts"],
  "prom-client": [],
  "quickjs-wasi": [],
  re2js: [],
  "sanitize-html": [],
  "squire-rte": [],
  tar: [],
  // pdfkit depends on it.
  "unicode-properties": ["data.trie"],
  uplot: ["dist/uPlot.min.css"],
  "write-excel-file": [],
};

/** The only files that are not copied as they are. esbuild's 14 MB are kept compressed, and it needs no node on PATH. */
const CHANGES = {
  "node_modules/esbuild-wasm/esbuild.wasm": (bytes) =>
    brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 9, [constants.BROTLI_PARAM_LGWIN]: 24 } }),
  // This runs in esbuild's own process, where V8's optimizing compiler would double the memory and slow the start.
  "node_modules/esbuild-wasm/wasm_exec_node.js": replacing(
    "fs.readFileSync(process.argv[2])",
    '(require("v8").setFlagsFromString("--no-wasm-dynamic-tiering --no-wasm-tier-up"), require("zlib").brotliDecompressSync($&))',
  ),
  "node_modules/esbuild-wasm/lib/main.js": replacing('return ["node", ', "return [process.execPath, "),
};

const SPECIFIER = /(?<!^import type [^;]*)(\bfrom |\bimport[ (]|\()"((@[\w.-]+\/)?[\w.-]+)(\/[^"]*)?"/gm;
const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
const NOTICE = /^(licen[cs]e|copying|notice|authors)/i;

/** The packages that the code in a folder may load, each with a statement that loads the same module. */
export function importsIn(folder) {
  const sources = filesIn(folder).filter((path) => /(?<!\.d)\.[cm]?[jt]s$/.test(path));
  const matches = sources.flatMap((path) => [...readFileSync(path, "utf8").matchAll(SPECIFIER)]);
  return matches.map(([, syntax, name, , subpath = ""]) => ({
    name,
    statement: `${syntax === "(" ? "require" : "import"}("${name}${subpath}");`,
  }));
}

/** Gives the folder a node_modules with what its code loads of the libraries. One that is up to date is left alone. */
export function copyLibraries(folder, libraries = COPIED) {
  const imports = importsIn(folder).filter(({ name }) => Object.hasOwn(libraries, name));
  const stampFile = join(folder, "node_modules/.stamp");
  const stamp = imports.length > 0 ? stampOf(imports) : undefined;
  if (existsSync(stampFile) && readFileSync(stampFile, "utf8") === stamp) return;
  rmSync(join(folder, "node_modules"), { recursive: true, force: true });
  if (!stamp) return;
  for (const path of neededFiles(imports, libraries)) {
    const bytes = readFileSync(join(root, path));
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), CHANGES[path]?.(bytes) ?? bytes);
  }
  writeFileSync(stampFile, stamp);
}

/** Changes with the imports, the installed versions and this script. */
function stampOf(imports) {
  const hash = createHash("sha256").update(JSON.stringify(imports));
  for (const path of ["package.json", "node_modules/.package-lock.json", "scripts/libraries.js"]) {
    if (existsSync(join(root, path))) hash.update(readFileSync(join(root, path)));
  }
  return hash.digest("hex");
}

/** As paths from the root, so that the copy keeps npm's nesting of versions. */
function neededFiles(imports, libraries) {
  const { metafile } = buildSync({
    absWorkingDir: root,
    stdin: { contents: imports.map(({ statement }) => statement).join("\n"), resolveDir: root },
    bundle: true,
    write: false,
    metafile: true,
    platform: "node",
    format: "esm",
    // As Node resolves, and not as a bundler would.
    conditions: ["module-sync"],
    mainFields: ["main"],
    preserveSymlinks: true,
    loader: { ".ttf": "empty" },
    logLevel: "error",
  });
  // A partial copy of one of our dependencies would hide the whole one.
  const installed = Object.keys(dependencies).filter((name) => !Object.hasOwn(libraries, name));
  const loaded = Object.keys(metafile.inputs).filter(
    (path) => path !== "<stdin>" && !installed.some((name) => path.startsWith(`node_modules/${name}/`)),
  );
  const packages = [...new Set(loaded.map((path) => PACKAGE_FOLDER.exec(path)[0]))];
  const unseen = packages.flatMap((folder) =>
    (libraries[folder.split("node_modules/").at(-1)] ?? []).flatMap((path) => expand(`${folder}/${path}`)),
  );
  return new Set([...loaded, ...unseen, ...loaded.flatMap(manifestsAbove), ...packages.flatMap(noticesOf)]);
}

function expand(path) {
  if (!statSync(join(root, path)).isDirectory()) return [path];
  return readdirSync(join(root, path)).flatMap((name) => expand(`${path}/${name}`));
}

/** A package.json in a subfolder says which kind of module the files below it are. */
function manifestsAbove(path) {
  const folder = posix.dirname(path);
  if (folder === "node_modules") return [];
  return [`${folder}/package.json`].filter((file) => existsSync(join(root, file))).concat(manifestsAbove(folder));
}

/** A package without a licence file has its terms in its README. */
function noticesOf(folder) {
  const names = readdirSync(join(root, folder));
  const pattern = names.some((name) => /^licen[cs]e/i.test(name)) ? NOTICE : /^readme/i;
  return names.filter((name) => pattern.test(name)).flatMap((name) => expand(`${folder}/${name}`));
}

function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name === "node_modules") return [];
    return entry.isDirectory() ? filesIn(join(folder, entry.name)) : [join(folder, entry.name)];
  });
}

function replacing(text, replacement) {
  return (bytes) => {
    if (!bytes.includes(text)) throw new Error(`esbuild-wasm no longer has ${text}: update scripts/libraries.js`);
    return bytes.toString().replaceAll(text, replacement);
  };
}
