import { BundleError } from "bundlehost";
import { nearest } from "bundlehost/files";
import type { BundleView, HostView, Refusal } from "bundlehost.console";
import type { Address } from "./address.js";
import { printable } from "./text.js";

/** The console of a running host. */
export class Remote {
  readonly #address: Address;
  readonly #signal: AbortSignal;

  constructor(address: Address, signal: AbortSignal) {
    this.#address = address;
    this.#signal = signal;
  }

  async call<T>(path: string, method = "GET"): Promise<T> {
    return this.#read(await this.#send(path, method));
  }

  /** The server-sent events of a route, until its stream ends or breaks. */
  async *events<T>(path: string): AsyncGenerator<T> {
    const response = await this.#send(path, "GET");
    if (!response.ok || !response.body) return await this.#read(response);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (;;) {
      const { value } = await reader.read().catch(() => ({ value: undefined }));
      if (value === undefined) return;
      const events = (rest + value).split("\n\n");
      rest = events.pop() ?? "";
      for (const event of events) if (event.startsWith("data: ")) yield JSON.parse(event.slice("data: ".length)) as T;
    }
  }

  async #read<T>(response: Response): Promise<T> {
    const { url } = this.#address;
    const body: unknown = await response.json().catch(() => undefined);
    if (response.ok && body) return body as T;
    if (response.status === 401) throw this.#wrongToken();
    const { code, message } = (body as Partial<Refusal> | undefined)?.error ?? {};
    if (code && message) throw new BundleError(code, printable(message));
    throw new BundleError("CONSOLE_UNREACHABLE", `${url} does not answer as a console (HTTP ${response.status})`, {
      fix: "check the address, and that the bundle bundlehost.console runs there",
    });
  }

  /** Takes `name`, or `name@version` where several versions are installed. */
  async bundle(text: string): Promise<BundleView> {
    const { bundles } = await this.call<HostView>("host");
    const full = ({ name, version }: BundleView): string => `${name}@${version}`;
    const found = bundles.filter((bundle) => bundle.name === text || full(bundle) === text);
    if (found.length > 1) {
      throw new BundleError("CONSOLE_AMBIGUOUS", `${found.length} versions of ${text} are installed`, {
        fix: `name one: ${printable(found.map(full).join(", "))}`,
      });
    }
    if (found[0]) return found[0];
    const names = bundles.map((bundle) => (text.includes("@") ? full(bundle) : bundle.name));
    const meant = names.find((name) => name.endsWith(`.${text}`)) ?? nearest(text, names);
    throw new BundleError("CONSOLE_NOT_FOUND", `the host has no bundle ${text}`, {
      fix: meant ? `did you mean ${printable(meant)}?` : "see: bundlehost list",
    });
  }

  async #send(path: string, method: string): Promise<Response> {
    const { url, token } = this.#address;
    // The error of fetch for a bad header would quote the token.
    if (!/^[!-~]+$/.test(token)) throw this.#wrongToken();
    try {
      const headers = { authorization: `Bearer ${token}`, connection: "close" };
      return await fetch(`${url}/console/api/${path}`, { method, headers, redirect: "manual", signal: this.#signal });
    } catch (error) {
      const { message, cause } = error as Error;
      throw new BundleError("CONSOLE_UNREACHABLE", `the host at ${url} does not answer`, {
        reason: (cause as Error | undefined)?.message || message,
        fix: "check the address, and that the host is running",
      });
    }
  }

  #wrongToken(): BundleError {
    return new BundleError("CONSOLE_TOKEN", `that is not the token of the host at ${this.#address.url}`, {
      fix: "take it from the link that the host logged: unless one is configured, each start makes a new one",
    });
  }
}
