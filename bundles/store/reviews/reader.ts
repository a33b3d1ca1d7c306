import { createHash } from "node:crypto";
import { isAtLeast, partsOf, REVIEW_OUTCOMES, type Review } from "bundlehost.items";
import { sql } from "kysely";
import { notFound } from "../contract/errors.js";
import type { ReviewDetail, ReviewQuery } from "../contract/reviews.js";
import type { Page } from "../contract/values.js";
import { Input } from "../input.js";
import { lacks } from "../items/parts.js";
import { ItemReader } from "../items/reader.js";
import { itemsBy } from "../items/rows.js";
import { StoredSource } from "../items/source.js";
import { among, type Condition, type Rights } from "../permissions.js";
import type { Scope } from "../transaction.js";

/** Reads review requests for one user, who must be logged in. */
export class ReviewReader {
  readonly #scope: Scope;
  readonly #rights: Rights;
  readonly #items: ItemReader;
  readonly #user: string;

  constructor(scope: Scope, rights: Rights) {
    this.#scope = scope;
    this.#rights = rights;
    this.#items = new ItemReader(scope, rights);
    this.#user = rights.requireUser().name;
  }

  /** As stored. */
  async require(id: string): Promise<Review> {
    const query = sql<{
      body: string;
    }>`select r.body from reviews r where r.id = ${id} and ${this.#rights.seesReview()}`;
    const [row] = (await query.execute(this.#scope.db)).rows;
    if (!row) throw notFound("review request");
    return JSON.parse(row.body);
  }

  /** The items can be edited while they wait. A draft that they no longer lead to must not be published with them. */
  async #withPresentParts(review: Review): Promise<{ review: Review; leavesOutParts: boolean }> {
    if (review.outcome !== "open") return { review, leavesOutParts: false };
    const everything = new StoredSource(this.#scope);
    const items = [...(await everything.get(review.items)).values()];
    const present = await partsOf(everything, this.#scope.catalogue, items);
    const [presentIds, submitted] = [new Set(present.map(({ id }) => id)), new Set(review.parts)];
    return {
      review: { ...review, parts: review.parts.filter((id) => presentIds.has(id)) },
      leavesOutParts:
        !isAtLeast(review.state, "Superseded") &&
        present.some((part) => !submitted.has(part.id) && lacks(part, review)),
    };
  }

  async describe(asStored: Review): Promise<ReviewDetail> {
    const { review, leavesOutParts } = await this.#withPresentParts(asStored);
    const stored = await itemsBy(this.#scope.db, "id", [...review.items, ...review.parts], this.#rights.sees("i"));
    const shown = new Map((await this.#items.show(stored.map(({ item }) => item))).map((item) => [item.id, item]));
    const revisions = JSON.stringify(stored.map(({ key, revision }) => [key, revision]));
    const isOpen = review.outcome === "open";
    const mayWithdraw =
      review.requester === this.#user ||
      review.items.every((id) => {
        const item = shown.get(id);
        return item && this.#rights.standing(item).can.submit;
      });
    return {
      review: within(review, shown),
      items: review.items.flatMap((id) => shown.get(id) ?? []),
      parts: review.parts.flatMap((id) => shown.get(id) ?? []),
      leavesOutParts,
      stamp: createHash("sha256").update(revisions).digest("hex").slice(0, 16),
      can: {
        decide: isOpen && this.#rights.endorsesFor().includes(review.authority),
        withdraw: isOpen && (mayWithdraw || this.#rights.administer()),
      },
    };
  }

  async list(query: ReviewQuery): Promise<Page<Review>> {
    const { db } = this.#scope;
    const input = new Input();
    const { offset, limit } = input.range(query);
    if (query.outcome && !REVIEW_OUTCOMES.includes(query.outcome))
      input.refuse("outcome", `must be one of ${REVIEW_OUTCOMES.join(", ")}`);
    input.settle();
    const conditions: Condition[] = [this.#rights.seesReview()];
    for (const column of ["outcome", "authority", "requester"] as const)
      if (query[column]) conditions.push(sql`${sql.ref(`r.${column}`)} = ${query[column]}`);
    if (query.queue) conditions.push(sql`r.outcome = 'open'`, among("r.authority", this.#rights.endorsesFor()));
    if (query.item) {
      const id = (await this.#items.source.one(query.item))?.item.id;
      conditions.push(
        id === undefined ? sql`false` : sql`r.id in (select review from review_items where item = ${id})`,
      );
    }
    const from = sql`from reviews r where ${sql.join(conditions, sql` and `)}`;
    const counted = await sql<{ n: number }>`select cast(count(*) as integer) as n ${from}`.execute(db);
    const { rows } = await sql<{ body: string }>`select r.body ${from}
      order by r.created ${query.queue ? sql`asc` : sql`desc`}, r.id limit ${limit} offset ${offset}`.execute(db);
    const reviews = rows.map(({ body }): Review => JSON.parse(body));
    const visible = await this.#items.source.present(reviews.flatMap(({ items, parts }) => [...items, ...parts]));
    const items = reviews.map((review) => within(review, visible));
    return { items, total: counted.rows[0]?.n ?? 0, exact: true, offset, limit };
  }
}

function within(review: Review, visible: { has(id: string): boolean }): Review {
  const isVisible = (id: string): boolean => visible.has(id);
  return { ...review, items: review.items.filter(isVisible), parts: review.parts.filter(isVisible) };
}
