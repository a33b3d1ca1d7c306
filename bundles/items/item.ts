import { createHash } from "node:crypto";
import { currentStatuses, type Status } from "./status.js";
import { looseKey, tidyName } from "./text.js";

export type Value = string | number | boolean | null | readonly Value[] | { readonly [key: string]: Value };
export type Fields = Readonly<Record<string, Value>>;

/** One piece of metadata, as plain data. It can be read, stored and written whether or not its type is installed. */
export interface Item {
  /** Names it in links, addresses and repeated imports: its UUID, unless a file gave it an id of its own. */
  readonly id: string;
  readonly uuid: string;
  /** Its own type, never a parent's. */
  readonly type: string;
  readonly name: string;
  /**
   * All else, `definition` and `superseded_by` included. A link is an id, a many-valued link a list of ids, a table a
   * list of rows. A field may be unknown to the type, or hold another kind of value than the type now declares.
   */
  readonly fields: Fields;
  /** Its whole history with every authority, in the order of recording. */
  readonly statuses: readonly Status[];
  /** The id of its workgroup. */
  readonly workgroup?: string;
  /** The name of the user who made it. */
  readonly submitter?: string;
  /** ISO 8601, in UTC. */
  readonly created?: string;
  readonly modified?: string;
}

/** The properties of an item that lie outside `fields`, and that no type can declare. */
export const ITEM_KEYS = ["id", "uuid", "type", "name", "workgroup", "submitter", "created", "modified"] as const;

/** A field or one of `ITEM_KEYS`. */
export function fieldValue(item: Item, name: string): Value | undefined {
  const key = ITEM_KEYS.find((known) => known === name);
  if (key) return item[key];
  return Object.hasOwn(item.fields, name) ? item.fields[name] : undefined;
}

/** The ids in a link field, be it single or many-valued. */
export function linkIds(item: Item, field: string): string[] {
  const value = fieldValue(item, field);
  return (Array.isArray(value) ? value : [value]).filter((id): id is string => typeof id === "string" && id !== "");
}

/** The rows of a table field, such as `permissible_values`. */
export function tableRows(item: Item, field: string): Fields[] {
  const value = fieldValue(item, field);
  return Array.isArray(value) ? value.filter(isRecord) : [];
}

/** Whether it names a successor, or some authority holds it for superseded. */
export function isSuperseded(item: Item): boolean {
  const hasStatus = currentStatuses(item.statuses).some(({ state }) => state === "Superseded");
  return hasStatus || linkIds(item, "superseded_by").length > 0;
}

export function isRecord(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || value === "" || (Array.isArray(value) && value.length === 0);
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** The text itself if it is a UUID, and otherwise one that depends on the text alone. */
export function uuidFor(text: string): string {
  if (UUID.test(text)) return text.toLowerCase();
  const hex = createHash("sha256").update(text).digest("hex");
  return [hex.slice(0, 8), hex.slice(8, 12), `8${hex.slice(13, 16)}`, `a${hex.slice(17, 20)}`, hex.slice(20, 32)].join(
    "-",
  );
}

/** The id of what a file gives none. The store matches such an item, authority or workgroup by its name. */
export function idFromName(type: string, name: string): string {
  return uuidFor(`${looseKey(type)} ${tidyName(name)}`);
}
