import { accessSync, constants } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { BundleError, displayPath, messageOf } from "../../errors/bundle-error.js";
import { type StagedFile, stageFile } from "../../files/whole-file.js";
import { realPathOf, statOf } from "../paths.js";
import { withLock } from "../store/claims.js";
import type { LockedSet } from "./locked.js";
import { hashOfLockfile, lockfileText, readLockfile } from "./lockfile.js";
import { NO_RECORD, type PackageRecord, readRecord, recordFile, recordText } from "./record.js";

/** A step from one set of packages to another. */
export interface Entry {
  readonly from: LockedSet;
  readonly to: LockedSet;
  /** By name, what a rollback is to return to from now on. */
  readonly previous: ReadonlyMap<string, LockedSet>;
  /** The hash of the lockfile that `to` was read from, or is a change of. */
  readonly hash?: string | undefined;
  readonly writesLockfile?: boolean;
  /** No host has tried it. */
  readonly isForNextStart?: boolean;
}

/** Writes a change of packages to the data folder and the lockfile, so that they and the host change together or not at all. */
export class Ledger {
  /** As it was last read or written. Another host on the data folder may have added to it. */
  record: PackageRecord;
  readonly #data: string | undefined;
  readonly #lockfile: string | undefined;

  constructor(data: string | undefined, lockfile: string | undefined) {
    this.#data = data;
    this.#lockfile = lockfile;
    this.record = readRecord(data) ?? NO_RECORD;
  }

  reload(): void {
    this.record = readRecord(this.#data) ?? this.record;
  }

  /** Both files are on disk before `apply` runs, so a full disk stops the change before it begins. `apply` gets the new hash. */
  async write(entry: Entry, apply: (hash: string | undefined) => unknown, signal?: AbortSignal): Promise<void> {
    const lockfile = entry.writesLockfile ? this.#lockfile : undefined;
    const data = this.#data;
    const staged: StagedFile[] = [];
    let file = lockfile ?? "";
    let phase: "staging" | "applying" | "saving" = "staging";

    const saveRecord = async (hash: string | undefined): Promise<void> => {
      const record = merged(readRecord(data) ?? this.record, entry, this.#lockfile, hash);
      if (data) staged.push(await stageFile(recordFile(data), recordText(record, data)));
      signal?.throwIfAborted();
      phase = "applying";
      await apply(hash);
      phase = "saving";
      this.record = record;
      for (const one of staged) await one.commit();
    };
    const withRecord = (hash: string | undefined): Promise<void> => {
      if (data) file = recordFile(data);
      return locked(data, ".packages-lock", () => saveRecord(hash));
    };
    const locked = (folder: string | undefined, name: string, work: () => Promise<void>): Promise<void> => {
      const tidy = (): Promise<void> =>
        work().catch(async (error: unknown) => {
          for (const one of staged.splice(0)) await one.discard();
          throw error;
        });
      return folder ? withLock(folder, name, tidy, signal) : tidy();
    };

    try {
      if (!lockfile) return await withRecord(entry.hash);
      const real = realPathOf(lockfile);
      await locked(dirname(real), ".bundlehost-lock", async () => {
        if (readLockfile(lockfile)?.hash !== entry.hash) throw overtaken(lockfile);
        const text = lockfileText(lockfile, entry.to);
        staged.push(await stageLockfile(real, text));
        await withRecord(hashOfLockfile(text));
      });
    } catch (cause) {
      if (cause instanceof BundleError || signal?.reason === cause) throw cause;
      throw unwritable(file, file === lockfile, phase === "staging", cause);
    }
  }
}

/** A rename would replace a file that is read-only, and cannot replace one that is mounted by itself, as in a container. */
async function stageLockfile(file: string, text: string): Promise<StagedFile> {
  const stats = statOf(file);
  if (stats) accessSync(file, constants.W_OK);
  const { commit, discard } = await stageFile(file, text, stats?.mode ?? 0o644);
  const inPlace = async (error: NodeJS.ErrnoException): Promise<void> => {
    if (error.code !== "EBUSY") throw error;
    await discard();
    await writeFile(file, text, { flush: true });
  };
  return { commit: () => commit().catch(inPlace), discard };
}

/** Only the packages of this step are touched, so that those of another host on the same data folder stay. */
function merged(
  record: PackageRecord,
  entry: Entry,
  file: string | undefined,
  hash: string | undefined,
): PackageRecord {
  const { from, to, isForNextStart } = entry;
  const names = [...from.keys(), ...to.keys()].filter((name) => !isDeepStrictEqual(from.get(name), to.get(name)));
  const patched = (set: LockedSet): LockedSet =>
    file
      ? to
      : new Map([
          ...[...set].filter(([name]) => !names.includes(name)),
          ...[...to].filter(([name]) => names.includes(name)),
        ]);
  const current = isForNextStart ? record.current : patched(record.current);
  const next = isForNextStart
    ? patched(record.next ?? current)
    : record.next && !file
      ? patched(record.next)
      : undefined;
  return {
    current,
    next: isDeepStrictEqual(next, current) ? undefined : next,
    previous: new Map([...record.previous, ...entry.previous].filter(([name]) => current.has(name) || next?.has(name))),
    lockfile: file ? { file, hash: isForNextStart ? record.lockfile?.hash : hash } : undefined,
  };
}

function overtaken(file: string): BundleError {
  const details = { location: { file }, fix: "try again" };
  return new BundleError("LOCKFILE_CHANGED", "the lockfile has changed since the plan was made", details);
}

function unwritable(file: string, isLockfile: boolean, isUntouched: boolean, cause: unknown): BundleError {
  const details = { location: { file }, reason: messageOf(cause), cause };
  if (isLockfile) {
    return new BundleError("LOCKFILE_UNWRITABLE", "nothing was changed, since the host's lockfile cannot be written", {
      ...details,
      fix: `change ${displayPath(file)} where it comes from, by giving the command --lockfile <file> there`,
    });
  }
  const summary = isUntouched
    ? "nothing was changed, since the record of packages cannot be written"
    : "the change has taken effect, but will not survive a restart";
  return new BundleError("STATE_UNWRITABLE", summary, {
    ...details,
    fix: "make the data folder writable, or free some space",
  });
}
