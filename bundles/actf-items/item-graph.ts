import { type Catalogue, ITEM_KEYS, type Item, isEmpty } from "bundlehost.items";

const SOURCE = Symbol("item");

/** An item as rules and scripts see it: its fields are properties, and its links lead to items. */
export interface ItemView {
  readonly [SOURCE]: { readonly item: Item; readonly catalogue: Catalogue };
  readonly [field: string]: unknown;
}

export function behind(value: unknown): ItemView[typeof SOURCE] | undefined {
  return (value as Partial<ItemView> | null | undefined)?.[SOURCE];
}

/** Fetches one link of these items. By item id. */
type Fetch = (items: readonly Item[], link: string) => Promise<ReadonlyMap<string, readonly Item[]>>;

/**
 * Rules run synchronously, and items come from a store. So a link that has not been fetched reads as empty and is
 * noted; the caller then fetches what was missed, and runs the rules again.
 */
export class ItemGraph {
  readonly #catalogue: Catalogue;
  readonly #fetch: Fetch;
  readonly #views = new Map<string, ItemView>();
  /** By link, then by item id. */
  readonly #fetched = new Map<string, Map<string, readonly Item[]>>();
  readonly #missed = new Map<string, Set<Item>>();

  constructor(catalogue: Catalogue, fetch: Fetch) {
    this.#catalogue = catalogue;
    this.#fetch = fetch;
  }

  view(item: Item): ItemView {
    const known = this.#views.get(item.id);
    if (known) return known;
    const view = Object.assign(Object.create(null), { [SOURCE]: { item, catalogue: this.#catalogue } });
    // A field that was left blank is as good as none.
    for (const [name, value] of Object.entries(item.fields)) view[name] = value === "" ? null : value;
    for (const { name, type } of this.#catalogue.fields(item.type))
      if (type === "table" && isEmpty(view[name])) view[name] = [];
    for (const key of [...ITEM_KEYS, "statuses"] as const) view[key] = item[key] ?? null;
    for (const [name, many] of this.#links(item)) {
      Object.defineProperty(view, name, {
        enumerable: true,
        configurable: true,
        get: () => this.#follow(item, name, many),
      });
    }
    this.#views.set(item.id, view);
    return view;
  }

  /** Fetches the links that have been read and were not there. False if there were none. */
  async fetchMissed(): Promise<boolean> {
    const missed = [...this.#missed];
    this.#missed.clear();
    for (const [link, items] of missed) {
      const found = await this.#fetch([...items], link);
      const fetched = this.#fetched.get(link) ?? new Map();
      for (const { id } of items) fetched.set(id, found.get(id) ?? []);
      this.#fetched.set(link, fetched);
    }
    return missed.length > 0;
  }

  async fetchAll(items: readonly Item[]): Promise<void> {
    for (const item of items) for (const [name, many] of this.#links(item)) this.#follow(item, name, many);
    await this.fetchMissed();
  }

  #links({ type }: Item): (readonly [name: string, many: boolean])[] {
    const forward = this.#catalogue.fields(type).filter((field) => field.type === "link");
    return [
      ...forward.map(({ name, many }) => [name, many === true] as const),
      ...this.#catalogue.reverse(type).map(({ name }) => [name, true] as const),
    ];
  }

  #follow(item: Item, link: string, many: boolean): ItemView[] | ItemView | null {
    const targets = this.#fetched.get(link)?.get(item.id);
    if (!targets) this.#missed.set(link, (this.#missed.get(link) ?? new Set()).add(item));
    const views = (targets ?? []).map((target) => this.view(target));
    return many ? views : (views[0] ?? null);
  }
}
