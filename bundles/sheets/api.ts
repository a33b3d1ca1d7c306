export * from "./internal.js";
export type { Column, Inspection, SheetPreview } from "./service.js";
export { Sheets } from "./service.js";
