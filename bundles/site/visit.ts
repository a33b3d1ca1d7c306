import type { BundleContext } from "bundlehost";
import { type Store, StoreError, type View } from "bundlehost.store";
import type { Frame } from "./frame.js";
import type { Html } from "./html.js";

export type Handler = (visit: Visit) => Response | Promise<Response>;

/** Handlers by method and path, such as `GET /item/:id`. */
export type Routes = Readonly<Record<string, Handler>>;

interface Parts {
  readonly context: BundleContext<unknown>;
  readonly frame: Frame;
  readonly store: Store;
  readonly view: View;
  readonly request: Request;
  /** What was posted. */
  readonly form: URLSearchParams;
  readonly params: Readonly<Record<string, string>>;
  readonly address: string;
}

/** One request for a page, by one user. */
export class Visit {
  readonly context: BundleContext<unknown>;
  readonly frame: Frame;
  readonly store: Store;
  readonly view: View;
  readonly request: Request;
  readonly form: URLSearchParams;
  readonly address: string;
  readonly #params: Parts["params"];
  readonly #query: URLSearchParams;

  constructor(parts: Parts) {
    this.context = parts.context;
    this.frame = parts.frame;
    this.store = parts.store;
    this.view = parts.view;
    this.request = parts.request;
    this.form = parts.form;
    this.address = parts.address;
    this.#params = parts.params;
    this.#query = new URL(parts.request.url).searchParams;
  }

  param(name: string): string {
    return this.#params[name] ?? "";
  }

  query(name: string): string | undefined {
    return this.#query.get(name)?.trim() || undefined;
  }

  /** A posted value, with the line ends that browsers add taken out again. */
  posted(name: string): string {
    return unixLines(this.form.get(name) ?? "");
  }

  /** Refuses a page whose form the store would refuse, as told by `view.may` or `detail.can`. */
  need(isAllowed: unknown, what: string): void {
    if (isAllowed) return;
    if (!this.view.user) throw new StoreError("LOGIN_REQUIRED", `log in to ${what}`);
    throw new StoreError("FORBIDDEN", `you may not ${what}`);
  }

  page(title: string, body: Html, status?: number): Response {
    return this.frame.page(this.request, this.view, { title, body, status });
  }
}

export function unixLines(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

export function redirect(location: string, cookie?: string): Response {
  return new Response(null, { status: 303, headers: cookie ? { location, "set-cookie": cookie } : { location } });
}

/** Saves a form. If the store refuses, `again` shows the form as it was filled in, with the reason. */
export async function attempt(
  save: () => Promise<Response>,
  again: (refusal: StoreError) => Response | Promise<Response>,
): Promise<Response> {
  try {
    return await save();
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    return again(error);
  }
}
