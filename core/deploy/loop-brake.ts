import { BundleError, displayPath } from "../errors/bundle-error.js";
import type { Snapshot } from "./snapshot.js";

/** People and scripts save these in quick succession, so only a write during the start itself counts against them. */
export const SOURCE = /(\.[cm]?[jt]sx?|[\\/]bundle\.ya?ml)$/i;
/** Milliseconds after a reload in which a write to any other file may be the bundle's own. */
const AFTERMATH = 2000;
/**
 * From this many strikes a reload waits until the files have been quiet for longer than they were between the last two
 * reloads. A loop pauses then, and a person's saves go on.
 */
const SUSPECT = 3;
const QUIET = 1000;
/** Milliseconds after which a file that never falls quiet counts as a loop. */
const MAX_UNREST = 3000;
const CERTAIN = 5;

/** The last reload of one location, and what has happened since. */
interface Streak {
  /** One for each reload in a row that was caused by a write during the start; a half for one shortly after it. */
  readonly strikes: number;
  /** When the write came that caused it, and how long after that of the reload before. */
  readonly since: number;
  readonly period: number;
  endedAt: number;
  writtenInStart: readonly string[];
  waiting?: { readonly since: number; digest: string; writtenAt: number; isQuiet: boolean; timer?: NodeJS.Timeout };
  error?: BundleError;
}

/** Stops a bundle from reloading itself without end by writing to its own folder. */
export class LoopBrake {
  readonly #streaks = new Map<string, Streak>();
  readonly #lookAgain: (location: string) => void;
  readonly #report: (error: BundleError) => void;

  constructor(lookAgain: (location: string) => void, report: (error: BundleError) => void) {
    this.#lookAgain = lookAgain;
    this.#report = report;
  }

  /** By location, the changes that it has refused. */
  get errors(): [location: string, error: BundleError][] {
    return [...this.#streaks].flatMap(([location, { error }]) => (error ? [[location, error]] : []));
  }

  /** These files have changed, and the location is about to be reloaded. Gives the function to call when it has been. */
  reloading(location: string, files: readonly string[], since: number): () => void {
    const last = this.#streaks.get(location);
    const strikes = this.#strikes(location, files, since);
    // Our own waiting is no part of the period.
    const period = last?.waiting ? last.period : since - (last?.since ?? since);
    const streak: Streak = { strikes, since, period, endedAt: Infinity, writtenInStart: [] };
    this.forget(location);
    this.#streaks.set(location, streak);
    return () => {
      streak.endedAt = performance.now();
    };
  }

  /** The bundle has just started. `changed` is called only if that was a reload. */
  started(location: string, changed: () => readonly string[]): void {
    const streak = this.#streaks.get(location);
    if (streak && performance.now() - streak.endedAt < AFTERMATH) streak.writtenInStart = changed();
  }

  /** Whether the reload for these changed files, the first of which was written at `since`, must not run now. */
  holdsBack(location: string, files: readonly string[], since: number, { digest }: Snapshot): boolean {
    const streak = this.#streaks.get(location);
    const strikes = this.#strikes(location, files, since);
    if (!streak || strikes < SUSPECT) return false;
    const now = performance.now();
    streak.waiting ??= { since: now, digest: "", writtenAt: now, isQuiet: false };
    const { waiting } = streak;
    if (waiting.digest !== digest) {
      // A write after a pause, with no reload before it, is somebody else's.
      if (now - waiting.writtenAt > QUIET) return Boolean(void this.forget(location));
      clearTimeout(waiting.timer);
      const timer = setTimeout(
        () => {
          waiting.isQuiet = true;
          this.#lookAgain(location);
        },
        Math.max(QUIET, 1.5 * streak.period),
      );
      Object.assign(waiting, { digest, writtenAt: now, isQuiet: false, timer });
    }
    const isRestless = !waiting.isQuiet && now - waiting.since > MAX_UNREST && !files.some((file) => SOURCE.test(file));
    if (!streak.error && (strikes >= CERTAIN || isRestless)) {
      streak.error = reloadLoop(location, files);
      this.#report(streak.error);
    }
    return strikes >= CERTAIN || !waiting.isQuiet;
  }

  /** Without a location, forgets all. */
  forget(location?: string): void {
    for (const key of location === undefined ? this.#streaks.keys() : [location]) {
      clearTimeout(this.#streaks.get(key)?.waiting?.timer);
      this.#streaks.delete(key);
    }
  }

  #strikes(location: string, files: readonly string[], since: number): number {
    const streak = this.#streaks.get(location);
    if (!streak || files.length === 0) return 0;
    const later = files.filter((file) => !streak.writtenInStart.includes(file));
    if (later.length === 0) return streak.strikes + 1;
    const isSoon = (streak.waiting?.since ?? since) - streak.endedAt < AFTERMATH;
    return isSoon && !later.some((file) => SOURCE.test(file)) ? streak.strikes + 0.5 : 0;
  }
}

/** The paths of the files that have come, gone or changed. */
export function changedFiles(before: Snapshot | undefined, now: Snapshot): string[] {
  const paths = new Set([...(before?.files.keys() ?? []), ...now.files.keys()]);
  return [...paths].filter((path) => before?.files.get(path)?.hash !== now.files.get(path)?.hash);
}

function reloadLoop(location: string, files: readonly string[]): BundleError {
  return new BundleError("RELOAD_LOOP", `${displayPath(location)} reloads itself by writing to its own folder`, {
    location: { file: files[0] as string },
    reason: "each reload was followed by a change to this file, so the last change has not been reloaded",
    fix: "write it to context.dataFolder instead; the next save of the bundle is followed as usual",
  });
}
