import { randomUUID } from "node:crypto";
import {
  type Field,
  type Item,
  idFromName,
  isEmpty,
  linkIds,
  looseKey,
  nameKey,
  tidyName,
  uuidFor,
  type Value,
} from "bundlehost.items";
import { inBatches } from "../db/batches.js";
import { allLinkIds } from "../items/redact.js";
import { EVERY_ITEM, itemsBy, nextKey, sortName } from "../items/rows.js";
import { StoredSource } from "../items/source.js";
import type { Condition, Rights } from "../permissions.js";
import type { Scope } from "../transaction.js";
import { firstFew, type Notes } from "./notes.js";

/**
 * The id that an item of a file gets when an ordinary user imports it. With the file's own id, they could learn whether
 * a hidden item has it, which for an id that is made from a name is to learn that name.
 */
const personalId = (user: string, id: string): string => uuidFor(`${user}\n${id}`);

/** Finds the store's items behind the ids and names that a file uses. */
export class ItemMatcher {
  readonly #scope: Scope;
  readonly #notes: Notes;
  /** The ordinary user who imports, if one does. */
  readonly #user: string | undefined;
  readonly #sight: Condition;
  readonly #inFile: ReadonlyMap<string, Item>;
  /** The store's ids, by the file's, where they differ. */
  readonly #ids = new Map<string, string>();
  readonly #claimed = new Set<string>();

  constructor(scope: Scope, items: readonly Item[], notes: Notes, limits: Rights | undefined) {
    this.#scope = scope;
    this.#notes = notes;
    this.#user = limits?.requireUser().name;
    this.#sight = limits?.sees("i") ?? EVERY_ITEM;
    this.#inFile = new Map(items.map((item) => [item.id, item]));
  }

  /** Must come first, and before anything is written. */
  async identify(items: readonly Item[]): Promise<void> {
    if (this.#user === undefined && (await nextKey(this.#scope.db)) === 1) return;
    for await (const batch of inBatches(items)) {
      const ids = batch.map(({ id }) => id);
      const known = await new StoredSource(this.#scope, this.#sight).present(ids);
      await this.#identifyByOtherMeans(batch.filter(({ id }) => !known.has(id)));
    }
  }

  idOf(id: string): string {
    return this.#ids.get(id) ?? id;
  }

  /** A batch of the file's items, with the store's ids in themselves and in their links. */
  async translate(items: readonly Item[]): Promise<Item[]> {
    const { catalogue } = this.#scope;
    const words = items.flatMap((item) => allLinkIds(catalogue, item)).filter((word) => !this.#inFile.has(word));
    const byId = await new StoredSource(this.#scope, this.#sight).get(words);
    const rest = [...new Set(words)].filter((word) => !byId.has(word));
    const byUuid = await this.#by("uuid", rest.map(nameKey));
    const byName = await this.#named(rest);

    const follow = (item: Item, field: Field, word: string): string[] => {
      const to = catalogue.target(item.type, field);
      const fits = ({ id, type }: Item): boolean =>
        catalogue.isA(type, to) && (field.name !== "superseded_by" || this.idOf(id) !== this.idOf(item.id));
      const exact = this.#inFile.get(word) ?? byId.get(word) ?? byUuid.get(nameKey(word));
      const target = exact ?? this.#only(word, byName(word).filter(fits));
      if (target && fits(target)) return [this.idOf(target.id)];
      const thing = `${to} "${word}", as the ${field.name} of "${item.name}"`;
      if (this.#user !== undefined) this.#notes.add("unseen", thing, word);
      else if (!target || catalogue.get(target.type)) this.#notes.add(target ? "unfit" : "missing", thing, word);
      return this.#user === undefined ? [this.idOf(target?.id ?? word)] : [];
    };

    return items.map((item) => {
      const fields: Record<string, Value> = { ...item.fields };
      for (const field of catalogue.fields(item.type)) {
        const written = fields[field.name];
        if (field.type !== "link" || isEmpty(written) || linkIds(item, field.name).length === 0) continue;
        const targets = [written ?? null]
          .flat()
          .flatMap((one) => (typeof one === "string" ? follow(item, field, one) : one));
        if (targets.length === 0) delete fields[field.name];
        else fields[field.name] = Array.isArray(written) ? targets : (targets[0] ?? null);
      }
      const id = this.idOf(item.id);
      return { ...item, id, uuid: id === item.id ? item.uuid : uuidFor(id), fields };
    });
  }

  async #identifyByOtherMeans(items: readonly Item[]): Promise<void> {
    const user = this.#user;
    const byUuid = await this.#by(
      "uuid",
      items.map(({ id }) => id.toLowerCase()),
    );
    const byName = await this.#named(items.map(({ name }) => name));
    const ownIds = user === undefined ? [] : items.map(({ id }) => personalId(user, id));
    const own = await new StoredSource(this.#scope, this.#sight).present(ownIds);
    const taken = await new StoredSource(this.#scope).present(ownIds);
    const isFree = (id: string): boolean => !this.#inFile.has(id) && !this.#claimed.has(id);

    for (const [index, { id, type, name }] of items.entries()) {
      const ownId = ownIds[index];
      const namesakes = byName(name).filter((other) => looseKey(other.type) === looseKey(type) && isFree(other.id));
      const sure = [
        byUuid.get(id.toLowerCase())?.id,
        ownId && own.has(ownId) ? ownId : undefined,
        namesakes.find((other) => other.id === personalId(other.submitter ?? "", id))?.id,
      ].find((candidate) => candidate !== undefined && isFree(candidate));
      const match = sure ?? (id === idFromName(type, name) ? this.#only(name, namesakes)?.id : undefined);
      const chosen = match ?? (ownId && taken.has(ownId) ? randomUUID() : ownId);
      if (chosen === undefined) continue;
      this.#ids.set(id, chosen);
      this.#claimed.add(chosen);
    }
  }

  async #by(column: "uuid" | "sort_name", values: readonly string[]): Promise<Map<string, Item>> {
    const stored = await itemsBy(this.#scope.db, column, values, this.#sight);
    return new Map(stored.map(({ item }) => [item.uuid, item]));
  }

  async #named(names: readonly string[]): Promise<(name: string) => Item[]> {
    const found = await this.#by("sort_name", [...names, ...names.map(tidyName)].map(sortName));
    const byName = new Map<string, Item[]>();
    for (const item of found.values())
      byName.get(nameKey(item.name))?.push(item) ?? byName.set(nameKey(item.name), [item]);
    return (name) => byName.get(nameKey(name)) ?? [];
  }

  #only(name: string, candidates: readonly Item[]): Item | undefined {
    if (candidates.length < 2) return candidates[0];
    const lines = candidates.map(({ id, type, fields: { version }, workgroup = "", created }) => {
      const group = this.#scope.directory.get("workgroup", workgroup)?.name;
      const facts = [
        type,
        version && `version ${version}`,
        group && `in ${group}`,
        created && `made ${created.slice(0, 10)}`,
      ];
      return `${id}  ${facts.filter(Boolean).join(", ")}`;
    });
    const details = { reason: firstFew(lines), fix: "write the id of the one that you mean" };
    throw this.#notes.error("IMPORT_AMBIGUOUS", `the store has ${lines.length} items called "${name}"`, details, name);
  }
}
