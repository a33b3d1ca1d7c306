import type { BundleContext } from "bundlehost";
import { Downloader } from "bundlehost.downloads";
import { type Item, plainText } from "bundlehost.items";
import { validator } from "bundlehost.validation";

const definitionOf = (item: Item): string => plainText(String(item.fields.definition ?? "")).replace(/\s+/g, " ");

export default {
  start({ services }: BundleContext): void {
    services.register(Downloader, {
      type: "glossary",
      label: "Glossary",
      description: "Each name with its definition, on one line",
      icon: "text",
      extension: "txt",
      mediaType: "text/plain; charset=utf-8",
      register: "__all__",
      async *bulkDownload(items) {
        for await (const item of items) yield `${item.name}: ${definitionOf(item)}\n`;
      },
    });

    services.register(validator<number>("WordCountValidator"), {
      description: "The definition has at least `minimum` words.",
      prepare({ options: { minimum }, problem }) {
        if (typeof minimum === "number") return minimum;
        throw problem("minimum", "the check needs a number of words", "add a line such as: minimum: 5");
      },
      validate(item, { options: minimum }) {
        const words = definitionOf(item).split(" ").filter(Boolean).length;
        return { passed: words >= minimum, message: `its definition has ${words} words` };
      },
    });
  },
};
