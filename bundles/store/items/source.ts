import type { Authority, Item, ItemSource, RuleSet, Workgroup } from "bundlehost.items";
import { sql } from "kysely";
import { collect } from "../db/batches.js";
import type { Condition } from "../permissions.js";
import type { Scope } from "../transaction.js";
import { EVERY_ITEM, itemsBy, type StoredItem, scanItems, selectItems, sortName } from "./rows.js";
import { isOfType } from "./search.js";

const itemsOf = (stored: readonly StoredItem[]): Item[] => stored.map(({ item }) => item);

/** The items that meet a condition, exactly as stored. */
export class StoredSource implements ItemSource {
  readonly #scope: Scope;
  readonly #admits: Condition;

  constructor(scope: Scope, admits = EVERY_ITEM) {
    this.#scope = scope;
    this.#admits = admits;
  }

  batches({ type }: { readonly type?: string } = {}): AsyncIterable<readonly Item[]> {
    const ofType = type === undefined ? EVERY_ITEM : isOfType(this.#scope, type);
    return scanItems(this.#scope.db, sql`${ofType} and ${this.#admits}`);
  }

  async get(ids: readonly string[]): Promise<Map<string, Item>> {
    const stored = await itemsBy(this.#scope.db, "id", ids, this.#admits);
    return new Map(stored.map(({ item }) => [item.id, item]));
  }

  /** By id, or failing that by UUID. */
  async one(id: string): Promise<StoredItem | undefined> {
    const [byId] = await itemsBy(this.#scope.db, "id", [id], this.#admits);
    return byId ?? (await itemsBy(this.#scope.db, "uuid", [id.trim().toLowerCase()], this.#admits))[0];
  }

  /** Those of these ids that are there. */
  async present(ids: Iterable<string>): Promise<Set<string>> {
    const rows = await collect([...new Set(ids)], async (batch) => {
      const query = sql<{
        id: string;
      }>`select i.id from items i where i.id in (${sql.join(batch)}) and ${this.#admits}`;
      return (await query.execute(this.#scope.db)).rows;
    });
    return new Set(rows.map((row) => row.id));
  }

  async find(idOrName: string): Promise<Item[]> {
    const exact = await this.one(idOrName);
    if (exact) return [exact.item];
    const near = sql<boolean>`(i.origin_id = ${idOrName} or i.sort_name = ${sortName(idOrName)}) and ${this.#admits}`;
    const lower = idOrName.trim().toLowerCase();
    return itemsOf(await selectItems(this.#scope.db, near)).filter(
      (item) => item.fields.origin_id === idOrName || item.name.trim().toLowerCase() === lower,
    );
  }

  async linkingTo(ids: readonly string[], field: string): Promise<Item[]> {
    const { db } = this.#scope;
    const targets = this.#admits === EVERY_ITEM ? ids : [...(await this.present(ids))];
    const rows = await collect(targets, (batch) =>
      db.selectFrom("links").select("source").where("target", "in", batch).where("field", "=", field).execute(),
    );
    const keys = rows.map((row) => row.source).sort((a, b) => a - b);
    return itemsOf(await itemsBy(db, "key", keys, this.#admits));
  }

  async authorities(): Promise<Authority[]> {
    return this.#scope.directory.all("authority");
  }

  async workgroups(): Promise<Workgroup[]> {
    return this.#scope.directory.all("workgroup");
  }

  async ruleSets(): Promise<RuleSet[]> {
    return this.#scope.directory.ruleSets();
  }
}
