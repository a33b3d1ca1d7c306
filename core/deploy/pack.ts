import { mkdirSync, readFileSync } from "node:fs";
import { dirname, extname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { gzipSync } from "node:zlib";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { readBytes } from "../files/read.js";
import { replaceFile } from "../files/whole-file.js";
import { readManifest } from "../manifest/read.js";
import { ARCHIVE_COMMENT, ARCHIVE_VERSION, confine, MAX_BYTES, MAX_ENTRIES, refusal, tooLarge } from "./archive.js";
import { findHoisted } from "./hoisted.js";
import { missingModule } from "./missing-module.js";
import { isOutsideContent } from "./names.js";
import { entriesOf, realPathOf, statOf } from "./paths.js";
import { isSigningKey, readPrivateKey, SIGNATURE_FILE, signatureOf } from "./signatures.js";
import { NO_CONTENT, type TarEntry, TarError, writeTar } from "./tar.js";

export interface Packed {
  readonly name: string;
  readonly version: string;
  readonly file: string;
  readonly bytes: number;
  /** Relative to the bundle. */
  readonly files: readonly string[];
  readonly signed: boolean;
  /** The dependencies that a `package.json` declares, and that are not installed. */
  readonly missing: readonly string[];
}

/** Tools' own files, and the package that a bundle always gets from its host. */
const NOT_NEEDED = /(^|\/)node_modules\/(\.(?!pnpm$)[^/]*|bundlehost)$/;

/** Makes an archive of a bundle folder. `out` is a file, or a folder to put `<name>-<version>.tgz` in. */
export async function pack(folder: string, out: string, keyFile?: string): Promise<Packed> {
  const key = keyFile === undefined ? undefined : readPrivateKey(keyFile);
  const root = realPathOf(resolve(folder));
  const manifest = readManifest(folder);
  const { name, version } = manifest;
  const missing = missingModule(manifest);
  if (missing) throw missing;
  const stem = name.replace(/^@/, "").replace(/[^\p{L}\p{N}._-]/gu, "-");
  const isFolder = /[\\/]$/.test(out) || (statOf(out)?.isDirectory() ?? !extname(out));
  const file = resolve(out, isFolder ? `${stem}-${version}.tgz` : "");
  const development = developmentPackages(root);
  const own = [file, keyFile ?? file].map((path) => relative(root, realPathOf(resolve(path))).replaceAll(sep, "/"));
  const isEarlierArchive = (path: string): boolean => path.startsWith(`${stem}-`) && /^[^/]+\.tgz$/.test(path);

  const isLeftOut = (path: string): boolean =>
    own.includes(path) ||
    path === SIGNATURE_FILE ||
    isSigningKey(join(root, path)) ||
    isEarlierArchive(path) ||
    NOT_NEEDED.test(path);

  const entries = collect(root, (path) => isLeftOut(path) || development.has(path));
  const required = manifest.requires.map((requirement) => requirement.name);
  const hoisted = findHoisted(root, new Set(entries.map(({ path }) => path)), required);
  for (const [path, real] of hoisted.folders) {
    for (const entry of collect(real, (inner) => inner === "node_modules" || isSigningKey(join(real, inner))))
      entries.push({ ...entry, path: `${path}/${entry.path}` });
    if (entries.length >= MAX_ENTRIES) throw tooLarge(root, `it has more than ${MAX_ENTRIES} entries`);
  }
  const placed = entries.map((entry) => ({ ...entry, path: `${stem}/${entry.path}` }));
  if (key) {
    const content = signatureOf(asRead(placed, root), key);
    placed.push({ path: `${stem}/${SIGNATURE_FILE}`, type: "file", content, target: "", executable: false });
  }
  const tar = writeTar({ entries: placed, comment: `${ARCHIVE_COMMENT}${ARCHIVE_VERSION}` });
  if (tar.length > MAX_BYTES) throw tooLarge(root);
  const bytes = gzipSync(tar);
  await writeAtOnce(file, bytes);
  const files = entries.filter(({ type }) => type !== "folder").map(({ path }) => path);
  return { name, version, file, bytes: bytes.length, files, signed: key !== undefined, missing: hoisted.missing };
}

function asRead(entries: readonly TarEntry[], root: string): TarEntry[] {
  try {
    return confine(entries);
  } catch (error) {
    throw error instanceof TarError ? refusal(root, error) : error;
  }
}

/** A link to something that is packed stays a link. Any other is replaced by what it leads to. */
function collect(root: string, isLeftOut: (path: string) => boolean): TarEntry[] {
  const entries: TarEntry[] = [];
  let size = 0;
  const isPacked = (path: string): boolean =>
    !isAbsolute(path) &&
    path.split(sep).every((part, i, parts) => !isOutsideContent(part) && !isLeftOut(parts.slice(0, i + 1).join("/")));

  const visit = (folder: string, prefix: string, above: readonly string[]): void => {
    for (const entry of entriesOf(folder)) {
      const path = prefix + entry.name;
      const real = entry.isSymbolicLink() ? realPathOf(join(folder, entry.name)) : join(folder, entry.name);
      const stats = statOf(real);
      if (!stats || isOutsideContent(entry.name) || isLeftOut(path)) continue;
      const plain = { path, content: NO_CONTENT, target: "", executable: false };
      if (entry.isSymbolicLink() && isPacked(relative(root, real))) {
        const target = relative(join(root, prefix), real).replaceAll(sep, "/") || ".";
        entries.push({ ...plain, type: "symlink", target });
      } else if (stats.isDirectory() && !above.includes(real)) {
        entries.push({ ...plain, type: "folder" });
        visit(real, `${path}/`, [...above, real]);
      } else if (stats.isFile()) {
        size += stats.size;
        if (size > MAX_BYTES) throw tooLarge(root);
        const content = readBytes(real, { maxBytes: MAX_BYTES });
        entries.push({ ...plain, type: "file", content, executable: (stats.mode & 0o100) !== 0 });
      }
      if (entries.length > MAX_ENTRIES) throw tooLarge(root, `it has more than ${MAX_ENTRIES} entries`);
    }
  };
  visit(root, "", [root]);
  return entries;
}

/** The paths of the packages that npm installed for development only. */
function developmentPackages(root: string): Set<string> {
  try {
    const lock = readFileSync(join(root, "node_modules/.package-lock.json"), "utf8");
    const { packages } = JSON.parse(lock) as { packages: Record<string, { dev?: boolean }> };
    return new Set(Object.keys(packages).filter((path) => packages[path]?.dev));
  } catch {
    return new Set();
  }
}

/** A host that watches the folder never sees half an archive. */
async function writeAtOnce(file: string, bytes: Buffer): Promise<void> {
  try {
    mkdirSync(dirname(file), { recursive: true });
    await replaceFile(file, bytes);
  } catch (cause) {
    throw new BundleError("ARCHIVE_UNWRITABLE", "the archive cannot be written", {
      location: { file },
      reason: messageOf(cause),
      fix: "name another place with --out",
      cause,
    });
  }
}
