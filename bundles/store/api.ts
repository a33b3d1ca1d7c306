export { StoreError } from "./contract/errors.js";
export type { History, Revision } from "./contract/history.js";
export type { ImportOptions, ImportReport, ImportSummary, UploadOptions } from "./contract/imports.js";
export type { Acceptance, ReviewDetail, ReviewDraft, ReviewQuery, Reviews } from "./contract/reviews.js";
export type { LogInAttempt, Stamps } from "./contract/store.js";
export { Store } from "./contract/store.js";
export type {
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
} from "./contract/values.js";
export { AUTHORITY_ROLES, WORKGROUP_ROLES } from "./contract/values.js";
export type { Accounts, Groups, Permissions, RuleSets, View } from "./contract/view.js";
export * from "./internal.js";
