import type { Authority, Catalogue, ItemSource, RuleSet, State, Upload, Workgroup } from "bundlehost.items";
import type { CheckResult } from "bundlehost.validation";
import type { History } from "./history.js";
import type { ImportReport, UploadOptions } from "./imports.js";
import type { Reviews } from "./reviews.js";
import type {
  Account,
  ApiToken,
  AuthorityChanges,
  AuthorityRole,
  Endorsement,
  ItemChanges,
  ItemDetail,
  ItemDraft,
  ItemPage,
  ItemQuery,
  NumberedRow,
  Page,
  Parts,
  RowQuery,
  StoredRuleSet,
  UserChanges,
  WorkgroupChanges,
  WorkgroupRole,
} from "./values.js";

/**
 * The registry as one user may see and change it; get one for each request. Items come without links to items that
 * the user may not see, and without values that their type does not declare. Every method checks its input and the
 * user's rights, and refuses with a `StoreError`.
 */
export interface View extends ItemSource {
  /** `undefined` for a visitor who is not logged in. */
  readonly user: Account | undefined;
  /** The types by which this view works. */
  readonly catalogue: Catalogue;
  readonly may: Permissions;
  readonly groups: Groups;
  readonly accounts: Accounts;
  readonly rules: RuleSets;
  readonly history: History;
  readonly reviews: Reviews;

  /** By id or UUID. Throws NOT_FOUND. */
  detail(id: string): Promise<ItemDetail>;
  /** Browsing, searching, autocompletion and reverse links. */
  search(query?: ItemQuery): Promise<ItemPage>;
  /** Exact, so it takes longer the more match. */
  count(query?: ItemQuery): Promise<number>;
  /** By installed type, with the items of the types that extend it. */
  countByType(): Promise<ReadonlyMap<string, number>>;
  /** A page of a table, such as `permissible_values`. */
  rows(id: string, field: string, query?: RowQuery): Promise<Page<NumberedRow>>;
  /** The managed items that its links lead to, in any number of steps. With a target, only those that lack it. */
  parts(id: string, target?: { readonly authority: string; readonly state: State }): Promise<Parts>;

  create(draft: ItemDraft): Promise<ItemDetail>;
  /** A draft with what the user sees of that item, and the next `version`. The original is not superseded by this. */
  clone(id: string, changes?: ItemChanges): Promise<ItemDetail>;
  /** Throws EDIT_STALE unless `revision` is the item's present one. */
  update(id: string, revision: number, changes: ItemChanges): Promise<ItemDetail>;
  delete(id: string, revision: number): Promise<void>;
  /** Sets `superseded_by`, to an item of the type that `catalogue.target` names; `null` clears it. */
  supersede(id: string, by: string | null): Promise<ItemDetail>;
  /** Adds to `item.statuses`, which is the history. Failed checks do not prevent it. */
  endorse(id: string, endorsement: Endorsement): Promise<ItemDetail>;
  /**
   * Imports a file, all or nothing, under this user's permissions: what they could not have entered by hand is left out
   * with a warning. A mistake in the file is a `BundleError` with its line.
   */
  import(upload: Upload, options?: UploadOptions): Promise<ImportReport>;
  /** What `import` would do, or how it would refuse. It writes nothing. */
  previewImport(upload: Upload, options?: UploadOptions): Promise<ImportReport>;
  /** Runs the stored rule sets on an item: for that target state, or without one on its current endorsements. */
  validate(id: string, target?: { readonly state?: State; readonly authority?: string }): Promise<CheckResult[]>;
  ruleSets(): Promise<readonly RuleSet[]>;
}

/** What to offer on a page. For an item, see `ItemDetail.can`. */
export interface Permissions {
  create(type: string): boolean;
  /** Put items into this workgroup. */
  submitTo(workgroup: string): boolean;
  manageWorkgroup(id: string): boolean;
  manageAuthority(id: string): boolean;
  /** That authority's rule set, or the registry's. */
  editRules(authority?: string): boolean;
  /** Manage users, and make workgroups and authorities. */
  administer(): boolean;
}

/** To list them, see the view's `workgroups()` and `authorities()`. */
export interface Groups {
  createWorkgroup(values: WorkgroupChanges): Promise<Workgroup>;
  updateWorkgroup(id: string, changes: WorkgroupChanges): Promise<Workgroup>;
  /** Replaces a user's roles there. With none, they leave. */
  setWorkgroupRoles(id: string, user: string, roles: readonly WorkgroupRole[]): Promise<Workgroup>;
  createAuthority(values: AuthorityChanges): Promise<Authority>;
  updateAuthority(id: string, changes: AuthorityChanges): Promise<Authority>;
  setAuthorityRoles(id: string, user: string, roles: readonly AuthorityRole[]): Promise<Authority>;
}

export interface Accounts {
  /** For superusers. */
  list(): Promise<Account[]>;
  create(name: string, values: UserChanges): Promise<Account>;
  /** For superusers; others may change their own `fullName` and `email`. A new password ends that user's sessions. */
  update(name: string, changes: UserChanges): Promise<Account>;
  /** One's own. It ends all one's sessions, so log in again afterwards. */
  changePassword(current: string, password: string): Promise<void>;
  /** One's own API tokens. */
  tokens(): Promise<ApiToken[]>;
  /** The secret is given this once. */
  createToken(label: string): Promise<ApiToken & { readonly secret: string }>;
  revokeToken(id: string): Promise<void>;
}

/** Each authority has one rule set, and so has the registry. */
export interface RuleSets {
  get(authority?: string): Promise<StoredRuleSet>;
  /** Refuses a text with mistakes, as INPUT_INVALID whose `cause` is the list of them, each with its line. */
  save(ruleSet: StoredRuleSet): Promise<StoredRuleSet>;
}
