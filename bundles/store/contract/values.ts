import type { Fields, Item, State } from "bundlehost.items";

export const LIMITS = {
  /** Items in a page: at most, and by default. */
  pageSize: 200,
  defaultPageSize: 20,
  /** How far beyond a page's end the matches are counted. */
  countAhead: 100,
  searchWords: 20,
  /** Characters in the name of anything. */
  name: 1000,
  /** Characters in a comment on a status, or the definition of a workgroup or an authority. */
  description: 100_000,
  /** Characters in an item as JSON, and in a rule set. */
  itemSize: 15_000_000,
  ruleSetSize: 500_000,
  /** Characters in an id, a type's name or a user's. */
  id: 200,
  statusesPerItem: 1000,
  itemsPerReview: 1000,
  commentsPerReview: 1000,
  /** Items that the report of an import lists. */
  reportedItems: 1000,
  shortestPassword: 8,
  longestPassword: 1000,
  tokensPerUser: 100,
  sessionDays: 14,
  /** Failed log-ins within `minutes`: for one name from one address, for one name, and from one address. */
  logIn: { minutes: 15, nameAndAddress: 10, name: 50, address: 200 },
} as const;

/** All of these must hold. */
export interface ItemQuery extends Range {
  /** Words, in any order. In a name, the start of a word is enough. With it the best come first; else by name. */
  readonly text?: string;
  /** That type or one that extends it. */
  readonly type?: string;
  /** A current status; with `authority`, a current status there. */
  readonly state?: State;
  readonly authority?: string;
  readonly workgroup?: string;
  readonly submitter?: string;
  /** Reverse links: the items whose link `field` holds `id`. */
  readonly linksTo?: { readonly id: string; readonly field: string };
}

export interface Range {
  readonly offset?: number;
  /** 20 by default. */
  readonly limit?: number;
}

export type ItemPage = Page<Item>;

export interface Page<T> {
  readonly items: readonly T[];
  /** How many match. Counting stops a little beyond this page: unless `exact`, there are more than this. */
  readonly total: number;
  readonly exact: boolean;
  readonly offset: number;
  readonly limit: number;
}

export interface ItemDetail {
  readonly item: Item;
  /** Goes up with each change. An edit names the one that it was made from. */
  readonly revision: number;
  readonly public: boolean;
  readonly locked: boolean;
  readonly can: {
    readonly edit: boolean;
    /** Give it to another workgroup. */
    readonly move: boolean;
    readonly supersede: boolean;
    readonly delete: boolean;
    readonly clone: boolean;
    /** For review. */
    readonly submit: boolean;
    /** The ids of the authorities for which this user may endorse it. */
    readonly endorse: readonly string[];
  };
  /** For its editors: the fields that hold more than they are shown. An edit keeps what is not shown. */
  readonly withheld: readonly string[];
}

/** What is left out stays as it is. `null`, `""` and `[]` clear. Values may be as typed: `"12"` suits an integer. */
export interface ItemChanges {
  readonly name?: string;
  readonly workgroup?: string | null;
  readonly fields?: Fields;
}

export interface ItemDraft extends ItemChanges {
  readonly type: string;
  readonly name: string;
}

export interface Endorsement {
  readonly authority: string;
  readonly state: State;
  /** The first day, by default today, and the last. */
  readonly date?: string;
  readonly until?: string;
  readonly comment?: string;
  /** Also give it to those of the item's parts that have no status as high with that authority. */
  readonly parts?: boolean;
}

export interface Parts {
  readonly items: readonly Item[];
  /** For those who may endorse or submit the item: whether there are more, which they may not see. */
  readonly withheld: boolean;
}

export interface RowQuery extends Range {
  /** Words that must each occur in some cell, whatever their letter case and accents. */
  readonly text?: string;
}

export interface NumberedRow {
  /** Its place in the whole table, from 0. */
  readonly index: number;
  readonly cells: Fields;
}

export interface Account {
  readonly name: string;
  readonly fullName?: string;
  readonly email?: string;
  readonly superuser: boolean;
  readonly disabled: boolean;
  readonly hasPassword: boolean;
}

export interface UserChanges {
  readonly fullName?: string;
  readonly email?: string;
  readonly superuser?: boolean;
  readonly disabled?: boolean;
  readonly password?: string;
}

export interface ApiToken {
  readonly id: string;
  readonly label: string;
  readonly created: string;
}

export const WORKGROUP_ROLES = ["viewer", "submitter", "steward", "manager"] as const;
export type WorkgroupRole = (typeof WORKGROUP_ROLES)[number];

export const AUTHORITY_ROLES = ["registrar", "manager"] as const;
export type AuthorityRole = (typeof AUTHORITY_ROLES)[number];

export interface WorkgroupChanges {
  readonly name?: string;
  readonly definition?: string;
  /** An archived workgroup takes no further items. */
  readonly archived?: boolean;
}

export interface AuthorityChanges {
  readonly name?: string;
  readonly definition?: string;
  readonly lockedState?: State;
  readonly publicState?: State;
}

export interface StoredRuleSet {
  readonly authority?: string;
  /** As typed; empty, at revision 0, if there is none yet. */
  readonly text: string;
  readonly revision: number;
}
