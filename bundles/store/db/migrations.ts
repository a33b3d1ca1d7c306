import { randomUUID } from "node:crypto";
import { BundleError } from "bundlehost";
import { sql } from "kysely";
import type { Database } from "./database.js";
import type { Db, Engine } from "./engine.js";

type Migration = (db: Db, kind: Engine["kind"]) => Promise<void>;

export const LOGIN_TABLES = [
  "sessions (hash text primary key, user_name text not null, credential text not null, expires text not null)",
  "attempts (subject text primary key, failures integer not null, expires text not null)",
];

async function createTables(db: Db, kind: Engine["kind"]): Promise<void> {
  const isSqlite = kind === "sqlite";
  // Both databases then sort by code point.
  const text = isSqlite ? "text" : 'text collate "C"';
  const clustered = isSqlite ? "without rowid" : "";
  const versioned = "revision integer not null, edited integer not null, body text not null";
  const search = isSqlite
    ? [`create virtual table search using fts5(terms, content='', contentless_delete=1, detail=none, tokenize=ascii)`]
    : [
        "create table search (rowid integer primary key, terms tsvector not null)",
        "create index search_by_term on search using gin (terms)",
      ];
  const statements = [
    `create table registry (schema_version integer not null, id text not null, content_changes integer not null,
       access_changes integer not null, directory_changes integer not null, has_held_items integer not null)`,
    `create table entries (kind text not null, id ${text} not null, position integer not null, ${versioned},
       primary key (kind, id))`,
    `create table items (key integer primary key, id ${text} not null unique, uuid ${text} not null unique,
       type ${text} not null, sort_name ${text} not null, workgroup ${text}, submitter ${text}, origin_id ${text},
       ${versioned})`,
    "create index items_by_name on items (sort_name, key)",
    "create index items_by_type on items (type, sort_name, key)",
    "create index items_by_workgroup on items (workgroup, sort_name, key) where workgroup is not null",
    "create index items_by_submitter on items (submitter, sort_name, key) where submitter is not null",
    "create index items_by_origin on items (origin_id) where origin_id is not null",
    ...LOGIN_TABLES.map((table) => `create table ${table}`),
    `create table periods (item integer not null, authority ${text} not null, state integer not null,
       first_day ${text} not null, end_day ${text} not null, primary key (item, authority, first_day)) ${clustered}`,
    `create table links (source integer not null, field ${text} not null, target ${text} not null,
       source_name ${text} not null, words text, primary key (source, field, target))`,
    "create index links_by_target on links (target, field, source_name, source)",
    ...search,
    `create table recipes (type ${text} primary key, recipe text not null)`,
  ];
  for (const statement of statements) await sql.raw(statement).execute(db);
  await sql`insert into registry values (0, ${randomUUID()}, 0, 0, 0, 0)`.execute(db);
}

async function addHistoryAndReviews(db: Db, kind: Engine["kind"]): Promise<void> {
  const text = kind === "sqlite" ? "text" : 'text collate "C"';
  const statements = [
    "alter table items add column change text",
    `create table revisions (item integer not null, revision integer not null, change text, access text not null,
       replaced text not null, body text not null, primary key (item, revision))`,
    `create table reviews (id ${text} primary key, authority ${text} not null, requester ${text},
       outcome ${text} not null, created ${text} not null, edited integer not null, body text not null)`,
    "create index reviews_by_outcome on reviews (outcome, created)",
    `create table review_items (review ${text} not null, item ${text} not null, is_part integer not null,
       primary key (review, item))`,
    "create index review_items_by_item on review_items (item)",
  ];
  for (const statement of statements) await sql.raw(statement).execute(db);
}

/** Each takes the schema from the version that is its index to the next. A released one never changes. */
const MIGRATIONS: readonly Migration[] = [createTables, addHistoryAndReviews];

export function refuseNewerSchema(version: number): void {
  if (version <= MIGRATIONS.length) return;
  throw new BundleError("STORE_TOO_NEW", "the store was written by a newer bundlehost", {
    reason: `its schema has version ${version}, and this one knows versions up to ${MIGRATIONS.length}`,
    fix: "upgrade bundlehost",
  });
}

async function schemaVersion(db: Db, kind: Engine["kind"]): Promise<number> {
  // A table of that name which is another program's counts as none, so that making ours reports the clash.
  const table =
    kind === "sqlite"
      ? sql`select 1 from sqlite_master where name = 'registry'`
      : sql`select 1 from pg_attribute a join pg_class c on c.oid = a.attrelid join pg_namespace n on n.oid = c.relnamespace
          where n.nspname = current_schema() and c.relname = 'registry' and a.attname = 'has_held_items'`;
  if ((await table.execute(db)).rows.length === 0) return 0;
  const row = await db.selectFrom("registry").select("schema_version").executeTakeFirstOrThrow();
  refuseNewerSchema(row.schema_version);
  return row.schema_version;
}

export async function migrate(database: Database): Promise<void> {
  // A first look without the write lock, so that a host can start during an import.
  if ((await schemaVersion(database.db, database.kind)) === MIGRATIONS.length) return;
  await database.write(async (db) => {
    for (const migration of MIGRATIONS.slice(await schemaVersion(db, database.kind)))
      await migration(db, database.kind);
    await db.updateTable("registry").set({ schema_version: MIGRATIONS.length }).execute();
  });
}
