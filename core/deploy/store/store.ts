import { createHash } from "node:crypto";
import { chmodSync, existsSync, lstatSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { homedir, tmpdir } from "node:os";
import { dirname, isAbsolute, join } from "node:path";
import { BundleError, displayPath, messageOf } from "../../errors/bundle-error.js";
import { moveSync } from "../../files/whole-file.js";
import { entriesOf, realPathOf } from "../paths.js";
import { claim, liveClaims, release, withLock } from "./claims.js";

const KEY = /^[\da-f]{32}$/;
const READ_ONLY = new Set(["EROFS", "EACCES", "EPERM"]);
const DISK_FAULTS = new Set([...READ_ONLY, "ENOSPC", "EDQUOT", "EFBIG", "EIO", "EMFILE"]);
/** A process elsewhere that is merely paused must not lose the files that it runs on. */
const PATIENCE = 3_600_000;

const collected = new FinalizationRegistry<string>(release);

/** The name of the folder for whatever these values describe. */
export function keyOf(...values: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(values)).digest("hex").slice(0, 32);
}

/**
 * Folders that are named by their content, appear whole or not at all, and never change. Processes can share them: each
 * notes which it uses. They lie in a `node_modules`, where no `package.json` or `tsconfig.json` of the app reaches them.
 */
export class Store {
  /** Where the data folder has it. Without one that can be written, the store is this object's own, and goes with it. */
  readonly #shared: string | undefined;
  readonly #used = new Set<string>();
  #root: string | undefined;
  /** This process's claim, with a file for each folder that it uses. */
  #notes: string | undefined;

  constructor(data: string | undefined) {
    this.#shared = data && join(realPathOf(join(data, "store")), "node_modules");
  }

  get root(): string {
    this.#root ??= this.#open();
    return this.#root;
  }

  /** Whether anything has been put in it, by any process. */
  get exists(): boolean {
    return this.#root !== undefined || (this.#shared !== undefined && existsSync(this.#shared));
  }

  has(key: string): boolean {
    return [this.#shared, this.#root].some((root) => root && existsSync(join(root, key)));
  }

  /**
   * The folder of that name, which stays until `keepOnly` leaves it out. If it is absent or not intact, `fill` writes it in
   * a draft beside the other folders.
   */
  async folder(key: string, fill: (draft: string) => unknown, isIntact = (_: string) => true): Promise<string> {
    const folder = join(this.root, key);
    return this.#guard(async () => {
      const { root } = this;
      // On a full disk, what is there already must still run.
      await this.#note(key).catch((error) => {
        if (!isDiskFault(error) || !existsSync(folder)) throw error;
      });
      const isReady = (path: string): boolean => existsSync(path) && isIntact(path);
      const found = [...new Set([folder, join(this.#shared ?? root, key)])].find(isReady);
      if (found) return found;
      await this.inDraft(async (draft) => {
        await fill(draft);
        chmodSync(draft, 0o755);
        await withLock(root, ".lock", () => {
          if (isReady(folder)) return;
          rmSync(folder, { recursive: true, force: true });
          moveSync(draft, folder);
        });
      });
      return folder;
    });
  }

  /** Gives `work` an empty, private folder, and removes it afterwards. */
  inDraft<T>(work: (draft: string) => Promise<T>): Promise<T> {
    return this.#guard(async () => {
      const draft = claim(this.root, ".draft");
      try {
        return await work(draft);
      } finally {
        await rm(draft, { recursive: true, force: true }).catch(() => {});
        release(draft);
      }
    });
  }

  /** Lets every folder find that package under this name, unless it has its own. */
  link(name: string, target: string): void {
    const path = join(this.root, name);
    if (realPathOf(path) === realPathOf(target)) return;
    try {
      if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(path);
      mkdirSync(dirname(path), { recursive: true });
      symlinkSync(target, path, "junction");
    } catch (error) {
      // Another host has made it at the same moment.
      if (!existsSync(path)) throw this.#unwritable(error);
    }
  }

  /** This process no longer uses any other folder. */
  keepOnly(keys: ReadonlySet<string>): void {
    for (const key of this.#used) {
      if (keys.has(key)) continue;
      rmSync(join(this.#notes as string, key), { force: true });
      this.#used.delete(key);
    }
  }

  /** Removes what no process uses and `recorded` does not name, and what killed processes have left. */
  async sweep(recorded: () => Iterable<string>): Promise<void> {
    const { root } = this;
    await this.inDraft((trash) =>
      withLock(root, ".lock", () => {
        // Notes first: a process drops its note only after it has recorded the folder.
        const noted = liveClaims(root, ".user", PATIENCE).flatMap((notes) => entriesOf(notes).map(({ name }) => name));
        const kept = new Set([...noted, ...recorded()]);
        for (const { name } of entriesOf(root))
          if (KEY.test(name) && !kept.has(name)) moveSync(join(root, name), join(trash, name));
      }),
    );
    liveClaims(root, ".draft", PATIENCE);
  }

  async #note(key: string): Promise<void> {
    const notes = this.#notes ?? this.#claimNotes(this.root);
    mkdirSync(notes, { recursive: true });
    writeFileSync(join(notes, key), "");
    this.#used.add(key);
    // A sweep that has missed the note is over once the lock is free.
    await withLock(this.root, ".lock", () => {});
  }

  #claimNotes(root: string): string {
    this.#notes = claim(root, ".user");
    collected.register(this, this.#notes);
    return this.#notes;
  }

  #open(): string {
    const shared = this.#shared;
    try {
      if (shared) {
        this.#claimNotes(shared);
        return shared;
      }
    } catch (error) {
      if (!READ_ONLY.has(codeOf(error))) {
        if (shared && isDiskFault(error) && existsSync(shared)) return shared;
        throw this.#unwritable(error);
      }
    }
    try {
      const home = claimPrivateFolder();
      collected.register(this, home);
      const root = join(realPathOf(home), "node_modules");
      this.#claimNotes(root);
      return root;
    } catch (error) {
      throw this.#unwritable(error);
    }
  }

  async #guard<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw isDiskFault(error) ? this.#unwritable(error) : error;
    }
  }

  #unwritable(cause: unknown): BundleError {
    const root = this.#root ?? this.#shared;
    const summary = `the bundle's files cannot be written${root ? ` to ${displayPath(dirname(root))}` : ""}`;
    const fix = "free some space, or give the host a data folder that it can write to";
    return new BundleError("STORE_UNWRITABLE", summary, { reason: messageOf(cause), fix, cause });
  }
}

export function isDiskFault(error: unknown): boolean {
  return DISK_FAULTS.has(codeOf(error));
}

function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code);
}

/** The system's temporary folder is the last resort, since it gets cleaned under a running host. */
function claimPrivateFolder(): string {
  const claimIn = (parent: string): string => {
    liveClaims(parent, "bundlehost-store", PATIENCE);
    return claim(parent, "bundlehost-store");
  };
  try {
    const { XDG_STATE_HOME, LOCALAPPDATA } = process.env;
    const state = [XDG_STATE_HOME, LOCALAPPDATA].find((path) => path && isAbsolute(path));
    return claimIn(join(state ?? join(homedir(), ".local/state"), "bundlehost"));
  } catch {
    return claimIn(tmpdir());
  }
}
