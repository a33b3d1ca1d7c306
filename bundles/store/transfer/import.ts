import { isDeepStrictEqual } from "node:util";
import { BundleError } from "bundlehost";
import type { Content, Item, User } from "bundlehost.items";
import { sql } from "kysely";
import type { ImportOptions, ImportSummary } from "../contract/store.js";
import { LIMITS } from "../contract/values.js";
import { inBatches } from "../db/batches.js";
import type { Db } from "../db/engine.js";
import { borrowersOf, index } from "../items/indexer.js";
import { itemsBy, nextKey, rowOf, type StoredItem } from "../items/rows.js";
import { type Kinds, REGISTRY_WIDE } from "../people/directory.js";
import { putEntry, type Transaction } from "../transaction.js";

export const NOTHING_IMPORTED: ImportSummary = { added: 0, updated: 0, unchanged: 0, kept: 0, warnings: [] };

const NAMED_IN_WARNING = 10;

export async function hasHeldItems(db: Db): Promise<boolean> {
  return (await db.selectFrom("registry").select("has_held_items").executeTakeFirstOrThrow()).has_held_items === 1;
}

const isSame = (stored: object, read: object): boolean => isDeepStrictEqual(stored, JSON.parse(JSON.stringify(read)));

function limitPassed(item: Item, body: string): string | undefined {
  const ids = [
    item.id,
    item.uuid,
    item.type,
    item.workgroup,
    item.submitter,
    ...item.statuses.map((one) => one.authority),
  ];
  if (ids.some((id) => id !== undefined && id.length > LIMITS.id)) return `an id of more than ${LIMITS.id} characters`;
  if (item.name.length > LIMITS.name) return `a name of more than ${LIMITS.name} characters`;
  if (item.statuses.length > LIMITS.statusesPerItem) return `more than ${LIMITS.statusesPerItem} statuses`;
  return body.length > LIMITS.itemSize ? `more than ${LIMITS.itemSize} characters` : undefined;
}

class Import {
  readonly #tx: Transaction;
  readonly #file: string;
  readonly #options: ImportOptions;
  readonly #counts = { added: 0, updated: 0, unchanged: 0, kept: 0 };
  readonly #kept: string[] = [];
  readonly #written = new Map<string, number>();

  constructor(tx: Transaction, file: string, options: ImportOptions) {
    this.#tx = tx;
    this.#file = file;
    this.#options = options;
  }

