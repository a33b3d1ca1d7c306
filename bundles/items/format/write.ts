import { dump } from "js-yaml";
import type { Directory } from "../content.js";
import type { Fields, Item } from "../item.js";
import { defined, FORMAT, itemRecord, VERSIONS } from "./record.js";

function flatten<T extends { readonly extra?: Fields }>({ extra = {}, ...known }: T): object {
  return { ...defined(known), ...Object.fromEntries(Object.entries(extra).filter(([key]) => !(key in known))) };
}

async function* itemRecords(batches: AsyncIterable<readonly Item[]>): AsyncIterable<readonly object[]> {
  for await (const batch of batches) yield batch.map(itemRecord);
}

/** How a file is spelt. Both syntaxes begin each entry on a line of its own, which suits `diff`. */
interface Syntax {
  readonly foot: string;
  head(version: number): string;
  open(section: string): string;
  entries(records: readonly object[], isFirst: boolean): string;
  close(isEmpty: boolean): string;
}

const SYNTAXES: Record<"yaml" | "json", Syntax> = {
  yaml: {
    head: (version) => `format: ${FORMAT}\nversion: ${version}\n`,
    foot: "",
    open: (section) => `${section}:`,
    entries: (records, isFirst) => (isFirst ? "\n" : "") + dump(records, { lineWidth: -1, noRefs: true }),
    close: (isEmpty) => (isEmpty ? " []\n" : ""),
  },
  json: {
    head: (version) => `{\n  "format": "${FORMAT}",\n  "version": ${version}`,
    foot: "\n}\n",
    open: (section) => `,\n  "${section}": [`,
    entries: (records, isFirst) =>
      (isFirst ? "" : ",") + records.map((record) => `\n    ${JSON.stringify(record)}`).join(","),
    close: (isEmpty) => (isEmpty ? "]" : "\n  ]"),
  },
};

export async function* writeItems(
  directory: Directory,
  batches: AsyncIterable<readonly Item[]>,
  syntaxName: "yaml" | "json",
): AsyncIterable<string> {
  const syntax = SYNTAXES[syntaxName];
  const sections = {
    users: [directory.users.map(flatten)],
    authorities: [directory.authorities.map(flatten)],
    workgroups: [directory.workgroups.map(flatten)],
    ruleSets: [directory.ruleSets.map(defined)],
    items: itemRecords(batches),
    ...(directory.reviews?.length ? { reviews: [directory.reviews.map(defined)] } : {}),
  };
  yield syntax.head(sections.reviews ? VERSIONS.withReviews : VERSIONS.first);
  for (const [section, groups] of Object.entries(sections)) {
    let isEmpty = true;
    yield syntax.open(section);
    for await (const records of groups) {
      if (records.length === 0) continue;
      // YAML closes a document that ends in blank lines of text with "...", which must not land in mid-file.
      yield syntax.entries(records, isEmpty).replace(/\n\.\.\.\n$/, "\n");
      isEmpty = false;
    }
    yield syntax.close(isEmpty);
  }
  yield syntax.foot;
}
