import { Buffer } from "node:buffer";
import { lstatSync, mkdirSync, readdirSync, rmSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { ownUrl } from "./installation.js";
import { digest, encodePack, Pack } from "./pack.js";
import { writeWholeSync } from "./whole-file.js";
import { fullPath } from "./working-folder.js";

const FORMAT = "packs-v1";
const PACK_BYTES = 2 * 2 ** 20;
const MAX_PACKS = 48;
/** A value found this far down the list is written again, so that what is in use is never the oldest. */
const RENEW_FROM = 24;
const PACK_NAME = /^\d{15}-([0-9a-f]{32})-([0-9a-f]{32})\.(pack|\d+)$/;

/**
 * Keeps what is slow to compute between runs, by the content that it was computed from. Each flush adds one file that
 * never changes and drops the oldest, so processes need no lock. It never throws: any trouble is a miss.
 */
export class Cache {
  readonly #root: string | undefined;
  /** Newest first. */
  #packs: { readonly pack: Pack; readonly old: boolean }[] | undefined;
  readonly #pending = new Map<string, Buffer>();
  #pendingBytes = 0;

  constructor(folder?: string) {
    this.#root = folder === undefined ? undefined : fullPath(folder);
  }

  /** `kind` holds all but `content` that the value depends on. Another build of this package finds nothing. */
  get(kind: string, content: string | Uint8Array): string | undefined {
    const key = keyOf(kind, content);
    const pending = this.#pending.get(key);
    if (pending) return pending.toString();
    this.#packs ??= this.#open();
    for (const { pack, old } of this.#packs) {
      const value = pack.get(key);
      if (!value) continue;
      if (old) this.#add(key, value);
      return value.toString();
    }
    return undefined;
  }

  set(kind: string, content: string | Uint8Array, value: string): void {
    if (value.length > PACK_BYTES) return;
    const bytes = Buffer.from(value);
    // A lone surrogate would not come back as it went in.
    if (bytes.length === value.length || bytes.toString() === value) this.#add(keyOf(kind, content), bytes);
  }

  /** Writes what is new, and frees the memory of what was read. */
  flush(): void {
    this.#packs = undefined;
    if (this.#pending.size === 0) return;
    const bytes = encodePack(this.#pending);
    this.#pending.clear();
    this.#pendingBytes = 0;
    try {
      this.#write(bytes);
    } catch {
      // A read-only or full disk only costs time.
    }
  }

  #add(key: string, value: Buffer): void {
    this.#pending.set(key, value);
    this.#pendingBytes += key.length + value.length;
    if (this.#pendingBytes >= PACK_BYTES) this.flush();
  }

  #folder(): string {
    return join(this.#root ?? userCacheFolder(), FORMAT);
  }

  #open(): { pack: Pack; old: boolean }[] {
    try {
      const folder = this.#folder();
      return listPacks(folder).flatMap((name, position) => {
        const [, build, checksum = "", ending] = PACK_NAME.exec(name) ?? [];
        if (build !== buildId() || ending !== "pack") return [];
        return { pack: new Pack(join(folder, name), checksum), old: position >= RENEW_FROM };
      });
    } catch {
      return [];
    }
  }

  #write(bytes: Buffer): void {
    const folder = this.#folder();
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const name of listPacks(folder).slice(MAX_PACKS - 1)) rmSync(join(folder, name), { force: true });
    const stem = join(folder, `${String(Date.now()).padStart(15, "0")}-${buildId()}-${digest(bytes)}`);
    writeWholeSync(`${stem}.pack`, `${stem}.${process.pid}`, bytes, 0o600);
  }
}

function keyOf(kind: string, content: string | Uint8Array): string {
  if (typeof content === "string") return digest(`${kind}\0${content}`);
  // For a small file, a second hash would cost more than the copy.
  const isSmall = content.length < 4096 && Buffer.isBuffer(content);
  return digest(isSmall ? `${kind}\0\0${content.toString("latin1")}` : `${kind}\0${digest(content)}`);
}

/** Newest first, with those left half-written. Throws if another user could have put code there. */
function listPacks(folder: string): string[] {
  const { uid, mode } = lstatSync(folder);
  if (process.getuid && (uid !== process.getuid() || mode & 0o022)) throw new Error("the cache is not private");
  return readdirSync(folder)
    .filter((name) => PACK_NAME.test(name))
    .sort()
    .reverse();
}

let build: string | undefined;

/** Every build and every install writes this file anew. */
function buildId(): string {
  if (build === undefined) {
    const { mtimeMs, size } = statSync(new URL(ownUrl));
    build = digest(`${ownUrl} ${mtimeMs} ${size}`);
  }
  return build;
}

function userCacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, "bundlehost");
  if (process.platform === "win32" && LOCALAPPDATA) return join(LOCALAPPDATA, "bundlehost", "Cache");
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache", "bundlehost");
}