  async run(content: Content): Promise<ImportSummary> {
    const tx = this.#tx;
    const { progress } = this.#options;
    for (const user of content.users) await this.#putEntry("user", user.name, this.#withCredentials(user));
    for (const workgroup of content.workgroups) await this.#putEntry("workgroup", workgroup.id, workgroup);
    for (const authority of content.authorities) await this.#putEntry("authority", authority.id, authority);
    for (const ruleSet of content.ruleSets)
      await this.#putEntry("ruleSet", ruleSet.authority ?? REGISTRY_WIDE, ruleSet);

    let done = 0;
    for await (const batch of inBatches(content.items)) {
      await this.#putItems(batch);
      done += batch.length;
      await progress?.("storing", done, content.items.length);
    }
    if (this.#written.size > 0) {
      // PostgreSQL would otherwise plan the reads that follow for the table as it was.
      if (tx.kind === "postgres") await sql`analyze items`.execute(tx.db);
      const keys = new Set([...this.#written.values(), ...(await borrowersOf(tx, [...this.#written.keys()]))]);
      await index(tx, keys, (indexed) => progress?.("indexing", indexed, keys.size));
      await tx.db.updateTable("registry").set({ has_held_items: 1 }).execute();
      tx.changes.add("content");
    }
    return { ...this.#counts, warnings: [...content.warnings, ...this.#keptWarning()] };
  }

  /** A file that says nothing of a user's password or tokens leaves them as they are. */
  #withCredentials(user: User): User {
    const stored = this.#tx.directory.get("user", user.name);
    const tokens = stored?.extra?.tokens;
    return {
      ...user,
      passwordHash: user.passwordHash ?? stored?.passwordHash,
      extra: tokens ? { tokens, ...user.extra } : user.extra,
    };
  }

  async #putEntry<K extends keyof Kinds>(kind: K, id: string, value: Kinds[K]): Promise<void> {
    const label = "name" in value ? `${kind} "${value.name.slice(0, 80)}"` : `the rule set of ${id || "the registry"}`;
    if (id.length > LIMITS.id) throw this.#tooLarge(label, `an id of more than ${LIMITS.id} characters`);
    const stored = this.#tx.directory.entry(kind, id);
    if (stored && isSame(stored.value, value)) return;
    if (stored?.edited && !this.#options.overwrite) this.#kept.push(label);
    else await putEntry(this.#tx, kind, id, value, "import");
  }

  async #putItems(items: readonly Item[]): Promise<void> {
    const { db, changes } = this.#tx;
    const ids = items.map(({ id }) => id);
    const before = new Map((await itemsBy(db, "id", ids)).map((stored) => [stored.item.id, stored]));
    await this.#refuseSharedUuids(items.filter((item) => before.get(item.id)?.item.uuid !== item.uuid));
    let key = await nextKey(db);
    const replaced: number[] = [];
    const rows = items.flatMap((item) => {
      const stored = before.get(item.id);
      const outcome = this.#outcome(stored, item);
      this.#counts[outcome]++;
      if (outcome === "kept") this.#kept.push(`item "${item.name}"`);
      if (outcome === "kept" || outcome === "unchanged") return [];
      if (stored) replaced.push(stored.key);
      const row = rowOf({ key: stored?.key ?? key++, revision: (stored?.revision ?? 0) + 1, edited: false, item });
      const excess = limitPassed(item, row.body);
      if (excess) throw this.#tooLarge(`item "${item.name.slice(0, 80)}"`, excess);
      this.#written.set(item.id, row.key);
      return row;
    });
    if (replaced.length > 0) {
      await db.deleteFrom("items").where("key", "in", replaced).execute();
      changes.add("access");
    }
    if (rows.length > 0) await db.insertInto("items").values(rows).execute();
  }

  #outcome(stored: StoredItem | undefined, item: Item): "added" | "updated" | "unchanged" | "kept" {
    if (!stored) return "added";
    if (isSame(stored.item, item)) return "unchanged";
    const isStale = stored.edited && (item.modified ?? "") < (stored.item.modified ?? "");
    return isStale && !this.#options.overwrite ? "kept" : "updated";
  }

  async #refuseSharedUuids(items: readonly Item[]): Promise<void> {
    const uuids = items.map(({ uuid }) => uuid);
    const owners = new Map((await itemsBy(this.#tx.db, "uuid", uuids)).map(({ item }) => [item.uuid, item.id]));
    for (const { id, uuid, name } of items) {
      if (owners.has(uuid)) {
        throw new BundleError(
          "IMPORT_CONFLICT",
          `item "${name}" (${id}) has the UUID of another item, ${owners.get(uuid)}`,
          {
            location: { file: this.#file },
            fix: "give it that id if it is the same item, or else another uuid; nothing was imported",
          },
        );
      }
      owners.set(uuid, id);
    }
  }

  #tooLarge(label: string, excess: string): BundleError {
    return new BundleError("IMPORT_LIMIT", `${label} has ${excess}`, {
      location: { file: this.#file },
      fix: "shorten it; nothing was imported",
    });
  }

  #keptWarning(): BundleError[] {
    if (this.#kept.length === 0) return [];
    const more = this.#kept.length - NAMED_IN_WARNING;
    const warning = new BundleError("IMPORT_KEPT", "these were edited in the registry, and keep their edits", {
      location: { file: this.#file },
      reason: [...this.#kept.slice(0, NAMED_IN_WARNING), ...(more > 0 ? [`and ${more} more`] : [])].join("\n"),
      fix: "to replace them with the file's, import with --overwrite",
    });
    return [warning];
  }
}

export async function importContent(
  tx: Transaction,
  file: string,
  content: Content,
  options: ImportOptions,
): Promise<ImportSummary> {
  if (options.onlyIfNew && (await hasHeldItems(tx.db))) return NOTHING_IMPORTED;
  return new Import(tx, file, options).run(content);
}
