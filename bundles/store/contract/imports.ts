import type { BundleError } from "bundlehost";
import type { Difference, ImportChoices, Item } from "bundlehost.items";

interface CommonOptions {
  /** Also change what has been edited in the registry since the file was written. `Store.import` of an export then replaces. */
  readonly overwrite?: boolean;
  /** For the file's importer. */
  readonly choices?: ImportChoices;
  readonly signal?: AbortSignal;
  /** The import waits for a promise that this returns. */
  progress?(step: "storing" | "indexing", done: number, total: number): unknown;
}

export interface ImportOptions extends CommonOptions {
  /** As `overwrite`, and each entry of the file takes the place of the stored one: what it leaves out is removed. */
  readonly replace?: boolean;
  /** Do nothing if the store has ever held an item. */
  readonly onlyIfNew?: boolean;
}

export interface UploadOptions extends CommonOptions {
  /** The id of the workgroup for the new items to which the file gives none. */
  readonly workgroup?: string;
}

export type ImportOutcome = "added" | "updated" | "unchanged" | "kept";

export interface ImportSummary {
  /** Counts of items. `kept` ones differ from the file's, but were edited in the registry, or may not be edited. */
  readonly added: number;
  readonly updated: number;
  readonly unchanged: number;
  readonly kept: number;
  readonly warnings: readonly BundleError[];
}

export interface ImportReport extends ImportSummary {
  /** The first 1,000 that are not unchanged, as the file makes them, or would make a kept one. */
  readonly items: readonly {
    readonly outcome: ImportOutcome;
    readonly item: Item;
    /** From the stored item; none for a new one. */
    readonly differences: readonly Difference[];
  }[];
  /** The users, workgroups, authorities, rule sets and review requests that are not unchanged, as `user "ann"`. */
  readonly others: readonly { readonly outcome: ImportOutcome; readonly label: string }[];
}
