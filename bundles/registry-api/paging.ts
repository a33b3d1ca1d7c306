import type { JsonSchema } from "bundlehost";
import { basePath } from "bundlehost.http";
import { type ItemPage, LIMITS, StoreError } from "bundlehost.store";
import type { Call } from "./operation.js";
import { about, FLAG, list, object, TEXT, WHOLE } from "./schemas.js";

export const PAGING = {
  offset: { ...WHOLE, minimum: 0, default: 0 },
  limit: { ...WHOLE, minimum: 1, maximum: LIMITS.pageSize, default: LIMITS.defaultPageSize },
};

export function paged(item: JsonSchema): JsonSchema {
  return object({
    items: list(item),
    total: about(WHOLE, "Unless `exact`, there are more than this."),
    exact: FLAG,
    offset: WHOLE,
    limit: WHOLE,
    next: about({ type: [TEXT.type, "null"] }, "The path of the next page."),
  });
}

export function invalid(key: string, problem: string): StoreError {
  return new StoreError("INPUT_INVALID", `${key} ${problem}`, { problems: { [key]: problem } });
}

export function rangeOf({ query }: Call): { offset: number; limit: number } {
  const { offset = "0", limit = String(LIMITS.defaultPageSize) } = query;
  if (!/^\d{1,9}$/.test(offset)) throw invalid("offset", "must be a whole number, 0 or more");
  if (!/^\d+$/.test(limit) || Number(limit) < 1 || Number(limit) > LIMITS.pageSize)
    throw invalid("limit", `must be a whole number, from 1 to ${LIMITS.pageSize}`);
  return { offset: Number(offset), limit: Number(limit) };
}

export function withNext({ request }: Call, page: Omit<ItemPage, "items"> & { items: readonly unknown[] }): object {
  const end = page.offset + page.limit;
  const url = new URL(request.url);
  url.searchParams.set("offset", String(end));
  return { ...page, next: end < page.total ? basePath(request) + url.pathname + url.search : null };
}

/** A page of a list that is at hand whole. */
export function pageOf<T>(call: Call, all: readonly T[], show = (entry: T): unknown => entry): object {
  const { offset, limit } = rangeOf(call);
  const items = all.slice(offset, offset + limit).map(show);
  return withNext(call, { items, total: all.length, exact: true, offset, limit });
}

export function found<T>(thing: string, value: T | undefined): T {
  if (value === undefined) throw new StoreError("NOT_FOUND", `there is no such ${thing}`);
  return value;
}
