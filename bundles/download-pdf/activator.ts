import type { BundleContext } from "bundlehost";
import { DOCUMENT_OPTIONS, Downloader } from "bundlehost.downloads";

export default {
  start(context: BundleContext): void {
    context.services.register(Downloader, {
      type: "pdf",
      label: "PDF",
      description: "A document to print or hand round",
      icon: "document",
      mediaType: "application/pdf",
      register: "__all__",
      options: { ...DOCUMENT_OPTIONS, paper: { label: "Paper", default: "A4", choices: ["A4", "Letter"] } },
      maxItems: 10_000,
      // Menus wake every downloader, so pdfkit is not loaded until a PDF is asked for.
      bulkDownload: async (items, download) => (await import("./document.js")).writeDocument(items, download),
    });
  },
};
