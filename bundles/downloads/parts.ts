import type { Item } from "bundlehost.items";
import type { Download, Section } from "./downloader.js";

/** An item's section, or a heading that stands alone. */
export interface Part {
  /** 1 for the document's title, down to 3. */
  readonly level: number;
  readonly title: string;
  readonly section?: Section;
}

/** A document from top to bottom: its title unless that is its one item's name, the items, and the supporting items. */
export async function* documentParts(items: AsyncIterable<Item>, download: Download): AsyncGenerator<Part> {
  const titled = download.bulk || Boolean(download.options.title);
  if (titled) yield { level: 1, title: download.title };
  for await (const item of items) {
    const section = await download.section(item);
    yield { level: titled ? 2 : 1, title: section.title, section };
  }
  let first = true;
  for await (const item of download.supporting) {
    if (first) yield { level: 2, title: "Supporting items" };
    first = false;
    const section = await download.section(item);
    yield { level: 3, title: section.title, section };
  }
}
