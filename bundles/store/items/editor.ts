import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { defined, type Item, isRecord, type Status, today, valueText } from "bundlehost.items";
import { StoreError, stale } from "../contract/errors.js";
import type { Origin } from "../contract/history.js";
import { type Endorsement, type ItemChanges, type ItemDetail, type ItemDraft, LIMITS } from "../contract/values.js";
import { Input } from "../input.js";
import type { Rights } from "../permissions.js";
import type { Transaction } from "../transaction.js";
import { FieldChanges } from "./field-changes.js";
import { borrowersOf, changesLinkedText, index, unindex } from "./indexer.js";
import { partsToEndorse } from "./parts.js";
import { ItemReader } from "./reader.js";
import { archive } from "./revisions.js";
import { nextKey, rowOf, type StoredItem } from "./rows.js";

type How = Omit<Origin, "at" | "by">;

const STEWARD = "a steward of its workgroup, or a superuser";

/** The last number goes up, so 1.9 becomes 1.10. An item with no number counts as the first version. */
function nextVersion(version: string): string {
  const last = [...version.matchAll(/\d+/g)].at(-1);
  if (!last) return `${version} 2`.trim();
  const [digits] = last;
  const next = digits.length > 15 ? `${digits}.1` : String(Number(digits) + 1).padStart(digits.length, "0");
  return version.slice(0, last.index) + next + version.slice(last.index + digits.length);
}

/** One user's one change to an item, within its transaction. */
export class ItemEditor {
  readonly #tx: Transaction;
  readonly #rights: Rights;
  readonly #reader: ItemReader;
  readonly #user: string;
  readonly #input = new Input();
  readonly #now = new Date().toISOString();

  constructor(tx: Transaction, rights: Rights) {
    this.#tx = tx;
    this.#rights = rights;
    this.#reader = new ItemReader(tx, rights);
    this.#user = rights.requireUser().name;
  }

