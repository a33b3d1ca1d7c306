export interface Controller {
  enqueue(chunk: unknown): void;
  close(): void;
  error(reason: unknown): void;
}

interface Source {
  start?(controller: Controller): unknown;
  pull?(controller: Controller): unknown;
  cancel?(reason: unknown): unknown;
}

interface Writable {
  getWriter(): { write(chunk: unknown): unknown; close(): unknown; abort(reason: unknown): unknown };
}

interface Reader {
  read(): Promise<IteratorResult<unknown, undefined>>;
  cancel(reason?: unknown): Promise<void>;
  releaseLock(): void;
}

/** Enough of the web's for a body: a source, and one reader. It pulls only when it is read. */
export class ReadableStream {
  locked = false;
  readonly #source: Source;
  readonly #chunks: unknown[] = [];
  readonly #controller: Controller;
  #ending: { readonly error?: unknown } | undefined;
  #wake: (() => void) | undefined;
  /** The start or the read that the next read waits for. */
  #turn: Promise<unknown>;

  constructor(source: Source = {}) {
    const change = (action: () => void): void => {
      if (!this.#ending) action();
      this.#wake?.();
    };
    this.#source = source;
    this.#controller = {
      enqueue: (chunk) => {
        if (this.#ending) throw new TypeError("the stream is closed");
        change(() => this.#chunks.push(chunk));
      },
      close: () => change(() => this.#end({})),
      error: (error) => change(() => this.#end({ error })),
    };
    this.#turn = Promise.resolve(source.start?.(this.#controller)).catch(this.#controller.error);
    // What a slow start enqueues can be read before that start has ended.
    if (!source.pull) this.#turn = Promise.resolve();
  }

  static from(chunks: Iterable<unknown> | AsyncIterable<unknown>): ReadableStream {
    const iterator = (async function* () {
      yield* chunks;
    })();
    const pull = ({ enqueue, close }: Controller): unknown =>
      iterator.next().then(({ done, value }) => (done ? close() : enqueue(value)));
    return new ReadableStream({ pull, cancel: () => iterator.return() });
  }

  getReader(): Reader {
    if (this.locked) throw new TypeError("the stream is being read already");
    this.locked = true;
    return {
      read: () => {
        const step = this.#turn.then(() => this.#read());
        this.#turn = step.catch(() => {});
        return step;
      },
      cancel: (reason) => this.cancel(reason),
      releaseLock: () => {
        this.locked = false;
      },
    };
  }

  async cancel(reason?: unknown): Promise<void> {
    this.#chunks.length = 0;
    if (this.#ending) return;
    this.#controller.close();
    await this.#source.cancel?.(reason);
  }

  async pipeTo(destination: Writable): Promise<void> {
    const writer = destination.getWriter();
    try {
      for await (const chunk of this) await writer.write(chunk);
    } catch (error) {
      await writer.abort(error);
      throw error;
    }
    await writer.close();
  }

  pipeThrough({ readable, writable }: { readable: ReadableStream; writable: Writable }): ReadableStream {
    // The readable side has the error.
    this.pipeTo(writable).catch(() => {});
    return readable;
  }

  tee(): [ReadableStream, ReadableStream] {
    const reader = this.getReader();
    const open = new Set<Controller>();
    const pull = async (): Promise<void> => {
      const { done, value } = await reader.read();
      for (const { close, enqueue } of open) done ? close() : enqueue(value);
    };
    const branch = (): ReadableStream => {
      let own: Controller;
      const start = (controller: Controller): void => {
        own = controller;
        open.add(own);
      };
      const cancel = (reason: unknown): unknown => open.delete(own) && open.size === 0 && reader.cancel(reason);
      return new ReadableStream({ start, pull, cancel });
    };
    return [branch(), branch()];
  }

  [Symbol.asyncIterator](): AsyncIterator<unknown> {
    const { read, cancel } = this.getReader();
    return { next: read, return: () => cancel().then(() => ({ done: true, value: undefined })) };
  }

  #end(ending: { readonly error?: unknown }): void {
    this.#ending = ending;
  }

  async #read(): Promise<IteratorResult<unknown, undefined>> {
    if (this.#chunks.length === 0 && !this.#ending) {
      const changed = new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      (async () => this.#source.pull?.(this.#controller))().catch(this.#controller.error);
      await changed;
    }
    if (this.#chunks.length > 0) return { done: false, value: this.#chunks.shift() };
    if (this.#ending && "error" in this.#ending) throw this.#ending.error;
    return { done: true, value: undefined };
  }
}
