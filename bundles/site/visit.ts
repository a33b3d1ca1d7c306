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
export interface Visit extends Parts {
  param(name: string): string;
  query(name: string): string | undefined;
  /** A posted value, with the line ends that browsers add taken out again. */
  posted(name: string): string;
  /** Refuses a page whose form the store would refuse, as told by `view.may` or `detail.can`. */
  need(isAllowed: unknown, what: string): void;
  page(title: string, body: Html, status?: number): Response;
}

export function createVisit(parts: Parts): Visit {
  const { request, view, frame, form, params } = parts;
  const query = new URL(request.url).searchParams;
  return {
    ...parts,
    param: (name) => params[name] ?? "",
    query: (name) => query.get(name)?.trim() || undefined,
    posted: (name) => unixLines(form.get(name) ?? ""),
    need(isAllowed, what) {
      if (isAllowed) return;
      if (!view.user) throw new StoreError("LOGIN_REQUIRED", `log in to ${what}`);
      throw new StoreError("FORBIDDEN", `you may not ${what}`);
    },
    page: (title, body, status) => frame.page(request, view, { title, body, status }),
  };
}

export function unixLines(text: string): string {
  return text.replace(/\r\n?/g, "\n");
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
