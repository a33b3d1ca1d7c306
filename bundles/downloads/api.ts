export type { Block, Download, DownloadOption, FileContent, Options, Register, Section } from "./downloader.js";
export { DOCUMENT_OPTIONS, Downloader, DownloadTemplate } from "./downloader.js";
export type { DownloadPlan, DownloadRequest, DownloadResult, Format, Selection, WriteOptions } from "./downloads.js";
export { Downloads } from "./downloads.js";
export * from "./internal.js";
export { type Part, parts } from "./parts.js";
