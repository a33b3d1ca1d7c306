import type { BundleContext } from "bundlehost";
import { type Download, Downloader } from "bundlehost.downloads";
import { type Item, tableRows, valueText } from "bundlehost.items";
import { csvLine } from "./csv.js";

const COLUMNS = ["value", "meaning", "start date", "end date", "role"];

function valueRows(item: Item): string[][] {
  return ["permissible", "supplementary"].flatMap((role) =>
    tableRows(item, `${role}_values`).map((row) =>
      [row.value, row.meaning, row.start_date, row.end_date, role].map(valueText),
    ),
  );
}

function header(columns: readonly string[], { options }: Download): string {
  return (options.bom ? "\ufeff" : "") + csvLine(columns);
}

export default {
  start(context: BundleContext): void {
    context.services.register(Downloader, {
      type: "csv",
      label: "CSV",
      description: "The codes of a value domain, one a row",
      icon: "table",
      mediaType: "text/csv; charset=utf-8",
      register: { "bundlehost.iso11179": ["ValueDomain"] },
      options: { bom: { label: "Mark the file as UTF-8, which Excel needs for accents", default: false } },
      download: (item, download) => [header(COLUMNS, download), ...valueRows(item).map(csvLine)],
      async *bulkDownload(items, download) {
        yield header([...COLUMNS, "value domain", "value domain id"], download);
        for await (const item of items) {
          yield valueRows(item)
            .map((row) => csvLine([...row, item.name, item.id]))
            .join("");
        }
      },
    });
  },
};
