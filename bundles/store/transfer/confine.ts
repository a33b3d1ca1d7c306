import { isDeepStrictEqual } from "node:util";
import {
  type Catalogue,
  defined,
  type Field,
  fieldValue,
  type Item,
  isEmpty,
  isRecord,
  linkIds,
  looseKey,
  type Value,
} from "bundlehost.items";
import { Input } from "../input.js";
import { changeProblem } from "../items/field-changes.js";
import { declaredCells } from "../items/redact.js";
import type { Rights } from "../permissions.js";
import { isSameStatus } from "./merge.js";
import type { Notes } from "./notes.js";

/** Holds an ordinary user's import to what they could have entered by hand. */
export class Confinement {
  readonly #catalogue: Catalogue;
  readonly #rights: Rights;
  readonly #notes: Notes;

  constructor(catalogue: Catalogue, rights: Rights, notes: Notes) {
    this.#catalogue = catalogue;
    this.#rights = rights;
    this.#notes = notes;
  }

  /** The file's item without what is not this user's to say. Its `modified` stays, to tell an old file by. */
  trim(read: Item, stored: Item | undefined): Item {
    const { id, type, name, modified } = read;
    if (!stored)
      this.#rights.require(this.#rights.create(type), `create "${name}", of the type ${type}`, "a superuser");
    if (!read.statuses.every((status) => stored?.statuses.some((other) => isSameStatus(status, other))))
      this.#notes.add("statuses", `item "${name}"`);
    const fields = Object.entries(read.fields).flatMap(([key, value]) => {
      const field = this.#catalogue.field(type, key);
      if (!field) this.#notes.add("undeclared", `${type}'s ${key}`);
      return field && (stored || !isEmpty(value)) ? [[key, this.#declared(field, value)]] : [];
    });
    const kept = { id, uuid: stored?.uuid ?? read.uuid, type, name, modified, statuses: [] };
    return defined({ ...kept, workgroup: this.#workgroup(read, stored), fields: Object.fromEntries(fields) });
  }

  mayChange(stored: Item, next: Item): boolean {
    return this.#rights.standing(stored).can.edit && looseKey(stored.type) === looseKey(next.type);
  }

  /** Refuses the changed values that a form would refuse. `hidden` are the link targets that the user may not see. */
  check(next: Item, stored: Item | undefined, hidden: ReadonlySet<string>): void {
    const input = new Input();
    const before = stored ?? { ...next, fields: {} };
    if (next.name.trim() === "") input.refuse(`the name of a ${next.type}`, "is required");
    for (const field of this.#catalogue.fields(next.type)) {
      const value = fieldValue(next, field.name);
      if (stored && isDeepStrictEqual(value, fieldValue(stored, field.name))) continue;
      const isWithheld =
        field.type === "link" && !field.many && linkIds(before, field.name).some((id) => hidden.has(id));
      const problem =
        (isWithheld && "links to an item that you may not see, so you cannot change it") ||
        (field.required && isEmpty(value) ? "is required" : changeProblem(field, value, before));
      if (problem) input.refuse(`the ${field.label.toLowerCase()} of "${next.name}"`, problem);
    }
    input.settle();
  }

  #declared(field: Field, value: Value): Value {
    if (field.type !== "table" || !Array.isArray(value) || !value.every(isRecord)) return value;
    const columns = new Set(field.columns?.map(({ name }) => name));
    const others = new Set(value.flatMap((row) => Object.keys(row).filter((name) => !columns.has(name))));
    for (const name of others) this.#notes.add("undeclared", `the column ${name} of ${field.name}`);
    return others.size > 0 ? value.map((row) => declaredCells(field, row)) : value;
  }

  #workgroup({ workgroup, name }: Item, stored: Item | undefined): string | undefined {
    if (workgroup === undefined || workgroup === stored?.workgroup) return workgroup;
    if (this.#rights.submitTo(workgroup) && (!stored || this.#rights.standing(stored).can.move)) return workgroup;
    this.#notes.add("workgroup", `item "${name}"`);
    return undefined;
  }
}
