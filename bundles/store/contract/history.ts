import type { Difference, Item } from "bundlehost.items";
import type { ItemDetail, Page, Range } from "./values.js";

/** How a revision came about. */
export interface Origin {
  readonly action: "created" | "cloned" | "imported" | "edited" | "restored" | "endorsed";
  /** ISO 8601. */
  readonly at: string;
  /** A user's name. Absent for an import by a command, and for visitors. */
  readonly by?: string;
  /** The id of the item that was cloned, if the reader may see it. */
  readonly source?: string;
  /** The revision that was restored. */
  readonly restored?: number;
}

/** One that is older than the store's history has no `action`, and perhaps no `at`. */
export interface Revision extends Partial<Origin> {
  readonly revision: number;
  /**
   * From the revision before, if there is one that the reader may see. Beside the fields there are `workgroup`,
   * `submitter` and `statuses`, whose `right` lists those that were added, and `left` any that an import removed.
   */
  readonly differences?: readonly Difference[];
}

/** Whoever sees an item sees those of its revisions that they could have seen with their present roles. */
export interface History {
  /** The newest first. Throws NOT_FOUND. */
  list(id: string, range?: Range): Promise<Page<Revision>>;
  /** With the item as it then was. */
  get(id: string, revision: number): Promise<Revision & { readonly item: Item }>;
  /**
   * An edit, made from the present `revision`, that brings back the name and fields of the revision `to`. Statuses and
   * the workgroup stay. `unrestored` names the fields whose old value the user may not see, or links to what is gone.
   */
  restore(id: string, revision: number, to: number): Promise<ItemDetail & { readonly unrestored: readonly string[] }>;
}
