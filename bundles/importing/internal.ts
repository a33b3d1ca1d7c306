// Shared by the shipped importers. No part of the public API: any of it may change in any release.
export { extensionOf, headOf, isXml, listOf, recordOf, recordsOf, stemOf, textOf, wholeData } from "./data.js";
export { type Code, type Draft, Drafts, type Place } from "./drafts.js";
export { factList, richText } from "./rich-text.js";
export { parseXml, type XmlElement, xmlData } from "./xml.js";
