import { copyFile, mkdtemp, realpath, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { BundleError } from "bundlehost";
import { replaceFile } from "bundlehost/files";
import type { Catalogue } from "bundlehost.items";
import { sql } from "kysely";
import { StoreError } from "../contract/errors.js";
import type { Database } from "../db/database.js";
import type { Db } from "../db/engine.js";
import { migrate } from "../db/migrations.js";
import { openFile, STORE_FILE } from "../db/open.js";
import { index } from "../items/indexer.js";
import { Directory } from "../people/directory.js";
import type { Registry } from "../registry.js";
import type { Transaction } from "../transaction.js";
import { PRIVATE, unwritable, writeOutput } from "./output.js";

/** The tables that are not derived from others, with their keys. */
const TABLES = {
  entries: ["kind", "id"],
  items: ["key"],
  revisions: ["item", "revision"],
  reviews: ["id"],
  review_items: ["review", "item"],
} as const;
/** Few, as a row may hold a long list of codes. */
const ROWS_AT_ONCE = 50;

async function rowCount(db: Db, table: string): Promise<number> {
  const { rows } = await sql<{ n: number }>`select cast(count(*) as integer) as n from ${sql.table(table)}`.execute(db);
  return rows[0]?.n ?? 0;
}

const isEmpty = async (db: Db): Promise<boolean> =>
  (await rowCount(db, "items")) + (await rowCount(db, "entries")) === 0;

/** Copies one store into an empty one, which may be of the other kind. Gives the number of items. */
async function copyStore(from: Db, to: Transaction, checkpoint: () => void): Promise<number> {
  for (const table of Object.keys(TABLES) as (keyof typeof TABLES)[]) {
    const key = sql.join(TABLES[table].map((column) => sql.ref(column)));
    for (let after = sql`true`; ; await nextTurn()) {
      checkpoint();
      const query = sql<
        Record<string, never>
      >`select * from ${sql.table(table)} where ${after} order by ${key} limit ${ROWS_AT_ONCE}`;
      const { rows } = await query.execute(from);
      const last = rows.at(-1);
      if (!last) break;
      await to.db.insertInto(table).values(rows).execute();
      after = sql`(${key}) > (${sql.join(TABLES[table].map((column) => last[column]))})`;
    }
  }
  if (to.kind === "postgres") await sql`analyze items`.execute(to.db);
  const keys = (await to.db.selectFrom("items").select("key").execute()).map(({ key }) => key);
  await index(to, keys, checkpoint);
  const { has_held_items } = await from.selectFrom("registry").select("has_held_items").executeTakeFirstOrThrow();
  await to.db.updateTable("registry").set({ has_held_items, content_changes: sql`content_changes + 1` }).execute();
  return keys.length;
}

/** A SQLite store that is gone afterwards. It is empty, unless `fill` puts a file in its place. */
async function withScratchStore<R>(
  use: (store: Database) => Promise<R>,
  fill?: (file: string) => Promise<void>,
): Promise<R> {
  const folder = await mkdtemp(join(tmpdir(), "bundlehost-store-"));
  const file = join(folder, STORE_FILE);
  const store = await openFile(file, 1000);
  try {
    await fill?.(file);
    return await use(store);
  } finally {
    await store.close();
    await rm(folder, { recursive: true, force: true });
  }
}

/** `ownFolder` is that of a SQLite store. */
export async function backUp(
  registry: Registry,
  catalogue: Catalogue,
  file: string,
  ownFolder: string | undefined,
  checkpoint: () => void,
): Promise<number> {
  async function write({ db }: Database, path: string): Promise<number> {
    checkpoint();
    await sql`vacuum into ${path}`.execute(db);
    // In the copy, as the store may have been written to since.
    return db.connection().execute(async (one) => {
      await sql`attach ${path} as copy`.execute(one);
      return rowCount(one, "copy.items").finally(() => sql`detach copy`.execute(one));
    });
  }
  async function convert(scratch: Database, path: string): Promise<number> {
    await migrate(scratch);
    await registry.snapshot(catalogue, (from) =>
      scratch.write((db) => {
        const to: Transaction = {
          db,
          kind: "sqlite",
          catalogue,
          directory: new Directory(),
          version: 0,
          changes: new Set(),
        };
        return copyStore(from.db, to, checkpoint);
      }),
    );
    return write(scratch, path);
  }
  return writeOutput(await registry.scope(catalogue), file, "backup", async () => {
    if ((await stat(file).catch(() => undefined))?.isFile() === false)
      throw unwritable(file, "backup", "it is not a plain file");
    const folder = await realpath(dirname(await realpath(file).catch(() => file)));
    if (ownFolder && folder === (await realpath(ownFolder)))
      throw unwritable(file, "backup", "that is the store's own folder");
    let items = 0;
    const fill = async (path: string): Promise<void> => {
      items = await (ownFolder ? write(registry.database, path) : withScratchStore((to) => convert(to, path)));
    };
    await replaceFile(file, fill, PRIVATE);
    return items;
  });
}

export function restore(
  registry: Registry,
  catalogue: Catalogue,
  file: string,
  checkpoint: () => void,
): Promise<number> {
  const invalid = (reason: string, cause?: unknown): BundleError =>
    new BundleError("BACKUP_INVALID", "this is not a backup of a store", {
      location: { file },
      reason,
      fix: "name a file that the command backup wrote; for a file of items, use import",
      cause,
    });
  // On a copy, since an older backup is migrated as it is opened.
  async function fill(copy: string): Promise<void> {
    await copyFile(file, copy).catch((error: NodeJS.ErrnoException) => {
      throw invalid(error.code === "ENOENT" ? "there is no such file" : error.message, error);
    });
    if (await stat(`${file}-wal`).catch(() => undefined)) await copyFile(`${file}-wal`, `${copy}-wal`);
  }
  return withScratchStore(async (backup) => {
    await migrate(backup).catch((error: unknown) => {
      const isTooNew = error instanceof BundleError && !(error instanceof StoreError);
      throw isTooNew ? error : invalid("it is damaged, or a file of another kind", error);
    });
    if (await isEmpty(backup.db)) throw invalid("it holds no items and no users");
    return registry.write(catalogue, async (tx) => {
      if (!(await isEmpty(tx.db))) {
        throw new BundleError("STORE_NOT_EMPTY", "the store holds items or users, so nothing was restored", {
          fix: "restore into a new data folder or an empty schema, before a host is started on it",
        });
      }
      const count = await copyStore(backup.db, tx, checkpoint);
      tx.changes.add("content").add("access").add("directory");
      return count;
    });
  }, fill);
}
