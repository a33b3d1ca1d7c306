import { setTimeout as delay } from "node:timers/promises";
import { BundleError, byReference, type Services } from "bundlehost";
import { type Authority, type Item, type ItemSource, lendSource, linked, supportingItems } from "bundlehost.items";
import { type Download, type Downloader, DownloadTemplate } from "./downloader.js";
import type { DownloadPlan, WriteOptions } from "./downloads.js";
import type { Offers } from "./offers.js";
import { batchesOf, nothingToDownload } from "./prepare.js";
import { sectionOf } from "./sections.js";

/** Milliseconds of unbroken work after which a download lets other requests through. */
const TIME_SLICE = 8;
const MAX_WARNINGS = 50;

export interface RunSetting extends Omit<WriteOptions, "save"> {
  readonly plan: DownloadPlan;
  readonly downloader: Downloader;
  readonly source: ItemSource;
  readonly offers: Offers;
  readonly services: Services;
}

/** One download under way. It holds a batch of items at a time, however many there are. */
export class DownloadRun {
  readonly warnings = new Set<string>();
  /** What the downloader gets: plain functions, which it can take apart. */
  readonly download: Download;
  readonly #setting: RunSetting;
  #authorities: Promise<readonly Authority[]> | undefined;
  #batch = new Map<string, Item>();
  #links = new Map<string, Promise<Map<string, Item[]>>>();
  #chosenCount = 0;
  #resumed = performance.now();

  constructor(setting: RunSetting) {
    const { plan, source, offers, user, signal = new AbortController().signal } = setting;
    this.#setting = setting;
    this.download = {
      bulk: !("item" in plan.selection),
      title: plan.title,
      options: plan.options,
      user,
      catalogue: offers.catalogue,
      source: lendSource(source),
      signal,
      supporting: { [Symbol.asyncIterator]: () => this.#supporting() },
      linked: (item, name) => this.#linked(item, name),
      template: (item) => this.#template(item),
      section: async (item) => {
        this.#authorities ??= source.authorities();
        return sectionOf(item, this.download, await this.#authorities);
      },
      warn: (message) => {
        if (this.warnings.size < MAX_WARNINGS) this.warnings.add(String(message));
      },
      pause: () => this.#pause(),
    };
    byReference(this.download, Object.keys(this.download) as (keyof Download)[]);
  }

  /** Calls the downloader. Nothing is called if there is no item for it. */
  async start(): Promise<unknown> {
    const { downloader } = this.#setting;
    const first = await this.#first();
    if (!this.download.bulk && downloader.download) return downloader.download(first, this.download);
    return downloader.bulkDownload?.({ [Symbol.asyncIterator]: () => this.#chosen() }, this.download);
  }

  /** Reads on only as far as it takes to refuse a download that is too large, before any work is spent on it. */
  async #first(): Promise<Item> {
    const { plan, source, downloader } = this.#setting;
    let first: Item | undefined;
    for await (const batch of batchesOf(plan.selection, source)) {
      const taken = batch.filter((item) => this.#takes(item));
      first ??= taken[0];
      this.#chosenCount += taken.length;
      this.#checkLimit(this.#chosenCount);
      if (first && downloader.maxItems === undefined) break;
      await this.#pause();
    }
    if (first) return first;
    throw nothingToDownload(`you can see no item among them that the format ${plan.format} takes`);
  }

  async *#chosen(): AsyncGenerator<Item> {
    const { plan, source, progress } = this.#setting;
    let seen = 0;
    let taken = 0;
    for await (const batch of batchesOf(plan.selection, source)) {
      await this.#enter(batch);
      for (const item of batch) {
        progress?.(seen);
        seen++;
        if (!this.#takes(item)) continue;
        taken++;
        yield item;
        await this.#pause();
      }
    }
    progress?.(seen);
    const hidden = "items" in plan.selection ? plan.selection.items.length - seen : 0;
    if (hidden > 0) this.download.warn(`Left out: ${itemCount(hidden)} that you may not see, or that no longer exist.`);
    if (seen > taken) this.download.warn(`Left out: ${itemCount(seen - taken)} that ${plan.label} does not take.`);
  }

  async *#supporting(): AsyncGenerator<Item> {
    const { plan, source, offers, downloader } = this.#setting;
    const { selection } = plan;
    const isEverything = "all" in selection && !selection.itemType && downloader.register === "__all__";
    if (plan.options.supporting === false || isEverything) return;

    const ids = new Set("all" in selection ? [] : "item" in selection ? [selection.item] : selection.items);
    const isChosen = (item: Item): boolean =>
      this.#takes(item) &&
      ("all" in selection
        ? !selection.itemType || offers.catalogue.isA(item.type, selection.itemType)
        : ids.has(item.id));
    // Only ids are gathered, by type, so that like stands with like and the items need not stay in memory.
    const byType = new Map<string, Set<string>>();
    for await (const batch of batchesOf(selection, source)) {
      const chosen = batch.filter((item) => this.#takes(item));
      for (const item of await supportingItems(source, offers.catalogue, chosen)) {
        if (!isChosen(item)) byType.set(item.type, (byType.get(item.type) ?? new Set<string>()).add(item.id));
      }
      await this.#pause();
    }
    const items = [...byType.values()].flatMap((set) => [...set]);
    this.#checkLimit(this.#chosenCount + items.length);
    for await (const batch of batchesOf({ items }, source)) {
      await this.#enter(batch);
      for (const item of batch) {
        yield item;
        await this.#pause();
      }
    }
  }

  async #enter(batch: readonly Item[]): Promise<void> {
    this.#batch = new Map(batch.map((item) => [item.id, item]));
    this.#links = new Map();
    await this.#pause();
  }

  async #linked(item: Item, name: string): Promise<Item[]> {
    const { source, catalogue } = this.download;
    if (!this.#batch.has(item.id)) return (await linked(source, catalogue, [item], name)).get(item.id) ?? [];
    const links = this.#links.get(name) ?? linked(source, catalogue, [...this.#batch.values()], name);
    this.#links.set(name, links);
    return (await links).get(item.id) ?? [];
  }

  async #template(item: Item): Promise<unknown> {
    const { offers, plan, services } = this.#setting;
    const offer = offers.template(plan.format, item.type);
    const render = (template: DownloadTemplate): unknown => template.render(item, this.download);
    return offer && services.use(DownloadTemplate, render, `(service.id=${offer.reference.id})`);
  }

  async #pause(): Promise<void> {
    if (performance.now() - this.#resumed > TIME_SLICE) {
      // A timer and not setImmediate, which would let each step of another request wait for a whole slice.
      await delay(1);
      this.#resumed = performance.now();
    }
    this.download.signal.throwIfAborted();
  }

  #takes(item: Item): boolean {
    return this.#setting.offers.takes(this.#setting.downloader, item.type);
  }

  #checkLimit(count: number): void {
    const { downloader, plan } = this.#setting;
    if (downloader.maxItems === undefined || count <= downloader.maxItems) return;
    throw new BundleError(
      "DOWNLOAD_TOO_LARGE",
      `one ${plan.label} file holds at most ${itemCount(downloader.maxItems)}`,
      {
        fix: "choose fewer items, leave out the supporting items, or use another format",
      },
    );
  }
}

function itemCount(count: number): string {
  return `${count.toLocaleString("en")} ${count === 1 ? "item" : "items"}`;
}
