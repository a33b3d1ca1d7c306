export type {
  Block,
  Download,
  DownloadOption,
  FileContent,
  ItemTypeChoice,
  OptionValues,
  Section,
} from "./downloader.js";
export { DOCUMENT_OPTIONS, Downloader, DownloadTemplate } from "./downloader.js";
export type {
  DownloadPlan,
  DownloadRequest,
  DownloadResult,
  Format,
  ItemSelection,
  WriteOptions,
} from "./downloads.js";
export { Downloads } from "./downloads.js";
export * from "./internal.js";
export { documentParts, type Part } from "./parts.js";
