import {
  type Catalogue,
  type Content,
  codeOf,
  currentStatuses,
  defined,
  type Field,
  type Fields,
  type Item,
  isEmpty,
  isRecord,
  linkIds,
  pairRows,
  type Status,
  tableRows,
  type User,
  uuidFor,
  type Value,
} from "bundlehost.items";

// A file changes only what it holds. It may be a download, which lacks all that its reader could not see.

type Columns = Content["columns"];

export const isSameStatus = (a: Status, b: Status): boolean =>
  a.authority === b.authority &&
  a.state === b.state &&
  a.date === b.date &&
  (a.created === undefined || b.created === undefined || a.created === b.created);

function mergeStatuses(stored: readonly Status[], read: readonly Status[]): Status[] {
  const unmatched = [...read];
  const merged = stored.map((status) => {
    const index = unmatched.findIndex((other) => isSameStatus(status, other));
    return index < 0 ? status : { ...status, ...unmatched.splice(index, 1)[0] };
  });
  return [...merged, ...unmatched];
}

/** Whether the file seems to remove a status. One that lists none, or just the current ones as a workbook does, does not. */
export function omitsStatuses(stored: Item, read: Item): boolean {
  const isListed = (status: Status): boolean => read.statuses.some((one) => isSameStatus(status, one));
  if (read.statuses.length === 0 || stored.statuses.every(isListed)) return false;
  const current = currentStatuses(stored.statuses);
  const isLikeCurrent = (status: Status): boolean => current.some((one) => isSameStatus(status, one));
  return !current.every(isListed) || !stored.statuses.filter(isListed).every(isLikeCurrent);
}

/** The rows are the file's. Each keeps, by its code, the cells of the columns that the file's table lacks. */
function mergeRows(table: Field, stored: readonly Fields[], read: readonly Fields[], columns: Columns): Fields[] {
  const held = new Set([...(columns?.get(table.name) ?? []), ...read.flatMap((row) => Object.keys(row))]);
  const pairs = pairRows(table, stored, read);
  return read.map((row, index) => {
    const others = Object.entries(stored[pairs[index] ?? -1] ?? {}).filter(([column]) => !held.has(column));
    return others.length > 0 ? { ...row, ...Object.fromEntries(others) } : row;
  });
}

/** The codes of the stored rows that the file's tables lack. */
export function omittedCodes(catalogue: Catalogue, stored: Item, read: Item): string[] {
  const tables = catalogue.fields(read.type).filter(({ name, columns }) => columns && Object.hasOwn(read.fields, name));
  const codesOf = (item: Item): string[] =>
    tables.flatMap((table) => tableRows(item, table.name).map((row) => codeOf(table, row)));
  const listed = new Set(codesOf(read));
  return codesOf(stored).filter((code) => !listed.has(code));
}

/** The keys and fields that have a value in the store, and of which the file says nothing. */
export function omittedKeys(stored: Item, read: Item): string[] {
  const lacking = (from: object, given: object): string[] =>
    Object.entries(from).flatMap(([key, value]) => (isEmpty(value) || Object.hasOwn(given, key) ? [] : key));
  const statuses = stored.statuses.length > 0 && read.statuses.length === 0 ? ["statuses"] : [];
  const { workgroup, submitter } = stored;
  return [...lacking(stored.fields, read.fields), ...lacking(defined({ workgroup, submitter }), read), ...statuses];
}

/** No download has the hash of a password. */
export const isExport = ({ users }: Content): boolean => users.some(({ passwordHash }) => passwordHash !== undefined);

/** A file that gives no UUID seems to give the one that is made from the id. */
export const uuidOf = (stored: Item, read: Item): string => (read.uuid === uuidFor(read.id) ? stored.uuid : read.uuid);

/** The links that the file's lists lack. */
export function omittedLinks(catalogue: Catalogue, stored: Item, read: Item): string[] {
  return catalogue.fields(read.type).flatMap(({ name, many }) => {
    const listed = many && Object.hasOwn(read.fields, name) ? new Set(linkIds(read, name)) : undefined;
    return listed ? linkIds(stored, name).filter((id) => !listed.has(id)) : [];
  });
}

/** `isHidden` picks the links that a download may have lacked. They stay, in their places. */
export function mergeItem(
  catalogue: Catalogue,
  stored: Item,
  read: Item,
  isHidden: (id: string) => boolean,
  columns: Columns,
): Item {
  function next(name: string, value: Value): Value {
    const field = catalogue.field(read.type, name);
    if (field?.type === "table" && Array.isArray(value) && value.every(isRecord))
      return mergeRows(field, tableRows(stored, name), value, columns);
    if (!field?.many || !(Array.isArray(value) || isEmpty(value))) return value;
    const ids = Array.isArray(value) ? [...value] : [];
    const listed = new Set(ids);
    for (const [index, id] of linkIds(stored, name).entries())
      if (!listed.has(id) && isHidden(id)) ids.splice(index, 0, id);
    return ids;
  }

  const fields = new Map(Object.entries(stored.fields));
  for (const [name, written] of Object.entries(read.fields)) {
    const value = next(name, written);
    if (!isEmpty(value)) fields.set(name, value);
    else if (!isEmpty(fields.get(name))) fields.delete(name);
  }
  return {
    ...stored,
    ...defined(read),
    uuid: uuidOf(stored, read),
    fields: Object.fromEntries(fields),
    statuses: mergeStatuses(stored.statuses, read.statuses),
  };
}

/** For a user, workgroup or authority. `defaulted` are the keys that the importer filled in by itself. */
export function mergeEntry<T extends { readonly extra?: Fields }>(
  stored: T,
  read: T,
  defaulted: readonly string[] = [],
): T {
  const held = Object.entries(defined(read)).filter(([key]) => !defaulted.includes(key));
  const extra = stored.extra || read.extra ? { ...stored.extra, ...read.extra } : undefined;
  return { ...stored, ...Object.fromEntries(held), extra };
}

/** An entry with a password hash is an export's, which leaves nothing out. A password and tokens stay in any case. */
export function mergeUser(stored: User, read: User, replace: boolean): User {
  if (!replace && read.passwordHash === undefined) return mergeEntry(stored, read);
  const tokens = stored.extra?.tokens;
  return {
    ...read,
    passwordHash: read.passwordHash ?? stored.passwordHash,
    extra: tokens ? { tokens, ...read.extra } : read.extra,
  };
}
