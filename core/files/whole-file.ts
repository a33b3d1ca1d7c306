import { randomBytes } from "node:crypto";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { mkdir, open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** A function writes the file at the path that it is given, which exists and is empty. */
type Content = string | Uint8Array | AsyncIterable<string | Uint8Array> | ((draft: string) => unknown);

/** The next content of a file, which is on disk and not yet in its place. */
export interface StagedFile {
  commit(): Promise<void>;
  discard(): Promise<void>;
}

/** Milliseconds between tries. Windows refuses a rename while a virus scanner or a reader has either file open. */
const PAUSES = [10, 20, 40, 80, 150, 300, 400, 500, 500];
const IN_USE = process.platform === "win32" ? ["EPERM", "EACCES", "EBUSY"] : ["EPERM"];

/**
 * Writes a file so that a reader, a failure or a kill finds the old content or the new, and never a part. It follows a
 * link, and keeps the permissions of the old file unless `mode` is given.
 */
export async function replaceFile(file: string, content: Content, options?: { readonly mode?: number }): Promise<void> {
  const target = await realpath(file).catch(() => file);
  const mode = options?.mode ?? (await stat(target).catch(() => undefined))?.mode ?? 0o666;
  const staged = await stage(target, `${target}.${randomBytes(6).toString("hex")}.tmp`, content, mode);
  await staged.commit();
}

/**
 * For a file that has one writer at a time. Its draft always has the same name, so the next write clears away what a kill
 * has left. By default only the owner can read it.
 */
export async function stageFile(file: string, content: string | Buffer, mode = 0o600): Promise<StagedFile> {
  await mkdir(dirname(file), { recursive: true });
  await rm(`${file}.tmp`, { force: true });
  return stage(file, `${file}.tmp`, content, mode);
}

export async function writeWhole(file: string, content: string | Buffer): Promise<void> {
  await (await stageFile(file, content)).commit();
}

/** For a file that need not outlast a power cut, so it does not wait for the disk. */
export function writeWholeSync(file: string, draft: string, content: string | Buffer, mode?: number): void {
  try {
    writeFileSync(draft, content, { mode });
    moveSync(draft, file);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

/** Renames a file or a folder, and tries again while it is in use. */
export function moveSync(from: string, to: string): void {
  for (let tries = 0; ; tries++) {
    try {
      renameSync(from, to);
      return;
    } catch (error) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pauseAfter(error, tries));
    }
  }
}

async function move(from: string, to: string): Promise<void> {
  for (let tries = 0; ; tries++) {
    try {
      return await rename(from, to);
    } catch (error) {
      await sleep(pauseAfter(error, tries));
    }
  }
}

/** Throws the error if another try is of no use. */
function pauseAfter(error: unknown, tries: number): number {
  const pause = PAUSES[tries];
  if (pause === undefined || !IN_USE.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
  return pause;
}

async function stage(file: string, draft: string, content: Content, mode: number): Promise<StagedFile> {
  const discard = (): Promise<void> => rm(draft, { force: true });
  const giveUp = async (error: unknown): Promise<never> => {
    await discard().catch(() => {});
    throw error;
  };
  const handle = await open(draft, "wx", mode);
  const fill = async (): Promise<void> => {
    await (typeof content === "function" ? content(draft) : writeFile(handle, content));
    await handle.sync();
  };
  await fill()
    .finally(() => handle.close())
    .catch(giveUp);
  const commit = async (): Promise<void> => {
    await move(draft, file).catch(giveUp);
    await syncFolder(dirname(file));
  };
  return { commit, discard };
}

/** Makes a rename outlast a power cut. Windows, some mounts and a folder that cannot be listed do not allow it. */
async function syncFolder(path: string): Promise<void> {
  try {
    const folder = await open(path, "r");
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (!["EPERM", "EISDIR", "EACCES", "EINVAL", "ENOTSUP"].includes(code)) throw error;
  }
}
