import {
  type Catalogue,
  coerce,
  type Field,
  type Fields,
  fieldValue,
  type Item,
  isEmpty,
  isRecord,
  kindProblem,
  linkIds,
  type Value,
} from "bundlehost.items";

export function allLinkIds(catalogue: Catalogue, item: Item): string[] {
  return catalogue.fields(item.type).flatMap((field) => (field.type === "link" ? linkIds(item, field.name) : []));
}

/** A row's filled cells in the columns that its table declares. */
export function declaredCells({ columns = [] }: Field, row: Fields): Fields {
  return Object.fromEntries(columns.flatMap(({ name }) => (isEmpty(row[name]) ? [] : [[name, row[name] ?? null]])));
}

/** A value of another shape than its field has now may once have been a link to a private item. */
function shownValue(field: Field, item: Item, visible: ReadonlySet<string>): Value | undefined {
  const stored = fieldValue(item, field.name);
  if (stored === undefined || isEmpty(stored)) return undefined;
  if (field.type === "link") {
    const ids = linkIds(item, field.name).filter((id) => visible.has(id));
    if (field.many) return ids.length > 0 ? ids : undefined;
    return ids[0];
  }
  const value = coerce(field, stored);
  if (field.type === "table")
    return Array.isArray(value) && value.every(isRecord) ? value.map((row) => declaredCells(field, row)) : undefined;
  const fits = ["url", "date", "choice"].includes(field.type) ? typeof value === "string" : !kindProblem(field, value);
  return fits ? value : undefined;
}

/** An item with only the values that its type declares, and only the links to the `visible` ids. */
export function redact(catalogue: Catalogue, item: Item, visible: ReadonlySet<string>): Item {
  const fields = catalogue.fields(item.type).flatMap((field) => {
    const value = shownValue(field, item, visible);
    return value === undefined ? [] : [[field.name, value]];
  });
  return { ...item, type: catalogue.get(item.type)?.name ?? item.type, fields: Object.fromEntries(fields) };
}

/** For visitors, who learn nothing of the people behind an item. */
export function withoutPeople({ submitter, workgroup, ...item }: Item): Item {
  return { ...item, statuses: item.statuses.map(({ by, ...status }) => status) };
}

export function withheldFields(catalogue: Catalogue, stored: Item, shown: Item): string[] {
  const isWithheld = ({ name, type }: Field): boolean =>
    type === "link" && linkIds(stored, name).length > 0
      ? linkIds(stored, name).length > linkIds(shown, name).length
      : !isEmpty(fieldValue(stored, name)) && fieldValue(shown, name) === undefined;
  return catalogue.fields(stored.type).flatMap((field) => (isWithheld(field) ? field.name : []));
}