  async create(draft: ItemDraft): Promise<ItemDetail> {
    const { catalogue } = this.#tx;
    this.#input.only(draft, ["type", "name", "workgroup", "fields"]);
    const named = catalogue.get(this.#input.name("type", draft.type));
    const type = catalogue.types.find((installed) => installed === named);
    if (!type) return this.#input.fail("type", `must be one of ${catalogue.types.map(({ name }) => name).join(", ")}`);
    this.#rights.require(this.#rights.create(type.name), `create ${type.plural.toLowerCase()}`, "a superuser");

    const id = randomUUID();
    const blank: Item = { id, uuid: id, type: type.name, name: "", fields: {}, statuses: [], submitter: this.#user };
    const given = draft.fields ?? {};
    const unfilled = Object.fromEntries(type.fields.map(({ name }) => [name, null]));
    const fields = isRecord(given) ? { ...unfilled, ...given } : given;
    const item = await this.#changed(blank, { ...draft, name: draft.name ?? "", fields });
    return this.#insert(item, { action: "created" });
  }

  async clone(original: string, changes: ItemChanges): Promise<ItemDetail> {
    const { item: source, can } = await this.#reader.describe(await this.#reader.require(original));
    this.#rights.require(can.clone, "clone this item", "a superuser");
    this.#input.only(changes, ["name", "workgroup", "fields"]);
    const { superseded_by, origin_id, ...kept } = source.fields;
    const hasVersion = this.#tx.catalogue.field(source.type, "version")?.type === "text";
    const fields = hasVersion ? { ...kept, version: nextVersion(valueText(kept.version)) } : kept;
    const id = randomUUID();
    const copy: Item = {
      id,
      uuid: id,
      type: source.type,
      name: source.name,
      fields,
      statuses: [],
      submitter: this.#user,
    };
    const inherited =
      source.workgroup !== undefined && this.#rights.submitTo(source.workgroup) ? source.workgroup : null;
    const workgroup = changes.workgroup === undefined ? inherited : changes.workgroup;
    return this.#insert(await this.#changed(copy, { ...changes, workgroup }), { action: "cloned", source: source.id });
  }

  /** The item, if the user may edit it and it is still at that revision. */
  async editable(id: string, revision: number): Promise<StoredItem> {
    const stored = await this.#reader.require(id);
    const { can, locked } = this.#rights.standing(stored.item);
    const isInstalled = this.#tx.catalogue.get(stored.item.type) !== undefined;
    const who = isInstalled ? STEWARD : `the operator to install the type ${stored.item.type}`;
    this.#rights.require(can.edit, locked ? "edit this item, which is locked" : "edit this item", who);
    this.#requireRevision(stored, revision);
    return stored;
  }

  async update(id: string, revision: number, changes: ItemChanges, how?: How): Promise<ItemDetail> {
    const stored = await this.editable(id, revision);
    this.#input.only(changes, ["name", "workgroup", "fields"]);
    return this.#save(stored, await this.#changed(stored.item, changes), how);
  }

  async delete(id: string, revision: number): Promise<void> {
    const { db, changes } = this.#tx;
    const stored = await this.#reader.require(id);
    const { key, item } = stored;
    this.#rights.require(this.#rights.standing(item).can.delete, "delete this item", "a superuser");
    this.#requireRevision(stored, revision);
    const incoming = db.selectFrom("links").select("source").where("target", "=", item.id).where("source", "!=", key);
    if (await incoming.limit(1).executeTakeFirst()) {
      throw new StoreError("ITEM_IN_USE", "other items link to this one", {
        fix: "remove those links first, or supersede or retire it instead",
      });
    }
    await unindex(this.#tx, [key]);
    await db.deleteFrom("revisions").where("item", "=", key).execute();
    await db.deleteFrom("items").where("key", "=", key).execute();
    changes.add("content").add("access");
  }

  async supersede(id: string, by: string | null): Promise<ItemDetail> {
    const stored = await this.#reader.require(id);
    this.#rights.require(this.#rights.standing(stored.item).can.supersede, "supersede this item", STEWARD);
    if (by === undefined) this.#input.fail("superseded_by", "is required: an item's id, or null to clear it");
    return this.#save(stored, await this.#changed(stored.item, { fields: { superseded_by: by } }));
  }

  async endorse(id: string, endorsement: Endorsement): Promise<ItemDetail> {
    const input = this.#input;
    const stored = await this.#reader.require(id);
    const { endorse } = this.#rights.standing(stored.item).can;
    this.#rights.require(endorse.length > 0, "endorse this item", "a registrar");
    input.only(endorsement, ["authority", "state", "date", "until", "comment", "parts"]);
    const authority = input.name("authority", endorsement.authority);
    if (!this.#tx.directory.get("authority", authority)) input.fail("authority", "is not the id of an authority");
    this.#rights.require(endorse.includes(authority), "endorse for this authority", "one of its registrars");

    const state = input.state("state", endorsement.state ?? "");
    const date = input.date("date", endorsement.date) ?? today();
    const until = input.date("until", endorsement.until);
    if (until !== undefined && until < date) input.refuse("until", `must not be before ${date}`);
    const comment = input.text("comment", endorsement.comment, LIMITS.description)?.trim() || undefined;
    const withParts = input.flag("parts", endorsement.parts);
    input.settle();
    const status = defined({ authority, state, date, until, comment, by: this.#user, created: this.#now }) as Status;
    const parts = withParts ? await partsToEndorse(this.#tx, this.#rights, input, [stored.item], status) : [];
    for (const part of parts) await this.#addStatus(await this.#reader.require(part.id), status);
    return this.#addStatus(stored, status);
  }

  #addStatus(stored: StoredItem, status: Status): Promise<ItemDetail> {
    const { statuses } = stored.item;
    if (statuses.length >= LIMITS.statusesPerItem)
      this.#input.fail("state", `cannot be added: an item has at most ${LIMITS.statusesPerItem} statuses`);
    return this.#save(stored, { ...stored.item, statuses: [...statuses, status] }, { action: "endorsed" });
  }

  async #insert(draft: Item, how: How): Promise<ItemDetail> {
    const { db, changes } = this.#tx;
    const item = { ...draft, created: this.#now, modified: this.#now };
    const stored = { key: await nextKey(db), revision: 1, edited: true, item, change: this.#origin(how) };
    await db.insertInto("items").values(this.#row(stored)).execute();
    await db.updateTable("registry").set({ has_held_items: 1 }).execute();
    await index(this.#tx, [stored.key]);
    changes.add("content");
    return this.#reader.describe(stored);
  }

  #requireRevision(stored: StoredItem, revision: number): void {
    this.#input.whole("revision", revision, 1);
    this.#input.settle();
    if (revision !== stored.revision) throw stale("item");
  }

  async #changed(item: Item, changes: ItemChanges): Promise<Item> {
    const name = changes.name === undefined ? item.name : this.#input.name("name", changes.name);
    const workgroup = changes.workgroup === undefined ? item.workgroup : this.#workgroup(item, changes.workgroup);
    const fields = await new FieldChanges(this.#tx, this.#reader, this.#input, item).apply(changes.fields ?? {});
    this.#input.settle();
    return defined({ ...item, name, workgroup, fields });
  }

  #workgroup(item: Item, typed: string | null): string | undefined {
    const id = this.#input.text("workgroup", typed ?? "") || undefined;
    if (id === item.workgroup) return id;
    if (this.#tx.catalogue.get(item.type)?.unmanaged)
      return this.#input.refuse("workgroup", `does not apply to the type ${item.type}`);
    if (!this.#rights.standing(item).can.move)
      return this.#input.refuse("workgroup", `can be changed only by ${STEWARD}`);
    if (id === undefined || this.#rights.submitTo(id)) return id;
    return this.#input.refuse("workgroup", "must be one to which you may submit, and not archived");
  }

  #row(stored: StoredItem): ReturnType<typeof rowOf> {
    const row = rowOf(stored);
    if (row.body.length > LIMITS.itemSize) this.#input.fail("fields", `hold more than ${LIMITS.itemSize} characters`);
    return row;
  }

  #origin(how: How): Origin {
    return { ...how, at: this.#now, by: this.#user };
  }

  async #save(before: StoredItem, changed: Item, how: How = { action: "edited" }): Promise<ItemDetail> {
    if (isDeepStrictEqual(before.item, changed)) return this.#reader.describe(before);
    const tx = this.#tx;
    const item = { ...changed, modified: this.#now };
    const after = { key: before.key, revision: before.revision + 1, edited: true, item, change: this.#origin(how) };
    const { key, ...row } = this.#row(after);
    await archive(tx, [before]);
    await tx.db.updateTable("items").set(row).where("key", "=", key).execute();
    const borrowers = changesLinkedText(tx, before.item, item) ? await borrowersOf(tx, [item.id]) : [];
    await index(tx, new Set([key, ...borrowers]));
    tx.changes.add("content");
    if (item.workgroup !== before.item.workgroup || item.statuses !== before.item.statuses) tx.changes.add("access");
    return this.#reader.describe(after);
  }
}
