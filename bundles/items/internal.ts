// Shared with other shipped bundles. No part of the public API: any of it may change in any release.
export { CHOICE_FLAGS, choicesIn } from "./choices.js";
export { REVIEW_OUTCOMES } from "./content.js";
export { codeOf, pairRows } from "./difference.js";
export { Entry } from "./entry.js";
export { CONCEPT, coerce, fieldWords, isDate, kindProblem, parseDate, valueProblem, valueText } from "./fields.js";
export { Findings, MissingReference, suggest } from "./findings.js";
export { ownFormat } from "./format/read.js";
export { defined } from "./format/record.js";
export { ITEM_KEYS, isEmpty, isRecord, uuidFor } from "./item.js";
export { printWarnings } from "./open.js";
export * from "./rich-text/index.js";
export { BATCH_SIZE, partsOf } from "./source.js";
export { DEFAULT_LOCKED_STATE, DEFAULT_PUBLIC_STATE, inDateOrder, isAtLeast, previousStatus, today } from "./status.js";
export { labelFor, looseKey, nameKey, tidyName } from "./text.js";
