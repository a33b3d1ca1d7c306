import type { Item, Review } from "bundlehost.items";
import type { CheckResult } from "bundlehost.validation";
import type { Actor } from "../actor.js";
import type { Acceptance, ReviewDetail, ReviewDraft, ReviewQuery, Reviews } from "../contract/reviews.js";
import type { Page } from "../contract/values.js";
import type { Target } from "../items/parts.js";
import { ReviewEditor } from "./editor.js";
import { ReviewReader } from "./reader.js";

type RunChecks = (items: readonly Item[], target: Target) => Promise<CheckResult[]>;

export class UserReviews implements Reviews {
  readonly #actor: Actor;
  readonly #runChecks: RunChecks;

  constructor(actor: Actor, runChecks: RunChecks) {
    this.#actor = actor;
    this.#runChecks = runChecks;
  }

  list(query: ReviewQuery = {}): Promise<Page<Review>> {
    return this.#actor.snapshot((scope, rights) => new ReviewReader(scope, rights).list(query));
  }

  get(id: string): Promise<ReviewDetail> {
    return this.#actor.snapshot(async (scope, rights) => {
      const reader = new ReviewReader(scope, rights);
      return reader.describe(await reader.require(id));
    });
  }

  async checks(id: string): Promise<CheckResult[]> {
    const { review, items, parts } = await this.get(id);
    return this.#runChecks([...items, ...parts], review);
  }

  submit(draft: ReviewDraft): Promise<ReviewDetail> {
    return this.#edit((editor) => editor.submit(draft));
  }

  comment(id: string, text: string): Promise<ReviewDetail> {
    return this.#edit((editor) => editor.comment(id, text));
  }

  accept(id: string, acceptance: Acceptance = {}): Promise<ReviewDetail> {
    return this.#edit((editor) => editor.accept(id, acceptance));
  }

  reject(id: string, response?: string): Promise<ReviewDetail> {
    return this.#edit((editor) => editor.end(id, "rejected", response));
  }

  withdraw(id: string, response?: string): Promise<ReviewDetail> {
    return this.#edit((editor) => editor.end(id, "withdrawn", response));
  }

  #edit(change: (editor: ReviewEditor) => Promise<ReviewDetail>): Promise<ReviewDetail> {
    return this.#actor.write((tx, rights) => change(new ReviewEditor(tx, rights)));
  }
}
