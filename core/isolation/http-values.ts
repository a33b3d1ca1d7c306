// How a Request or a Response crosses between threads: its head as data, and its body whole or as a stream.

/** That of a request has a `method`, and that of a response a `status`. */
export interface Head {
  readonly url: string;
  readonly headers: [string, string][];
  readonly method?: string;
  readonly status?: number;
  readonly statusText?: string;
  readonly redirected?: boolean;
}

type Body = Uint8Array | AsyncIterable<unknown>;

/** A body of up to this many bytes that is at hand goes with its head. */
const WHOLE_BODY = 2 ** 20;

const readBodies = new WeakMap<object, Body>();

/** Goes by the tag, as naming the classes would have Node load all of `fetch`. */
export function headOf(value: unknown): Head | undefined {
  const tag: unknown = (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[Symbol.toStringTag];
  if (tag !== "Request" && tag !== "Response") return undefined;
  const { url, headers, method, status, statusText, redirected } = value as Request & Response;
  return { url, headers: [...headers], method, status, statusText, redirected };
}

export function bodyOf(message: Request | Response): Body | undefined {
  const { body } = message;
  return readBodies.get(message) ?? (body ? { [Symbol.asyncIterator]: () => chunksOf(body.getReader()) } : undefined);
}

/** Reads as much of the body as is there before the event loop turns. */
export async function readAhead(response: Response): Promise<Response> {
  if (!response.body) return response;
  const reader = response.body.getReader();
  const chunks: Uint8Array[] = [];
  let timer: NodeJS.Immediate | undefined;
  const turned = new Promise<undefined>((resolve) => {
    timer = setImmediate(() => resolve(undefined));
  });
  let size = 0;
  let reading = reader.read();
  try {
    for (
      let step = await Promise.race([reading, turned]);
      step && size <= WHOLE_BODY;
      step = await Promise.race([reading, turned])
    ) {
      if (step.done) {
        readBodies.set(response, joined(chunks));
        return response;
      }
      if (!(step.value instanceof Uint8Array)) throw new TypeError("the body of a response must be made of bytes");
      chunks.push(step.value);
      size += step.value.length + 1;
      reading = reader.read();
    }
  } finally {
    clearImmediate(timer);
  }
  reading.catch(() => {});
  const rest = chunksOf(reader, chunks, reading);
  readBodies.set(response, Object.assign({ [Symbol.asyncIterator]: () => rest }, rest));
  return response;
}

export function revive(head: Head, body: Body | undefined, signal: AbortSignal | undefined): Request | Response {
  const { url, method, headers, status, statusText, redirected } = head;
  const content = (body === undefined || body instanceof Uint8Array ? body : streamOf(body)) as RequestInit["body"];
  if (status === undefined) {
    const request = new Request(url, { method, headers, body: content, duplex: "half" });
    // Node's own follows the signal that it is given only for as long as the request is kept.
    return signal ? Object.defineProperty(request, "signal", { value: signal }) : request;
  }
  const response = new Response(content, { status, statusText, headers });
  return Object.defineProperties(response, { url: { value: url }, redirected: { value: redirected } });
}

export function joined(chunks: readonly Uint8Array[]): Uint8Array {
  const bytes = new Uint8Array(chunks.reduce((size, { length }) => size + length, 0));
  let at = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, at);
    at += chunk.length;
  }
  return bytes;
}

type Reader = ReadableStreamDefaultReader<Uint8Array>;

/** In pieces that fit a message. It is no generator, whose `return` would wait for a read that may never end. */
function chunksOf(
  reader: Reader,
  ready: Uint8Array[] = [],
  first?: ReturnType<Reader["read"]>,
): AsyncIterator<unknown> {
  let reading = first;
  return {
    async next() {
      const step =
        ready.length > 0
          ? { value: ready.shift() }
          : await (reading ?? reader.read()).finally(() => {
              reading = undefined;
            });
      const { value } = step;
      if (!(value instanceof Uint8Array)) return step as IteratorResult<unknown>;
      if (value.length > WHOLE_BODY) ready.unshift(value.subarray(WHOLE_BODY));
      // A view would take all of its buffer along.
      return { value: Uint8Array.prototype.slice.call(value, 0, WHOLE_BODY) };
    },
    return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
  };
}

/** It asks for nothing until it is read, so a route can still decline a request. */
function streamOf(chunks: AsyncIterable<unknown>): ReadableStream {
  const iterator = chunks[Symbol.asyncIterator]();
  const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
    const { done, value } = await iterator.next();
    if (done) controller.close();
    else if (value instanceof Uint8Array) controller.enqueue(value);
    else throw new TypeError("a body must be made of bytes");
  };
  return new ReadableStream({ pull, cancel: async () => void (await iterator.return?.()) }, { highWaterMark: 0 });
}
