export { Catalogue, Catalogues } from "./catalogue.js";
export type { Authority, Content, Directory, ImportFile, RuleSet, User, Workgroup } from "./content.js";
export { Importer } from "./content.js";
export { Entry } from "./entry.js";
export { CONCEPT, coerce, fieldText, isDate, valueProblem, valueText } from "./fields.js";
export { Findings, suggest } from "./findings.js";
export { defined } from "./format/record.js";
export type { Fields, Item, Value } from "./item.js";
export { fieldValue, ITEM_KEYS, isEmpty, isRecord, linkIds, tableRows, uuidFor } from "./item.js";
export type { Field, FieldKind, InstalledType, Panel, ReverseLink } from "./item-type.js";
export { ItemType } from "./item-type.js";
export { ItemFiles, printWarnings, withItems } from "./open.js";
export { sanitize } from "./sanitize.js";
export type { ItemSource } from "./source.js";
export { BATCH_SIZE, contentSource, follow, linked, StoredItems, supportingItems } from "./source.js";
export type { State, Status } from "./status.js";
export {
  currentStatuses,
  DEFAULT_LOCKED_STATE,
  DEFAULT_PUBLIC_STATE,
  inDateOrder,
  isAtLeast,
  parseState,
  previousStatus,
  STATES,
  today,
} from "./status.js";
export { labelFor, looseKey, plainText } from "./text.js";
