import type { Services } from "bundlehost";
import type { ClassTest, FailureLocation, Model, ModelEntry, Place } from "bundlehost.actf";
import { type Catalogue, Catalogues, CONCEPT, contentSource, ItemFiles, linked } from "bundlehost.items";
import { behind, ItemGraph, type ItemView } from "./item-graph.js";

const ANY_ITEM = "Item";

/** Registry items. Their types are the classes. The items that one links to are reached by rules, and not visited. */
export class ItemModel implements Model {
  readonly #services: Services;
  #catalogue: Catalogue | undefined;

  constructor(services: Services) {
    this.#services = services;
  }

  get classNames(): string[] {
    return [ANY_ITEM, CONCEPT, ...(this.#catalogue?.types.map(({ name }) => name) ?? [])];
  }

  async prepare(): Promise<void> {
    this.#catalogue = await this.#services.use(Catalogues, (catalogues) => catalogues.current());
  }

  async read(file: string): Promise<ItemView[]> {
    const catalogue = this.#catalogue as Catalogue;
    const content = await this.#services.use(ItemFiles, (files) => files.read(file));
    const source = contentSource(content, catalogue);
    const graph = new ItemGraph(catalogue, (items, link) => linked(source, catalogue, items, link));
    await graph.fetchAll(content.items);
    return content.items.map((item) => graph.view(item));
  }

  children(component: unknown): Iterable<ModelEntry> {
    return Array.isArray(component) ? component.entries() : [];
  }

  classOf(value: unknown): string | undefined {
    return behind(value)?.item.type;
  }

  classTest(name: string): ClassTest | undefined {
    if (name === ANY_ITEM) return (value, exact) => !exact && behind(value) !== undefined;
    const type = this.#catalogue?.get(name)?.name;
    if (type === undefined) return undefined;
    return (value, exact) => {
      const { item, catalogue } = behind(value) ?? {};
      if (!item || !catalogue) return false;
      return exact ? catalogue.get(item.type)?.name === type : catalogue.isA(item.type, type);
    };
  }

  /** The item that was checked, and the way from it. */
  locate(place: Place): FailureLocation | undefined {
    let path = "";
    let step = place;
    for (; step.parent && (step.parent.parent || behind(step.parent.value)); step = step.parent) {
      path = (typeof step.key === "number" ? `[${step.key}]` : `.${step.key}`) + path;
    }
    const item = behind(step.value)?.item;
    return item && { path: `${item.type} ${JSON.stringify(item.name)}${path}` };
  }
}
