import { createHash } from "node:crypto";
import { type BundleContext, BundleError, messageOf } from "bundlehost";
import type { ItemSource } from "bundlehost.items";
import { Downloader } from "./downloader.js";
import type { DownloadPlan, DownloadRequest, DownloadResult, Downloads, Format, WriteOptions } from "./downloads.js";
import { Offers } from "./offers.js";
import { type Prepared, prepare } from "./prepare.js";
import { revisionOf } from "./revision.js";
import { DownloadRun } from "./run.js";

const CHUNK_LENGTH = 64 * 1024;

export class DownloadService implements Downloads {
  readonly #context: BundleContext;

  constructor(context: BundleContext) {
    this.#context = context;
  }

  async formats(itemType: string): Promise<Format[]> {
    return (await this.#offers()).formats([itemType], false);
  }

  async bulkFormats(itemTypes?: readonly string[]): Promise<Format[]> {
    const offers = await this.#offers();
    return offers.formats(itemTypes ?? offers.catalogue.types.map(({ name }) => name), true);
  }

  async plan(request: DownloadRequest, source: ItemSource): Promise<DownloadPlan> {
    const offers = await this.#offers();
    return this.#withRevision(await prepare(request, source, offers), offers);
  }

  async write(request: DownloadRequest, source: ItemSource, options: WriteOptions): Promise<DownloadResult> {
    const { services } = this.#context;
    for (;;) {
      const offers = await this.#offers();
      const prepared = await prepare(request, source, offers);
      const plan = this.#withRevision(prepared, offers);
      const { reference } = prepared.offer;
      let reached = false;
      const write = async (downloader: Downloader): Promise<DownloadResult> => {
        reached = true;
        const run = new DownloadRun({ ...options, plan, downloader, source, offers, services });
        await options.save(contentOf(run, plan, reference.bundle?.name), plan);
        return { plan, warnings: [...run.warnings] };
      };
      try {
        return await services.use(Downloader, write, `(service.id=${reference.id})`);
      } catch (error) {
        // A reload since the choice was made: choose again.
        if (reached || services.references(Downloader).includes(reference)) throw error;
      }
    }
  }

  #offers(): Promise<Offers> {
    return Offers.now(this.#context);
  }

  #withRevision({ plan, offer }: Prepared, offers: Offers): DownloadPlan {
    const parts = [offer, ...offers.templates(plan.format)].map(({ reference }) =>
      revisionOf(reference, this.#context.host),
    );
    const text = [offers.catalogue.fingerprint, ...parts].join();
    return { ...plan, revision: createHash("sha256").update(text).digest("hex").slice(0, 32) };
  }
}

/** Whatever the downloader gives, as bytes in pieces of a useful size. What it throws is put down to it. */
async function* contentOf(run: DownloadRun, plan: DownloadPlan, bundle?: string): AsyncGenerator<Uint8Array> {
  try {
    let text = "";
    for await (const chunk of chunksOf(await run.start())) {
      if (typeof chunk === "string") text += chunk;
      else if (!(chunk instanceof Uint8Array)) throw notContent(chunk);
      if (text && (typeof chunk !== "string" || text.length >= CHUNK_LENGTH)) {
        yield Buffer.from(text);
        text = "";
      }
      if (typeof chunk !== "string") yield chunk;
      await run.download.pause();
    }
    if (text) yield Buffer.from(text);
  } catch (cause) {
    if (cause instanceof BundleError || run.download.signal.aborted) throw cause;
    const summary = `the ${plan.label} downloader${bundle ? ` of ${bundle}` : ""} failed: ${messageOf(cause)}`;
    throw new BundleError("DOWNLOAD_FAILED", summary, { bundle, cause });
  }
}

function chunksOf(content: unknown): Iterable<unknown> | AsyncIterable<unknown> {
  const isMany = Symbol.asyncIterator in Object(content) || Symbol.iterator in Object(content);
  return isMany && typeof content !== "string" && !(content instanceof Uint8Array)
    ? (content as AsyncIterable<unknown>)
    : [content];
}

function notContent(value: unknown): TypeError {
  return new TypeError(`it gave ${value === null ? "null" : typeof value}, not text, bytes or a sequence of them`);
}
