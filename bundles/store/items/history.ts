import { isDeepStrictEqual } from "node:util";
import { defined, fieldValue, type Item } from "bundlehost.items";
import type { Actor } from "../actor.js";
import { notFound } from "../contract/errors.js";
import type { History, Origin, Revision } from "../contract/history.js";
import type { ItemDetail, Page, Range } from "../contract/values.js";
import { Input } from "../input.js";
import type { Rights } from "../permissions.js";
import type { Scope } from "../transaction.js";
import { ItemEditor } from "./editor.js";
import { ItemReader } from "./reader.js";
import { withheldFields } from "./redact.js";
import { changesBetween } from "./revisions.js";
import type { StoredItem } from "./rows.js";

/** Those revisions of one item that a user may see. */
class Revisions {
  readonly #scope: Scope;
  readonly #rights: Rights;
  readonly #reader: ItemReader;
  readonly #present: StoredItem;
  /** In a list, the revision before one entry is the next entry. */
  #lastLoaded: { revision: number; stored: Item; shown: Item } | undefined;
  /** By revision, the newest first. */
  readonly origins = new Map<number, Origin | undefined>();

  constructor(scope: Scope, rights: Rights, present: StoredItem) {
    this.#scope = scope;
    this.#rights = rights;
    this.#reader = new ItemReader(scope, rights);
    this.#present = present;
    this.origins.set(present.revision, present.change);
  }

  static async of(scope: Scope, rights: Rights, id: string): Promise<Revisions> {
    const present = await new ItemReader(scope, rights).require(id);
    const revisions = new Revisions(scope, rights, present);
    const rows = await scope.db
      .selectFrom("revisions")
      .select(["revision", "change", "access", "replaced"])
      .where("item", "=", present.key)
      .orderBy("revision", "desc")
      .execute();
    for (const { revision, change, access, replaced } of rows) {
      const origin: Origin | undefined = change === null ? undefined : JSON.parse(change);
      const days = [origin?.at.slice(0, 10) ?? replaced, replaced];
      if (rights.couldSee(JSON.parse(access), days)) revisions.origins.set(revision, origin);
    }
    return revisions;
  }

  /** As it was stored, and as the user is shown it. */
  async load(revision: number): Promise<{ stored: Item; shown: Item }> {
    if (!this.origins.has(revision)) throw notFound("revision");
    if (this.#lastLoaded?.revision === revision) return this.#lastLoaded;
    const { key, revision: latest, item } = this.#present;
    const query = this.#scope.db
      .selectFrom("revisions")
      .select("body")
      .where("item", "=", key)
      .where("revision", "=", revision);
    const stored: Item = revision === latest ? item : JSON.parse((await query.executeTakeFirstOrThrow()).body);
    const [shown] = (await this.#reader.show([stored])) as [Item];
    this.#lastLoaded = { revision, stored, shown };
    return this.#lastLoaded;
  }

  async describe(revision: number): Promise<Revision & { item: Item }> {
    const { shown: item } = await this.load(revision);
    const before = this.origins.has(revision - 1) ? (await this.load(revision - 1)).shown : undefined;
    const { by, source, ...origin }: Partial<Origin> = this.origins.get(revision) ?? { at: item.modified };
    const seesSource = source !== undefined && (await this.#reader.source.present([source])).has(source);
    return defined({
      revision,
      ...origin,
      by: this.#rights.user && by,
      source: seesSource ? source : undefined,
      differences: before && changesBetween(this.#scope.catalogue, before, item),
      item,
    });
  }
}

export class ItemHistory implements History {
  readonly #actor: Actor;

  constructor(actor: Actor) {
    this.#actor = actor;
  }

  async list(id: string, range: Range = {}): Promise<Page<Revision>> {
    const input = new Input();
    const { offset, limit } = input.range(range);
    input.settle();
    return this.#actor.snapshot(async (scope, rights) => {
      const revisions = await Revisions.of(scope, rights, id);
      const items: Revision[] = [];
      // One at a time, as each may hold a long list of codes.
      for (const number of [...revisions.origins.keys()].slice(offset, offset + limit)) {
        const { item, ...revision } = await revisions.describe(number);
        items.push(revision);
      }
      return { items, total: revisions.origins.size, exact: true, offset, limit };
    });
  }

  get(id: string, revision: number): Promise<Revision & { item: Item }> {
    return this.#actor.snapshot(async (scope, rights) => (await Revisions.of(scope, rights, id)).describe(revision));
  }

  restore(id: string, revision: number, to: number): Promise<ItemDetail & { unrestored: string[] }> {
    return this.#actor.write(async (tx, rights) => {
      const editor = new ItemEditor(tx, rights);
      const present = (await editor.editable(id, revision)).item;
      const input = new Input();
      input.whole("to", to, 1);
      input.settle();
      const { stored, shown } = await (await Revisions.of(tx, rights, id)).load(to);
      const withheld = withheldFields(tx.catalogue, stored, shown);
      const fields = tx.catalogue
        .fields(present.type)
        .filter(({ name, many }) => many || !withheld.includes(name))
        .map(({ name }) => [name, fieldValue(shown, name) ?? null]);
      const changes = { name: shown.name, fields: Object.fromEntries(fields) };
      const detail = await editor.update(id, revision, changes, { action: "restored", restored: to });
      const now = (await new ItemReader(tx, rights).require(id)).item;
      const isAsThen = (name: string): boolean => isDeepStrictEqual(fieldValue(stored, name), fieldValue(now, name));
      const unrestored = [...new Set([...withheld, ...detail.withheld])].filter((name) => !isAsThen(name));
      return { ...detail, unrestored };
    });
  }
}
