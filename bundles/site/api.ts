import { token } from "bundlehost";
import type { Item } from "bundlehost.items";
import type { View } from "bundlehost.store";
import type { Html } from "./html.js";

export { type Html, html, trusted } from "./html.js";
export { ui } from "./parts/ui.js";
export { itemPath } from "./paths.js";

export interface Page {
  /** For the browser's tab. The body has the `h1`. */
  readonly title: string;
  readonly body: Html;
  readonly status?: number;
  /** Loads the page again after this many seconds. */
  readonly refresh?: number;
}

export interface Site {
  /** A page in the registry's frame. Its policy allows no inline script or style. */
  page(request: Request, view: View | undefined, page: Page): Response;
  /** Answers with the view of whoever asks. A post from another site, like any `StoreError`, gets a page that says why. */
  answer(request: Request, respond: (view: View) => Promise<Page | Response>): Promise<Response>;
}

export const Site = token<Site>("site");

/** A link at the top of every page. */
export interface Section {
  readonly label: string;
  readonly path: string;
  /** Whether visitors who are not logged in are spared it. */
  readonly needsUser?: boolean;
}

export const Section = token<Section>("site.section");

/** A box beside every item's page. */
export interface ItemPanel {
  readonly title: string;
  /** `undefined` shows no box. */
  render(item: Item, view: View): Html | undefined | Promise<Html | undefined>;
}

export const ItemPanel = token<ItemPanel>("site.item-panel");

/** A button below lists of items. It sends the ticked ones to `path` with GET, as `?item=<id>&item=<id>`. */
export type ListAction = Section;

export const ListAction = token<ListAction>("site.list-action");
