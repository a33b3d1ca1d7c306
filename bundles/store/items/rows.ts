import { setImmediate as nextTurn } from "node:timers/promises";
import { BATCH_SIZE, type Item, looseKey } from "bundlehost.items";
import { sql } from "kysely";
import type { Origin } from "../contract/history.js";
import { LIMITS } from "../contract/values.js";
import { collect } from "../db/batches.js";
import type { Db } from "../db/engine.js";
import type { Tables } from "../db/tables.js";
import type { Condition } from "../permissions.js";
import { fold } from "./terms.js";

export interface StoredItem {
  readonly key: number;
  readonly revision: number;
  readonly edited: boolean;
  readonly item: Item;
  /** How this revision came about; absent if it is older than the store's history. */
  readonly change?: Origin;
}

export const EVERY_ITEM: Condition = sql`true`;

export function sortName(name: string): string {
  return fold(name.trim()).slice(0, 100);
}

export function rowOf({ key, revision, edited, item, change }: StoredItem): Tables["items"] {
  const origin = item.fields.origin_id;
  return {
    key,
    id: item.id,
    uuid: item.uuid,
    type: looseKey(item.type),
    sort_name: sortName(item.name),
    workgroup: item.workgroup ?? null,
    submitter: item.submitter ?? null,
    origin_id: typeof origin === "string" && origin.length <= LIMITS.id ? origin : null,
    revision,
    edited: edited ? 1 : 0,
    body: JSON.stringify(item),
    change: change ? JSON.stringify(change) : null,
  };
}

/** The condition knows the table as `i`. In the order of their keys, which is that of their making. */
export async function selectItems(db: Db, condition: Condition, limit?: number): Promise<StoredItem[]> {
  const { rows } = await sql<Pick<Tables["items"], "key" | "revision" | "edited" | "body" | "change">>`
    select i.key, i.revision, i.edited, i.body, i.change from items i where ${condition}
    ${limit === undefined ? sql`` : sql`order by i.key limit ${limit}`}`.execute(db);
  return rows
    .map(({ key, revision, edited, body, change }) => ({
      key,
      revision,
      edited: edited === 1,
      item: JSON.parse(body),
      change: change === null ? undefined : JSON.parse(change),
    }))
    .sort((a, b) => a.key - b.key);
}

export function itemsBy(
  db: Db,
  column: "key" | "id" | "uuid" | "sort_name",
  values: Iterable<string | number>,
  condition = EVERY_ITEM,
): Promise<StoredItem[]> {
  return collect([...new Set(values)], (batch) =>
    selectItems(db, sql`${sql.ref(`i.${column}`)} in (${sql.join(batch)}) and ${condition}`),
  );
}

export async function* scanItems(db: Db, condition: Condition): AsyncGenerator<Item[]> {
  for (let after = 0; ; await nextTurn()) {
    // The function keeps the planner to the order of keys: by another index, it would sort all matches for each batch.
    const batch = await selectItems(db, sql`i.key > ${after} and coalesce(${condition}, false)`, BATCH_SIZE);
    if (batch.length > 0) yield batch.map(({ item }) => item);
    if (batch.length < BATCH_SIZE) return;
    after = batch.at(-1)?.key ?? after;
  }
}

/** Only within a write. */
export async function nextKey(db: Db): Promise<number> {
  const { rows } = await sql<{ last: number | null }>`select max(key) as last from items`.execute(db);
  return (rows[0]?.last ?? 0) + 1;
}
