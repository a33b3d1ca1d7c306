import { isDeepStrictEqual } from "node:util";
import { type Catalogue, type Difference, differences, type Item, type Status, today } from "bundlehost.items";
import type { Access } from "../permissions.js";
import type { Transaction } from "../transaction.js";
import type { StoredItem } from "./rows.js";

/** Keeps these revisions, which are about to be replaced. At most a batch. */
export async function archive({ db }: Transaction, replaced: readonly StoredItem[]): Promise<void> {
  const rows = replaced.map(({ key, revision, change, item }) => {
    const { type, workgroup, submitter } = item;
    const statuses = item.statuses.map(({ authority, state, date, until }) => ({ authority, state, date, until }));
    return {
      item: key,
      revision,
      change: change ? JSON.stringify(change) : null,
      access: JSON.stringify({ type, workgroup, submitter, statuses } satisfies Access),
      replaced: today(),
      body: JSON.stringify(item),
    };
  });
  await db.insertInto("revisions").values(rows).execute();
}

function statusesOnlyIn(item: Item, other: Item): Record<string, string>[] {
  const isShared = (status: Status): boolean => other.statuses.some((one) => isDeepStrictEqual(one, status));
  return item.statuses.filter((status) => !isShared(status)).map((status) => ({ ...status }));
}

/** Between two states of one item, both as their reader is shown them. */
export function changesBetween(catalogue: Catalogue, before: Item, after: Item): Difference[] {
  const owners = (["workgroup", "submitter"] as const)
    .filter((field) => before[field] !== after[field])
    .map((field) => ({ field, left: before[field] ?? null, right: after[field] ?? null }));
  const [left, right] = [statusesOnlyIn(before, after), statusesOnlyIn(after, before)];
  const statuses = left.length + right.length > 0 ? [{ field: "statuses", left, right }] : [];
  return [...differences(catalogue, before, after), ...owners, ...statuses];
}
