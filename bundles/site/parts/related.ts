import { CONCEPT, follow, type Item, type ItemSource, type ReverseLink } from "bundlehost.items";
import type { ItemQuery, View } from "bundlehost.store";

/** How many items a panel or a template gets for one link. */
export const MAX_RELATED = 50;

export function reverseQuery(item: Item, { from, field }: ReverseLink): ItemQuery {
  return { linksTo: { id: item.id, field }, type: from === CONCEPT ? undefined : from };
}

/** The items at the end of a path. A much-used item has countless reverse links, so each step takes the first few. */
export async function related(view: View, item: Item, path: string): Promise<Item[]> {
  const source: Pick<ItemSource, "get" | "linkingTo"> = {
    get: (ids) => view.get(ids),
    async linkingTo(ids, field) {
      const found = new Map<string, Item>();
      for (const id of ids.slice(0, MAX_RELATED)) {
        const { items } = await view.search({ linksTo: { id, field }, limit: MAX_RELATED + 1 });
        for (const other of items) found.set(other.id, other);
        if (found.size > MAX_RELATED) break;
      }
      return [...found.values()];
    },
  };
  return follow(source, view.catalogue, [item], path);
}
