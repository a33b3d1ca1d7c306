import { randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { BundleError } from "bundlehost";
import type { Item, ItemFiles } from "bundlehost.items";
import { EVERY_ITEM, scanItems } from "../items/rows.js";
import { allReviews } from "../reviews/rows.js";
import type { Scope } from "../transaction.js";

const FILE_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
  EISDIR: "it is a folder",
  EACCES: "you may not write there",
  ENOSPC: "the disk is full",
};

/** An earlier file of that name stays whole until the new one is. Only its owner may read it: it has password hashes. */
async function replaceFile(file: string, pieces: AsyncIterable<string>): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  const isStream = file === "/dev/stdout" || (existing && !existing.isFile());
  if (isStream) return pipeline(pieces, createWriteStream(file, { flags: "a" }));
  const target = existing ? await realpath(file) : file;
  const partial = `${target}.${randomUUID()}.partial`;
  const handle = await open(partial, "wx", 0o600);
  try {
    await writeFile(handle, pieces);
    await handle.sync();
    await handle.close();
    await rename(partial, target);
  } catch (error) {
    await handle.close();
    await rm(partial, { force: true });
    throw error;
  }
}

export async function exportTo(scope: Scope, files: ItemFiles, file: string, checkpoint: () => void): Promise<number> {
  const { db, directory } = scope;
  let count = 0;
  async function* batches(): AsyncIterable<readonly Item[]> {
    for await (const batch of scanItems(db, EVERY_ITEM)) {
      checkpoint();
      count += batch.length;
      yield batch;
    }
  }
  const rest = {
    users: directory.all("user"),
    authorities: directory.all("authority"),
    workgroups: directory.all("workgroup"),
    ruleSets: directory.ruleSets(),
    reviews: (await allReviews(db)).map(({ review }) => review),
  };
  const isUntouched = scope.version === 0 && rest.users.length === 0;
  if (isUntouched && (await stat(file).catch(() => undefined))?.size) {
    throw new BundleError("EXPORT_EMPTY", "the store is empty, so this file was not replaced", {
      location: { file },
      fix: "check that --data or BUNDLEHOST_DATABASE_URL names the store that you mean",
    });
  }
  try {
    await replaceFile(file, files.write(rest, batches(), /\.json$/i.test(file) ? "json" : "yaml"));
  } catch (error) {
    const { syscall, code = "", message } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    throw new BundleError("EXPORT_UNWRITABLE", "the export cannot be written", {
      location: { file },
      reason: FILE_FAULTS[code] ?? message,
      fix: "name a file in a folder that you can write to",
      cause: error,
    });
  }
  return count;
}
