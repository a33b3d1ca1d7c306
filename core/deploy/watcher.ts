import { type Stats, watch } from "node:fs";
import { basename, join } from "node:path";
import { BundleError, displayPath, messageOf } from "../errors/bundle-error.js";
import { isLogFile, isScratch } from "./names.js";
import { stampOf, statOf } from "./paths.js";
import type { Places } from "./snapshot.js";

/** Starts to follow the entries of one folder. `changed` gets an entry's name, where that is known. */
type Follow = (folder: string, changed: (name?: string) => void, failed: (error: unknown) => void) => () => unknown;

type Hint = (key: string, path: string) => void;

interface Followed {
  close: () => unknown;
  readonly stamp: string;
  /** The folder may have been replaced by one with the same inode, as it has sent an event under its own name. */
  doubtful: boolean;
  hasFailed: boolean;
}

const PROBE_INTERVAL = 200;
/** Failed watches are tried again at every this many probes. */
const RETRY_EVERY = 5;
/** The system drops events, and says nothing, when its queue is full. So many in one turn of the event loop hint at that. */
const BURST = 1000;
/** The queue is shared with the app's own watchers, whose bursts we cannot see. So each probe also checks this many paths. */
const SWEEP_SIZE = 100;

/**
 * Says which keys' places may have changed. That is only a hint: it can come for nothing, and does not say what happened.
 *
 * Events come straight from `fs.watch`, because chokidar goes deaf in a folder that is deleted and made again at once,
 * and opens a watch for every file. It does the polling.
 */
export class Watcher {
  readonly #follow: Follow;
  readonly #hint: Hint;
  readonly #report: (error: BundleError) => void;
  readonly #folders = new Map<string, Map<string, Followed>>();
  readonly #probes = new Map<string, Map<string, string>>();
  readonly #timer = setInterval(() => this.#probe(), PROBE_INTERVAL);
  /** By key and path: the stamps of files, and the times at which folders were modified. */
  readonly #swept = new Map<string, Map<string, string>>();
  #sweep: Iterator<void> = this.#sweepAll();
  #probeCount = 0;
  #eventCount = 0;
  #hasReported = false;

  static async create(poll: number | undefined, hint: Hint, report: (error: BundleError) => void): Promise<Watcher> {
    return new Watcher(poll === undefined ? followEvents : await polling(poll), hint, report);
  }

  private constructor(follow: Follow, hint: Hint, report: (error: BundleError) => void) {
    this.#follow = follow;
    this.#hint = hint;
    this.#report = report;
  }

