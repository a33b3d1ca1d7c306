import type { BundleContext } from "bundlehost";
import { DOCUMENT_OPTIONS, Downloader } from "bundlehost.downloads";
import { type Item, ItemFiles } from "bundlehost.items";

/** A download says nothing of users and their roles. */
const NO_DIRECTORY = { users: [], authorities: [], workgroups: [], ruleSets: [] };

async function* oneByOne(...groups: AsyncIterable<Item>[]): AsyncGenerator<Item[]> {
  for (const group of groups) for await (const item of group) yield [item];
}

export default {
  start({ services }: BundleContext): void {
    services.register(Downloader, {
      type: "json",
      label: "JSON",
      description: "Every field, in the item format that bundlehost imports",
      icon: "code",
      mediaType: "application/json",
      register: "__all__",
      options: { supporting: DOCUMENT_OPTIONS.supporting },
      bulkDownload: (items, { supporting }) =>
        services.use(ItemFiles, (files) => files.write(NO_DIRECTORY, oneByOne(items, supporting), "json")),
    });
  },
};
