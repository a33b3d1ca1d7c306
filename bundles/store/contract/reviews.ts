import type { Item, Review, State } from "bundlehost.items";
import type { CheckResult } from "bundlehost.validation";
import type { Page, Range } from "./values.js";

export interface ReviewDraft {
  readonly authority: string;
  readonly state: State;
  /** Ids or UUIDs. */
  readonly items: readonly string[];
  /** Also those of their parts that lack the state. */
  readonly parts?: boolean;
  /** The day from which the status is to hold. */
  readonly date?: string;
  readonly message?: string;
}

/** All of these must hold. */
export interface ReviewQuery extends Range {
  readonly outcome?: Review["outcome"];
  readonly authority?: string;
  readonly requester?: string;
  /** The id of an item or a part in it. */
  readonly item?: string;
  /** Only the open ones that this user can decide, and the oldest first. */
  readonly queue?: boolean;
}

export interface ReviewDetail {
  readonly review: Review;
  /** As they are now, without those that are gone, or that the user may not see. */
  readonly items: readonly Item[];
  /** While it is open, only those that the items still lead to. */
  readonly parts: readonly Item[];
  /** Whether it is open, and its items have other parts that lack the state. Accepting it does not endorse those. */
  readonly leavesOutParts: boolean;
  /** Moves when one of them changes. */
  readonly stamp: string;
  readonly can: { readonly decide: boolean; readonly withdraw: boolean };
}

export interface Acceptance {
  /** It also becomes the comment of each status. */
  readonly response?: string;
  /** By default the day that was asked for, or else today. */
  readonly date?: string;
  readonly until?: string;
  /** That of the `ReviewDetail` which the registrar looked at. If an item has changed since, EDIT_STALE is thrown. */
  readonly stamp?: string;
}

/**
 * A request is seen by its requester, the authority's registrars, superusers, and whoever could have submitted all its
 * items. While it is open, the registrars see those items. Deciding on a closed one throws REVIEW_CLOSED.
 */
export interface Reviews {
  /** The newest first. */
  list(query?: ReviewQuery): Promise<Page<Review>>;
  get(id: string): Promise<ReviewDetail>;
  /** The registry's and the authority's rules, run on its items and parts for the state that it asks for. */
  checks(id: string): Promise<CheckResult[]>;
  submit(draft: ReviewDraft): Promise<ReviewDetail>;
  comment(id: string, text: string): Promise<ReviewDetail>;
  /** Endorses its items, and those of its parts that still lack the state. Failed checks do not prevent it. */
  accept(id: string, acceptance?: Acceptance): Promise<ReviewDetail>;
  reject(id: string, response?: string): Promise<ReviewDetail>;
  withdraw(id: string, response?: string): Promise<ReviewDetail>;
}