  /** Replaces a key's places. True if a folder is new, and so may have changed unseen since it was read. */
  set(key: string, { folders, probes, files }: Places): boolean {
    const before = this.#folders.get(key) ?? new Map<string, Followed>();
    const now = new Map<string, Followed>();
    let added = false;
    const swept = new Map([...(files ?? [])].map(([path, { stamp }]) => [path, stamp]));
    for (const folder of folders) {
      const stats = statOf(folder);
      const stamp = stampOf(stats);
      swept.set(folder, sweepStampOf(stats));
      const known = before.get(folder);
      if (known?.stamp === stamp && !known.doubtful) {
        before.delete(folder);
        now.set(folder, known);
      } else {
        now.set(folder, this.#open(key, folder, stamp));
        added = true;
      }
    }
    for (const followed of before.values()) followed.close();
    if (now.size > 0) this.#folders.set(key, now);
    else this.#folders.delete(key);
    if (probes.size > 0) this.#probes.set(key, new Map(probes));
    else this.#probes.delete(key);
    if (swept.size > 0) this.#swept.set(key, swept);
    else this.#swept.delete(key);
    return added;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    const followed = [...this.#folders.values()].flatMap((folders) => [...folders.values()]);
    this.#folders.clear();
    await Promise.all(followed.map(({ close }) => close()));
  }

  #open(key: string, folder: string, stamp: string): Followed {
    const changed = (name?: string): void => {
      this.#countEvent();
      if (name === basename(folder)) followed.doubtful = true;
      else if (name && (isScratch(name) || isLogFile(join(folder, name)))) return;
      this.#hint(key, name ? join(folder, name) : folder);
    };
    const followed: Followed = { stamp, doubtful: false, hasFailed: false, close: () => {} };
    followed.close = this.#follow(folder, changed, (error) => {
      followed.hasFailed = true;
      this.#fail(folder, error);
    });
    return followed;
  }

  #countEvent(): void {
    if (this.#eventCount++ > 0) return;
    setImmediate(() => {
      for (const [key, folders] of this.#eventCount >= BURST ? this.#folders : []) {
        for (const followed of folders.values()) followed.doubtful = true;
        this.#hint(key, "");
      }
      this.#eventCount = 0;
    });
  }

  #retryFailed(): void {
    let isFailing = false;
    for (const [key, folders] of this.#folders) {
      for (const [folder, { hasFailed, close, stamp }] of folders) {
        if (!hasFailed) continue;
        close();
        const followed = this.#open(key, folder, stamp);
        folders.set(folder, followed);
        if (!followed.hasFailed) this.#hint(key, folder);
        isFailing = true;
      }
    }
    this.#hasReported &&= isFailing;
  }

  /** Checks one path at each step. */
  *#sweepAll(): Generator<void> {
    for (const [key, stamps] of this.#swept) {
      for (const [path, known] of stamps) {
        if (this.#swept.get(key) !== stamps) break;
        const stamp = sweepStampOf(statOf(path));
        stamps.set(path, stamp);
        if (stamp !== known) this.#hint(key, path);
        yield;
      }
    }
  }

  #probe(): void {
    if (++this.#probeCount % RETRY_EVERY === 0) this.#retryFailed();
    for (let step = 0; step < SWEEP_SIZE; step++) {
      if (!this.#sweep.next().done) continue;
      this.#sweep = this.#sweepAll();
      break;
    }
    for (const [key, probes] of this.#probes) {
      for (const [path, known] of probes) {
        const stamp = stampOf(statOf(path));
        if (stamp === known) continue;
        probes.set(path, stamp);
        this.#hint(key, path);
      }
    }
  }

  #fail(folder: string, cause: unknown): void {
    const { code } = cause as NodeJS.ErrnoException;
    if (this.#hasReported || code === "ENOENT" || !statOf(folder)) return;
    this.#hasReported = true;
    const limit = code === "ENOSPC" || code === "EMFILE" ? "raise the system's limit on watches, or " : "";
    const fix =
      code === "EACCES" ? "let this user read the folder" : `${limit}poll instead: --poll, or watch: { poll: 500 }`;
    const summary = `changes to ${displayPath(folder)} cannot be followed`;
    this.#report(new BundleError("WATCH_FAILED", summary, { reason: messageOf(cause), fix, cause }));
  }
}

function sweepStampOf(stats: Stats | undefined): string {
  return stats?.isDirectory() ? `${stampOf(stats)}:${stats.mtimeMs}` : stampOf(stats);
}

const followEvents: Follow = (folder, changed, failed) => {
  try {
    const watcher = watch(folder, (_, name) => changed(name ?? undefined)).on("error", failed);
    return () => watcher.close();
  } catch (error) {
    failed(error);
    return () => {};
  }
};

async function polling(interval: number): Promise<Follow> {
  const chokidar = await import("chokidar");
  return (folder, changed, failed) => {
    const options = {
      usePolling: true,
      interval,
      binaryInterval: interval,
      depth: 0,
      atomic: false,
      ignoreInitial: true,
    };
    const watcher = chokidar
      .watch(folder, options)
      .on("raw", (_, path) => changed(basename(path) === basename(folder) ? undefined : basename(path)))
      .on("all", (_, path) => changed(basename(path)))
      .on("ready", () => changed())
      .on("error", failed);
    return () => watcher.close();
  };
}
