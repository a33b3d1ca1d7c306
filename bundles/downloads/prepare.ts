import { BundleError } from "bundlehost";
import { nearest } from "bundlehost/files";
import { BATCH_SIZE, type Catalogue, type Item, type ItemSource, uuidFor } from "bundlehost.items";
import type { Downloader } from "./downloader.js";
import type { DownloadPlan, DownloadRequest, ItemSelection } from "./downloads.js";
import { fileName } from "./file-name.js";
import { formatOf, type Offer, type Offers } from "./offers.js";
import { checkOptions } from "./options.js";

export interface Prepared {
  readonly plan: Omit<DownloadPlan, "revision">;
  readonly offer: Offer<Downloader>;
}

interface Survey {
  readonly selection: ItemSelection;
  readonly itemTypes: readonly string[];
  readonly title: string;
}

/** Checks a request against what the user sees, and picks its downloader. */
export async function prepare(request: DownloadRequest, source: ItemSource, offers: Offers): Promise<Prepared> {
  const type = offers.typeNamed(request.format);
  const { selection, itemTypes, title: plainTitle } = await survey(request.selection, source, offers.catalogue);
  const bulk = !("item" in selection);
  const offer = offers.choose(type, itemTypes, bulk);
  if (!offer) throw notApplicable(type, itemTypes, bulk, offers);

  const format = formatOf(offer.service);
  const options = checkOptions(format, request.options);
  const title = (typeof options.title === "string" && options.title) || plainTitle;
  const { extension = type, mediaType = "application/octet-stream" } = offer.service;
  const { label } = format;
  return {
    offer,
    plan: { format: type, selection, options, title, label, fileName: fileName(title, extension), mediaType },
  };
}

/** The items of a selection that the source has, in its order. */
export async function* batchesOf(selection: ItemSelection, source: ItemSource): AsyncGenerator<readonly Item[]> {
  if ("all" in selection) return yield* source.batches({ type: selection.itemType });
  const ids = "item" in selection ? [selection.item] : selection.items;
  for (let start = 0; start < ids.length; start += BATCH_SIZE) {
    const wanted = ids.slice(start, start + BATCH_SIZE);
    const found = await source.get(wanted);
    yield wanted.flatMap((id) => found.get(id) ?? []);
  }
}

/** By the ids or UUIDs given. Those that are missing or hidden are left out. */
export async function itemsByKey(keys: readonly string[], source: ItemSource): Promise<Map<string, Item>> {
  const found = new Map(await source.get(keys));
  for (const key of new Set(keys)) {
    const isUuid = uuidFor(key) === key.toLowerCase();
    if (found.has(key) || !isUuid) continue;
    const item = (await source.find(key)).find(({ uuid }) => uuid === key.toLowerCase());
    if (item) found.set(key, item);
  }
  return found;
}

export function nothingToDownload(reason: string): BundleError {
  return new BundleError("DOWNLOAD_EMPTY", "there is nothing to download", { reason, fix: "choose other items" });
}

async function survey(selection: ItemSelection, source: ItemSource, catalogue: Catalogue): Promise<Survey> {
  if ("all" in selection) return surveyAll(selection.itemType, catalogue);
  if ("item" in selection) {
    const item = (await itemsByKey([selection.item], source)).get(selection.item);
    if (!item) throw new BundleError("DOWNLOAD_ITEM_UNKNOWN", "there is no such item, or you may not see it");
    return { selection: { item: item.id }, itemTypes: [item.type], title: item.name };
  }
  const ids = new Set<string>();
  const itemTypes = new Set<string>();
  for (let start = 0; start < selection.items.length; start += BATCH_SIZE) {
    const keys = selection.items.slice(start, start + BATCH_SIZE);
    const found = await itemsByKey(keys, source);
    // What is not found stays listed, so that the download warns of it.
    for (const key of keys) ids.add(found.get(key)?.id ?? key);
    for (const item of found.values()) itemTypes.add(item.type);
  }
  if (itemTypes.size === 0) throw nothingToDownload("none of these items exists, or you may see none of them");
  const [only = ""] = itemTypes;
  const title = (itemTypes.size === 1 && catalogue.get(only)?.plural) || "Selected items";
  return { selection: { items: [...ids] }, itemTypes: [...itemTypes], title };
}

function surveyAll(itemType: string | undefined, catalogue: Catalogue): Survey {
  const names = catalogue.types.map(({ name }) => name);
  if (itemType === undefined) return { selection: { all: true }, itemTypes: names, title: "All items" };
  const type = catalogue.get(itemType);
  if (type) {
    return {
      selection: { all: true, itemType: type.name },
      itemTypes: catalogue.family(type.name),
      title: type.plural,
    };
  }
  const near = nearest(itemType, names);
  throw new BundleError("DOWNLOAD_TYPE_UNKNOWN", `there is no item type "${itemType}"`, {
    fix: near ? `did you mean ${near}?` : `the types are: ${names.join(", ")}`,
  });
}

function notApplicable(type: string, itemTypes: readonly string[], bulk: boolean, offers: Offers): BundleError {
  const others = offers.formats(itemTypes, bulk).map((format) => format.type);
  const summary = offers.choose(type, itemTypes, false)
    ? `the format ${type} takes one item at a time`
    : `the format ${type} does not take items of type ${itemTypes.join(", ")}`;
  return new BundleError("DOWNLOAD_NOT_APPLICABLE", summary, {
    fix: others.length > 0 ? `use one of: ${others.join(", ")}` : "install a downloader that does",
  });
}
