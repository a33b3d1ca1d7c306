export { Catalogue, Catalogues } from "./catalogue.js";
export type {
  Authority,
  Content,
  Directory,
  ImportChoices,
  ImportFile,
  Review,
  ReviewComment,
  RuleSet,
  Upload,
  User,
  Workgroup,
} from "./content.js";
export { Importer } from "./content.js";
export type { Difference, RowDifference, TableDifference } from "./difference.js";
export { differences } from "./difference.js";
export { fieldText } from "./fields.js";
export * from "./internal.js";
export type { Fields, Item, Value } from "./item.js";
export { fieldValue, idFromName, isSuperseded, linkIds, tableRows } from "./item.js";
export type {
  Field,
  FieldDeclaration,
  FieldKind,
  InstalledType,
  Panel,
  PanelDeclaration,
  ReverseLink,
} from "./item-type.js";
export { ItemType } from "./item-type.js";
export { ItemFiles, withItems } from "./open.js";
export { sanitize } from "./sanitize.js";
export type { ItemSource } from "./source.js";
export { contentSource, follow, lendSource, linked, StoredItems, supportingItems } from "./source.js";
export type { State, Status } from "./status.js";
export { currentStatuses, parseState, STATES } from "./status.js";
export { plainText } from "./text.js";
