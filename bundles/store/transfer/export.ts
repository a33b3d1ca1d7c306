import { createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { replaceFile } from "bundlehost/files";
import type { Item, ItemFiles } from "bundlehost.items";
import { EVERY_ITEM, scanItems } from "../items/rows.js";
import { allReviews } from "../reviews/rows.js";
import type { Scope } from "../transaction.js";
import { PRIVATE, writeOutput } from "./output.js";

async function writePieces(file: string, pieces: AsyncIterable<string>): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  const isStream = file === "/dev/stdout" || (existing && !existing.isFile());
  if (isStream) return pipeline(pieces, createWriteStream(file, { flags: "a" }));
  return replaceFile(file, pieces, PRIVATE);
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
  const syntax = /\.json$/i.test(file) ? "json" : "yaml";
  await writeOutput(scope, file, "export", () => writePieces(file, files.write(rest, batches(), syntax)));
  return count;
}
