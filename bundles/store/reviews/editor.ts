import { randomUUID } from "node:crypto";
import { defined, type Item, type Review, type State } from "bundlehost.items";
import { StoreError, stale } from "../contract/errors.js";
import type { Acceptance, ReviewDetail, ReviewDraft } from "../contract/reviews.js";
import { LIMITS } from "../contract/values.js";
import { Input } from "../input.js";
import { ItemEditor } from "../items/editor.js";
import { index } from "../items/indexer.js";
import { lacks, partsToEndorse } from "../items/parts.js";
import { ItemReader } from "../items/reader.js";
import type { Rights } from "../permissions.js";
import type { Transaction } from "../transaction.js";
import { ReviewReader } from "./reader.js";
import { putReview } from "./rows.js";

/** One user's one change to a review request, within its transaction. */
export class ReviewEditor {
  readonly #tx: Transaction;
  readonly #rights: Rights;
  readonly #reader: ReviewReader;
  readonly #user: string;
  readonly #input = new Input();
  readonly #now = new Date().toISOString();

  constructor(tx: Transaction, rights: Rights) {
    this.#tx = tx;
    this.#rights = rights;
    this.#reader = new ReviewReader(tx, rights);
    this.#user = rights.requireUser().name;
  }

  async submit(draft: ReviewDraft): Promise<ReviewDetail> {
    const input = this.#input;
    input.only(draft, ["authority", "state", "items", "parts", "date", "message"]);
    const items = await this.#submittable(draft.items);
    const authority = input.name("authority", draft.authority);
    if (!this.#tx.directory.get("authority", authority)) input.refuse("authority", "is not the id of an authority");
    const target = {
      authority,
      state: input.state("state", draft.state ?? "") as State,
      date: input.date("date", draft.date),
    };
    const message = this.#words("message", draft.message);
    const withParts = input.flag("parts", draft.parts);
    input.settle();
    await this.#refuseSecondRequest(items, authority);

    const parts = withParts ? await partsToEndorse(this.#tx, this.#rights, input, items, target) : [];
    for (const part of parts) {
      // The request shows its parts to the registrars, which only their owners may do for private ones.
      const standing = this.#rights.standing(part);
      if (!standing.public && !standing.can.submit)
        input.fail("parts", `include "${part.name}", which only its own steward can submit`);
    }
    const ids = { items: items.map(({ id }) => id), parts: parts.map(({ id }) => id) };
    const origin = { requester: this.#user, created: this.#now };
    return this.#save(undefined, {
      id: randomUUID(),
      ...target,
      ...ids,
      message,
      ...origin,
      outcome: "open",
      comments: [],
    });
  }

  async comment(id: string, typed: string): Promise<ReviewDetail> {
    const review = await this.#reader.require(id);
    const text = this.#input.name("text", typed, LIMITS.description);
    if (review.comments.length >= LIMITS.commentsPerReview)
      this.#input.refuse("text", `cannot be added: a request has at most ${LIMITS.commentsPerReview} comments`);
    this.#input.settle();
    return this.#save(review, {
      ...review,
      comments: [...review.comments, { by: this.#user, created: this.#now, text }],
    });
  }

  async accept(id: string, acceptance: Acceptance): Promise<ReviewDetail> {
    const input = this.#input;
    const { review, detail } = await this.#open(id, "decide");
    input.only(acceptance, ["response", "date", "until", "stamp"]);
    const response = this.#words("response", acceptance.response);
    const target = {
      authority: review.authority,
      state: review.state,
      date: input.date("date", acceptance.date) ?? review.date,
    };
    if (detail.items.length === 0) input.refuse("items", "are all gone, so reject the request instead");
    input.settle();
    if (acceptance.stamp !== undefined && acceptance.stamp !== detail.stamp) throw stale("items of this request");
    const editor = new ItemEditor(this.#tx, this.#rights);
    for (const item of [...detail.parts.filter((part) => lacks(part, target)), ...detail.items])
      await editor.endorse(item.id, { ...target, until: acceptance.until, comment: response });
    return this.#close(review, "accepted", response, detail.review.parts);
  }

  async end(id: string, outcome: "rejected" | "withdrawn", typed: string | undefined): Promise<ReviewDetail> {
    const { review } = await this.#open(id, outcome === "rejected" ? "decide" : "withdraw");
    const response = this.#words("response", typed);
    this.#input.settle();
    return this.#close(review, outcome, response);
  }

  #words(key: string, typed: unknown): string | undefined {
    return this.#input.text(key, typed, LIMITS.description)?.trim() || undefined;
  }

  async #submittable(ids: readonly string[]): Promise<Item[]> {
    const isList = Array.isArray(ids) && ids.every((id) => typeof id === "string");
    if (!isList || ids.length === 0 || ids.length > LIMITS.itemsPerReview)
      this.#input.fail("items", `must be a list of 1 to ${LIMITS.itemsPerReview} ids`);
    const reader = new ItemReader(this.#tx, this.#rights);
    const items = new Map<string, Item>();
    for (const id of ids) {
      const { item } = await reader.require(id);
      const { submit } = this.#rights.standing(item).can;
      this.#rights.require(submit, `submit "${item.name}" for review`, "a steward of its workgroup");
      items.set(item.id, item);
    }
    return [...items.values()];
  }

  async #refuseSecondRequest(items: readonly Item[], authority: string): Promise<void> {
    const waiting = await this.#tx.db
      .selectFrom("review_items")
      .innerJoin("reviews", "reviews.id", "review_items.review")
      .select("item")
      .where(
        "item",
        "in",
        items.map(({ id }) => id),
      )
      .where((is) => is.and({ is_part: 0, outcome: "open", authority }))
      .executeTakeFirst();
    const name = items.find(({ id }) => id === waiting?.item)?.name;
    if (waiting) this.#input.fail("items", `include "${name}", which is waiting for that authority already`);
  }

  async #open(id: string, action: "decide" | "withdraw"): Promise<{ review: Review; detail: ReviewDetail }> {
    const review = await this.#reader.require(id);
    if (review.outcome !== "open")
      throw new StoreError("REVIEW_CLOSED", `this review request has been ${review.outcome} already`);
    const detail = await this.#reader.describe(review);
    if (action === "decide") this.#rights.require(detail.can.decide, "decide on this request", "a registrar");
    else this.#rights.require(detail.can.withdraw, "withdraw this request", "its requester");
    return { review, detail };
  }

  #close(
    review: Review,
    outcome: Review["outcome"],
    response: string | undefined,
    parts = review.parts,
  ): Promise<ReviewDetail> {
    return this.#save(review, { ...review, parts, outcome, closedBy: this.#user, closed: this.#now, response });
  }

  async #save(before: Review | undefined, changed: Review): Promise<ReviewDetail> {
    const review = defined(changed);
    await index(this.#tx, await putReview(this.#tx, before, review, "edit"));
    return this.#reader.describe(review);
  }
}
