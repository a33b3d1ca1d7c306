import { byReference, token } from "bundlehost";
import type { Catalogue } from "./catalogue.js";
import type { Authority, Content, RuleSet, Workgroup } from "./content.js";
import { type Item, linkIds } from "./item.js";
import { nameKey } from "./text.js";

/** Items to read, be they a file's, the store's, or those of the store that one user may see. */
export interface ItemSource {
  /** Every item (of that type or one that extends it), a batch at a time, in a stable order. */
  batches(query?: { readonly type?: string }): AsyncIterable<readonly Item[]>;
  /** By id. Those that are missing or hidden are left out. */
  get(ids: readonly string[]): Promise<Map<string, Item>>;
  /** The item with this id or UUID; failing that, those with this `origin_id` or, whatever its case, this name. */
  find(idOrName: string): Promise<Item[]>;
  /** The items, of any type, whose link `field` holds one of these ids. */
  linkingTo(ids: readonly string[], field: string): Promise<Item[]>;
  authorities(): Promise<readonly Authority[]>;
  workgroups(): Promise<readonly Workgroup[]>;
  /** What `validate` runs when it is given no rule file. */
  ruleSets?(): Promise<readonly RuleSet[]>;
}

/** Lets a validator or a downloader in a worker or the sandbox read the source. */
export function lendSource(source: ItemSource): ItemSource {
  return byReference(source, ["batches", "get", "find", "linkingTo", "authorities", "workgroups"]);
}

/** The whole store, with no permission checks, for commands that are given no file. */
export const StoredItems = token<ItemSource>("items.stored");

/** With more items alive at once, V8 may take them for long-lived, and a stream's garbage then piles up. */
export const BATCH_SIZE = 100;

/** A source over what a file held. */
export function contentSource(content: Pick<Content, "items"> & Partial<Content>, catalogue: Catalogue): ItemSource {
  const { items, authorities = [], workgroups = [], ruleSets = [] } = content;
  const byId = new Map(items.map((item) => [item.id, item]));
  const incoming = new Map<string, Map<string, Item[]>>();

  function indexLinks(field: string): Map<string, Item[]> {
    const index = new Map<string, Item[]>();
    for (const item of items) {
      for (const id of linkIds(item, field)) index.get(id)?.push(item) ?? index.set(id, [item]);
    }
    incoming.set(field, index);
    return index;
  }

  return {
    async *batches({ type } = {}) {
      const chosen = type ? items.filter((item) => catalogue.isA(item.type, type)) : items;
      for (let start = 0; start < chosen.length; start += BATCH_SIZE) yield chosen.slice(start, start + BATCH_SIZE);
    },
    async get(ids) {
      return new Map(ids.flatMap((id) => byId.get(id) ?? []).map((item) => [item.id, item]));
    },
    async find(idOrName) {
      const key = nameKey(idOrName);
      const exact = byId.get(idOrName) ?? items.find((item) => item.uuid === key);
      if (exact) return [exact];
      return items.filter((item) => item.fields.origin_id === idOrName || nameKey(item.name) === key);
    },
    async linkingTo(ids, field) {
      const index = incoming.get(field) ?? indexLinks(field);
      return [...new Set(ids.flatMap((id) => index.get(id) ?? []))];
    },
    authorities: async () => authorities,
    workgroups: async () => workgroups,
    ruleSets: async () => ruleSets,
  };
}

/** One step from each of these items, by a link or a reverse link, with a fetch or two for them all. By item id. */
export async function linked(
  source: Pick<ItemSource, "get" | "linkingTo">,
  catalogue: Catalogue,
  items: readonly Item[],
  name: string,
): Promise<Map<string, Item[]>> {
  const result = new Map(items.map((item): [string, Item[]] => [item.id, []]));
  const forward = items.filter((item) => catalogue.field(item.type, name)?.type === "link");
  const targets = await source.get([...new Set(forward.flatMap((item) => linkIds(item, name)))]);
  for (const item of forward)
    result.set(
      item.id,
      linkIds(item, name).flatMap((id) => targets.get(id) ?? []),
    );

  const links = new Set(items.flatMap((item) => catalogue.reverse(item.type).filter((link) => link.name === name)));
  for (const link of links) {
    const ids = new Set(items.filter((item) => catalogue.reverse(item.type).includes(link)).map((item) => item.id));
    for (const other of await source.linkingTo([...ids], link.field)) {
      if (!catalogue.isA(other.type, link.from)) continue;
      for (const id of new Set(linkIds(other, link.field))) if (ids.has(id)) result.get(id)?.push(other);
    }
  }
  return result;
}

/** The items at the end of a path such as `questions.collectedDataElement`, from any of these, each once. */
export async function follow(
  source: Pick<ItemSource, "get" | "linkingTo">,
  catalogue: Catalogue,
  items: readonly Item[],
  path: string,
): Promise<Item[]> {
  let reached = [...items];
  for (const name of path.split(".")) {
    const next = [...(await linked(source, catalogue, reached, name)).values()].flat();
    reached = [...new Map(next.map((item) => [item.id, item])).values()];
  }
  return reached;
}

/** The further items that the types of these want in a download: each once, and none of these themselves. */
export async function supportingItems(
  source: Pick<ItemSource, "get" | "linkingTo">,
  catalogue: Catalogue,
  items: readonly Item[],
): Promise<Item[]> {
  const pathsOf = (item: Item): readonly string[] => catalogue.get(item.type)?.download ?? [];
  const found = new Map<string, Item>();
  for (const path of new Set(items.flatMap(pathsOf))) {
    const starts = items.filter((item) => pathsOf(item).includes(path));
    for (const item of await follow(source, catalogue, starts, path)) found.set(item.id, item);
  }
  for (const item of items) found.delete(item.id);
  return [...found.values()];
}

/** What these items are made of: the managed items that their links lead to, in any number of steps, but for successors. */
export async function partsOf(
  source: Pick<ItemSource, "get">,
  catalogue: Catalogue,
  items: readonly Item[],
): Promise<Item[]> {
  const seen = new Set(items.map(({ id }) => id));
  const targetsOf = (item: Item): string[] =>
    catalogue
      .fields(item.type)
      .flatMap(({ name, type }) => (type === "link" && name !== "superseded_by" ? linkIds(item, name) : []));
  const steps: (readonly Item[])[] = [];
  for (let reached = items; reached.length > 0; steps.push(reached)) {
    const ids = [...new Set(reached.flatMap(targetsOf))].filter((id) => !seen.has(id));
    for (const id of ids) seen.add(id);
    const found = await source.get(ids);
    reached = ids.flatMap((id) => found.get(id) ?? []).filter(({ type }) => !catalogue.get(type)?.unmanaged);
  }
  return steps.flat();
}
