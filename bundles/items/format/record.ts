import { type Fields, ITEM_KEYS, type Item, uuidFor, type Value } from "../item.js";

export const FORMAT = "bundlehost-items";
/** A file says the lowest version that can hold it, so that older releases read all that they can. */
export const VERSIONS = { first: 1, withReviews: 1.1 };
export const SECTIONS = ["users", "authorities", "workgroups", "ruleSets", "items", "reviews"];

/** The keys of an item in our format that are not fields. */
export const RESERVED_KEYS: ReadonlySet<string> = new Set([...ITEM_KEYS, "statuses", "fields"]);

/** An object without its undefined properties. */
export function defined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

/** An item as our format has it: its fields side by side with its id and name. */
export function itemRecord(item: Item): Fields {
  const { id, uuid, type, name, workgroup, submitter, created, modified, statuses } = item;
  const entries: [string, Value][] = Object.entries(item.fields);
  const clashing = entries.filter(([key]) => RESERVED_KEYS.has(key));
  return defined<object>({
    id,
    uuid: uuid === uuidFor(id) ? undefined : uuid,
    type,
    name,
    ...Object.fromEntries(entries.filter(([key]) => !RESERVED_KEYS.has(key))),
    fields: clashing.length > 0 ? Object.fromEntries(clashing) : undefined,
    workgroup,
    submitter,
    created,
    modified,
    statuses: statuses.length > 0 ? statuses.map(defined) : undefined,
  }) as Fields;
}
