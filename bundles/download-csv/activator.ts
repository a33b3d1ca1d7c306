import type { BundleContext } from "bundlehost";
import { Downloader } from "bundlehost.downloads";
import { type Item, tableRows, valueText } from "bundlehost.items";
import { csvLine, withMark } from "./csv.js";

const COLUMNS = ["value", "meaning", "start date", "end date", "role"];

function valueRows(item: Item): string[][] {
  return ["permissible", "supplementary"].flatMap((role) =>
    tableRows(item, `${role}_values`).map((row) =>
      [row.value, row.meaning, row.start_date, row.end_date, role].map(valueText),
    ),
  );
}

async function* bulkLines(items: AsyncIterable<Item>): AsyncGenerator<string> {
  yield csvLine([...COLUMNS, "value domain", "value domain id"]);
  for await (const item of items) {
    yield valueRows(item)
      .map((row) => csvLine([...row, item.name, item.id]))
      .join("");
  }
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
      options: {
        bom: {
          label: "Mark the file as UTF-8, which Excel needs for accents",
          default: "auto",
          choices: ["auto", "yes", "no"],
        },
      },
      download: (item, { options }) => withMark([COLUMNS, ...valueRows(item)].map(csvLine), options.bom),
      bulkDownload: (items, { options }) => withMark(bulkLines(items), options.bom),
    });
  },
};
