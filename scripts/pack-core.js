// Packs bundlehost-core from the build in dist/. The arguments go to `npm pack`.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, posix } from "node:path";
import { fileURLToPath } from "node:url";
import { parse, stringify } from "yaml";
import { COPIED, copyLibraries, importsIn } from "./libraries.js";

const BUNDLES = ["http", "console", "console-client"];
/** The commands start from these manifests, so they stay, without their entries that are left out. */
const DEFAULT_MANIFESTS = ["default.yaml", "tools.yaml"];
/** Real dependencies of the full package, whose users may have come to import them. */
const ALSO_COPIED = { yaml: [] };

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (path) => readFileSync(join(root, path), "utf8");
const leftOut = readdirSync(join(root, "bundles")).filter((folder) => !BUNDLES.includes(folder));
const manifestOf = (folder) => parse(read(`bundles/${folder}/bundle.yaml`));

const stage = mkdtempSync(join(tmpdir(), "bundlehost-core-"));
try {
  const kept = ["dist", ...BUNDLES.map((folder) => `bundles/${folder}`)];
  for (const path of [...kept, "manifests", "README.md", "LICENSE"]) {
    cpSync(join(root, path), join(stage, path), { recursive: true });
  }
  for (const folder of kept) copyLibraries(join(stage, folder), { ...COPIED, ...ALSO_COPIED });
  for (const folder of leftOut) writeStandIn(folder, manifestOf(folder));
  writeHostManifests();
  write("package.json", `${JSON.stringify(packageJson(kept), null, 2)}\n`);
  const npm = process.env.npm_execpath;
  if (!npm) throw new Error("run this as: npm run pack:core");
  const options = { cwd: process.env.INIT_CWD, stdio: "inherit" };
  process.exitCode = spawnSync(process.execPath, [npm, "pack", stage, ...process.argv.slice(2)], options).status ?? 1;
} finally {
  rmSync(stage, { recursive: true });
}

function write(path, text) {
  mkdirSync(dirname(join(stage, path)), { recursive: true });
  writeFileSync(join(stage, path), text);
}

/** In the place of a bundle that is left out, one that says so to whoever starts or imports it. */
function writeStandIn(folder, { name, version }, what = `the bundle ${name}`) {
  write(
    `bundles/${folder}/bundle.yaml`,
    stringify({ name, version, activator: "./absent.js", exports: "./absent.js" }),
  );
  write(
    `bundles/${folder}/absent.js`,
    `import { BundleError } from "bundlehost";

throw new BundleError("FULL_PACKAGE_NEEDED", "${what} needs the full bundlehost package", {
  reason: "bundlehost-core is installed, which has only the host, the test kit, HTTP and the console",
  fix: "install the package bundlehost in its place",
});
`,
  );
}

function writeHostManifests() {
  const isKept = (entry) => {
    const name = posix.basename(entry);
    if (!name.endsWith(".yaml")) return BUNDLES.includes(name);
    return DEFAULT_MANIFESTS.includes(name) || parse(read(`manifests/${name}`)).bundles.every(isKept);
  };
  for (const name of readdirSync(join(root, "manifests")).filter((file) => file.endsWith(".yaml"))) {
    if (DEFAULT_MANIFESTS.includes(name)) {
      const manifest = parse(read(`manifests/${name}`));
      write(`manifests/${name}`, stringify({ ...manifest, bundles: manifest.bundles.filter(isKept) }));
    } else if (!isKept(name)) {
      const folder = name.replace(".yaml", "-manifest");
      writeStandIn(folder, { name: `bundlehost.${folder}`, version: "1.0.0" }, `the host manifest ${name}`);
      write(`manifests/${name}`, stringify({ bundles: [`../bundles/${folder}`] }));
    }
  }
}

function packageJson(kept) {
  const { scripts: _, devDependencies: __, ...full } = JSON.parse(read("package.json"));
  const namesIn = (folders) => folders.flatMap((folder) => importsIn(join(root, folder)).map(({ name }) => name));
  const used = new Set(namesIn(kept));
  const unused = namesIn(leftOut.map((folder) => `bundles/${folder}`)).filter((name) => !used.has(name));
  const dropped = new Set([...unused, ...Object.keys({ ...COPIED, ...ALSO_COPIED })]);
  const without = (table = {}) => Object.fromEntries(Object.entries(table).filter(([name]) => !dropped.has(name)));
  const services = leftOut.flatMap((folder) => manifestOf(folder).services?.provides ?? []);
  return {
    ...full,
    name: "bundlehost-core",
    description: "bundlehost without its metadata registry. Install it under the alias bundlehost.",
    dependencies: without(full.dependencies),
    peerDependencies: without(full.peerDependencies),
    peerDependenciesMeta: without(full.peerDependenciesMeta),
    fullPackageCommands: services.flatMap((service) => /^command\.(.+)/.exec(service)?.slice(1) ?? []),
  };
}
