import { gunzipSync } from "node:zlib";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { readBytes } from "../files/read.js";
import { statOf } from "./paths.js";
import { quote, readTar, type Tar, type TarEntry, TarError } from "./tar.js";
import { isZip, readZip } from "./zip.js";

export const ARCHIVE_VERSION = 1;
export const ARCHIVE_COMMENT = "bundlehost archive ";
export const MAX_BYTES = 256 * 2 ** 20;
export const MAX_ENTRIES = 50_000;
const MAX_PATH = 1024;
const MAX_LINK_HOPS = 32;
const MAKE_ONE = "make the archive with: bundlehost pack <folder>";

/**
 * Reads and checks a whole tar or zip in memory. Every path that it gives is relative and stays inside; so does every
 * link's `target`, which is counted from the archive's root and passes through no other link. A hard link becomes a file.
 */
export function readArchive(file: string): TarEntry[] {
  try {
    if ((statOf(file)?.size ?? 0) > MAX_BYTES) throw tooLarge(file);
    const bytes = readBytes(file, { maxBytes: MAX_BYTES });
    const limits = { bytes: MAX_BYTES, entries: MAX_ENTRIES };
    if (isZip(bytes)) return confine(readZip(bytes, limits));
    const tar = readTar(decompress(bytes, file), limits);
    checkVersion(tar, file);
    return confine(tar.entries);
  } catch (error) {
    throw error instanceof TarError ? refusal(file, error) : error;
  }
}

export function tooLarge(file: string, reason = `it holds more than ${MAX_BYTES / 2 ** 20} MiB`): BundleError {
  const fix = "leave out what the bundle does not need, or deploy it as a folder";
  return new BundleError("ARCHIVE_TOO_LARGE", "this is too large for an archive", { location: { file }, reason, fix });
}

export function refusal(file: string, { kind, message: reason }: TarError): BundleError {
  if (kind === "large") return tooLarge(file, reason);
  const details = { location: { file }, reason, fix: MAKE_ONE };
  if (kind === "unsafe") return new BundleError("ARCHIVE_UNSAFE", "the archive is not safe to unpack", details);
  if (kind === "invalid") return new BundleError("ARCHIVE_INVALID", "this is not a usable bundle archive", details);
  return new BundleError("ARCHIVE_TRUNCATED", "the archive is truncated", { ...details, fix: "copy it again, whole" });
}

function decompress(bytes: Buffer, file: string): Buffer {
  if (bytes.length === 0) throw new TarError("truncated", "it is empty");
  if (bytes[0] !== 0x1f) {
    if (bytes.toString("latin1", 257, 262) !== "ustar")
      throw new TarError("invalid", "it is not a tar or a zip archive");
    return bytes;
  }
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_BYTES });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ERR_BUFFER_TOO_LARGE") throw tooLarge(file);
    if (code === "Z_BUF_ERROR") throw new TarError("truncated", "its compressed data ends too early");
    throw new TarError("invalid", `its compressed data is damaged (${messageOf(error)})`);
  }
}

function checkVersion({ comment }: Tar, file: string): void {
  const version = comment?.startsWith(ARCHIVE_COMMENT) ? Number(comment.slice(ARCHIVE_COMMENT.length)) : 0;
  if (version <= ARCHIVE_VERSION) return;
  throw new BundleError("ARCHIVE_TOO_NEW", "a newer bundlehost made this archive", {
    location: { file },
    reason: `its format is version ${version}, and this one reads up to ${ARCHIVE_VERSION}`,
    fix: "upgrade bundlehost",
  });
}

/** The entries as `readArchive` gives them. Throws a `TarError`. */
export function confine(entries: readonly TarEntry[]): TarEntry[] {
  // As in tar itself, a later entry replaces an earlier one. A file that is named twice may be a hard link to itself.
  const byPath = new Map<string, TarEntry>();
  for (const entry of entries) {
    const linked = entry.type === "hardlink" ? byPath.get(cleanPath(entry.target)) : undefined;
    byPath.set(cleanPath(entry.path), linked?.type === "file" ? linked : entry);
  }
  byPath.delete("");
  const confined = [...byPath].map(([path, entry]): TarEntry => {
    for (let end = path.indexOf("/"); end >= 0; end = path.indexOf("/", end + 1)) {
      const parent = byPath.get(path.slice(0, end));
      if (!parent || parent.type === "folder") continue;
      throw new TarError("unsafe", `${quote(path)} lies under ${quote(parent.path)}, which is not a folder`);
    }
    if (entry.type === "symlink") return { ...entry, path, target: followLink(path, byPath) };
    if (entry.type !== "hardlink") return { ...entry, path, target: "" };
    const target = cleanPath(entry.target);
    const linked = byPath.get(target);
    if (linked?.type === "file") return { ...linked, path, target: "" };
    throw new TarError("unsafe", `the link ${quote(path)} leads to ${quote(target)}, which is no file of the archive`);
  });
  const size = confined.reduce((sum, { content }) => sum + content.length, 0);
  if (size > MAX_BYTES) throw new TarError("large", `it holds more than ${MAX_BYTES / 2 ** 20} MiB`);
  return confined;
}

function cleanPath(path: string): string {
  if (path.length > MAX_PATH || path.includes("\0"))
    throw new TarError("invalid", `${quote(path)} is not a usable path`);
  const parts = partsOf(path);
  if (isRooted(path) || parts.includes("..")) throw new TarError("unsafe", `the path ${quote(path)} leads outside it`);
  return parts.join("/");
}

/** Walks as the file system would: `a/..` is not the root if `a` is itself a link. */
function followLink(link: string, byPath: ReadonlyMap<string, TarEntry>): string {
  const leaves = (): TarError =>
    new TarError("unsafe", `the link ${quote(link)} leads outside it, to ${quote(byPath.get(link)?.target ?? "")}`);
  const reached: string[] = [];
  const ahead = partsOf(link);
  let hops = 0;
  for (let part = ahead.shift(); part !== undefined; part = ahead.shift()) {
    if (part === "..") {
      if (reached.pop() === undefined) throw leaves();
      continue;
    }
    const here = [...reached, part].join("/");
    const entry = byPath.get(here);
    if (entry?.type !== "symlink") reached.push(part);
    else if (isRooted(entry.target)) throw leaves();
    else ahead.unshift(...partsOf(entry.target.slice(0, MAX_PATH)));
    if (here.length > MAX_PATH || (entry?.type === "symlink" && ++hops > MAX_LINK_HOPS)) {
      throw new TarError("invalid", `the link ${quote(link)} never reaches a file`);
    }
  }
  return reached.join("/");
}

function partsOf(path: string): string[] {
  return path.split(/[\\/]/).filter((part) => part !== "" && part !== ".");
}

function isRooted(path: string): boolean {
  return /^([\\/]|[a-z]:)/i.test(path);
}
