import type { Catalogue } from "bundlehost.items";
import { sql } from "kysely";
import type { Db, Engine } from "./db/engine.js";
import type { Directory, Kinds } from "./people/directory.js";

/** What a read needs: a connection, and the directory and types to go by. */
export interface Scope {
  readonly db: Db;
  readonly kind: Engine["kind"];
  readonly directory: Directory;
  readonly catalogue: Catalogue;
  /** How many changes of content there had been when this scope was made. */
  readonly version: number;
}

/** `content` and `access` move the stamps of those names; `directory` makes every process load it again. */
export type Change = "content" | "access" | "directory";

/** A write in progress. Its directory is as it was when the write lock was taken. */
export interface Transaction extends Scope {
  readonly changes: Set<Change>;
}

export async function putEntry<K extends keyof Kinds>(
  { db, directory, changes }: Transaction,
  kind: K,
  id: string,
  value: Kinds[K],
  origin: "edit" | "import" = "edit",
): Promise<number> {
  const revision = (directory.entry(kind, id)?.revision ?? 0) + 1;
  const row = { revision, edited: origin === "edit" ? 1 : 0, body: JSON.stringify(value) } as const;
  const position = sql<number>`(select count(*) from entries)`;
  if (revision === 1)
    await db
      .insertInto("entries")
      .values({ kind, id, position, ...row })
      .execute();
  else await db.updateTable("entries").set(row).where("kind", "=", kind).where("id", "=", id).execute();
  changes.add("directory");
  if (kind === "ruleSet") changes.add("content");
  else if (rightsOf(value) !== rightsOf(directory.get(kind, id) ?? {})) changes.add("content").add("access");
  else if (kind !== "user") changes.add("content");
  return revision;
}

/** What of a user, workgroup or authority bears on who sees what. */
function rightsOf(entry: object): string {
  const flags = ["superuser", "disabled", "publicState"];
  const lists = ["viewers", "submitters", "stewards", "managers", "registrars"];
  const values = new Map(Object.entries(entry));
  return JSON.stringify([flags.map((key) => values.get(key) || null), lists.map((key) => values.get(key) ?? [])]);
}
