import { token } from "bundlehost";
import type { ItemSource } from "bundlehost.items";
import type { DownloadOption, OptionValues } from "./downloader.js";

/** A downloader as menus show it. */
export interface Format {
  readonly type: string;
  readonly label: string;
  readonly description: string;
  readonly icon: string;
  readonly options: Readonly<Record<string, DownloadOption>>;
}

/** One item; several, by id; or every item, of one type and its subtypes if `itemType` names one. */
export type ItemSelection =
  | { readonly item: string }
  | { readonly items: readonly string[] }
  | { readonly all: true; readonly itemType?: string };

export interface DownloadRequest {
  /** A downloader's type or alias. */
  readonly format: string;
  readonly selection: ItemSelection;
  /** A switch may be given as text: true, false, yes, no, on, off, 1 or 0. */
  readonly options?: OptionValues;
}

/** A request that has been checked, spelled so that equal requests are equal JSON. */
export interface DownloadPlan extends DownloadRequest {
  readonly options: OptionValues;
  readonly title: string;
  readonly label: string;
  readonly fileName: string;
  readonly mediaType: string;
  /** Changes with the code and config of the downloader and its templates, and with the item types. */
  readonly revision: string;
}

export interface WriteOptions {
  readonly user?: string;
  readonly signal?: AbortSignal;
  /** Told how many of the chosen items the downloader has taken. */
  progress?(done: number): void;
  /** Consumes the file. `content` throws if the downloader fails; what came before must then be discarded. */
  save(content: AsyncIterable<Uint8Array>, plan: DownloadPlan): Promise<void>;
}

export interface DownloadResult {
  /** As it stood when the file was made. */
  readonly plan: DownloadPlan;
  readonly warnings: readonly string[];
}

/** Runs downloaders. The `source` decides who sees what: nothing outside it reaches a downloader. */
export interface Downloads {
  /** The formats that take one item of this type. */
  formats(itemType: string): Promise<Format[]>;
  /** The formats that take several items, of at least one of these types; by default, of any. */
  bulkFormats(itemTypes?: readonly string[]): Promise<Format[]>;
  /** Checks a request without running it. */
  plan(request: DownloadRequest, source: ItemSource): Promise<DownloadPlan>;
  write(request: DownloadRequest, source: ItemSource, options: WriteOptions): Promise<DownloadResult>;
}

export const Downloads = token<Downloads>("downloads");
