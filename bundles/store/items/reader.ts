import { type Item, tableRows, valueText } from "bundlehost.items";
import { sql } from "kysely";
import { notFound } from "../contract/errors.js";
import {
  type ItemDetail,
  type ItemPage,
  type ItemQuery,
  LIMITS,
  type NumberedRow,
  type Page,
  type RowQuery,
} from "../contract/values.js";
import { Input } from "../input.js";
import type { Rights } from "../permissions.js";
import type { Scope } from "../transaction.js";
import { allLinkIds, redact, withheldFields, withoutPeople } from "./redact.js";
import { itemsBy, type StoredItem } from "./rows.js";
import { matchingKeys } from "./search.js";
import { StoredSource } from "./source.js";
import { fold, wordsOf } from "./terms.js";

const ALL = 2 ** 31 - 1;

function checkQuery(query: ItemQuery): ItemQuery & { offset: number; limit: number } {
  const input = new Input();
  const text = input.text("text", query.text);
  if (wordsOf(text ?? "").length > LIMITS.searchWords)
    input.refuse("text", `has more than ${LIMITS.searchWords} words`);
  // A form's empty box means no filter.
  const checked = {
    text,
    type: query.type || undefined,
    state: input.state("state", query.state || undefined),
    authority: query.authority || undefined,
    workgroup: query.workgroup || undefined,
    submitter: query.submitter || undefined,
    linksTo: query.linksTo,
    ...input.range(query),
  };
  input.settle();
  return checked;
}

/** Reads items for one user. */
export class ItemReader {
  /** What the user sees, but not yet redacted: pass its items through `show`. */
  readonly source: StoredSource;
  readonly #scope: Scope;
  readonly #rights: Rights;

  constructor(scope: Scope, rights: Rights) {
    this.source = new StoredSource(scope, rights.sees("i"));
    this.#scope = scope;
    this.#rights = rights;
  }

  /** Links to the `coming` ids, which an import is about to add, are shown too. */
  async show(items: readonly Item[], coming?: ReadonlySet<string>): Promise<Item[]> {
    const { catalogue } = this.#scope;
    const targets = items.flatMap((item) => allLinkIds(catalogue, item));
    const visible = await this.source.present(targets);
    for (const id of targets) if (coming?.has(id)) visible.add(id);
    const shown = items.map((item) => redact(catalogue, item, visible));
    return this.#rights.user ? shown : shown.map(withoutPeople);
  }

  async require(id: string): Promise<StoredItem> {
    const stored = await this.source.one(id);
    if (!stored) throw notFound("item");
    return stored;
  }

  async describe({ item, revision }: StoredItem): Promise<ItemDetail> {
    const [shown] = (await this.show([item])) as [Item];
    const standing = this.#rights.standing(item);
    const withheld = standing.can.edit ? withheldFields(this.#scope.catalogue, item, shown) : [];
    return { item: shown, revision, ...standing, withheld };
  }

  async rows(id: string, field: string, query: RowQuery): Promise<Page<NumberedRow>> {
    const { item } = await this.describe(await this.require(id));
    if (this.#scope.catalogue.field(item.type, field)?.type !== "table") throw notFound("table");
    const input = new Input();
    const { offset, limit } = input.range(query);
    const words = fold(input.text("text", query.text) ?? "").match(/\S+/g) ?? [];
    input.settle();
    const matches = tableRows(item, field).flatMap((cells, index) => {
      const text = words.length > 0 ? fold(valueText(cells)) : "";
      return words.every((word) => text.includes(word)) ? { index, cells } : [];
    });
    return { items: matches.slice(offset, offset + limit), total: matches.length, exact: true, offset, limit };
  }

  async search(unchecked: ItemQuery): Promise<ItemPage> {
    const query = checkQuery(unchecked);
    const { offset, limit } = query;
    const counted = offset + limit + LIMITS.countAhead;
    const keys = await this.#keys(query, counted + 1);
    const page = keys.slice(offset, offset + limit);
    const stored = await itemsBy(this.#scope.db, "key", page, this.#rights.sees("i"));
    stored.sort((a, b) => page.indexOf(a.key) - page.indexOf(b.key));
    const items = await this.show(stored.map(({ item }) => item));
    return { items, total: Math.min(keys.length, counted), exact: keys.length <= counted, offset, limit };
  }

  async count(query: ItemQuery): Promise<number> {
    return (await this.#keys(checkQuery(query), ALL)).length;
  }

  async countByType(): Promise<Map<string, number>> {
    const { db, catalogue } = this.#scope;
    const { rows } = await sql<{ type: string; count: number }>`
      select i.type, cast(count(*) as integer) as count from items i where ${this.#rights.sees("i")} group by i.type
    `.execute(db);
    const total = (name: string): number =>
      rows.reduce((sum, row) => sum + (catalogue.isA(row.type, name) ? row.count : 0), 0);
    return new Map(catalogue.types.map(({ name }) => [name, total(name)]));
  }

  async #keys(query: ItemQuery, limit: number): Promise<number[]> {
    // These filters would tell what an item withholds from this user.
    if (!this.#rights.user && (query.workgroup ?? query.submitter) !== undefined) return [];
    if (query.linksTo && (await this.source.present([query.linksTo.id])).size === 0) return [];
    return matchingKeys(this.#scope, this.#rights, query, limit);
  }
}
