import { type Head, joined } from "../isolation/http-values.js";
import { bytes, LIMITS, pastLimit } from "./limits.js";
import type { SandboxOperations } from "./protocol.js";

type Fetched = Awaited<ReturnType<SandboxOperations["fetch"]>>;

/** These would aim a request at another site of the same server, or speak to a proxy. */
const FORBIDDEN_HEADER =
  /^(host|connection|keep-alive|upgrade|te|trailer|transfer-encoding|content-length|expect|proxy-.*)$/i;
const CREDENTIALS = /^(authorization|cookie)$/i;

/** Makes the requests of one sandbox. */
export class Fetcher {
  readonly #bundle: string;
  readonly #allow: (origin: string) => void;
  readonly #open = new Set<{ readonly id: number; readonly controller: AbortController }>();

  /** `allow` throws for an origin that is not granted. */
  constructor(bundle: string, allow: (origin: string) => void) {
    this.#bundle = bundle;
    this.#allow = allow;
  }

  async fetch(id: number, head: Head, body: Uint8Array | undefined, redirect: string): Promise<Fetched> {
    if (this.#open.size >= LIMITS.openFetches)
      throw pastLimit(this.#bundle, `${LIMITS.openFetches} open fetches`, "await some before it begins more");
    const entry = { id, controller: new AbortController() };
    const late = (): void =>
      entry.controller.abort(
        pastLimit(this.#bundle, `${LIMITS.fetchMilliseconds / 1000} s for a fetch`, "ask for less at once"),
      );
    const timer = setTimeout(late, LIMITS.fetchMilliseconds);
    this.#open.add(entry);
    try {
      return await this.#follow(head, body, redirect, entry.controller.signal);
    } catch (error) {
      // Node's own says only "fetch failed", and a cause does not reach the guest.
      const { code } = Object((error as Error).cause) as { code?: unknown };
      throw error instanceof TypeError && code ? new TypeError(`${error.message}: ${code}`) : error;
    } finally {
      clearTimeout(timer);
      this.#open.delete(entry);
      entry.controller.abort();
    }
  }

  /** Without an id, all of them. */
  abort(id?: number): void {
    for (const entry of this.#open) if (id === undefined || entry.id === id) entry.controller.abort();
  }

  async #follow(head: Head, given: Uint8Array | undefined, redirect: string, signal: AbortSignal): Promise<Fetched> {
    let [url, method, body] = [new URL(head.url), head.method, given];
    let headers = head.headers.filter(([name]) => !FORBIDDEN_HEADER.test(name));
    for (let hops = 0; hops <= LIMITS.redirects; hops++) {
      // A blob: URL has the origin of the URL inside it.
      this.#allow(/^https?:$/.test(url.protocol) ? url.origin : url.protocol);
      const response = await fetch(url, { method, headers, body, signal, redirect: "manual" });
      const { status, statusText } = response;
      const location = [301, 302, 303, 307, 308].includes(status) ? response.headers.get("location") : null;
      if (location === null || redirect === "manual") {
        const answer = { url: url.href, headers: [...response.headers], status, statusText, redirected: hops > 0 };
        return { head: answer, body: await this.#read(response) };
      }
      await response.body?.cancel();
      if (redirect === "error") throw new TypeError("fetch failed: the answer is a redirect");
      const next = new URL(location, url);
      if (next.origin !== url.origin) headers = headers.filter(([name]) => !CREDENTIALS.test(name));
      if ((status === 303 && method !== "HEAD") || (status < 303 && method === "POST")) {
        [method, body] = ["GET", undefined];
        headers = headers.filter(([name]) => !/^content-/i.test(name));
      }
      url = next;
    }
    throw pastLimit(this.#bundle, `${LIMITS.redirects} redirects`, "fetch the address that they lead to");
  }

  async #read({ body }: Response): Promise<Uint8Array | undefined> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of body ?? []) {
      size += chunk.length;
      if (size > LIMITS.fetchBytes)
        throw pastLimit(this.#bundle, `${bytes(LIMITS.fetchBytes)} in a response`, "ask for less at once");
      chunks.push(chunk);
    }
    return body ? joined(chunks) : undefined;
  }
}
