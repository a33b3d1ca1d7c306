import { isDeepStrictEqual } from "node:util";
import type { Catalogue } from "./catalogue.js";
import { valueText } from "./fields.js";
import { type Fields, fieldValue, type Item, isEmpty, tableRows, type Value } from "./item.js";
import type { Field } from "./item-type.js";

/** A row that was added (it has no `left`), removed (no `right`) or changed. */
export interface RowDifference {
  readonly code: string;
  readonly left?: Fields;
  readonly right?: Fields;
}

export interface TableDifference {
  readonly changes: readonly RowDifference[];
  /** How many rows are the same on both sides. */
  readonly unchanged: number;
  /** Whether the codes that both sides have come in another order. */
  readonly reordered: boolean;
}

/** A table has `rows`. Any other field has `left` and `right`, with `null` for an empty side. */
export interface Difference {
  readonly field: string;
  readonly left?: Value;
  readonly right?: Value;
  readonly rows?: TableDifference;
}

export function codeOf({ columns }: Field, row: Fields): string {
  return valueText(row[columns?.[0]?.name ?? ""]);
}

const filledCells = (row: Fields): Fields =>
  Object.fromEntries(Object.entries(row).filter(([, cell]) => !isEmpty(cell)));

/** For each row on the right, the index of the row on the left that has its code, which is its first column. */
export function pairRows(table: Field, left: readonly Fields[], right: readonly Fields[]): (number | undefined)[] {
  const pairs: (number | undefined)[] = right.map(() => undefined);
  const taken = new Set<number>();
  const cells = (row: Fields): string => JSON.stringify(table.columns?.map(({ name }) => valueText(row[name])));
  // Equal rows first, so that of two rows with one code, the one that was changed is the one that is reported.
  for (const keyOf of [cells, (row: Fields) => codeOf(table, row)]) {
    const free = new Map<string, number[]>();
    for (const [index, row] of [...left.entries()].reverse()) {
      if (taken.has(index)) continue;
      const key = keyOf(row);
      free.get(key)?.push(index) ?? free.set(key, [index]);
    }
    for (const [index, row] of right.entries()) {
      const partner = pairs[index] ?? free.get(keyOf(row))?.pop();
      pairs[index] = partner;
      if (partner !== undefined) taken.add(partner);
    }
  }
  return pairs;
}

function compareRows(table: Field, left: readonly Fields[], right: readonly Fields[]): TableDifference {
  const pairs = pairRows(table, left, right);
  const changed = right.flatMap((row, index): RowDifference[] => {
    const before = left[pairs[index] ?? -1];
    if (!before) return [{ code: codeOf(table, row), right: row }];
    const isSame = isDeepStrictEqual(filledCells(before), filledCells(row));
    return isSame ? [] : [{ code: codeOf(table, row), left: before, right: row }];
  });
  const order = pairs.filter((index) => index !== undefined);
  const paired = new Set(order);
  const removed = left.flatMap((row, index) => (paired.has(index) ? [] : { code: codeOf(table, row), left: row }));
  return {
    changes: [...changed, ...removed],
    unchanged: right.length - changed.length,
    reordered: order.some((index, place) => index < (order[place - 1] ?? 0)),
  };
}

/** Where two items, or two revisions of one, differ in their type, name and fields. Tables are compared by code. */
export function differences(catalogue: Catalogue, left: Item, right: Item): Difference[] {
  const names = new Set(["type", "name", ...Object.keys(left.fields), ...Object.keys(right.fields)]);
  return [...names].flatMap((name): Difference[] => {
    const [before = null, after = null] = [fieldValue(left, name), fieldValue(right, name)];
    if (isDeepStrictEqual(before, after) || (isEmpty(before) && isEmpty(after))) return [];
    const field = catalogue.field(right.type, name) ?? catalogue.field(left.type, name);
    if (field?.type !== "table" || ![before, after].every((side) => isEmpty(side) || Array.isArray(side)))
      return [{ field: name, left: before, right: after }];
    const rows = compareRows(field, tableRows(left, name), tableRows(right, name));
    return rows.changes.length > 0 || rows.reordered ? [{ field: name, rows }] : [];
  });
}
