import { token } from "bundlehost";
import type { Catalogue, Item, ItemSource } from "bundlehost.items";

/**
 * The item types that a downloader takes: all; those for which some bundle brings a `DownloadTemplate`; or, by the
 * bundle that declares them, a list of types or `__all__`. A type brings its subtypes along.
 */
export type ItemTypeChoice = "__all__" | "__template__" | Readonly<Record<string, "__all__" | readonly string[]>>;

/** A switch if its default is a boolean, one of `choices` if it has them, and otherwise a line of text. */
export interface DownloadOption {
  readonly label: string;
  readonly default: string | boolean;
  readonly choices?: readonly string[];
}

export type OptionValues = Readonly<Record<string, string | boolean>>;

/** Options with these two names set `Download.title` and switch off `Download.supporting`. */
export const DOCUMENT_OPTIONS = {
  title: { label: "Title", default: "" },
  supporting: { label: "Include supporting items", default: true },
} as const satisfies Record<string, DownloadOption>;

type Chunk = string | Uint8Array;

/** A whole file, or its pieces in order. Text is written as UTF-8. */
export type FileContent = Chunk | Iterable<Chunk> | AsyncIterable<Chunk>;

/**
 * A download format. It needs `download`, `bulkDownload` or both.
 *
 * @example
 * context.services.register(Downloader, {
 *   type: "name",
 *   register: "__all__",
 *   download: (item) => `${item.name}\n`,
 * });
 */
export interface Downloader {
  /** Names the format in addresses and commands: letters, digits, `_`, `-` and `.`. */
  readonly type: string;
  /** Further names for it. */
  readonly aliases?: readonly string[];
  readonly label?: string;
  readonly description?: string;
  /** `document`, `table`, `text`, `code`, or a single character such as an emoji. */
  readonly icon?: string;
  readonly register: ItemTypeChoice;
  /** By default the type. */
  readonly extension?: string;
  /** By default `application/octet-stream`. */
  readonly mediaType?: string;
  readonly options?: Readonly<Record<string, DownloadOption>>;
  /** The most items that one file may hold, supporting ones included. */
  readonly maxItems?: number;
  /** Without it, one item is a bulk download of one. */
  download?(item: Item, download: Download): FileContent | Promise<FileContent>;
  bulkDownload?(items: AsyncIterable<Item>, download: Download): FileContent | Promise<FileContent>;
}

export const Downloader = token<Downloader>("downloader");

/** What a downloader works with. Every item that it can reach through this is one that the user may see. */
export interface Download {
  readonly bulk: boolean;
  /** The `title` option, or else the item's name or a few words on what was chosen. */
  readonly title: string;
  /** Every option that the downloader declares, checked, with defaults. */
  readonly options: OptionValues;
  /** Who asked; absent for a visitor and for the command. */
  readonly user: string | undefined;
  readonly catalogue: Catalogue;
  readonly source: ItemSource;
  readonly signal: AbortSignal;
  /** The further items that the chosen ones bring along, each once. */
  readonly supporting: AsyncIterable<Item>;
  /** The items behind a link or reverse link, fetched for a whole batch of items at once. */
  linked(item: Item, name: string): Promise<Item[]>;
  /** What the best template for this format and item gives, or `undefined` if there is none. */
  template(item: Item): Promise<unknown>;
  /** The item laid out for reading: by its template, which must then give `Block`s, or else from its fields. */
  section(item: Item): Promise<Section>;
  /** Tells the user of something that the file lacks. */
  warn(message: string): void;
  /** Await it often in long computations: it lets other requests through, and throws if the download is cancelled. */
  pause(): Promise<void>;
}

/** All text in a block is plain, and may have several lines. A format that can may show `html` in place of `text`. */
export type Block =
  | { readonly kind: "text"; readonly heading?: string; readonly text: string; readonly html?: string }
  | { readonly kind: "facts"; readonly heading?: string; readonly rows: readonly (readonly [string, string])[] }
  | {
      readonly kind: "table";
      readonly heading?: string;
      readonly columns: readonly string[];
      readonly rows: readonly (readonly string[])[];
    };

export interface Section {
  readonly title: string;
  /** The label of the item's type. */
  readonly subtitle: string;
  readonly blocks: readonly Block[];
}

/** How one format shows one item type and its subtypes. The shipped text, Markdown and PDF formats expect `Block`s. */
export interface DownloadTemplate {
  /** A downloader's `type`. */
  readonly format: string;
  readonly itemType: string;
  render(item: Item, download: Download): unknown;
}

export const DownloadTemplate = token<DownloadTemplate>("download.template");
