import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { BundleContext } from "bundlehost";
import { DOCUMENT_OPTIONS, Downloader } from "bundlehost.downloads";
import { type Sheet, Workbook } from "./workbook.js";

/** The library builds a workbook in one go, so it gets a thread of its own. */
async function encode(sheets: readonly Sheet[], signal: AbortSignal): Promise<Uint8Array> {
  const worker = new Worker(new URL("./encode.mjs", import.meta.url), { workerData: sheets, execArgv: [] });
  try {
    const [bytes] = await once(worker, "message", { signal });
    return bytes;
  } finally {
    await worker.terminate();
  }
}

export default {
  start(context: BundleContext): void {
    context.services.register(Downloader, {
      type: "xlsx",
      label: "Excel",
      description: "A workbook with a sheet for each item type",
      icon: "table",
      mediaType: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
      register: "__all__",
      options: { supporting: DOCUMENT_OPTIONS.supporting },
      maxItems: 20_000,
      async bulkDownload(items, download) {
        const workbook = new Workbook(download, await download.source.authorities());
        for await (const item of items) await workbook.add(item);
        for await (const item of download.supporting) await workbook.add(item);
        return encode(workbook.sheets(), download.signal);
      },
    });
  },
};
