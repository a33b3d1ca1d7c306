import { type Controller, ReadableStream } from "./streams.js";

interface Sink {
  start?(): unknown;
  write?(chunk: unknown): unknown;
  close?(): unknown;
  abort?(reason: unknown): unknown;
}

export interface Writer {
  readonly ready: Promise<unknown>;
  write(chunk: unknown): Promise<void>;
  close(): Promise<void>;
  abort(reason?: unknown): Promise<void>;
  releaseLock(): void;
}

/** Enough of the web's to write a body. Each write waits for the one before it, and a failure fails the rest. */
export class WritableStream {
  readonly #sink: Sink;
  #turn: Promise<unknown>;

  constructor(sink: Sink = {}) {
    this.#sink = sink;
    this.#turn = Promise.resolve(sink.start?.());
  }

  getWriter(): Writer {
    const queue = async (step: () => unknown): Promise<void> => {
      this.#turn = this.#turn.then(step);
      await this.#turn;
    };
    const turn = (): Promise<unknown> => this.#turn;
    return {
      get ready() {
        return turn();
      },
      write: (chunk) => queue(() => this.#sink.write?.(chunk)),
      close: () => queue(() => this.#sink.close?.()),
      abort: async (reason) => void (await this.#sink.abort?.(reason)),
      releaseLock() {},
    };
  }
}

interface Transformer {
  start?(controller: Controller): unknown;
  transform?(chunk: unknown, controller: Controller): unknown;
  flush?(controller: Controller): unknown;
}

/** A write waits until the readable side asks for more. */
export class TransformStream {
  readonly readable: ReadableStream;
  readonly writable: WritableStream;

  constructor(transformer: Transformer = {}) {
    let output: Controller;
    let isWanted = false;
    let wake = (): void => {};
    const want = (): void => {
      isWanted = true;
      wake();
    };
    const controller: Controller = {
      enqueue(chunk) {
        output.enqueue(chunk);
        isWanted = false;
      },
      close: () => output.close(),
      error: (reason) => output.error(reason),
    };
    const attempt = async (step: () => unknown): Promise<void> => {
      try {
        await step();
      } catch (error) {
        output.error(error);
        throw error;
      }
    };
    const start = (given: Controller): void => {
      output = given;
    };
    this.readable = new ReadableStream({ start, pull: want, cancel: want });
    this.writable = new WritableStream({
      start: () => transformer.start?.(controller),
      async write(chunk) {
        if (!isWanted)
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
        await attempt(() =>
          transformer.transform ? transformer.transform(chunk, controller) : controller.enqueue(chunk),
        );
      },
      close: () => attempt(() => transformer.flush?.(controller)).then(controller.close),
      abort: controller.error,
    });
  }
}
