import { setImmediate as nextTurn } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { defined, type Item } from "bundlehost.items";
import type { ImportOutcome } from "../contract/imports.js";
import { LIMITS } from "../contract/values.js";
import { allLinkIds } from "../items/redact.js";
import { archive } from "../items/revisions.js";
import { itemsBy, nextKey, rowOf, type StoredItem } from "../items/rows.js";
import { StoredSource } from "../items/source.js";
import { Rights } from "../permissions.js";
import { Confinement } from "./confine.js";
import { mergeItem, omitsStatuses, omittedCodes, omittedKeys, omittedLinks, uuidOf } from "./merge.js";
import { isSame, type Run, tooLarge } from "./run.js";

/** What is to become of one item of the file. */
export interface Step {
  readonly outcome: ImportOutcome;
  readonly stored: StoredItem | undefined;
  readonly item: Item;
  /** Whether it will still hold something that was entered in the registry. */
  readonly edited: boolean;
}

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

const someOf = (codes: readonly string[]): string => codes.slice(0, 10).join(", ") + (codes.length > 10 ? ", …" : "");

/** Imports a file's items, a batch at a time. They must have the store's ids already. */
export class ItemImport {
  /** Keys, by id. */
  readonly written = new Map<string, number>();
  readonly #run: Run;
  readonly #confinement: Confinement | undefined;
  readonly #now = new Date().toISOString();
  /** Ids by UUID, for the items that a preview has not written. */
  readonly #unwritten = new Map<string, string>();

  constructor(run: Run) {
    this.#run = run;
    this.#confinement = run.limits && new Confinement(run.scope.catalogue, run.limits, run.notes);
  }

  async put(items: readonly Item[]): Promise<Step[]> {
    const { scope, tx, user } = this.#run;
    const steps = await this.#plan(items);
    await nextTurn();
    const due = steps.filter(({ outcome }) => outcome === "added" || outcome === "updated");
    await this.#refuseSharedUuids(due.flatMap(({ item, stored }) => (stored?.item.uuid === item.uuid ? [] : item)));
    const change = { action: "imported", at: this.#now, by: user } as const;
    let key = await nextKey(scope.db);
    const rows = due.map(({ stored, item, edited }) => {
      const row = rowOf({ key: stored?.key ?? key++, revision: (stored?.revision ?? 0) + 1, edited, item, change });
      const excess = limitPassed(item, row.body);
      if (excess) throw tooLarge(this.#run, `item "${item.name.slice(0, 80)}"`, excess);
      return row;
    });
    if (!tx || rows.length === 0) return steps;
    const replaced = due.flatMap(({ stored }) => stored ?? []);
    if (replaced.length > 0) {
      await archive(tx, replaced);
      await tx.db
        .deleteFrom("items")
        .where(
          "key",
          "in",
          replaced.map((one) => one.key),
        )
        .execute();
      tx.changes.add("access");
    }
    await tx.db.insertInto("items").values(rows).execute();
    for (const row of rows) this.written.set(row.id, row.key);
    return steps;
  }

  async #plan(items: readonly Item[]): Promise<Step[]> {
    const { scope, limits } = this.#run;
    const { catalogue } = scope;
    const found = await itemsBy(
      scope.db,
      "id",
      items.map(({ id }) => id),
    );
    const before = new Map(found.map((stored) => [stored.item.id, stored]));
    const omitted = items.flatMap((item) => omittedLinks(catalogue, before.get(item.id)?.item ?? item, item));
    const open = await new StoredSource(scope, new Rights(scope, undefined).sees("i")).present(omitted);
    const steps = items.map((item) => {
      const stored = before.get(item.id);
      const read = this.#confinement?.trim(item, stored?.item) ?? item;
      return stored ? this.#update(stored, read, (id) => !open.has(id)) : this.#add(read);
    });
    await nextTurn();
    if (!limits) return steps;
    const targets = found.flatMap(({ item }) => allLinkIds(catalogue, item));
    const hidden = await new StoredSource(scope).present(targets);
    for (const id of await new StoredSource(scope, limits.sees("i")).present(targets)) hidden.delete(id);
    for (const { outcome, item, stored } of steps)
      if (outcome === "added" || outcome === "updated") this.#confinement?.check(item, stored?.item, hidden);
    return steps;
  }

  #add(read: Item): Step {
    const { user, limits, options, scope } = this.#run;
    const step = { outcome: "added", stored: undefined, edited: false } as const;
    if (user === undefined) return { ...step, item: read };
    const workgroup = scope.catalogue.get(read.type)?.unmanaged ? undefined : options.workgroup;
    const own = { submitter: user, created: this.#now, modified: this.#now };
    return { ...step, item: defined({ workgroup, ...own, ...read, ...(limits && own) }) };
  }

  #update(stored: StoredItem, read: Item, isHidden: (id: string) => boolean): Step {
    const { scope, options, notes, limits } = this.#run;
    const old = stored.item;
    const label = `item "${read.name}"`;
    const merged = options.replace
      ? { ...read, uuid: uuidOf(old, read) }
      : mergeItem(scope.catalogue, old, read, isHidden, this.#run.columns);
    const isUnchanged = isSame(old, options.replace ? merged : { ...merged, modified: old.modified });
    const isStale = stored.edited && (read.modified ?? "") < (old.modified ?? "") && !options.overwrite;
    const isReadOnly = this.#confinement?.mayChange(old, merged) === false;
    if (!isUnchanged && (isReadOnly || isStale)) {
      notes.add(isReadOnly ? "readOnly" : "edited", label);
      return { outcome: "kept", stored, item: merged, edited: stored.edited };
    }
    const lacksLinks = !isReadOnly && omittedLinks(scope.catalogue, old, read).some(isHidden);
    if (!options.replace && (omitsStatuses(old, read) || lacksLinks)) notes.add("partial", label);
    const omitted = this.#run.tellsOfOmissions ? omittedKeys(old, read) : [];
    if (omitted.length > 0) notes.add("omitted", `${label}: ${omitted.join(", ")}`);
    if (isUnchanged) return { outcome: "unchanged", stored, item: old, edited: stored.edited };
    const lost = options.replace ? [] : omittedCodes(scope.catalogue, old, read);
    if (lost.length > 0) notes.add("rows", `${label} loses ${lost.length}: ${someOf(lost)}`);
    const keepsTime = options.replace || (!limits && (read.modified ?? "") > (old.modified ?? ""));
    const item = keepsTime || (old.modified === undefined && !limits) ? merged : { ...merged, modified: this.#now };
    return { outcome: "updated", stored, item, edited: stored.edited && !isDeepStrictEqual(merged, read) };
  }

  async #refuseSharedUuids(items: readonly Item[]): Promise<void> {
    const { scope, tx, notes } = this.#run;
    const owners = tx ? new Map<string, string>() : this.#unwritten;
    for (const { item } of await itemsBy(
      scope.db,
      "uuid",
      items.map(({ uuid }) => uuid),
    ))
      owners.set(item.uuid, item.id);
    for (const { id, uuid, name } of items) {
      if (owners.has(uuid)) {
        const summary = `item "${name}" (${id}) has the UUID of another item, ${owners.get(uuid)}`;
        throw notes.error("IMPORT_CONFLICT", summary, {
          fix: "give it that id if it is the same item, or else another uuid",
        });
      }
      owners.set(uuid, id);
    }
  }
}
