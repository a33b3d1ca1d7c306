import { joined } from "../../isolation/http-values.js";
import { AbortSignal } from "./events.js";
import { ReadableStream } from "./streams.js";
import { URL, URLSearchParams } from "./url.js";

type HeadersInit = ConstructorParameters<typeof Headers>[0];

export interface RequestOptions {
  readonly method?: string;
  readonly headers?: HeadersInit;
  readonly body?: unknown;
  readonly redirect?: string;
  readonly signal?: AbortSignal | null;
}

interface ResponseOptions {
  readonly status?: number;
  readonly statusText?: string;
  readonly headers?: HeadersInit;
}

/** What a request and a response have in common. */
class Body {
  readonly headers: Headers;
  body: ReadableStream | null;

  constructor(content: unknown, headers: HeadersInit) {
    this.headers = new Headers(headers ?? {});
    this.body = content === undefined || content === null ? null : this.#streamOf(content);
  }

  get bodyUsed(): boolean {
    return this.body?.locked ?? false;
  }

  async bytes(): Promise<Uint8Array> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.body ?? []) {
      if (!(chunk instanceof Uint8Array)) throw new TypeError("a body must be made of bytes");
      chunks.push(chunk);
    }
    return joined(chunks);
  }

  async arrayBuffer(): Promise<ArrayBufferLike> {
    return (await this.bytes()).buffer;
  }

  async text(): Promise<string> {
    return new TextDecoder().decode(await this.bytes());
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  /** The fields of a form that has no files. They have the methods of a `FormData`. */
  async formData(): Promise<URLSearchParams> {
    if (/^application\/x-www-form-urlencoded\b/i.test(this.headers.get("content-type") ?? ""))
      return new URLSearchParams(await this.text());
    throw new TypeError("the sandbox reads only forms that are application/x-www-form-urlencoded");
  }

  /** A second body with the same content. */
  protected split(): ReadableStream | null {
    const [own = null, other = null] = this.body?.tee() ?? [];
    this.body = own;
    return other;
  }

  #streamOf(content: unknown): ReadableStream {
    if (content instanceof ReadableStream) return content;
    if (content instanceof ArrayBuffer) return whole(new Uint8Array(content));
    if (ArrayBuffer.isView(content))
      return whole(new Uint8Array(content.buffer, content.byteOffset, content.byteLength));
    if (Symbol.asyncIterator in Object(content)) return ReadableStream.from(content as AsyncIterable<unknown>);
    const type = content instanceof URLSearchParams ? "application/x-www-form-urlencoded" : "text/plain";
    if (!this.headers.has("content-type")) this.headers.set("content-type", `${type};charset=UTF-8`);
    return whole(new TextEncoder().encode(String(content)));
  }
}

function whole(bytes: Uint8Array): ReadableStream {
  return new ReadableStream({
    start({ enqueue, close }) {
      enqueue(bytes);
      close();
    },
  });
}

export class Request extends Body {
  readonly [Symbol.toStringTag] = "Request";
  readonly url: string;
  readonly method: string;
  readonly redirect: string;
  readonly signal: AbortSignal;

  constructor(input: unknown, options: RequestOptions = {}) {
    const other = input instanceof Request ? input : undefined;
    super(options.body ?? other?.body, options.headers ?? other?.headers);
    this.url = other?.url ?? new URL(input).href;
    this.method = (options.method ?? other?.method ?? "GET").toUpperCase();
    this.redirect = options.redirect ?? other?.redirect ?? "follow";
    this.signal = options.signal ?? other?.signal ?? new AbortSignal();
  }

  clone(): Request {
    return new Request(this, { body: this.split() });
  }
}

export class Response extends Body {
  readonly [Symbol.toStringTag] = "Response";
  readonly status: number;
  readonly statusText: string;
  readonly url: string = "";
  readonly redirected: boolean = false;

  constructor(content?: unknown, { status = 200, statusText = "", headers }: ResponseOptions = {}) {
    super(content, headers);
    if (!(status >= 200 && status <= 599)) throw new RangeError("a response's status must be from 200 to 599");
    this.status = Math.trunc(status);
    this.statusText = String(statusText);
  }

  static json(value: unknown, options: ResponseOptions = {}): Response {
    const headers = new Headers(options.headers ?? {});
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return new Response(JSON.stringify(value), { status: options.status, statusText: options.statusText, headers });
  }

  static redirect(url: unknown, status = 302): Response {
    return new Response(null, { status, headers: { location: new URL(url).href } });
  }

  clone(): Response {
    const { status, statusText, headers, url, redirected } = this;
    return Object.assign(new Response(this.split(), { status, statusText, headers }), { url, redirected });
  }

  get ok(): boolean {
    return this.status < 300;
  }
}
