import { createHash } from "node:crypto";
import type * as Library from "tar";
import { lazyLibrary } from "../files/lazy.js";
import { expandSparse, oldSparseMap, paxSparseMap, type SparseMap } from "./sparse.js";

// The library decodes and encodes the headers. Its streaming parser is not used: it drops GNU's sparse files, gives those
// in pax form with the wrong name and content, and takes an archive that was cut between two files for a whole one.

const tar = lazyLibrary<typeof Library>("tar");

export interface TarEntry {
  readonly path: string;
  readonly type: "file" | "folder" | "symlink" | "hardlink";
  readonly content: Buffer;
  /** Where a link leads. */
  readonly target: string;
  readonly executable: boolean;
}

export interface Tar {
  readonly entries: readonly TarEntry[];
  /** The comment of the pax global header. */
  readonly comment: string | undefined;
}

/** Its message completes the sentence "The archive cannot be used: …". */
export class TarError extends Error {
  readonly kind: "truncated" | "invalid" | "unsafe" | "large";

  constructor(kind: TarError["kind"], message: string) {
    super(message);
    this.kind = kind;
  }
}

export const NO_CONTENT: Buffer = Buffer.alloc(0);

const BLOCK = 512;
const MAX_EXTENDED_HEADER = 2 ** 20;
const TYPES: Readonly<Record<string, TarEntry["type"]>> = {
  File: "file",
  SparseFile: "file",
  Link: "hardlink",
  SymbolicLink: "symlink",
  Directory: "folder",
};
const NAMES = { file: "File", hardlink: "Link", symlink: "SymbolicLink", folder: "Directory" } as const;

/** Reads the ustar, pax and GNU forms. Holes in files are filled, as long as they fit in `limits`. */
export function readTar(bytes: Buffer, limits: { readonly bytes: number; readonly entries: number }): Tar {
  const entries: TarEntry[] = [];
  let comment: string | undefined;
  let extended: { path?: string; linkpath?: string; sparse?: string } = {};
  let room = limits.bytes;
  for (let offset = 0; ; ) {
    const header = headerAt(bytes, offset);
    if (header.nullBlock) return { entries, comment };
    const old = header.type === "SparseFile" ? oldSparseMap(bytes, offset) : undefined;
    const { type: kind, size = 0, mode = 0 } = header;
    const start = old?.end ?? offset + BLOCK;
    let content = bytes.subarray(start, start + size);
    if (content.length < size) throw new TarError("truncated", `it ends in the middle of ${quote(header.path ?? "")}`);
    offset = start + size + paddingOf(size);

    if (kind === "GlobalExtendedHeader") comment = tar().Pax.parse(textOf(content)).comment;
    else if (kind === "NextFileHasLongPath") extended.path = textOf(content).split("\0")[0];
    else if (kind === "NextFileHasLongLinkpath") extended.linkpath = textOf(content).split("\0")[0];
    else if (kind === "ExtendedHeader") {
      const { path, linkpath } = tar().Pax.parse(textOf(content));
      extended = { path, linkpath, sparse: textOf(content) };
    } else {
      const map: SparseMap | undefined = old ?? paxSparseMap(extended.sparse ?? "", content);
      const path = map?.path ?? extended.path ?? header.path ?? "";
      const type = kind === "File" && path.endsWith("/") ? "folder" : TYPES[kind];
      if (!type) throw new TarError("unsafe", `${quote(path)} is neither a file, a folder nor a link`);
      room -= map?.size ?? size;
      if (room < 0) throw new TarError("large", `it holds more than ${limits.bytes / 2 ** 20} MiB`);
      if (entries.length === limits.entries) throw new TarError("large", `it has more than ${limits.entries} entries`);
      if (map) content = expandSparse(map, content) ?? damaged(`the map of holes in ${quote(path)} is damaged`);
      const target = extended.linkpath ?? header.linkpath ?? "";
      entries.push({ path, type, content, target, executable: (mode & 0o100) !== 0 });
      extended = {};
    }
  }
}

/** Writes the pax form, without owners or real dates, so that the same entries give the same bytes. */
export function writeTar({ entries, comment }: Tar): Buffer {
  const { Header, Pax } = tar();
  // Some tools warn about a date of zero.
  const mtime = new Date(Date.UTC(2000, 0));
  const blocks: Buffer[] = comment ? [new Pax({ comment }, true).encode()] : [];
  for (const { path, type, content, target, executable } of entries) {
    const mode = executable || type === "folder" ? 0o755 : 0o644;
    const linkpath = target || undefined;
    const block = Buffer.alloc(BLOCK);
    const fields = { path, linkpath, type: NAMES[type], size: content.length, mode, mtime, uid: 0, gid: 0 };
    if (new Header(fields).encode(block)) blocks.push(new Pax({ path, linkpath }).encode());
    blocks.push(block, content, Buffer.alloc(paddingOf(content.length)));
  }
  return Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK)]);
}

/** All that these entries hold, with hashes for contents, whatever their order. */
export function listingOf(entries: readonly TarEntry[]): string[][] {
  const describe = ({ path, type, content, target, executable }: TarEntry): string[] =>
    type === "file"
      ? [path, executable ? "executable" : type, createHash("sha256").update(content).digest("hex")]
      : [path, type, target];
  return entries.toSorted((a, b) => (a.path < b.path ? -1 : 1)).map(describe);
}

/** A path from an archive, safe to print. */
export function quote(path: string): string {
  return JSON.stringify(path.length > 200 ? `${path.slice(0, 200)}…` : path);
}

function headerAt(bytes: Buffer, offset: number): Library.Header {
  if (offset + BLOCK > bytes.length) throw new TarError("truncated", "it ends before its last entry");
  const { Header } = tar();
  try {
    const header = new Header(bytes, offset);
    if (header.nullBlock || (header.cksumValid && header.size !== undefined)) return header;
  } catch {
    // A number that it cannot decode.
  }
  return damaged(offset === 0 ? "it is not a tar archive" : "an entry's header is damaged");
}

function textOf(content: Buffer): string {
  return content.length > MAX_EXTENDED_HEADER ? damaged("an entry's extended header is too long") : content.toString();
}

function damaged(message: string): never {
  throw new TarError("invalid", message);
}

function paddingOf(size: number): number {
  return (BLOCK - (size % BLOCK)) % BLOCK;
}
