import { type Item, linkIds, looseKey } from "bundlehost.items";
import { sql } from "kysely";
import { collect, inBatches } from "../db/batches.js";
import { reviewersOf } from "../reviews/rows.js";
import type { Scope, Transaction } from "../transaction.js";
import { derive, type LinkedWords, recipeOf } from "./derive.js";
import { itemsBy } from "./rows.js";
import { wordsOf } from "./terms.js";

/** Below this many items, the databases keep their indexes in shape by themselves. */
const MANY = 2000;
/** Few enough that what is derived from them is collected young, and never swells the heap. */
const AT_ONCE = 125;

async function fetchLinkedWords({ db, catalogue }: Scope, items: readonly Item[]): Promise<LinkedWords> {
  const ids = items.flatMap((item) =>
    Object.keys(catalogue.get(item.type)?.search.linked ?? {}).flatMap((field) => linkIds(item, field)),
  );
  const targets = new Map((await itemsBy(db, "id", ids)).map(({ item }) => [item.id, item]));
  const known = new Map<string, string[]>();
  return (id, fields) => {
    const target = targets.get(id);
    const key = `${fields} ${id}`;
    if (target && !known.has(key)) known.set(key, [...new Set(wordsOf(catalogue.text(target, fields)))]);
    return known.get(key) ?? [];
  };
}

export async function unindex({ db }: Transaction, keys: readonly number[]): Promise<void> {
  await db.deleteFrom("periods").where("item", "in", keys).execute();
  await db.deleteFrom("links").where("source", "in", keys).execute();
  await db.deleteFrom("search").where("rowid", "in", keys).execute();
}

/** Another process may have other types. Where recipes get mixed, the type is marked for whoever has it to redo. */
async function noteRecipe({ db, catalogue }: Transaction, type: string): Promise<void> {
  await sql`insert into recipes values (${type}, ${recipeOf(catalogue, type)})
    on conflict (type) do update set recipe = '' where recipes.recipe <> excluded.recipe`.execute(db);
}

async function tidy({ db, kind }: Transaction): Promise<void> {
  if (kind === "sqlite") await sql`insert into search (search) values ('optimize')`.execute(db);
  else await sql`select gin_clean_pending_list('search_by_term'); analyze items, periods, links, search`.execute(db);
}

/** Derives periods, links and search terms anew. `progress` may throw to end it. */
export async function index(
  tx: Transaction,
  keys: Iterable<number>,
  progress?: (done: number) => unknown,
): Promise<void> {
  const { db, kind, catalogue } = tx;
  const types = new Set<string>();
  let done = 0;
  // FTS5 writes a segment whenever a row id is lower than the last.
  for await (const batch of inBatches(
    [...keys].sort((a, b) => a - b),
    AT_ONCE,
  )) {
    const stored = await itemsBy(db, "key", batch);
    const items = stored.map(({ item }) => item);
    const linkedWords = await fetchLinkedWords(tx, items);
    const reviewers = await reviewersOf(
      db,
      items.map(({ id }) => id),
    );
    const derived = stored.map((one) => derive(one, catalogue, linkedWords, reviewers.get(one.item.id) ?? []));
    await unindex(tx, batch);
    for await (const rows of inBatches(derived.flatMap(({ periods }) => periods)))
      await db.insertInto("periods").values(rows).execute();
    for await (const rows of inBatches(derived.flatMap(({ links }) => links)))
      await db.insertInto("links").values(rows).execute();
    const documents = derived.map(({ search: { rowid, terms } }) => ({
      rowid,
      terms: kind === "sqlite" ? terms : sql<string>`array_to_tsvector(string_to_array(${terms}, ' '))`,
    }));
    await db.insertInto("search").values(documents).execute();
    for (const item of items) types.add(looseKey(item.type));
    done += batch.length;
    await progress?.(done);
  }
  for (const type of types) await noteRecipe(tx, type);
  if (done >= MANY) await tidy(tx);
}

/** The keys of the items that are found by the text of these. */
export async function borrowersOf({ db }: Scope, ids: readonly string[]): Promise<number[]> {
  const rows = await collect(ids, (batch) =>
    db.selectFrom("links").select("source").where("target", "in", batch).where("words", "is not", null).execute(),
  );
  return rows.map((row) => row.source);
}

/** Whether a change to an item could alter what other items are found by. */
export function changesLinkedText({ catalogue }: Scope, before: Item, after: Item): boolean {
  const fields = ["name", "definition", ...catalogue.types.flatMap((type) => Object.values(type.search.linked).flat())];
  return catalogue.text(before, fields) !== catalogue.text(after, fields);
}

/** Installed types whose items were indexed by another declaration. Those of an absent type stay as they are. */
export async function outdatedTypes({ db, catalogue }: Scope): Promise<{ type: string; recipe: string }[]> {
  const rows = await db.selectFrom("recipes").selectAll().execute();
  return rows.filter(({ type, recipe }) => catalogue.get(type) && recipe !== recipeOf(catalogue, type));
}

export async function indexType(tx: Transaction, type: string, progress: () => void): Promise<void> {
  const rows = await tx.db.selectFrom("items").select("key").where("type", "=", type).execute();
  await tx.db.deleteFrom("recipes").where("type", "=", type).execute();
  const keys = rows.map((row) => row.key);
  await index(tx, keys, progress);
  tx.changes.add("content");
}
