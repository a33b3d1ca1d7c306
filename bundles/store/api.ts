export { StoreError } from "./contract/errors.js";
export type { ImportOptions, ImportSummary, LogIn, Stamps } from "./contract/store.js";
export { Store } from "./contract/store.js";
export type {
  Account,
  ApiToken,
  AuthorityChanges,
  AuthorityRole,
  Changes,
  Draft,
  Endorsement,
  ItemDetail,
  ItemQuery,
  Page,
  StoredRuleSet,
  UserChanges,
  WorkgroupChanges,
  WorkgroupRole,
} from "./contract/values.js";
export { AUTHORITY_ROLES, WORKGROUP_ROLES } from "./contract/values.js";
export type { Accounts, Groups, Permissions, Rules, View } from "./contract/view.js";
export * from "./internal.js";
