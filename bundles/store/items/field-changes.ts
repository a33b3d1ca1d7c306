import { isDeepStrictEqual } from "node:util";
import {
  coerce,
  type Field,
  type Fields,
  fieldValue,
  type Item,
  isEmpty,
  isRecord,
  linkIds,
  tableRows,
  type Value,
  valueProblem,
} from "bundlehost.items";
import type { Input } from "../input.js";
import type { Scope } from "../transaction.js";
import type { ItemReader } from "./reader.js";
import { declaredCells } from "./redact.js";
import { StoredSource } from "./source.js";

const LONGEST_SUCCESSION = 1000;

/** Why a field of this item cannot take a new value. Rows that the item has already stay, whatever the type now asks. */
export function changeProblem(field: Field, value: Value | undefined, item: Item): string | undefined {
  const cells = (row: Fields): string => JSON.stringify(declaredCells(field, row));
  const old = new Set(field.type === "table" ? tableRows(item, field.name).map(cells) : []);
  return valueProblem({ ...field, required: false }, value, (row) => old.size > 0 && old.has(cells(row)));
}

/** Applies an edit to an item's fields, and keeps all that the editor was not shown. */
export class FieldChanges {
  readonly #scope: Scope;
  readonly #reader: ItemReader;
  readonly #input: Input;
  readonly #stored: Item;

  constructor(scope: Scope, reader: ItemReader, input: Input, stored: Item) {
    this.#scope = scope;
    this.#reader = reader;
    this.#input = input;
    this.#stored = stored;
  }

  async apply(changes: Fields): Promise<Fields> {
    if (!isRecord(changes)) this.#input.fail("fields", "must be an object");
    const [shown] = (await this.#reader.show([this.#stored])) as [Item];
    const fields = new Map(Object.entries(this.#stored.fields));
    for (const [name, typed] of Object.entries(changes)) {
      const field = this.#scope.catalogue.field(this.#stored.type, name);
      if (!field) {
        this.#input.refuse(name, `is not a field of ${this.#stored.type}`);
        continue;
      }
      const value = await this.#next(field, typed ?? null, shown);
      if (value === undefined || isEmpty(value)) fields.delete(name);
      else fields.set(name, value);
      if (field.required && !fields.has(name)) this.#input.refuse(name, "is required");
    }
    return Object.fromEntries(fields);
  }

  async #next(field: Field, typed: Value, shown: Item): Promise<Value | undefined> {
    const stored = fieldValue(this.#stored, field.name);
    const value = this.#tidy(field, coerce(field, typed));
    if (isDeepStrictEqual(value, fieldValue(shown, field.name))) return stored;
    const problem = changeProblem(field, value, shown);
    if (problem) return this.#input.refuse(field.name, problem);
    if (field.type === "link")
      return this.#nextLink(field, [value ?? []].flat() as string[], linkIds(shown, field.name));
    return field.type === "table" && value ? this.#nextRows(field, value as Fields[]) : value;
  }

  /** As `redact` would show it, so that a form sent back as it came changes nothing. */
  #tidy(field: Field, value: Value): Value | undefined {
    if (isEmpty(value) || (typeof value === "string" && value.trim() === "")) return undefined;
    if (field.type !== "table" || !Array.isArray(value) || !value.every(isRecord)) return value;
    const columns = new Set(field.columns?.map(({ name }) => name));
    const unknown = value.flatMap((row) => Object.keys(row)).find((name) => !columns.has(name));
    if (unknown !== undefined) this.#input.refuse(field.name, `has no column ${unknown}`);
    return value.map((row) => declaredCells(field, row));
  }

  /** A row that was left as it is keeps its cells in columns that the type no longer declares. */
  #nextRows(field: Field, rows: readonly Fields[]): Fields[] {
    const old = coerce(field, tableRows(this.#stored, field.name)) as Fields[];
    const byCells = new Map(old.map((row) => [JSON.stringify(declaredCells(field, row)), row]));
    return rows.map((row) => byCells.get(JSON.stringify(row)) ?? row);
  }

  async #nextLink(field: Field, wanted: readonly string[], shown: readonly string[]): Promise<Value | undefined> {
    const ids = [...new Set(wanted)];
    const known = new Set(shown);
    const added = ids.filter((id) => !known.has(id));
    await this.#checkTargets(field, added);
    const unseen = [...linkIds(this.#stored, field.name).entries()].filter(([, id]) => !known.has(id));
    if (field.many) {
      for (const [index, id] of unseen) if (!ids.includes(id)) ids.splice(index, 0, id);
      return ids;
    }
    const hidden = unseen.map(([, id]) => id);
    if (shown.length === 0 && (await new StoredSource(this.#scope).present(hidden)).size > 0)
      this.#input.refuse(field.name, "links to an item that you may not see, so you cannot change it");
    if (field.name === "superseded_by") await this.#checkSuccession(ids[0]);
    return ids[0];
  }

  async #checkTargets(field: Field, ids: readonly string[]): Promise<void> {
    const { catalogue } = this.#scope;
    const { name } = field;
    const to = catalogue.target(this.#stored.type, field);
    const targets = await this.#reader.source.get(ids);
    for (const id of ids) {
      const target = targets.get(id);
      if (!target) this.#input.refuse(name, `names an item that does not exist, or that you may not see: ${id}`);
      else if (!catalogue.isA(target.type, to))
        this.#input.refuse(name, `must link to an item of type ${to}, but "${target.name}" has type ${target.type}`);
    }
  }

  async #checkSuccession(first: string | undefined): Promise<void> {
    const everything = new StoredSource(this.#scope);
    for (let id = first, steps = 0; id !== undefined && steps < LONGEST_SUCCESSION; steps++) {
      if (id === this.#stored.id) return this.#input.refuse("superseded_by", "would make the item supersede itself");
      const item = (await everything.get([id])).get(id);
      id = item && linkIds(item, "superseded_by")[0];
    }
  }
}
