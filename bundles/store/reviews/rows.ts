import type { Review } from "bundlehost.items";
import { collect, inBatches } from "../db/batches.js";
import type { Db } from "../db/engine.js";
import type { Transaction } from "../transaction.js";

export async function allReviews(db: Db): Promise<{ review: Review; edited: boolean }[]> {
  const rows = await db.selectFrom("reviews").select(["body", "edited"]).orderBy("created").orderBy("id").execute();
  return rows.map(({ body, edited }) => ({ review: JSON.parse(body), edited: edited === 1 }));
}

/** Gives the keys of the items whose registrars may have gained or lost sight of them. They must be indexed again. */
export async function putReview(
  { db, changes }: Transaction,
  before: Review | undefined,
  review: Review,
  origin: "edit" | "import",
): Promise<number[]> {
  const { id, authority, outcome, requester = null, created = "" } = review;
  const edited = origin === "edit" ? 1 : 0;
  await db.deleteFrom("reviews").where("id", "=", id).execute();
  await db
    .insertInto("reviews")
    .values({ id, authority, requester, outcome, created, edited, body: JSON.stringify(review) })
    .execute();
  const scopeOf = (one: Review | undefined): string =>
    JSON.stringify([one?.authority, one?.outcome, one?.items, one?.parts]);
  if (scopeOf(before) === scopeOf(review)) return [];

  await db.deleteFrom("review_items").where("review", "=", id).execute();
  const submitted = new Set(review.items);
  for await (const batch of inBatches([...new Set([...review.items, ...review.parts])])) {
    const rows = batch.map((item) => ({ review: id, item, is_part: submitted.has(item) ? 0 : 1 }) as const);
    await db.insertInto("review_items").values(rows).execute();
  }
  changes.add("content").add("access");
  const ids = [before, review].flatMap((one) => (one?.outcome === "open" ? [...one.items, ...one.parts] : []));
  const rows = await collect(ids, (batch) => db.selectFrom("items").select("key").where("id", "in", batch).execute());
  return [...new Set(rows.map(({ key }) => key))];
}

/** By item id, the authorities with which it has an open review request. At most a batch. */
export async function reviewersOf(db: Db, ids: readonly string[]): Promise<Map<string, string[]>> {
  const rows = await db
    .selectFrom("review_items")
    .innerJoin("reviews", "reviews.id", "review_items.review")
    .select(["item", "authority"])
    .distinct()
    .where("item", "in", ids)
    .where("outcome", "=", "open")
    .execute();
  const reviewers = new Map<string, string[]>();
  for (const { item, authority } of rows) reviewers.set(item, [...(reviewers.get(item) ?? []), authority]);
  return reviewers;
}
