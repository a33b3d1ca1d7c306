import type { IncomingMessage } from "node:http";

/** A request that may have passed the body parser of an app. */
type Incoming = IncomingMessage & { readonly body?: unknown; readonly rawBody?: unknown };

/** The body of a request, read only as a handler asks for it, and no further than the limit. */
export class LimitedBody {
  /** In bytes. It changes with the route that is asked. */
  limit = Number.POSITIVE_INFINITY;
  /** A route has asked for the body, but the app had read it and kept no bytes. */
  isLost = false;
  readonly #incoming: Incoming;
  #size: number;

  constructor(incoming: IncomingMessage) {
    this.#incoming = incoming;
    this.#size = Number(incoming.headers["content-length"] ?? 0);
  }

  /** By its declared length, or by what has been read. */
  get tooLarge(): boolean {
    return this.#size > this.limit;
  }

  stream(): ReadableStream<Uint8Array> {
    const chunks = this.#chunks();
    let read = 0;
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const chunk = await chunks.next();
      if (chunk.done) return controller.close();
      read += chunk.value.length;
      this.#size = Math.max(this.#size, read);
      if (!this.tooLarge) return controller.enqueue(chunk.value);
      await chunks.return();
      controller.error(new RangeError(`the request is larger than ${this.limit} bytes`));
    };
    return new ReadableStream({ pull, cancel: async () => void (await chunks.return()) }, { highWaterMark: 0 });
  }

  async *#chunks(): AsyncGenerator<Buffer, void> {
    const incoming = this.#incoming;
    if (!incoming.readableDidRead) {
      if (!incoming.readableEnded) yield* incoming.iterator({ destroyOnReturn: false });
      return;
    }
    // A parsed body is not written out again: the bytes would differ, and a webhook's signature fail for no clear reason.
    const kept = [incoming.rawBody, incoming.body].find(Buffer.isBuffer);
    this.isLost = !kept;
    if (!kept) throw new Error("the app has already read the body of this request");
    yield kept;
  }
}
