import type { IncomingMessage } from "node:http";

/** The body of a request, read only as a handler asks for it, and no further than the limit. */
export class LimitedBody {
  /** In bytes. It changes with the route that is asked. */
  limit = Number.POSITIVE_INFINITY;
  readonly #incoming: IncomingMessage;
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
    const chunks: AsyncIterator<Buffer> = this.#incoming.iterator({ destroyOnReturn: false });
    let read = 0;
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const chunk = await chunks.next();
      if (chunk.done) return controller.close();
      read += chunk.value.length;
      this.#size = Math.max(this.#size, read);
      if (!this.tooLarge) return controller.enqueue(chunk.value);
      await chunks.return?.();
      controller.error(new RangeError(`the request is larger than ${this.limit} bytes`));
    };
    return new ReadableStream({ pull, cancel: async () => void (await chunks.return?.()) }, { highWaterMark: 0 });
  }
}
