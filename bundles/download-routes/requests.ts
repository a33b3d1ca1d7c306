import { BundleError } from "bundlehost";
import type { DownloadRequest, ItemSelection, OptionValues } from "bundlehost.downloads";

const MAX_LISTED_ITEMS = 10_000;
const SELECTION_KEYS = ["item", "type", "all"];

function invalidRequest(summary: string, fix: string): BundleError {
  return new BundleError("DOWNLOAD_REQUEST_INVALID", summary, { fix });
}

/** `item=…&item=…`, or else `type=…`, or else `all`. */
export function selectionIn(parameters: URLSearchParams): ItemSelection {
  const items = listedItems(parameters);
  if (items.length > 0) return { items };
  const itemType = parameters.get("type");
  if (itemType) return { all: true, itemType };
  if (parameters.has("all")) return { all: true };
  throw invalidRequest("no items were chosen", "tick some items, or give item=<id>, type=<item type> or all");
}

export function listedItems(parameters: URLSearchParams): string[] {
  const items = parameters.getAll("item").filter(Boolean);
  if (items.length <= MAX_LISTED_ITEMS) return items;
  throw invalidRequest(`at most ${MAX_LISTED_ITEMS} items can be listed`, "download every item of a type instead");
}

/** In an address, every parameter that does not choose items is an option. */
export function optionsIn(parameters: URLSearchParams): OptionValues {
  return Object.fromEntries([...parameters].filter(([name]) => !SELECTION_KEYS.includes(name)));
}

/** The form has the options of every format, as `<format>:<option>`. Of two values for one the last counts. */
export function formRequest(form: URLSearchParams): DownloadRequest {
  const format = form.get("format");
  if (!format) throw invalidRequest("no format was chosen", "choose one");
  const prefix = `${format}:`;
  const options = [...form].flatMap(([name, value]) =>
    name.startsWith(prefix) ? [[name.slice(prefix.length), value]] : [],
  );
  return { format, selection: selectionIn(form), options: Object.fromEntries(options) };
}
